#pragma once

#include <optional>
#include <vector>

#include "scene/scene.hpp"
#include "viewer/gl/objects.hpp"
#include "viewer/live/snapshot.hpp"
#include "viewer/tasks.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {

// An area that shows a box of the complex plane. What lies beyond it is on its edge.
struct PlaneArea : Area {
    Box bounds;
    double steps_in_unit = 1000;  // that its values are rounded to

    ImVec2 place_of(Complex value) const;
    Complex value_at(ImVec2 place) const;
    // The value follows the mouse, with Shift finely.
    Complex dragged(Complex value) const;
};

// The set in black, on its escape times. Where c is fixed, it is the Julia set.
class SetChart {
public:
    explicit SetChart(TaskQueue& queue) : charting_(queue) {}

    // In the background, to the limit of its layer. With a span of 0, the view is one of the whole set.
    void refresh(const Subject& wanted);

    Subject shown{.fractal = {}, .view = {{0, 0}, 4, 0}, .size = {1, 1}};
    Texture texture{Texels::kRgbaBytes};

private:
    Subject wanted_;
    Tasks charting_;
};

// A small map of the set, in the plane of c.
class RegionMap {
public:
    explicit RegionMap(TaskQueue& queue) : chart_(queue) {}

    // With the region of c, which a dragged rectangle becomes.
    void draw(Fractal& fractal);
    // With the one c of a Julia Buddhabrot, which follows the mouse.
    void draw_point(Fractal& fractal);
    // The set alone.
    PlaneArea draw_set(const Fractal& fractal, std::string_view help);

private:
    SetChart chart_;
};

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
