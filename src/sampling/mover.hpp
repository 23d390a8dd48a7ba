// Metropolis moves for orbits that hit a window.
#pragma once

#include <glm/mat2x2.hpp>
#include <vector>

#include "sampling/domain.hpp"
#include "sampling/random.hpp"

namespace buddhabrot {

// In a window, which is (−1, 1)².
using Place = glm::dvec2;

// Of steps, in half windows: to part the copies of a walker, and to be accepted often.
inline constexpr double kLongReach = 2;
inline constexpr double kShortReach = 0.5;

// An orbit that hits the window, standing for `mass / value` of the plane of c.
struct Walker {
    Probe probe;
    ProbeResult result;
    double value = 0;  // what walkers are drawn in proportion to
    double mass = 0;
    // It has one hit, which follows its origin almost linearly, so it can be aimed at any place in the window.
    bool can_aim = false;

    Place place() const { return {result.place[0], result.place[1]}; }
    // Keeps its mass.
    void become(const Walker& other) {
        const double kept = mass;
        *this = other;
        mass = kept;
    }
};

// Such an orbit has a walker for each hit, and any other has one for all.
inline bool has_few_hits(const ProbeResult& result) {
    return result.all_hits <= 32 && !result.is_cycle;
}

// Gathers proposals and probes them together. Each kind of move keeps to its kind of walker, and so leaves the
// distribution of walkers as it is.
class Mover {
public:
    struct Move {
        std::size_t index = 0;  // of the walker
        Walker to;
        double chance = 0;  // of acceptance
        Place aim{};        // of a jump
        Place way_back{};   // what a jump back would have to aim at
    };

    Mover(const Domain& domain, const LayerValues& layer_importance);

    // Into the window around the image, doubled in size `level` times.
    void enter(int level);
    const Projection& window() const { return window_; }
    // The move of a walker's origin that takes its hit about half way across the window.
    double stride_of(const Walker& walker) const;
    // Doubles are too coarse to move its hit about the window.
    bool is_stuck(const Walker& walker) const;

    // Another orbit in place of a walker's, to be taken whatever its chance.
    void propose_orbit(std::size_t index, const Probe& probe);
    // For a walker that cannot aim: a random step that keeps its hit within about `reach` half windows.
    void propose_step(std::size_t index, const Walker& walker, double reach, Random& random);
    // For one that can. The chance assumes that both ways' aims are uniform in the window.
    void propose_jump(std::size_t index, const Walker& walker, Place aim);
    // The outcomes of all proposals since the last call.
    std::span<const Move> try_moves(std::span<const Walker> walkers);
    // For a walker whose one hit has stayed in a smaller window.
    void reassess(Walker& walker) const;

    std::uint64_t iterations = 0;
    double cost = 0;

private:
    struct Proposal {
        enum Kind { kOrbit, kStep, kJump };

        Kind kind;
        std::size_t index;
        Place aim{};
        double least_stride_back = 0;  // from which a step back could be proposed
    };

    // From the walker's origin to the window.
    glm::dmat2 derivative_of(const Walker& walker) const;
    double step_chance(const Walker& from, const Move& move, double least_stride_back) const;
    double jump_chance(const Walker& from, Move& move) const;

    const Domain& domain_;
    LayerValues layer_importance_;
    double least_stride_;
    Projection window_;
    double z_gain_ = 0;
    double c_gain_ = 0;
    std::vector<Proposal> proposals_;
    std::vector<Probe> probes_;
    std::vector<ProbeResult> results_;
    std::vector<Move> moves_;
};

inline Place random_place(Random& random) {
    return {random.uniform(-1, 1), random.uniform(-1, 1)};
}

inline double distance_from_middle(Place place) {
    return std::max(std::abs(place.x), std::abs(place.y));
}

}  // namespace buddhabrot
