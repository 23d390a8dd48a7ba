#include "sampling/fast_sampler.hpp"

#include <cmath>
#include <mutex>
#include <utility>

#include "sampling/cells/tracer.hpp"
#include "sampling/planner.hpp"
#include "sampling/zoom/haze_depositor.hpp"

namespace buddhabrot {
namespace {

class FastWorker final : public Worker {
public:
    FastWorker(const Domain& domain, std::span<const Segment> segments, const Plan& plan)
        : domain_(domain), segments_(segments), plan_(plan) {
        if (plan.haze) haze_.emplace(domain, *plan.haze);
    }

    void draw(const Batch& batch, StagingBuffer& staging) override {
        std::optional<Tracer>& tracer = tracers_[batch.replica];
        if (!tracer) tracer.emplace(domain_, segments_);
        for_each_draw(domain_, plan_, batch, [&](const Draw& draw) { tracer->add_cell(draw, staging); });
        if (haze_) run_haze(batch, *haze_, *tracer, staging);
        tracer->finish_short(staging);
    }

    bool has_work_in_flight(int replica) const override {
        const std::optional<Tracer>& tracer = tracers_[replica];
        return tracer && !tracer->is_idle();
    }

    void finish(int replica, StagingBuffer& staging) override {
        if (std::optional<Tracer>& tracer = tracers_[replica]) tracer->finish(staging);
    }

    std::uint64_t take_iteration_count() override {
        std::uint64_t count = haze_ ? haze_->take_iteration_count() : 0;
        for (std::optional<Tracer>& tracer : tracers_) count += tracer ? std::exchange(tracer->iterations, 0) : 0;
        return count;
    }

private:
    void run_haze(const Batch& batch, HazeSampler& haze, Tracer& tracer, StagingBuffer& staging) {
        const std::uint64_t key = mix(mix(~plan_.key, batch.replica), domain_.context.rank);
        for (std::uint64_t run = batch.begin / plan_.phase.granule; run < batch.end / plan_.phase.granule; ++run) {
            HazeDepositor depositor(plan_.counts_per_area * batch.gain, mix(~key, run), tracer, staging);
            haze.run(mix(key, run), depositor);
            depositor.finish();
            if (domain_.dynamics.is_cancelled()) return;
        }
    }

    const Domain& domain_;
    std::span<const Segment> segments_;
    const Plan& plan_;
    std::array<std::optional<Tracer>, kReplicas> tracers_;
    std::optional<HazeSampler> haze_;
};

class FastSampler final : public PlannedSampler {
public:
    explicit FastSampler(const SamplerContext& context)
        : domain_(context), segments_(divide_orbit(domain_)), planner_(std::make_unique<Planner>(domain_)) {}

    const FilmLayout& layout() const override { return domain_.layout; }
    const Phase& phase() const override { return plan_.phase; }
    const Domain& domain() const override { return domain_; }
    const Plan& plan() const override { return plan_; }
    // Replicas that share a sequence differ by more than two seeds do: by 25% at 20 iterations, 9% at 5000, and not at
    // all at 100,000. The benchmark prints both figures.
    double noise_scale() const override {
        constexpr double kExcessAt5000 = 0.09;
        const double excess =
            kExcessAt5000 * std::clamp(std::log(1e5 / domain_.limit) / std::log(1e5 / 5000), 0.0, 1.0);
        return domain_.joins_replicas ? 1 / (1 + excess) : 1;
    }

    bool learn(const std::atomic<bool>& interrupted) override {
        if (!has_learned_) domain_.mask = EdgeMask(domain_.subject.fractal, domain_.context.threads, interrupted);
        auto planner = std::make_unique<Planner>(*planner_);
        // Samples in flight must be finished after a stop, but learning is discarded, so its kernels may end at once.
        domain_.dynamics.cancelled = &interrupted;
        Plan plan = planner->next(interrupted);
        domain_.dynamics.cancelled = &domain_.context.cancelled;
        if (interrupted) return false;
        planner_ = std::move(planner);
        plan_ = std::move(plan);
        has_learned_ = true;
        share(std::make_shared<Hints>(planner_->hints()));
        return true;
    }

    std::unique_ptr<Worker> make_worker() const override {
        return std::make_unique<FastWorker>(domain_, segments_, plan_);
    }

    void learn_from(const Sampler& other) override {
        const auto* const fast = dynamic_cast<const FastSampler*>(&other);
        if (fast == nullptr) return;
        // Passed on as they are, in case this view is left before it has learned anything itself.
        share(fast->shared_hints());
        if (const auto hints = shared_hints()) planner_->take_hints(*hints);
    }

private:
    void share(std::shared_ptr<const Hints> hints) {
        const std::lock_guard lock(hints_mutex_);
        hints_ = std::move(hints);
    }

    std::shared_ptr<const Hints> shared_hints() const {
        const std::lock_guard lock(hints_mutex_);
        return hints_;
    }

    Domain domain_;
    std::vector<Segment> segments_;
    std::unique_ptr<Planner> planner_;
    Plan plan_;
    bool has_learned_ = false;
    mutable std::mutex hints_mutex_;
    std::shared_ptr<const Hints> hints_;
};

}  // namespace

std::unique_ptr<Sampler> make_fast_sampler(const SamplerContext& context) {
    return std::make_unique<FastSampler>(context);
}

}  // namespace buddhabrot
