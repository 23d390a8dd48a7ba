// What `render` does with an image in parts.
#pragma once

#include "base/system/signals.hpp"
#include "cli/cluster.hpp"
#include "cli/delivery.hpp"
#include "parts/parted_render.hpp"

namespace buddhabrot {

// Returns the exit status.
int render_in_parts(const PartedImage& image, const Delivery& delivery, Cluster& cluster, const StopSignals& signals);

}  // namespace buddhabrot
