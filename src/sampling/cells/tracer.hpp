#pragma once

#include <optional>
#include <vector>

#include "sampling/cells/draws.hpp"

namespace buddhabrot {

// The steps after < n ≤ last. No layer has a limit within them, so all orbits that end there are plotted alike.
struct Segment {
    int after = 0;
    int last = 0;
    std::vector<Plot> escaped;  // of the orbits that escape in it
    // Of those that are found to be periodic in it: their points up to `after`, and the repeats from there on.
    std::vector<Plot> cycle_heads;
    std::vector<Plot> cycle_tails;
    // Of the orbits that settle in it. In a segment of no steps, of all that reach it.
    std::vector<Plot> limit_cycles{};
    // If set, it has no steps, and only drops the orbits that are proved to be bounded.
    std::optional<Periods> periods{};
};

// Segments of growing length up to the limit, and then an empty one in which all that is left counts as escaped.
std::vector<Segment> divide_orbit(const Domain& domain);

// Takes samples through the segments. Each segment queues its orbits until they fill the vector lanes, so that lanes
// stay busy and like lengths are replayed together. Memory does not depend on the length of an orbit.
class Tracer {
public:
    Tracer(const Domain& domain, std::span<const Segment> segments);

    void add_cell(Draw draw, StagingBuffer& staging);
    // Only in doubles.
    void add(Complex c, Complex start, double weight, StagingBuffer& staging);
    // Finishes what it can without waiting on a few very long orbits.
    void finish_short(StagingBuffer& staging);
    void finish(StagingBuffer& staging);
    bool is_idle() const;
    const Dynamics& dynamics() const { return domain_.dynamics; }

    std::uint64_t iterations = 0;

private:
    struct Queues {
        std::optional<OrbitQueue> waiting;
        std::optional<OrbitQueue> escaped;
        std::optional<OrbitQueue> cycling;
    };

    void drop_masked(int first);
    // Each of these leaves the orbits that do not fill a group, unless `all` are asked for.
    void advance(std::size_t index, bool all, StagingBuffer& staging);
    void replay(std::size_t index, bool all, StagingBuffer& staging);
    void finish_before(int step, StagingBuffer& staging);

    const Domain& domain_;
    std::span<const Segment> segments_;
    int group_;  // kWidestGroup and kBlock, or their like in floats
    int block_;
    std::vector<Queues> queues_;
};

}  // namespace buddhabrot
