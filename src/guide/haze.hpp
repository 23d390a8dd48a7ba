// Whether a zoom is only haze: the same everywhere, as far as its noise lets one tell.
#pragma once

#include "film/estimate.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// From the levels of a denoised picture. One that `was_haze` needs more contrast to end that, so that the answer does
// not flicker while the picture is sampled.
bool is_only_haze(const Subject& subject, const Levels& levels, bool was_haze = false);
// From an estimate, raw or denoised.
bool is_only_haze(const Subject& subject, const Estimate& estimate);

}  // namespace buddhabrot
