#pragma once

#include <map>
#include <memory>
#include <optional>

#include "viewer/gl/tone_pass.hpp"
#include "viewer/live/snapshot.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {

// What the window shows. From the bottom: the last draft, the last sharp picture, and the running render as it fades
// in. Each is moved to where the view now is, so that the window is never empty.
class PictureStack {
public:
    void add(const Snapshot& snapshot);
    // Tones what needs it, and fills the window.
    void draw(const Scene& scene, const Framing& framing);
    // For when what was drawn into textures may have been lost.
    void forget_tones();

private:
    struct Picture {
        Scene scene;
        Levels levels;
        std::uint64_t render_number = 0;
        double opacity = 1;
        double noise = 0;
        std::optional<DensityTextures> density;  // a sharp picture has let go of it
        Texture toned{Texels::kRgbaBytes};
        bool is_toned = false;
        bool has_mipmaps = false;
    };
    enum class Sampling { kExact, kLinear, kBicubic };  // as in shaders/place.frag
    enum class Edge { kMirrored, kFeathered };

    void retire_current();
    void tone(Picture& picture, const Look& look);
    void place(Picture& picture, const Subject& shown, const Framing& framing, double opacity, Edge edge);
    const ShaderProgram& program_for(Sampling sampling);

    std::unique_ptr<Picture> draft_;
    std::unique_ptr<Picture> sharp_;
    std::unique_ptr<Picture> current_;
    TonePass tone_pass_;
    std::map<Sampling, ShaderProgram> programs_;
};

}  // namespace buddhabrot
