// What orbits cost, in rough CPU cycles. Plans depend on these estimates and never on a clock, so that a seed fixes
// every bit. A wrong cost makes a plan slower, and cannot bias it.
#pragma once

#include "sampling/kernels/kernels.hpp"

namespace buddhabrot {

struct Domain;

class CostModel {
public:
    // Reads the domain's formula and layout now, and the rest when it is asked.
    explicit CostModel(const Domain& domain);

    // Of a probe that had this result, and of a sample of the same orbit with its deposits.
    double probe(const ProbeResult& result) const;
    double sample(const ProbeResult& result) const;
    // Of a probe in a batch of a few dozen, whose lanes are partly idle.
    double move(const ProbeResult& result) const;
    // Of plain steps, in full vectors.
    double steps(double count) const;
    // Of tracing an orbit from a step to its end.
    double tail(int step, int escape_time) const;
    // Whether a few steps cost more than packing the lanes does.
    bool has_costly_steps() const { return step_ >= 8; }

private:
    const Domain& domain_;
    // In steps of z² + c.
    double step_;
    double step_with_tangents_;
    double deposit_;  // in cycles
};

}  // namespace buddhabrot
