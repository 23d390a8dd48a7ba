#include "sampling/planner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sampling/cells/tracer.hpp"
#include "sampling/zoom/haze.hpp"
#include "sampling/zoom/polygons.hpp"

namespace buddhabrot {
namespace {

// Puts one run of the haze into the film, rounded to whole counts without bias.
class HazeDepositor final : public HazeSink {
public:
    HazeDepositor(const FilmLayout& layout, double counts_per_area, std::uint64_t key, Tracer& tracer,
                  StagingBuffer& staging)
        : layout_(layout), counts_per_area_(counts_per_area), dither_(key), tracer_(tracer), staging_(staging) {}

    void add_points(int plane, std::span<const std::int32_t> bins, std::span<const double> amounts) override;
    void add_polygon(int plane, std::span<const WindowPoint> corners, double amount) override {
        polygons_[plane].add(corners, amount * counts_per_area_);
    }
    void add_orbit(const Walker& walker, double area) override;
    // Fills the polygons.
    void finish();

private:
    std::int64_t rounded(double amount);
    void add_row(int plane, int row, std::span<const double> steps);

    const FilmLayout& layout_;
    double counts_per_area_;
    Random dither_;
    Tracer& tracer_;
    StagingBuffer& staging_;
    std::vector<Polygons> polygons_{kMaxLayers, Polygons({layout_.columns.extent, layout_.rows.extent})};
    std::vector<std::int32_t> bins_;
    std::vector<std::int32_t> counts_;
};

std::int64_t HazeDepositor::rounded(double amount) {
    return std::llround(std::floor(std::clamp(amount * counts_per_area_ + dither_.uniform(), -0x1p62, 0x1p62)));
}

void HazeDepositor::add_points(int plane, std::span<const std::int32_t> bins, std::span<const double> amounts) {
    // Conversion to an integer rounds toward 0. With this added first, it rounds negative amounts down too.
    constexpr std::int32_t kLift = 1 << 29;
    const double scale = counts_per_area_;
    const double limit = std::min<double>(kLift, staging_.amount_limit() - 1);
    if (!std::ranges::all_of(amounts, [=](double amount) { return std::abs(amount) * scale < limit; })) {
        for (std::size_t i = 0; i < bins.size(); ++i) staging_.deposit(plane, bins[i], rounded(amounts[i]));
        return;
    }
    counts_.resize(amounts.size());
    auto dither = static_cast<std::uint32_t>(dither_.bits());
    for (std::size_t i = 0; i < amounts.size(); ++i, dither += 0x9e3779b9)
        counts_[i] = static_cast<std::int32_t>(amounts[i] * scale + kLift + (dither >> 12) * 0x1p-20) - kLift;
    staging_.deposit(plane, bins, counts_.data());
}

void HazeDepositor::add_orbit(const Walker& walker, double area) {
    const Probe orbit = as_iterated(tracer_.dynamics(), walker.probe);
    tracer_.add(orbit.c, orbit.z, with_dither(area * counts_per_area_, dither_.bits()), staging_);
}

// What rounding takes from one pixel goes to the next.
void HazeDepositor::add_row(int plane, int row, std::span<const double> steps) {
    constexpr std::int64_t kLift = std::int64_t{1} << 44;  // as above
    const int first = layout_.rows.bin_at(row) * layout_.pitch;
    const int mirror = layout_.columns.mirror();
    const auto columns = static_cast<int>(steps.size());
    bins_.resize(columns);
    counts_.resize(columns);
    for (int column = 0; column < columns; ++column) bins_[column] = first + std::min(column, mirror - column);
    const auto limit = static_cast<std::int64_t>(staging_.amount_limit());
    double level = 0;
    double total = dither_.uniform();
    std::int64_t given = kLift;
    for (int column = 0; column < columns; ++column) {
        total += level += steps[column];
        std::int64_t count = static_cast<std::int64_t>(total + kLift) - given;
        given += count;
        if (std::abs(count) >= limit) [[unlikely]]
            staging_.deposit(plane, bins_[column], std::exchange(count, 0));
        counts_[column] = static_cast<std::int32_t>(count);
    }
    staging_.deposit(plane, bins_, counts_.data());
}

void HazeDepositor::finish() {
    for (int plane = 0; plane < layout_.layers; ++plane)
        polygons_[plane].for_each_row([&](int row, std::span<const double> steps) { add_row(plane, row, steps); });
}

class FastWorker final : public Worker {
public:
    FastWorker(const Domain& domain, std::span<const Segment> segments, const Plan& plan, RunSpread& spread)
        : domain_(domain), segments_(segments), plan_(plan), spread_(spread) {
        if (plan.haze) haze_.emplace(domain, *plan.haze);
        if (plan.gathering) gatherer_.emplace(domain, *plan.gathering);
    }

    void draw(const Batch& batch, StagingBuffer& staging) override {
        std::optional<Tracer>& tracer = tracers_[batch.replica];
        if (!tracer) tracer.emplace(domain_, segments_);
        for_each_draw(domain_, plan_, batch, [&](const Draw& draw) { tracer->add_cell(draw, staging); });
        if (haze_ || gatherer_) run_granules(batch, *tracer, staging);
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
        if (gatherer_) count += std::exchange(gatherer_->iterations, 0);
        for (std::optional<Tracer>& tracer : tracers_) count += tracer ? std::exchange(tracer->iterations, 0) : 0;
        return count;
    }

private:
    void run_granules(const Batch& batch, Tracer& tracer, StagingBuffer& staging) {
        const std::uint64_t shared_key = mix(~plan_.key, domain_.context.rank);
        const std::uint64_t key = mix(mix(~plan_.key, batch.replica), domain_.context.rank);
        for (std::uint64_t run = batch.begin / plan_.phase.granule; run < batch.end / plan_.phase.granule; ++run) {
            HazeDepositor depositor(domain_.layout, plan_.counts_per_area * batch.gain, mix(~key, run), tracer,
                                    staging);
            if (haze_) spread_.add(haze_->run(key, run, depositor));
            if (gatherer_) gatherer_->run(shared_key, batch.replica, run, depositor);
            depositor.finish();
            if (domain_.dynamics.is_cancelled()) return;
        }
    }

    const Domain& domain_;
    std::span<const Segment> segments_;
    const Plan& plan_;
    RunSpread& spread_;
    std::array<std::optional<Tracer>, kReplicas> tracers_;
    std::optional<HazeSampler> haze_;
    std::optional<Gatherer> gatherer_;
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
    LayerNoise light_error() const override { return spread_.relative_error(); }

    bool learn(const std::atomic<bool>& interrupted) override {
        if (!has_learned_) domain_.mask = EdgeMask(domain_.subject.fractal, domain_.context.threads, interrupted);
        auto planner = std::make_unique<Planner>(*planner_);
        // Samples in flight must be finished after a stop, but learning is discarded, so its kernels may end at once.
        domain_.dynamics.cancelled = &interrupted;
        Plan plan = planner->next();
        domain_.dynamics.cancelled = &domain_.context.cancelled;
        if (interrupted) return false;
        planner_ = std::move(planner);
        plan_ = std::move(plan);
        if (const double mass = plan_.phase.mass_per_sample * static_cast<double>(plan_.phase.granule); plan_.haze)
            spread_.begin_phase(mass, plan_.cell_light, plan_.haze_light);
        has_learned_ = true;
        return true;
    }

    std::unique_ptr<Worker> make_worker() const override {
        return std::make_unique<FastWorker>(domain_, segments_, plan_, spread_);
    }

private:
    Domain domain_;
    std::vector<Segment> segments_;
    std::unique_ptr<Planner> planner_;
    Plan plan_;
    mutable RunSpread spread_;
    bool has_learned_ = false;
};

}  // namespace

std::unique_ptr<Sampler> make_fast_sampler(const SamplerContext& context) {
    return std::make_unique<FastSampler>(context);
}

}  // namespace buddhabrot
