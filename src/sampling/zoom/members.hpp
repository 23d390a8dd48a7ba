// The members of ensembles: uniform samples of charts, traced together so that the vector lanes stay full.
#pragma once

#include <vector>

#include "sampling/cells/cell_tree.hpp"
#include "sampling/zoom/chart.hpp"

namespace buddhabrot {

// A set of layers, a bit for each.
using LayerSet = std::uint8_t;

class Members {
public:
    // The members of one chart, by their indices.
    struct Draw {
        std::size_t first = 0;
        std::size_t count = 0;

        std::size_t end() const { return first + count; }
    };

    // States in the covered cells of `tree` plot nothing.
    Members(const Domain& domain, const CellTree& tree);

    void clear();
    std::size_t size() const { return size_; }
    // Draws independent, uniform aims, and traces them to the step of the walker's hit. `branch` is the walker's probe,
    // and must stay alive until finish().
    Draw draw(const Chart& chart, const Probe& branch, int count, Random& random);
    // The same for members of which only the bin is wanted. They are not traced on.
    Draw draw_unfinished(const Chart& chart, const Probe& branch, int count, Random& random);
    // Traces those of draw() to their end, which shows where they plot.
    void finish();
    // In estimated cycles: what one member costs up to its hit, and what all of a draw cost from there on.
    double cost_to_hit(const Chart& chart, const Probe& branch) const;
    double cost_to_finish(Draw draw, const Probe& branch) const;

    // Of each member:
    std::vector<std::int32_t> bins;        // or −1 if it misses the window
    std::vector<std::int32_t> aimed_bins;  // or −1 unless the chart aims at pixels, and at one of them
    std::vector<Complex> c;
    std::vector<int> escape_times;
    std::vector<LayerSet> plotted;
    std::uint64_t iterations = 0;

private:
    Draw trace_to_hits(const Chart& chart, const Probe& branch, int count, Random& random, Tails* tails);
    void classify(Draw draw, const Probe& branch);
    void drop_cycles();

    const Domain& domain_;
    const CellTree& tree_;
    Projection window_;
    std::size_t size_ = 0;  // the vectors never shrink
    std::vector<std::pair<Draw, const Probe*>> draws_;
    PointBlock origins_;
    PointBlock hits_;
    PointBlock before_;
    Tails tails_;
};

}  // namespace buddhabrot
