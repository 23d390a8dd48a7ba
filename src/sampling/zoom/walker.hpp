// The terms of the zoom sampler.
//
//     window   the view, or the view doubled in size some times, in coordinates that run from −1 to 1
//     hit      a point of an orbit that lies in the window
//     haze     the light of all c outside the cells that are sampled directly
//     state    x: an orbit with all its hits if they are many, or else an orbit and one of its hits
//     target   f(x): the density that walkers are drawn from, positive wherever x plots anything in the window
//     origin   what a move changes: c, or for an anchored orbit a late point (anchor.hpp)
//
// A population of walkers (xᵢ, wᵢ) is *properly weighted* if, for every function g of the states,
//
//     E[ Σ wᵢ g(xᵢ) ] = ∫ f(x) g(x) dx,
//
// where dx is the area of c, summed over an orbit's states. With g = (the hits of x in a pixel) / f(x), the right side
// is the pixel's light. So depositing wᵢ / f(xᵢ) at each hit is unbiased, and every operation on a population only has
// to keep it properly weighted.
#pragma once

#include <glm/vec2.hpp>

#include "sampling/domain.hpp"
#include "sampling/random.hpp"

namespace buddhabrot {

// In a window, which is (−1, 1)².
using Place = glm::dvec2;

// A weighted sample of the states that hit a window. It stands for the area `weight / target` of the plane of c.
struct Walker {
    Probe probe;
    ProbeResult result;
    double target = 0;  // f
    double weight = 0;
    // It has one hit, which follows its origin almost linearly, so it can be aimed at any place in the window.
    bool can_jump = false;

    Place place() const { return {result.place[0], result.place[1]}; }
    // Keeps its weight.
    void become(const Walker& other) {
        const double kept = weight;
        *this = other;
        weight = kept;
    }
};

// Such an orbit has a walker for each hit, and any other has one for all.
inline bool has_few_hits(const ProbeResult& result) {
    return result.all_hits <= 32 && !result.is_cycle;
}

inline Place random_place(Random& random) {
    return {random.uniform(-1, 1), random.uniform(-1, 1)};
}

inline double distance_from_middle(Place place) {
    return std::max(std::abs(place.x), std::abs(place.y));
}

}  // namespace buddhabrot
