#pragma once

#include "sampling/domain.hpp"

namespace buddhabrot {

// How many times the widest window of the haze sampler has to be halved to reach the view, or 0 if the view is wide
// enough for cells alone. The domain must have a region.
int zoom_levels_of(const Domain& domain);

}  // namespace buddhabrot
