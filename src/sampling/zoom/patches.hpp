#pragma once

#include <vector>

#include "sampling/domain.hpp"

namespace buddhabrot {

// A box of c around a solution of "zₙ is the middle of the view", just large enough for zₙ to cover the view.
struct Patch {
    Complex c;
    int step = 0;
    Box box;
};

// The patches that Newton's method reaches from a grid of starts and from the `hints`, largest first. A zoom's visible
// structure comes from these few, and some are far too small for random draws to find.
std::vector<Patch> find_patches(const Domain& domain, int grid, std::span<const Patch> hints,
                                const std::atomic<bool>& interrupted);

}  // namespace buddhabrot
