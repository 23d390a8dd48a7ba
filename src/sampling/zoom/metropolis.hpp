// Metropolis–Hastings moves that leave the target f of walker.hpp invariant. A proposal x → y with the density q(y | x)
// is accepted with the probability
//
//     α = min(1, f(y) q(x | y) / (f(x) q(y | x))).
#pragma once

#include <glm/mat2x2.hpp>
#include <optional>
#include <vector>

#include "sampling/cells/cell_tree.hpp"
#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// The reach of a step, in strides. A long one parts the resampled copies of a walker, and a short one is accepted
// often.
inline constexpr double kLongReach = 2;
inline constexpr double kShortReach = 0.5;

// Gathers proposals and probes them together. A *step* is a random walk, and a *jump* is an independence proposal that
// aims the hit at a place in the window. A move is refused if it would turn a state of one hit into one of a whole
// orbit or back, or if the reverse move could not be proposed.
class Metropolis {
public:
    struct Move {
        std::size_t index = 0;  // of the walker
        Walker to;
        double acceptance = 0;
        std::optional<WindowPoint> reverse_aim{};  // of a jump back, if there is one
    };

    // f is 0 in the covered cells of `tree`.
    Metropolis(const Domain& domain, const CellTree& tree, const LayerValues& layer_importance);

    // Changes to the window around the image, doubled in size `level` times.
    void enter(int level);
    const Projection& window() const { return window_; }
    const LayerValues& layer_importance() const { return layer_importance_; }
    bool is_covered(Complex c) const { return tree_.leaf_at(c).covered; }
    // Such an orbit has a state for each hit, and any other has one for all.
    bool is_taken_hit_by_hit(const ProbeResult& result) const;
    double stride_of(const Walker& walker) const;
    // Doubles are too coarse to move its hit about the window.
    bool is_stuck(const Walker& walker) const;

    // Another orbit in place of a walker's, to be taken whatever its acceptance.
    void propose_orbit(std::size_t index, const Probe& probe);
    // A random step that keeps its hit within about `reach` half windows. A stuck walker proposes nothing.
    void propose_step(std::size_t index, const Walker& walker, double reach, Random& random);
    // From a state that can jump: the walker, or the end of its last proposal. The acceptance is that of the whole path
    // from the walker, and assumes that both ways' aims are uniform in the window.
    void propose_jump(std::size_t index, const Walker& walker, WindowPoint aim);
    bool has_proposals() const { return !proposals_.empty(); }
    // The outcomes of all proposals since the last call.
    std::span<const Move> try_moves(std::span<const Walker> walkers);
    // Sets can_jump, for the current window.
    void reassess(Walker& walker) const;

    std::uint64_t iterations = 0;
    double cost = 0;

private:
    struct Proposal {
        enum Kind { kOrbit, kStep, kJump };

        Kind kind;
        std::size_t index;
        Complex origin{};              // that a jump leaves
        double least_stride_back = 0;  // from which a step back could be proposed
    };

    void probe_proposals();
    // The Jacobian J = d(place) / d(origin).
    glm::dmat2 derivative_of(const Walker& walker) const;
    // q is uniform in a square whose side goes as the stride s, so α = min(1, f(y) / f(x) · s(x)² / s(y)²).
    double step_acceptance(const Walker& from, const Move& move, double least_stride_back) const;
    // The aim is uniform in the window, so q(y | x) = |det J(x)| / 4 with J = d(place) / d(origin), and
    // α = min(1, f(y) / f(x) · |det J(y)| / |det J(x)|), or 0 if no aim in the window leads back.
    double jump_acceptance(const Walker& from, const Move& move) const;
    // The aim with which a jump would reach `origin`, if that is in the window.
    std::optional<WindowPoint> aim_at(Complex origin, const Walker& from) const;

    const Domain& domain_;
    const CellTree& tree_;
    LayerValues layer_importance_;
    double least_stride_;
    int level_ = 0;
    Projection window_;
    double z_gain_ = 0;
    double c_gain_ = 0;
    std::vector<Proposal> proposals_;
    std::vector<Probe> probes_;
    std::vector<ProbeResult> results_;
    std::vector<Move> moves_;
    Tails tails_;
};

}  // namespace buddhabrot
