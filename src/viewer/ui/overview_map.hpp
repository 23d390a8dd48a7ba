#pragma once

#include <optional>
#include <vector>

#include "scene/scene.hpp"
#include "viewer/gl/objects.hpp"
#include "viewer/live/snapshot.hpp"
#include "viewer/tasks.hpp"
#include "viewer/ui/theme.hpp"

namespace buddhabrot {

// A small picture of the whole figure, which shows where a zoomed view is.
class OverviewMap {
public:
    explicit OverviewMap(TaskQueue& queue) : painting_(queue) {}

    // Up and to the left of `corner`. Draws nothing unless the scene is zoomed.
    void draw(const Scene& scene, ImVec2 corner);

private:
    struct Painting {
        Scene scene;
        Density density;
        std::vector<std::uint8_t> rgb{};
    };

    static Painting sample(Scene scene);

    std::optional<Scene> wanted_;
    Look look_;  // of the scene whose colours it has
    Painting shown_;
    Texture texture_{Texels::kRgbBytes};
    Tasks painting_;
};

}  // namespace buddhabrot
