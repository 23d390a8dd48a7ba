// A look and its levels, in the form that shaders/tone.glsl reads.
#pragma once

#include <array>
#include <glm/vec4.hpp>
#include <string>

#include "scene/scene.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// The std140 uniform block ToneBlock. A vec4 holds one layer in each component; by origin, the first holds the vector.
struct ToneUniforms {
    glm::vec4 black{0};
    glm::vec4 scale{0};                          // takes a density above black to 1 at white; 0 hides the layer
    glm::vec4 shares{0};                         // in the value that goes through a colormap
    std::array<glm::vec4, kMaxLayers> colors{};  // linear light
    glm::vec4 re_layer{0};                       // 1 for the layer that holds that part of the vector
    glm::vec4 im_layer{0};
    int coloring = 0;
    int curve = 0;
    int soft = 0;
    float exponent = 1;  // the one power that ends every curve, gamma included
    float compression = 1;
    float curve_scale = 1;  // brings a logarithm to 1 at white
    float knee = 1;         // where highlights begin to roll off
    float saturation = 1;
};

inline constexpr int kToneTableWidth = 256;
inline constexpr int kToneTableRows = 2;

struct Tone {
    ToneUniforms uniforms;
    // An RGBA image, every value from 0 to 1. Row 0 is the colormap, and row 1 each layer's equalisation.
    std::array<std::array<glm::vec4, kToneTableWidth>, kToneTableRows> table{};
};

// Cheap enough to call for every frame.
Tone make_tone(const Scene& scene, const Levels& levels);

// Lines to put before tone.glsl that compile it for this tone's colouring, curve and filter alone. Optional.
std::string tone_defines(const Tone& tone);

}  // namespace buddhabrot
