#pragma once

#include <optional>
#include <vector>

#include "sampling/planner.hpp"
#include "scene/random.hpp"

namespace buddhabrot {

// Turns a batch into draws from the plan's cells, the same on any device.
// The first `count` samples of a sequence in a box.
struct Draw {
    Box box;
    double weight;
    Sequence sequence;
    std::uint64_t count;
    double cost = 0;  // of a sample, as in the plan
};

// The increments of the low-discrepancy sequence: from one sample of an MPI rank to its next,
std::array<std::uint64_t, 5> sequence_steps(const Domain& domain);
// and from one rank's sample to the next rank's.
std::array<std::uint64_t, 5> shared_sequence_steps(const Domain& domain);

// Each cell has its own randomly shifted sequence, and takes the part of it that its rate gives the batch.
// Ranks take turns along it, and the second replica runs backwards, so that together they keep its even spacing.
template <class Visit>
void for_each_draw(const Domain& domain, const Plan& plan, const Batch& batch, Visit visit) {
    const SamplerContext& context = domain.context;
    const auto steps = shared_sequence_steps(domain);
    Sequence sequence{{}, steps};
    for (std::uint64_t& step : sequence.step) step *= context.ranks;
    Random cell_keys(mix(plan.key, domain.joins_replicas ? 0 : batch.replica));
    for (const Plan::Cell& cell : plan.cells) {
        const std::uint64_t key = cell_keys.bits();
        const auto drawn = [&](std::uint64_t samples) {
            return static_cast<std::int64_t>(cell.rate * static_cast<double>(samples) +
                                             unit_fraction(batch.replica == 0 ? key : ~key));
        };
        std::uint64_t first = drawn(batch.begin);
        const std::uint64_t count = drawn(batch.end) - first;
        if (count == 0) continue;
        if (batch.replica == 1) first = -(first + count);
        for (std::size_t i = 0; i < steps.size(); ++i)
            sequence.point[i] = mix(key, i) + (first * context.ranks + context.rank) * steps[i];
        visit(Draw{cell.box, cell.weight * batch.gain, sequence, count, cell.cost});
    }
}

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
