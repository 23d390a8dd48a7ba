#pragma once

#include <vector>

#include "formula/copies.hpp"

namespace buddhabrot {

// The values of c from which a ghost could shine at a point: the solutions of z_k(c) = point with a small |dz_k/dc|.
// They are the middles of the patches that a zoom on it has (sampling/zoom/patches.hpp).
struct Preimage {
    Complex c;
    int step = 0;     // k, above 1
    double gain = 0;  // |dz_k/dc|
};

struct Preimages {
    std::vector<Preimage> points;  // the least gain first
    std::vector<Copy> copies;      // met on the way, with a figure that covers the point; some more than once
};

// Figures that are much smaller than `span` are left out. Its work is bounded, to about 50 ms.
Preimages find_preimages(int power, Complex point, double span, double most_gain);

}  // namespace buddhabrot
