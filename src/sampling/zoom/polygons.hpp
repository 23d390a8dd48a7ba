// Fills many polygons at once, each with its own amount, in a time that goes as their perimeters plus the image's area.
// As in a font rasteriser, an edge adds steps to the rows that it crosses, and a row is the running sum of its steps.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

class Polygons {
public:
    // The window spans that many pixels.
    explicit Polygons(Size size) : size_(size) {}

    // Each pixel gets `amount` times the mean of the polygon's winding number in it.
    void add(std::span<const WindowPoint> corners, double amount);
    // Calls visit(row, steps) for each row, unless there are no polygons.
    void for_each_row(const std::function<void(int, std::span<const double>)>& visit) const;

private:
    // In pixels, from the lower row to the higher.
    struct Edge {
        glm::dvec2 from;
        glm::dvec2 to;
        double amount;
    };

    Size size_;
    std::vector<Edge> edges_;
};

}  // namespace buddhabrot
