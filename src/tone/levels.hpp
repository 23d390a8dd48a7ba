// Automatic levels: which densities become black and white.
#pragma once

#include <array>
#include <vector>

#include "film/estimate.hpp"
#include "scene/scene.hpp"

namespace buddhabrot {

// The densities at black and at white, in that order.
using Range = std::array<double, 2>;

struct LayerLevels {
    Range range{0, 1};
    // The mean magnitudes in the lit cells of a coarse grid, rising. Empty if the layer is.
    std::vector<float> cells;

    // The share of the lit picture that is darker than `density`.
    double share_below(double density) const;
};

using Levels = std::array<LayerLevels, kMaxLayers>;

// The two layers that colouring by origin takes as a vector, or -1 for one that the subject lacks. A subject with no
// weighted layer gives its first two.
std::array<int, 2> origin_layers(const Subject& subject);

// Takes a millisecond or two at any size. Of the look, only denoising, the stretch and the colouring matter: by origin,
// both layers of the vector get the levels of its length, and in a spectrum each gets those of its band. An `error`
// image keeps the blotches of a young render from being stretched, and takes a little longer.
Levels measure_levels(const Density& density, const Scene& scene, const Density& error = {});

// The layer's locked range if it has one, or else the measured one. The black and white points are shares of it.
Range range_in_use(const Look& look, const Levels& levels, int layer);

// What `equalize` shows: the share of the lit picture that is darker than `density`. It does not depend on `levels` if
// the layer's range is locked.
double equalized(const Look& look, const Levels& levels, int layer, double density);

// Stores the ranges and quantiles in use in the look, so that nothing in it follows the density any more.
void lock_levels(Scene& scene, const Levels& levels);
bool levels_locked(const Look& look);

// For a plot: the share of the lit picture between each two neighbouring `edges`, which rise and are in the units of
// the black and white points.
std::vector<float> level_histogram(const Look& look, const Levels& levels, int layer, std::span<const double> edges);

}  // namespace buddhabrot
