// The sampler's own orbits, kept in place of being deposited: they tell where a view's light comes from.
#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "scene/subject.hpp"

namespace buddhabrot {

struct LightSample {
    Complex c;
    // Its part of each layer's mean density over the image, with every weight taken as 1.
    std::array<double, kMaxLayers> light{};
    // Of the orbit's point near the view that moves least with c: its step, and the change of c that moves it by about
    // half of what counts as near. Both are 0 if doubles are too coarse to trace it from c.
    int step = 0;
    double stride = 0;
};

// Some thousands of orbits that plot in the image, weighted without bias, and the same for a seed. A point is near the
// view if it is in the image enlarged `nearness` times. Takes some tenths of a second, on the calling thread.
std::vector<LightSample> sample_light(Subject subject, double nearness, std::uint64_t seed,
                                      const std::atomic<bool>& cancelled);

}  // namespace buddhabrot
