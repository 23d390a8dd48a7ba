#pragma once

#include "sampling/sampler.hpp"

namespace buddhabrot {

struct Domain;
struct Plan;

// A sampler that draws each phase from an explicit plan, which another device can carry out as well.
class PlannedSampler : public Sampler {
public:
    virtual const Domain& domain() const = 0;
    virtual const Plan& plan() const = 0;
};

// Low-discrepancy samples in the cells of a learned tree and, in a zoom, the haze sampler for the rest of the plane.
std::unique_ptr<Sampler> make_fast_sampler(const SamplerContext& context);

}  // namespace buddhabrot
