// Metropolis–Hastings moves that leave the target f of walker.hpp invariant. A proposal x → y with the density q(y | x)
// is accepted with the probability
//
//     α = min(1, f(y) q(x | y) / (f(x) q(y | x))).
//
// A *step* is a random walk of the origin, uniform in an ellipse that is a stride wide and lies along the patch:
//
//     q(x | y) / q(y | x) = the area of x's ellipse / that of y's.
//
// A *jump* aims the hit at a place in the window, and finds the origin by Newton's method, so it also follows a patch
// that is a long, curved sliver (manifold exploration: Jakob and Marschner, 2012). It counts only if Newton's method
// also leads back. The hit of a cycle is its last. With aims that are as likely both ways, and J = d(place) /
// d(origin),
//
//     q(x | y) / q(y | x) = |det J(x)| / |det J(y)|.
#pragma once

#include <vector>

#include "sampling/cells/survey.hpp"
#include "sampling/domain.hpp"
#include "sampling/zoom/walker.hpp"
#include "scene/random.hpp"

namespace buddhabrot {

// What decides the target f.
struct Target {
    const CellTree* tree = nullptr;  // f is 0 in its covered cells
    LayerValues importance{};        // of each layer
    // With c fixed, the steps from a hit to its escape depend only on where it lands. In a wider window, whether it
    // plots then says nothing of whether its neighbours in the view do. So these are the steps of random points of the
    // view, in order, and a hit counts for its chance to plot there.
    std::vector<int> steps_to_escape{};

    bool is_by_chance() const { return !steps_to_escape.empty(); }
    // Above 0 for any step that the layer plots.
    double chance_of(const Layer& layer, int step) const;
};

// Whether the domain is such a Julia Buddhabrot. Else those steps are empty.
bool place_decides_escape(const Domain& domain);
std::vector<int> steps_to_escape_in_view(const Domain& domain);

// The reach of a step, in strides. A long one parts the resampled copies of a walker, and a short one is accepted
// often.
inline constexpr double kLongReach = 2;
inline constexpr double kShortReach = 0.5;

// Makes many moves at once, so that their probes fill the vector lanes.
class Metropolis {
public:
    struct Move {
        std::size_t index = 0;  // of the walker
        Walker to;
        double ratio = 0;  // q(x | y) / q(y | x)

        double acceptance(const Walker& from) const { return std::min(1.0, ratio * to.target / from.target); }
    };
    struct Jump {
        Move from;  // a walker with the ratio 1, or the end of a path of jumps
        WindowPoint aim;
    };

    Metropolis(const Domain& domain, const Target& target);

    void enter(const Projection& window) { window_ = window; }
    const Projection& window() const { return window_; }
    bool is_covered(Complex c) const { return target_.tree->leaf_at(c).covered; }
    // Doubles are too coarse to move its hit about the window.
    bool is_stuck(const Walker& walker) const;
    bool can_jump(const Walker& walker) const {
        return (walker.result.has_one_hit() || walker.result.is_cycle) && !is_stuck(walker);
    }

    // The states of these orbits, with no weight.
    std::vector<Walker> trace(std::span<const Probe> all);
    // The accepted ones of random steps that keep each hit within about `reach` half windows.
    std::vector<Move> step(std::span<const Walker> walkers, double reach, Random& random);
    // The jumps that arrive and could be reversed. They may end at a hit that does not plot.
    std::vector<Move> jump(std::span<const Jump> jumps);

    std::uint64_t iterations = 0;
    double cost = 0;

private:
    struct Solution;

    glm::dmat2 ellipse_of(const Walker& walker) const;
    // Newton's method for each, from the state and to the aim that it has been given.
    void solve(std::vector<Solution>& solutions);

    const Domain& domain_;
    const Target& target_;
    double least_stride_;
    Projection window_;
    Tails tails_;
};

}  // namespace buddhabrot
