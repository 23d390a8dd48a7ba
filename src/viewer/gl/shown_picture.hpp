#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "film/estimate.hpp"
#include "tone/levels.hpp"
#include "tone/prior.hpp"
#include "tone/tone.hpp"
#include "viewer/gl/objects.hpp"
#include "viewer/live/snapshot.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {

// Automatic levels that move to each new picture's a step at a time, so that its colours do not jump.
class LevelGlide {
public:
    // A layer starts from where it stood in the last picture, as far as it has anything in common with that.
    void aim(const SharedPicture& picture, const Levels& goal);
    // Once for each frame that is toned.
    void step();
    void arrive();
    bool is_moving() const;
    const Levels& levels() const { return levels_; }

private:
    SharedPicture picture_;
    Levels levels_;
    std::array<Range, kMaxLayers> goals_{};
};

// Runs shaders/tone.glsl over a density and its overlay.
class TonePass {
public:
    // `boundary` may be null.
    void upload(std::shared_ptr<const Density> density, const std::shared_ptr<const Boundary>& boundary);
    // Gives `picture` the density's size. Leaves the window's framebuffer bound.
    void run(const Scene& scene, const Levels& levels, Texture& picture);

private:
    const ShaderProgram& program_for(const std::string& defines);

    std::shared_ptr<const Density> density_;  // for the glow
    std::vector<Texture> layers_;
    Texture boundary_{Texels::kByte};
    std::shared_ptr<const Boundary> uploaded_boundary_;
    std::map<std::string, ShaderProgram> programs_;
    Texture table_{Texels::kRgbaFloats};
    Texture glow_{Texels::kRgbaHalves};
    GlObject uniforms_{GlKind::kBuffer};
    GlObject framebuffer_{GlKind::kFramebuffer};
};

// The latest snapshot in the window. It is moved to where the view now is, so that the window is never empty.
class ShownPicture {
public:
    void replace(const Snapshot& snapshot);
    // Tones it if it needs that, and fills the window.
    void draw(const Scene& scene, const Framing& framing);
    bool has_any() const { return scene_.has_value(); }
    // Whether the next frame would differ, with the same scene.
    bool is_gliding() const { return glide_.is_moving(); }
    void skip_glide() { glide_.arrive(); }
    // For when what was drawn into textures may have been lost.
    void forget_tones() { is_toned_ = false; }

private:
    enum class Sampling { kExact, kLinear, kBicubic, kFeathered };  // as in shaders/place.frag

    // An earlier picture of a wider view, for what a quick zoom out uncovers before any draft has it.
    struct Backdrop {
        Subject subject;
        Texture toned;
    };

    void update_backdrops(const Subject& next);
    const Backdrop* backdrop_for(const Subject& shown) const;
    void place(Subject pictured, const Subject& shown, const Framing& framing);
    void lay(const Texture& toned, const Subject& pictured, const Subject& shown, const Framing& framing,
             Sampling sampling);
    const ShaderProgram& program_for(Sampling sampling);

    std::optional<Scene> scene_;  // of the density, with the look that it was last toned in
    bool is_draft_ = false;
    LevelGlide glide_;
    Subject last_subject_;
    Texture toned_{Texels::kRgbaBytes};
    bool is_toned_ = false;
    bool has_mipmaps_ = false;
    std::vector<Backdrop> backdrops_;  // the widest first
    TonePass tone_pass_;
    std::map<Sampling, ShaderProgram> programs_;
};

}  // namespace buddhabrot
