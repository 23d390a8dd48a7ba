// The zoom sampler. A zoom's light is the sum of two parts: that of some small cells of c, which are
// sampled directly, and the haze. Read on in this order:
//
//     covering.hpp            which cells, from patches.hpp and ghosts.hpp
//     haze.hpp                one run of the haze sampler, in two parts:
//     subset_simulation.hpp   finds orbits that hit the view, through the windows of depth.hpp, with metropolis.hpp
//                             and anchors.hpp
//     ensemble.hpp            spreads each over the pixels, with chart.hpp, members.hpp and polygons.hpp
//     haze_planner.hpp        sizes those parts
//     gathering.hpp           in place of all that, for a Julia Buddhabrot of z² + c
//
// The terms:
//
//     window   the view, doubled in size `level` times, in coordinates that run from −1 to 1
//     hit      a point of an orbit that lies in the window
//     patch    a connected set of c whose zₙ, for one n, is a hit
//     source   a patch of a wider window, which may hold orbits that *dwell*: return to the window many times
//     covered  the cells of c that are sampled directly
//     haze     the light of all c that are not covered
//     state    x: an orbit and one of its hits. An orbit whose cycle hits the window is one state with all its hits.
//     target   f(x): the unnormalised density of the walkers. It is the number of the state's hits that are plotted,
//              each times its layer's importance, and 0 if c is covered.
//     walker   a weighted sample of the states: a particle, in the terms of sequential Monte Carlo
//     leg      kLegSteps of an orbit, which is mostly all of it
//     origin   what a move changes: c, or for an anchored orbit a late point (anchors.hpp)
//     slope    |dz / d(origin)| at the hit
//     stride   the move of the origin that takes the hit about half way across the window
//
// A population of walkers (xᵢ, wᵢ) is *properly weighted* if, for every function g of the states,
//
//     E[ Σ wᵢ g(xᵢ) ] = ∫ f(x) g(x) dx,
//
// where dx is the area of c, summed over an orbit's states. With g = (the hits of x in a pixel) / f(x), the right side
// is the pixel's light. So depositing wᵢ / f(xᵢ) at each hit is unbiased, and every operation on a population only has
// to keep it properly weighted.
#pragma once

#include <glm/glm.hpp>
#include <span>

#include "sampling/domain.hpp"
#include "scene/random.hpp"

namespace buddhabrot {

// In a window, which is (−1, 1)².
using WindowPoint = glm::dvec2;

inline Complex as_complex(glm::dvec2 vector) {
    return {vector.x, vector.y};
}

inline glm::dvec2 as_vector(Complex point) {
    return {point.real(), point.imag()};
}

// A weighted sample of the states that hit a window. It stands for the area `weight / target` of the plane of c.
struct Walker {
    Probe probe;
    ProbeResult result;
    double target = 0;  // f
    double weight = 0;

    WindowPoint place() const { return {result.place[0], result.place[1]}; }
    // Keeps its weight.
    void become(const Walker& other) {
        const double kept = weight;
        *this = other;
        weight = kept;
    }
};

// Whether a layer of cycles may plot an orbit that ends so. That shows only in the whole orbit.
inline bool may_plot_cycle(const Domain& domain, int escape_time) {
    return std::ranges::any_of(domain.subject.layers, [&](const Layer& layer) {
        return layer.orbits == Orbits::kCycle && (escape_time == 0 || takes(layer, escape_time));
    });
}

inline Complex origin_of(const Probe& probe) {
    return probe.from > 0 ? probe.z : probe.c;
}

inline WindowPoint place_of(const Projection& window, Complex z, Complex c) {
    const auto [column, row] = place_in(window, z, c);
    return {column, row};
}

// J = d(place) / d(origin), from the tangents of a hit.
inline glm::dmat2 jacobian_in(const Projection& window, const std::array<Complex, 2>& tangents, bool origin_is_c) {
    glm::dmat2 jacobian;
    for (int axis = 0; axis < 2; ++axis) {
        const auto along = [&](const Affine& side) {
            return side.factors[0] * tangents[axis].real() + side.factors[1] * tangents[axis].imag() +
                   (origin_is_c ? side.factors[2 + axis] : 0);
        };
        jacobian[axis] = {along(window.column), along(window.row)};
    }
    return jacobian;
}

// The singular values of a map, with the unit vector that it stretches most.
struct Stretch {
    explicit Stretch(const glm::dmat2& map) {
        const glm::dmat2 metric = glm::transpose(map) * map;
        const double angle = std::atan2(2 * metric[0][1], metric[0][0] - metric[1][1]) / 2;
        axis = {std::cos(angle), std::sin(angle)};
        most = glm::length(map * axis);
        least = std::abs(glm::determinant(map)) / most;
    }

    double elongation(double greatest) const { return most < greatest * least ? most / least : greatest; }

    glm::dvec2 axis;
    double most;
    double least;
};

inline double stride_in(const Projection& window, double squared_slope) {
    return 1 / std::sqrt(std::pow(z_gain(window), 2) * (squared_slope + 1) + std::pow(c_gain(window), 2));
}

inline WindowPoint random_place(Random& random) {
    return {random.uniform(-1, 1), random.uniform(-1, 1)};
}

inline double distance_from_middle(WindowPoint place) {
    return std::max(std::abs(place.x), std::abs(place.y));
}

// Receives the haze: the film, or a pilot that only measures it. Amounts are areas of c, times weights in the plane's
// unit.
class HazeSink {
public:
    virtual ~HazeSink() = default;
    virtual void add_points(int plane, std::span<const std::int32_t> bins, std::span<const double> amounts) = 0;
    // For every pixel in it; see Polygons.
    virtual void add_polygon(int /*plane*/, std::span<const WindowPoint> /*corners*/, double /*amount*/) {}
    // An orbit with all its hits, which has to be traced again.
    virtual void add_orbit(const Walker& /*walker*/, double /*area*/) {}
};

}  // namespace buddhabrot
