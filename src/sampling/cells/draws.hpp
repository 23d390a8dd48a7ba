// Turns a batch into draws from the plan's cells, the same on any device.
#pragma once

#include "sampling/planner.hpp"
#include "scene/random.hpp"

namespace buddhabrot {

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

}  // namespace buddhabrot
