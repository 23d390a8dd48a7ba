#include "sampling/zoom/bright_draws.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

// These set how much time a bright draw gets, and cannot bias the picture.

// With fewer hits, an orbit's neighbours are about as bright as it is.
constexpr float kLeastHits = 16;
// Shorter orbits than a layer takes are bright too, down to this factor. They are what dilutes a draw that it does
// take.
constexpr int kShorterBy = 8;
// The box is narrowed, to one of so many parts along each side, until enough of its trial draws are bright.
constexpr int kPartsPerSide = 4;
constexpr int kMostNarrowings = 8;
constexpr int kTrialDraws = 32;
constexpr std::size_t kEnoughBright = 2;
constexpr int kNeighbours = 160;

Box part_holding(const Box& box, Complex c) {
    const auto narrow = [](double low, double high, double at) {
        const double side = (high - low) / kPartsPerSide;
        const double first = low + side * std::clamp(std::floor((at - low) / side), 0.0, kPartsPerSide - 1.0);
        return std::pair(first, first + side);
    };
    const auto [left, right] = narrow(box.re_min, box.re_max, c.real());
    const auto [bottom, top] = narrow(box.im_min, box.im_max, c.imag());
    return {left, bottom, right, top};
}

}  // namespace

bool BrightDraws::is_bright(const Walker& orbit) const {
    const int time = orbit.result.escape_time;
    if (time == 0 || orbit.result.hits < kLeastHits || metropolis_.is_covered(orbit.probe.c)) return false;
    double importance = 0;
    for (int i = 0; i < domain_.layout.layers; ++i) {
        const Layer& layer = domain_.subject.layers[i];
        if (takes_escaping(layer) && time <= layer.max_iterations && time >= layer.min_iterations / kShorterBy)
            importance += metropolis_.layer_importance()[i];
    }
    return orbit.result.hits * importance >= least_target_;
}

std::vector<Walker> BrightDraws::bright_among(int count, const Box& box, Complex start, Random& random) {
    for (int i = 0; i < count; ++i) metropolis_.propose_orbit(0, {random.in(box), start});
    std::vector<Walker> bright;
    for (const Metropolis::Move& move : metropolis_.try_moves({})) {
        if (is_bright(move.to)) bright.push_back(move.to);
    }
    return bright;
}

std::vector<Walker> BrightDraws::cluster_of(const Walker& draw, const Box& cell, Random& random) {
    Box box = cell;
    for (int i = 0; i < kMostNarrowings && bright_among(kTrialDraws, box, draw.probe.z, random).size() < kEnoughBright;
         ++i)
        box = part_holding(box, draw.probe.c);
    std::vector<Walker> cluster = bright_among(kNeighbours, box, draw.probe.z, random);
    cluster.push_back(draw);
    return cluster;
}

}  // namespace buddhabrot
