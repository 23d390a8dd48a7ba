#include "parts/parted_render.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "base/text.hpp"
#include "io/checkpoint.hpp"
#include "io/tiff.hpp"
#include "render/progress_meter.hpp"
#include "scene/scene_text.hpp"
#include "tone/denoise.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

// The pilot gets this share of the budget, and the probes of all parts as much, up to the two rules.
constexpr double kPlanningShare = 0.04;
constexpr double kPilotPixels = 1 << 20;
constexpr double kProbePixels = 1 << 16;
constexpr StopRule kLongestPilot{.seconds = 120, .samples = 5'000'000'000, .noise = 0.01};
constexpr StopRule kLongestProbe{.seconds = 0.5, .samples = 50'000'000, .noise = 0.03};
// For a render by the clock, whose time may all go to setting it up. Fewer would not even give a figure of the noise.
constexpr std::uint64_t kLeastSamples = 200'000;
constexpr std::uint64_t kMostPixelsPerSample = 4;
// A part in which a probe saw next to nothing still counts as this share of the mean cost.
constexpr double kLeastCostShare = 0.02;
// The parts to come are expected to cost this much more, or else the last would go short.
constexpr double kCaution = 1.08;
// A part's sampling ends this close to its goal.
constexpr double kGoalSlack = 1.05;
// What a deposit costs more, in a thread's time, in a part that is larger than the caches. A probe does not show it.
constexpr double kSecondsPerCacheMiss = 2e-9;
constexpr double kMostCachedValues = 1 << 23;
// Guesses for the time left, until there are measurements.
constexpr double kSecondsToFinishValue = 2e-8;
constexpr double kSecondsToWriteByte = 1e-8;

StopRule share_of(const StopRule& whole, double share, StopRule longest) {
    if (whole.samples) {
        const auto samples = static_cast<std::uint64_t>(static_cast<double>(*whole.samples) * share);
        longest = {.samples = std::clamp<std::uint64_t>(samples, 1, *longest.samples)};
    }
    if (whole.seconds) longest.seconds = std::min(*whole.seconds * share, longest.seconds.value_or(HUGE_VAL));
    if (!whole.samples) longest.samples.reset();
    // Noise falls with the root of the work, but past this it would no longer give the levels.
    constexpr double kMostNoise = 0.05;
    if (whole.noise && longest.noise)
        longest.noise = std::clamp(*whole.noise / std::sqrt(share), *longest.noise, kMostNoise);
    return longest;
}

}  // namespace

fs::path PartedImage::folder() const {
    const std::string job = fmt::format("{} {} {} {} {} {} {} {}", stop.seconds.value_or(0), stop.samples.value_or(0),
                                        stop.noise.value_or(0), seed ? std::to_string(*seed) : "",
                                        static_cast<int>(options.sampler), bits, least_parts, scene_to_text(scene));
    return path.parent_path() / RecoveryCheckpoint(path, scene.subject, job).name().replace_extension(".parts");
}

// What one rank may spend on its parts, and how its earlier ones have borne out the plan.
struct PartedRender::Budget {
    double effort = HUGE_VAL;   // in all
    double seconds = HUGE_VAL;  // likewise
    double planned = 0;         // the cost of all its parts
    double spent = 0;           // effort
    double planned_so_far = 0;  // the cost of those that are done
    double found_so_far = 0;    // the same, as it turned out
    int parts_left = 0;
    double overhead = 0;  // of the last part, as effort

    // The effort for a part, and for all that are left, which gives them equal variance. `found` is the part's cost, or
    // 0 if that is not known yet.
    std::array<double, 2> goals(double own, double found, std::optional<double> noise, double own_overhead) const {
        const double surprise = found > 0          ? (found_so_far + found) / (planned_so_far + own)
                                : found_so_far > 0 ? found_so_far / planned_so_far
                                                   : 1;
        const double cost = found > 0 ? found : surprise * own;
        const double all = cost + kCaution * surprise * std::max(0.0, planned - planned_so_far - own);
        const double left = effort - spent - parts_left * std::max(overhead, own_overhead);
        // One part's specks or overrun must not starve the others.
        const double fair = effort * own / planned;
        const double by_budget = std::clamp(left * cost / all, fair / 2, 3 * fair);
        const double goal = std::min(by_budget, noise ? kGoalSlack * cost / *noise / *noise : HUGE_VAL);
        return {goal, goal * all / cost};
    }
};

PartedRender::PartedRender(PartedImage image)
    : image_(std::move(image)),
      store_(image_.folder(), image_.scene.look, image_.bits),
      // With several parts each, the ranks can be given even loads.
      grid_(plan_ ? PartGrid(image_.scene.subject, plan_->head.columns_and_rows)
                  : choose_grid(image_.scene.subject, std::max(image_.least_parts, 4 * image_.options.ranks - 3))),
      seconds_to_finish_part_(kSecondsToFinishValue * part_values()),
      began_(steady_seconds()) {
    if (image_.options.rank != 0) return;
    if (claim_.emplace(store_.folder()).state() == FileClaim::State::kTaken)
        throw InputError(fmt::format("another job is already rendering {}", image_.path.string()));
    check_suits_device(grid_.subject_of(0), image_.options);
    int done = 0;
    for (int part = 0; plan_ && part < grid_.count(); ++part) done += store_.work(grid_, part) ? 1 : 0;
    if (plan_) earlier_work_ = fmt::format("{} of {} parts in {}", done, grid_.count(), store_.folder().string());
    check_room(grid_.count() - done);
}

void PartedRender::check_room(int parts_left) const {
    const Size size = image_.scene.subject.size;
    const std::size_t pixel = store_.pixel_bytes();
    const double needed =
        static_cast<double>(parts_left * grid_.part_size().pixels() * pixel) + most_tiff_bytes(size, pixel);
    std::error_code unknown;
    const auto room = static_cast<double>(fs::space(folder_of(image_.path), unknown).available);
    if (needed <= room) return;
    throw InputError(
        fmt::format("{} and its parts can take {} of the disk, and {} is free; make room, or write it elsewhere",
                    image_.path.string(), bytes_text(needed), bytes_text(room)));
}

double PartedRender::part_values() const {
    return static_cast<double>(grid_.part_size().pixels() * grid_.whole.layers.size());
}

double PartedRender::effort(const PartWork& work) const {
    return image_.stop.samples ? static_cast<double>(work.samples) : std::max(work.seconds - work.overhead, 0.0);
}

RenderOptions PartedRender::options_for(std::uint64_t stream) const {
    RenderOptions options = image_.options;
    options.seed = mix(plan_->head.seed, options.stream);
    options.stream = stream << 32;
    options.rank = 0;
    options.ranks = 1;
    options.keeps_halves = true;
    return options;
}

void PartedRender::throw_if_stopped() const {
    if (stopped_) throw std::runtime_error(fmt::format("{} was stopped", image_.path.filename().string()));
}

void PartedRender::run(Render& render, const StopRule& rule) {
    const auto publish = [this](Render* running) {
        const std::lock_guard lock(mutex_);
        running_ = running;
    };
    publish(&render);
    FirstException failure;
    failure.guard([&] {
        if (!stopped_) render.run(rule);
        const std::uint64_t least = kLeastSamples + render.subject().size.pixels() / kMostPixelsPerSample;
        if (!stopped_ && !rule.samples && render.progress().samples < least) render.run({.samples = least});
    });
    publish(nullptr);
    failure.rethrow();
}

void PartedRender::plan() {
    if (plan_) return;
    plan_ = {{{grid_.columns.count, grid_.rows.count}, image_.seed ? *image_.seed : fresh_seed(), {}}, {}};
    PartWork& work = plan_->head.work;
    const auto measure = [&](const Subject& subject, const StopRule& rule) {
        Render render(subject, options_for(grid_.count() + (pilot_ ? 1 + plan_->costs.size() : 0)));
        run(render, rule);
        throw_if_stopped();
        work.samples += render.progress().samples;
        Estimate estimate = render.estimate();
        const double misses = part_values() > kMostCachedValues ? static_cast<double>(render.progress().deposits) : 0;
        estimate.seconds +=
            kSecondsPerCacheMiss * misses / image_.options.cpu_threads() - render.progress().learning_seconds;
        return estimate;
    };
    Rendering small{{reduced(grid_.whole, kPilotPixels), image_.scene.look}, {}, {}};
    small.estimate = measure(small.scene.subject, share_of(image_.stop, kPlanningShare, kLongestPilot));
    pilot_.emplace(std::move(small), grid_);
    std::vector<double>& costs = plan_->costs;
    for (int part = 0; part < grid_.count(); ++part) {
        const Estimate probe = measure(reduced(grid_.subject_of(part), kProbePixels),
                                       share_of(image_.stop, kPlanningShare / grid_.count(), kLongestProbe));
        costs.push_back(scene_noise(pilot_->variances(part, probe.noise)) * effort({probe.seconds, probe.samples}) *
                        static_cast<double>(grid_.part_size().pixels()) /
                        static_cast<double>(probe.density.size.pixels()));
    }
    const double least = std::max(kLeastCostShare * std::reduce(costs.begin(), costs.end()) / grid_.count(), 1e-15);
    for (double& cost : costs) cost = std::max(cost, least);
    work.seconds = steady_seconds() - began_;
    fs::remove_all(store_.folder());
    fs::create_directory(store_.folder());
    write_checkpoint(store_.pilot_path(), pilot_->rendering());
    store_.save(*plan_);
}

void PartedRender::load_plan() {
    if (pilot_) return;
    plan_ = store_.plan();
    if (!plan_)
        throw std::runtime_error(fmt::format("cannot read {}, which every rank has to see", store_.folder().string()));
    grid_ = PartGrid(image_.scene.subject, plan_->head.columns_and_rows);
    pilot_.emplace(read_checkpoint(store_.pilot_path()), grid_);
}

// In spells, after each of which the measured noise corrects the goal.
PartWork PartedRender::sample(int part, const std::string& stage, const Budget& budget, Estimate& estimate) {
    const fs::path checkpoint = store_.checkpoint_path(part);
    Rendering saved{{grid_.subject_of(part), image_.scene.look}, {}, {}};
    if (fs::exists(checkpoint)) saved = read_checkpoint(checkpoint);
    RenderOptions options = options_for(part);
    options.stream += saved.streams.size();
    saved.streams.push_back({options.seed, options.stream});
    Render render(grid_.subject_of(part), options);
    const PartWork before{saved.estimate.seconds, saved.estimate.samples};
    if (before.samples > 0) render.continue_from(std::exchange(saved.estimate, {}));

    const double planned = plan_->costs[part];
    const double most_seconds = image_.stop.samples ? budget.seconds * planned / budget.planned : HUGE_VAL;
    std::array<double, 2> goals = budget.goals(planned, 0, image_.stop.noise, 0);
    // A part that is continued has other samples, and these two flags promise the same bits.
    const bool saves = !image_.seed || !image_.stop.samples;
    double next_save = image_.pace.interval(0);
    PartWork work = before;
    double spell_overhead = 0;
    int spells = 0;
    for (double goal = goals[0] / 3;;) {
        const double missing = std::max(goal - effort(work), 0.0);
        StopRule spell{.seconds = std::min(most_seconds - work.seconds, next_save - render.progress().seconds)};
        if (image_.stop.samples) spell.samples = static_cast<std::uint64_t>(missing) + 1;
        if (!image_.stop.samples) spell.seconds = std::min(*spell.seconds, missing + spell_overhead);
        const PartWork& timed = work.samples > 0 ? work : plan_->head.work;
        const double pace = timed.seconds / std::max(effort(timed), 1e-9);
        const double sampling =
            std::clamp((goals[1] - effort(work)) * (image_.stop.samples ? pace : 1), 0.0, budget.seconds);
        expect(stage,
               sampling + budget.parts_left * (budget.overhead + seconds_to_finish_part_) +
                   kSecondsToWriteByte * most_tiff_bytes(grid_.whole.size, store_.pixel_bytes()),
               std::min(missing * pace, sampling) + seconds_to_finish_part_);
        run(render, spell);
        const Progress progress = render.progress();
        spell_overhead = progress.flush_seconds / ++spells;
        work = {before.seconds + progress.seconds, before.samples + progress.samples,
                progress.learning_seconds + progress.flush_seconds};
        // Stopping a short part loses less than saving it would take.
        if (progress.seconds >= (stopped_ ? image_.pace.shortest : next_save - 0.01)) {
            const double began = steady_seconds();
            if (saves) write_checkpoint(checkpoint, {saved.scene, render.estimate(), saved.streams});
            next_save = progress.seconds + image_.pace.interval(steady_seconds() - began);
        }
        throw_if_stopped();
        if (work.seconds >= most_seconds / kGoalSlack) break;
        // A save has cut the spell short. One by the clock can also fall short by its overhead.
        if (effort(work) < (image_.stop.samples ? goal : goal / 2)) continue;
        const double variance = scene_noise(pilot_->variances(part, render.noise().value_or(LayerNoise{})));
        goals =
            budget.goals(planned, variance * effort(work), image_.stop.noise, image_.stop.samples ? 0 : work.overhead);
        if (effort(work) >= goals[0] / kGoalSlack) break;
        // Its sampler is still learning, so a young part overrates its cost.
        goal = effort(work) < goals[0] / 2 ? 0.7 * goals[0] : goals[0];
    }
    estimate = render.estimate();
    work.variances = pilot_->variances(part, estimate.noise);
    return work;
}

void PartedRender::render() {
    load_plan();
    // From the costliest on, each part goes to the rank with the least load.
    const std::vector<double>& costs = plan_->costs;
    std::vector<int> parts(costs.size());
    std::iota(parts.begin(), parts.end(), 0);
    std::ranges::stable_sort(parts, std::greater{}, [&](int part) { return costs[part]; });
    std::vector<double> loads(image_.options.ranks);
    std::vector<int> own;
    for (const int part : parts) {
        const auto lightest = std::ranges::min_element(loads);
        *lightest += costs[part];
        if (lightest - loads.begin() == image_.options.rank) own.push_back(part);
    }
    // Bright parts come first: the last bear the errors of the plan, and grain shows least in the dark.
    std::vector<double> brightness(costs.size());
    for (const int part : own) brightness[part] = pilot_->brightness(part);
    std::ranges::stable_sort(own, std::greater{}, [&](int part) { return brightness[part]; });
    const StopRule& stop = image_.stop;
    const PartWork& planning = plan_->head.work;
    Budget budget{.planned = loads[image_.options.rank], .parts_left = static_cast<int>(own.size())};
    if (stop.seconds) {
        budget.effort = budget.seconds =
            std::max(*stop.seconds - planning.seconds, *stop.seconds / 2) * budget.planned / std::ranges::max(loads);
    }
    if (stop.samples) {
        budget.effort = std::max(static_cast<double>(*stop.samples) - effort(planning), 1.0) * budget.planned /
                        std::reduce(loads.begin(), loads.end());
    }
    for (const int part : own) {
        std::optional<PartWork> work = store_.work(grid_, part);
        if (!work) {
            Estimate estimate;
            const auto number = (std::ssize(own) - budget.parts_left) * grid_.count() / std::ssize(own) + 1;
            work = sample(part, fmt::format("part {} of {}", number, grid_.count()), budget, estimate);
            const double began = steady_seconds();
            pilot_->match(part, estimate);
            denoise(estimate, image_.scene.look.denoise, &stopped_, pilot_->means());
            throw_if_stopped();
            store_.save(part, *work, {estimate.density, {grid_.subject_of(part), image_.scene.look}, levels()});
            fs::remove(store_.checkpoint_path(part));
            seconds_to_finish_part_ = steady_seconds() - began;
        }
        budget.overhead = stop.samples ? 0 : work->overhead;
        budget.spent += effort(*work) + budget.overhead;
        budget.planned_so_far += costs[part];
        budget.found_so_far += scene_noise(work->variances) * effort(*work);
        --budget.parts_left;
    }
}

Rendering PartedRender::write() {
    Rendering whole{image_.scene, pilot_->rendering().estimate, {{plan_->head.seed, 0}}};
    PartWork sum = plan_->head.work;
    for (int part = 0; part < grid_.count(); ++part) {
        const std::optional<PartWork> work = store_.work(grid_, part);
        if (!work) throw std::runtime_error(fmt::format("part {} is not in {}", part + 1, store_.folder().string()));
        sum.seconds += work->seconds / image_.options.ranks;
        sum.samples += work->samples;
        std::ranges::transform(sum.variances, work->variances, sum.variances.begin(), std::plus{});
    }
    whole.estimate.seconds = sum.seconds;
    whole.estimate.samples = sum.samples;
    std::ranges::transform(sum.variances, whole.estimate.noise.begin(),
                           [&](double variance) { return std::sqrt(variance / grid_.count()); });

    const Size size = grid_.whole.size;
    const double began = steady_seconds();
    const auto write = [&]<class Sample>(Sample) {
        const auto rows = [&](int row, std::span<Sample> samples) {
            throw_if_stopped();
            // The smaller pages take a third as long again.
            if (row > 0) expect("writing", (steady_seconds() - began) * (size.height * 4.0 / 3 / row - 1));
            stitch(grid_, store_.rows(), store_.channels(), image_.scene.look.denoise == 0, row, samples);
        };
        write_tiff<Sample>(image_.path, size, static_cast<Channels>(store_.channels()), rows, image_scene_text(whole),
                           image_.dpi);
    };
    image_.bits == 16 ? write(std::uint16_t{}) : write(std::uint8_t{});
    std::error_code ignored;
    fs::remove_all(store_.folder(), ignored);
    return whole;
}

void PartedRender::stop() {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
    if (running_ != nullptr) running_->stop();
}

void PartedRender::expect(std::string stage, double seconds_left, double step_seconds) {
    const std::lock_guard lock(mutex_);
    stage_ = std::move(stage);
    expected_end_ = steady_seconds() + seconds_left;
    least_seconds_left_ = seconds_left - step_seconds;
}

PartedRender::Status PartedRender::status() const {
    const std::lock_guard lock(mutex_);
    const double now = steady_seconds();
    return {stage_, (now - began_) / (std::max(expected_end_, now + least_seconds_left_) - began_), now - began_};
}

}  // namespace buddhabrot
