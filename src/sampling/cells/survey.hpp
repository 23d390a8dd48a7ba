#pragma once

#include <array>
#include <vector>

#include "sampling/cells/cell_tree.hpp"
#include "sampling/domain.hpp"

namespace buddhabrot {

// How densely to sample a cell: best where it goes as √(variance / cost). Any density above 0 gives the same picture.
struct Allocation {
    struct Cell {
        Box box;
        double density;
    };

    std::vector<Cell> cells;
    // Sums over the cells, at those densities.
    double samples = 0;
    double cost = 0;
    double hits = 0;
    double wasted_cost = 0;  // that perfect knowledge of each cell would save
};

// What an orbit with this many hits adds to the variance of the pixels, if one hit adds 1.
float variance_of_hits(float hits);

// Learns, from probes that are never deposited, where in the plane of c the light and the noise of a window come from.
class Survey {
public:
    // With `covers_all` it starts from a grid over the whole region, and else from nothing.
    Survey(const Domain& domain, const Projection& window, bool covers_all);

    // Makes sure that a box is sampled directly, in cells small enough to find what is in it.
    void cover(const Box& box);
    // Probes new cells, then splits the most mixed ones for about `budget` cycles. No probe goes beyond `limit` steps.
    // `light_elsewhere` is what the uncovered part adds to each layer.
    void refine(double budget, int limit, const LayerValues& light_elsewhere, const std::atomic<bool>& interrupted);

    const CellTree& tree() const { return tree_; }
    // Each layer's hits, integrated over the covered cells.
    LayerValues light() const;
    Allocation allocate(const LayerValues& light_elsewhere) const;

private:
    // Means for one sample.
    struct Yield {
        std::array<float, kMaxLayers> hits{};
        std::array<float, kMaxLayers> variance{};
        float cost = 0;

        void add(const Yield& other, float share);
    };
    struct Notes {
        Yield yield;
        float mixedness = 0;  // the share of the cell's cost that perfect knowledge of it would save
        bool is_probed = false;
    };

    Yield yield_of(const ProbeResult& result) const;
    // Returns the cost.
    double probe(std::span<const int> leaves, int limit, const std::atomic<bool>& interrupted);
    std::vector<double> densities(std::span<const int> leaves, const LayerValues& light_elsewhere) const;

    const Domain* domain_;
    Projection window_;
    CellTree tree_;
    std::vector<Notes> notes_;  // for each node
};

}  // namespace buddhabrot
