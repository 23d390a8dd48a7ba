// Removes the grain from a density, as far as its error image shows it to be grain. kernels/pyramid.hpp has the method.
#pragma once

#include <atomic>

#include "film/estimate.hpp"

namespace buddhabrot {

// In place. `strength` is look.denoise, and scales the error. A poster takes little more memory, since it
// goes a tile at a time. Once `cancelled` is set it soon returns, and the density is good only to be thrown away.
// A part of a larger image is given the `whole_means`, which are the mean magnitudes of that image's layers.
void denoise(Estimate& estimate, double strength, const std::atomic<bool>* cancelled = nullptr,
             std::span<const double> whole_means = {});

}  // namespace buddhabrot
