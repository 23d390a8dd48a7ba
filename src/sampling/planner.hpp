// Makes a plan for each phase. For zooms, start at zoom/walker.hpp.
#pragma once

#include <memory>
#include <optional>

#include "sampling/sampler.hpp"
#include "sampling/zoom/covering.hpp"
#include "sampling/zoom/gathering.hpp"
#include "sampling/zoom/haze_planner.hpp"

namespace buddhabrot {

// How one phase is sampled.
struct Plan {
    struct Cell {
        Box box;
        double rate;    // its share of the phase's samples
        double weight;  // in counts, for each of them
        double cost;    // likewise, in rough CPU cycles
    };

    Phase phase;
    std::uint64_t key = 0;
    LargeVector<Cell> cells;
    // In a zoom, each granule of samples includes one run of the haze sampler.
    std::optional<HazePlan> haze;
    LayerValues cell_light{};  // as estimated, and likewise:
    LayerValues haze_light{};
    std::optional<GatherPlan> gathering;  // or else each granule is one run of that
    double counts_per_area = 0;           // what the haze deposits for a unit area of c
};

// Makes a series of plans, one for each generation and each from several times the probes of the last. The first is
// ready in milliseconds, and a phase lasts several times as long as learning the next. All of it is counted in
// estimated cycles, never timed.
class Planner {
public:
    explicit Planner(const Domain& domain);

    // The plan refers to the planner, until the next call. Both are useless if the domain's dynamics are cancelled.
    Plan next();

private:
    struct Yield;

    // For learning the plan of that generation, in cycles.
    double budget(int generation) const;
    int probe_limit() const;
    void refine_survey(double budget);
    HazePlanner::Outcome learn_zoom();
    double boost_for(double mass_per_cycle);
    // Sets the plan's deposits, cells and pace, for a phase as long as learning the next plan `length` times.
    void complete(Plan& plan, const Allocation& allocation, const Yield& yield, double weight, double length) const;
    Plan plan_cells();
    Plan plan_granules(const HazePlanner::Outcome& haze, double granule_cost, double least_population);
    Plan plan_zoom();

    const Domain* domain_;
    int plans_ = 0;
    int generation_ = 0;
    double mass_per_cycle_ = 0;  // of the last plan, in any unit
    Survey survey_;
    Covering covering_;
    HazePlanner haze_planner_;
    LayerValues haze_light_{};                       // from the last trial
    std::optional<HazePlanner::Outcome> previewed_;  // while the last plan was a preview
};

// A sampler that draws each phase from an explicit plan, which another device can carry out as well.
class PlannedSampler : public Sampler {
public:
    virtual const Domain& domain() const = 0;
    virtual const Plan& plan() const = 0;
};

// Low-discrepancy samples in the cells of a learned tree and, in a zoom, the haze sampler for the rest of the plane.
std::unique_ptr<Sampler> make_fast_sampler(const SamplerContext& context);

}  // namespace buddhabrot
