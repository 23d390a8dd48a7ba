// A look and its levels, in the form that shaders/tone.glsl reads.
#pragma once

#include <array>
#include <glm/vec3.hpp>
#include <glm/vec4.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "scene/scene.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// Evenly spaced sRGB colours, two or more, from one end of a colormap to the other. `name` is one of kColormapNames;
// the look gives the direction, and the stops of its own gradient.
std::vector<glm::vec3> colormap_colors(std::string_view name, const Look& look, int count);

// By origin, the first of these tones the vector.
struct ToneLayer {
    glm::vec4 color{0};  // linear light
    float black = 0;
    float scale = 0;     // takes a density above black to 1 at white; 0 hides the layer
    float share = 0;     // in the value that goes through a colormap
    float exponent = 1;  // the one power that ends every curve, gamma included
    float re = 0;        // 1 if the layer holds that part of the vector
    float im = 0;
    float less_previous = 0;  // 1 if that neighbour is no part of the layer's band in a spectrum
    float less_next = 0;
};

// The std140 uniform block ToneBlock.
struct alignas(16) ToneUniforms {
    std::array<ToneLayer, kMaxLayers> layers{};
    glm::vec4 background{0};  // linear light
    int coloring = 0;
    int curve = 0;
    int pixel_filter = 0;
    int has_background = 0;
    float compression = 1;
    float curve_scale = 1;  // brings a logarithm to 1 at white
    float knee = 1;         // where highlights begin to roll off
    float saturation = 1;
    int layer_count = 0;
};

inline constexpr int kToneTableWidth = 256;
inline constexpr int kToneTableRows = 1 + kMaxLayers / 4;

struct Tone {
    ToneUniforms uniforms;
    // An RGBA image, every value from 0 to 1. Row 0 is the colormap, and the rest have each layer's equalisation.
    std::array<std::array<glm::vec4, kToneTableWidth>, kToneTableRows> table{};
};

// Each layer's colour in a mix or a spectrum.
std::vector<Color> band_colors(const Scene& scene);

// Cheap enough to call for every frame.
Tone make_tone(const Scene& scene, const Levels& levels);

// Lines to put before tone.glsl that compile it for this tone's colouring, curve, filter, background and layers.
std::string tone_defines(const Tone& tone);

}  // namespace buddhabrot
