#pragma once

#include <map>
#include <optional>
#include <vector>

#include "viewer/gl/tone_pass.hpp"
#include "viewer/live/snapshot.hpp"
#include "viewer/state/level_glide.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {

// The latest snapshot in the window. It is moved to where the view now is, so that the window is never empty.
class ShownPicture {
public:
    void replace(const Snapshot& snapshot);
    // Tones it if it needs that, and fills the window.
    void draw(const Scene& scene, const Framing& framing);
    // Whether the next frame would differ, with the same scene.
    bool is_gliding() const { return glide_.is_moving(); }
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
    DensityTextures density_;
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
