// The values of c from which a ghost could shine at a point: the solutions of z_k(c) = point with a small |dz_k/dc|.
//
// Newton's method finds them from a grid over the whole set, unless they lie in a small copy: the derivative is then
// huge on the way, and falls only as the orbit passes 0. But a copy is the whole set again, so where a solution lies
// beside a copy whose figure covers the point, the search is repeated on a grid over that copy.
#pragma once

#include <vector>

#include "guide/copies.hpp"

namespace buddhabrot {

struct Preimage {
    Complex c;
    int step = 0;     // k, above 1
    double gain = 0;  // |dz_k/dc|
};

struct Preimages {
    std::vector<Preimage> points;  // the least gain first
    std::vector<Copy> copies;      // met on the way, with a figure that covers the point; some more than once
};

// Figures that are much smaller than `span` are not searched. Its work is bounded, to about 50 ms.
Preimages find_preimages(int power, Complex point, double span, double most_gain);

}  // namespace buddhabrot
