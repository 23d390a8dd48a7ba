// The members of ensembles: uniform samples of charts, traced together so that the vector lanes stay full.
#pragma once

#include <vector>

#include "sampling/zoom/chart.hpp"
#include "sampling/zoom/metropolis.hpp"

namespace buddhabrot {

// A set of layers, a bit for each.
using LayerSet = std::uint8_t;

class Members {
public:
    // The members of one chart, by their indices.
    struct Draw {
        std::size_t first = 0;
        std::size_t count = 0;
        std::size_t index = 0;  // among the draws

        std::size_t end() const { return first + count; }
    };

    // A hit in the rest of a member's leg.
    struct Later {
        int member;
        std::int32_t bin;
        LayerSet plotted;
    };

    Members(const Domain& domain, const Target& target) : domain_(domain), target_(target) {}

    void clear();
    std::size_t size() const { return size_; }
    // Draws independent, uniform aims, and traces them to the step of the walker's hit. `branch` is the walker's probe,
    // and must stay alive until finish(). The first member may be the walker itself.
    Draw draw(const Chart& chart, const Probe& branch, int count, bool has_walker, Random& random);
    // Traces them to their end, which shows where they plot.
    void finish();
    // In estimated cycles.
    double cost_of(Draw draw, const Probe& branch) const;

    // Of each member:
    std::vector<std::int32_t> bins;            // or −1 if it misses the window, or is no part of the haze
    std::vector<std::int32_t> predicted_bins;  // likewise, by the surrogate
    std::vector<double> areas;                 // J, or 0 where the surrogate misses
    std::vector<Complex> c;
    std::vector<int> escape_times;
    std::vector<LayerSet> plotted;
    std::vector<std::vector<Later>> later;  // of each draw
    std::uint64_t iterations = 0;

private:
    void classify(Draw draw);
    void drop_cycles();
    LayerSet layers_plotting(int step) const;

    const Domain& domain_;
    const Target& target_;
    Projection window_ = domain_.window();
    std::size_t size_ = 0;  // the vectors never shrink
    std::vector<std::pair<Draw, const Probe*>> draws_;
    PointBlock origins_;
    PointBlock hits_;
    PointBlock before_;
    Tails tails_;
    Tails exact_tails_;  // of the walkers, whose weights hold for their fates in doubles
    LaterHits later_hits_;
};

}  // namespace buddhabrot
