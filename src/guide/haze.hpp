// Whether a zoom is only haze: the same everywhere, as far as its noise lets one tell.
#pragma once

#include <optional>

#include "film/estimate.hpp"

namespace buddhabrot {

// The structure in an estimate, raw or denoised, as a multiple of the most that haze has. Unset for a view that is wide
// or empty.
std::optional<double> structure_over_haze(const Subject& subject, const Estimate& estimate);

// A view that `was_haze` needs more structure to end that, so that the answer does not flicker while it is sampled.
bool is_only_haze(std::optional<double> structure, bool was_haze = false);

}  // namespace buddhabrot
