#pragma once

#include <array>
#include <vector>

#include "base/system/resources.hpp"
#include "sampling/domain.hpp"
#include "scene/orbit.hpp"

namespace buddhabrot {

// A quadtree over the region of c. Its leaves tile the region exactly. The covered ones are sampled directly, and in
// a zoom the rest is left to the haze sampler.
class CellTree {
public:
    struct Node {
        Box box;
        int children = 0;  // the first of four, or 0 in a leaf
        bool covered = false;
    };

    CellTree(const Box& region, bool covered) : nodes_{{region, 0, covered}} {}

    int size() const { return static_cast<int>(nodes_.size()); }
    const Node& operator[](int index) const { return nodes_[index]; }

    // False where doubles would soon run out, or the region is a point.
    bool can_split(int leaf) const;
    void split(int leaf);
    // Splits the leaves that meet `box` until no side is longer than `side`, and covers them.
    void cover(const Box& box, double side, int node = 0);
    // Appends the leaves that meet `box`.
    void find_leaves(const Box& box, std::vector<int>& leaves, int node = 0) const;
    const Node& leaf_at(Complex c) const;
    // Depth first, so that neighbours in the list are neighbours in the plane.
    std::vector<int> covered_leaves() const;

private:
    LargeVector<Node> nodes_;
};

inline bool contains(const Box& box, Complex c) {
    return c.real() >= box.re_min && c.real() < box.re_max && c.imag() >= box.im_min && c.imag() < box.im_max;
}

// How densely to sample each cell. Neyman's allocation, density ∝ √(variance / cost), gives the least noise for its
// time, and any density above 0 gives the same picture.
struct Allocation {
    struct Cell {
        Box box;
        double density;
        double cost;  // of a sample, in rough CPU cycles
    };

    LargeVector<Cell> cells;
    // Sums over the cells, at those densities.
    double samples = 0;
    double cost = 0;
    double hits = 0;
    double wasted_cost = 0;  // that perfect knowledge of each cell would save
};

// The least density for the cells of a box that is known to matter more than its probes would show.
struct DensityFloor {
    Box box;
    double density;
    double cost;  // of a sample, in rough CPU cycles
};

// What an orbit with this many hits adds to the variance of the pixels, if one hit adds 1.
float variance_of_hits(float hits);

// Learns, from probes that are never deposited, where in the plane of c the light and the noise of a window come from.
class Survey {
public:
    enum class Purpose {
        kCells,         // to be deposited in the view. In a zoom they start from nothing, and else cover the region.
        kHazeProposal,  // all over the region, to start subset simulations in the widest window
    };
    struct Refinement {
        double budget;  // in cycles
        int limit;      // of a probe's steps
        // Each layer's light from outside the covered cells.
        LayerValues light_elsewhere{};
        // Probes in the covered cells of this tree count as misses.
        const CellTree* excluded = nullptr;
    };

    Survey(const Domain& domain, Purpose purpose);

    // Makes sure that a box is sampled directly, with at least this many cells along its longer side.
    void cover(const Box& box, double cells);
    // Likewise for those of the boxes whose floor would save at least `least_saving` of the variance, best first.
    void cover_where_it_pays(std::span<const DensityFloor> floors, double cells, double least_saving, std::size_t most,
                             const LayerValues& light_elsewhere);
    // Probes new cells, then splits the most mixed ones.
    void refine(const Refinement& refinement, const std::atomic<bool>& interrupted);

    const CellTree& tree() const { return tree_; }
    // Each layer's hits, integrated over the covered cells.
    LayerValues light() const;
    Allocation allocate(const LayerValues& light_elsewhere, std::span<const DensityFloor> floors = {}) const;

private:
    // Expected values for one sample of a cell.
    struct Yield {
        std::array<float, kMaxLayers> hits{};
        std::array<float, kMaxLayers> variance{};
        float cost = 0;

        void add(const Yield& other, float share);
    };
    struct CellEstimate {
        Yield yield;
        float mixedness = 0;  // the share of the cell's cost that perfect knowledge of it would save
        bool is_probed = false;
    };

    float variance_of(float hits) const;
    Yield yield_of(const ProbeResult& result) const;
    // A prior for the rare, longer orbits near a probe. At the set's boundary, the share that outlasts t steps falls
    // as 1 / t.
    Yield longer_yield_of(const ProbeResult& result, int limit) const;
    // Returns the cost.
    double probe(std::span<const int> leaves, const Refinement& refinement, const std::atomic<bool>& interrupted);
    std::vector<double> densities(std::span<const int> leaves, const LayerValues& light_elsewhere) const;
    void raise_to_floors(std::span<const int> leaves, std::span<const DensityFloor> floors,
                         std::span<double> density) const;

    const Domain* domain_;
    Purpose purpose_;
    double widening_;
    Projection window_;
    float chance_hit_rate_;  // of a long orbit that has not been seen to hit the window
    CellTree tree_;
    LargeVector<CellEstimate> estimates_;  // for each node
};

}  // namespace buddhabrot
