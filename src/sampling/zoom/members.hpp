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
    struct Member {
        std::int32_t bin;        // or −1 if it misses the window
        std::int32_t aimed_bin;  // or −1 unless the chart aims at pixels, and at one of them
        Complex c;
        LayerSet plotted;
    };
    // The members of one chart.
    struct Draw {
        std::size_t first = 0;
        std::size_t count = 0;
    };

    // States in the covered cells of `tree` plot nothing.
    Members(const Domain& domain, const CellTree& tree);

    void clear();
    std::size_t size() const { return size_; }
    // Draws independent, uniform aims, and traces them to the step of the walker's hit. `branch` is the walker's probe,
    // and must stay alive until finish().
    Draw draw(const Chart& chart, const Probe& branch, int count, Random& random);
    // The same for members of which only the bin is wanted. They are not traced on, and plot nothing.
    Draw draw_unfinished(const Chart& chart, const Probe& branch, int count, Random& random);
    // Traces those of draw() to their end, which shows where they plot.
    void finish();
    std::span<const Member> operator[](Draw draw) const { return {members_.data() + draw.first, draw.count}; }
    // In estimated cycles: what one member costs up to its hit, and what all of a draw cost from there on.
    double cost_to_hit(const Chart& chart, const Probe& branch) const;
    double cost_to_finish(Draw draw, const Probe& branch) const;

    std::int32_t bin_at(WindowPoint place) const { return raster_.bin_at(place); }

    std::uint64_t iterations = 0;

private:
    // From a place in the view to a bin of the film.
    struct Raster {
        explicit Raster(const FilmLayout& layout);
        // −1 outside the window.
        std::int32_t bin_at(WindowPoint place) const;

        WindowPoint half;
        glm::ivec2 mirror;
        int pitch;
    };

    void classify(Draw draw, const Probe& branch);
    void drop_cycles();

    const Domain& domain_;
    const CellTree& tree_;
    Projection window_;
    Raster raster_;
    std::vector<Member> members_;  // never shrinks
    std::size_t size_ = 0;
    std::vector<std::pair<Draw, const Probe*>> draws_;
    Tails tails_;
    std::vector<int> escape_times_;
};

}  // namespace buddhabrot
