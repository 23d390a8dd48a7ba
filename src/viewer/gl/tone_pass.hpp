#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "film/estimate.hpp"
#include "tone/tone.hpp"
#include "viewer/gl/objects.hpp"
#include "viewer/live/snapshot.hpp"

namespace buddhabrot {

// A density on the GPU, with its overlay.
class DensityTextures {
public:
    // `boundary` may be null.
    void upload(std::shared_ptr<const Density> shared, const std::shared_ptr<const Boundary>& boundary);

private:
    friend class TonePass;

    std::shared_ptr<const Density> density_;  // for the glow
    std::vector<Texture> layers_;
    Texture boundary_{Texels::kByte};
    std::shared_ptr<const Boundary> uploaded_boundary_;
};

// Runs shaders/tone.glsl over a density.
class TonePass {
public:
    // Gives `picture` the density's size. Leaves the window's framebuffer bound.
    void run(const DensityTextures& density, const Scene& scene, const Levels& levels, Texture& picture);

private:
    const ShaderProgram& program_for(const std::string& defines);

    std::map<std::string, ShaderProgram> programs_;
    Texture table_{Texels::kRgbaFloats};
    Texture glow_{Texels::kRgbaFloats};
    GlObject uniforms_{GlKind::kBuffer};
    GlObject framebuffer_{GlKind::kFramebuffer};
};

}  // namespace buddhabrot
