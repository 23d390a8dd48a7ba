// One long orbit takes a GPU some thirty times as long as the CPU, and every stop would wait for it. So a GPU gives up
// an orbit that lasts too long, and the CPU traces that again from its start.
#pragma once

#include <map>

#include "sampling/cells/tracer.hpp"

namespace buddhabrot {

// An orbit is given up at the end of the first segment that reaches this step.
inline constexpr int kStepsBeforeHandOver = 1 << 16;

// As the shader writes it: Re c, Im c, Re z₀, Im z₀, the weight and its dither.
using Leftover = std::array<double, 6>;

// The formula that the GPU runs.
struct GpuFormula {
    explicit GpuFormula(const Domain& domain);

    CompiledFormula compiled;
    // A long orbit that is rounded otherwise is another and mostly a shorter one: even z² + c would lose over a quarter
    // of their light. So there is a hand-over only for formulas that both devices can round alike.
    bool hands_over = false;
    // The orbits are long and there is no hand-over, so a flush can take seconds.
    bool stalls = false;
};

// Traces a GPU's leftovers on the calling thread. The calls are as a Worker's.
class LeftoverTracer {
public:
    LeftoverTracer(const Domain& domain, const GpuFormula& formula, Film& film, std::size_t staging_bytes);

    void add(int replica, std::span<const Leftover> leftovers);
    // The GPU starts again from the last flush, and will repeat what it has handed over since.
    void expect_repeats() { repeats_ = added_; }
    bool has_work_in_flight(int replica) const { return !tracers_[replica].is_idle(); }
    void finish(int replica);
    // Returns the deposits.
    std::uint64_t flush();

private:
    Domain domain_;
    std::vector<Segment> segments_;
    std::array<Tracer, kReplicas> tracers_;
    StagingBuffer staging_;
    std::map<Leftover, int> added_;
    std::map<Leftover, int> repeats_;
};

}  // namespace buddhabrot
