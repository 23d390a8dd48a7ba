#pragma once

#include <optional>
#include <vector>

#include "scene/scene.hpp"
#include "viewer/gl/objects.hpp"
#include "viewer/live/latest_task.hpp"
#include "viewer/ui/theme.hpp"

namespace buddhabrot {

// A small picture of the whole figure, which shows where a zoomed view is.
class OverviewMap {
public:
    // Up and to the left of `corner`. Draws nothing unless the scene is zoomed.
    void draw(const Scene& scene, ImVec2 corner);
    // Whether a newer picture is on its way.
    bool busy() const { return painting_.busy(); }

private:
    struct Painting {
        Subject subject;
        std::vector<ImU32> texels;
    };

    static Painting paint(Scene scene);

    std::optional<Scene> wanted_;
    LatestTask<Painting> painting_;
    Subject shown_;
    Texture texture_{Texels::kRgbaBytes};
};

}  // namespace buddhabrot
