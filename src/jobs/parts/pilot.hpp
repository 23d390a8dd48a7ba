// A small render of the whole image, from which all parts take their look.
#pragma once

#include "io/rendering.hpp"
#include "jobs/parts/part_grid.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// The subject with at most about this many pixels, and at least the same area.
Subject reduced(Subject subject, double pixels);

class Pilot {
public:
    Pilot(Rendering small, PartGrid grid);

    const Rendering& rendering() const { return small_; }
    const Levels& levels() const { return levels_; }
    // The mean magnitude of each layer.
    std::span<const double> means() const { return means_; }
    // The variance of a part's pixels for each unit of density, in each layer, as the square of the noise that the
    // whole image would have with it. Where parts agree in this, and not in their own noise, their grain is alike.
    LayerNoise variances(int part, LayerNoise noise) const;
    // That of its brightest layer, over the whole image's.
    double brightness(int part) const;
    // Scales a part to the pilot's brightness. That of a zoom's haze wanders between renders by more than a seam hides.
    void match(int part, Estimate& estimate) const;

private:
    // In the pilot's pixels: left, top, right, bottom, the last two excluded.
    using Rectangle = std::array<int, 4>;
    static double mean_in(const Density& density, int layer, Rectangle rectangle);
    Rectangle area_of(int part) const;
    double gain(int part, const Density& density, int layer) const;

    Rendering small_;
    PartGrid grid_;
    double scale_;                  // the image's pixels across one of the pilot's
    std::array<double, 2> origin_;  // the pilot's corner, in the image's pixels
    Levels levels_;
    std::vector<double> means_;
};

}  // namespace buddhabrot
