#include "jobs/runner.hpp"

#include <fmt/core.h>

#include <cmath>
#include <future>
#include <utility>

#include "base/parallel.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

constexpr auto kPollPeriod = std::chrono::milliseconds(40);
// Estimating the noise takes time from the samplers.
constexpr int kPollsPerNoise = 5;

// With fewer samples, even the denoised classic figure is blotches, and there is no figure of the noise.
constexpr std::uint64_t kLeastSamples = 200'000;
constexpr std::uint64_t kMostPixelsPerSample = 4;
// If those bring fewer deposits each than this, as in a zoom, it samples for at least so long, learning aside.
constexpr std::uint64_t kLeastDepositsPerSample = 8;
constexpr double kSecondsForFaintLight = 0.2;
// Where orbits are very long or there is no light, this much work has to do. It bounds the overrun to a few seconds.
constexpr std::uint64_t kMostOverLeastSamples = 100;
constexpr std::uint64_t kEnoughIterations = 1'000'000'000;
// How long a stop waits for a picture.
constexpr double kSecondsOfGrace = 1;
// A sampler that takes longer than this to wind up may never do so. It has to flush each of the film's values.
constexpr double kSecondsToWindUp = 1;
constexpr double kSecondsToFlushValue = 2e-8;

std::uint64_t least_samples(const Subject& subject) {
    return kLeastSamples + subject.size.pixels() / kMostPixelsPerSample;
}

RenderOptions for_rank(RenderOptions options, const Cluster& cluster, Observer& observer) {
    options.rank = cluster.rank();
    options.ranks = cluster.ranks();
    options.warn = [&observer](const std::string& warning) { observer.warn(warning); };
    return options;
}

// Or else an exception would wait for the sampling to reach its rule.
struct StopOnFailure {
    Render& render;

    ~StopOnFailure() {
        if (std::uncaught_exceptions() > 0) render.stop();
    }
};

}  // namespace

Runner::Runner(Rendering work, const RenderOptions& options, Observer& observer, Saving saving, const Cluster& cluster)
    : observer_(observer),
      cluster_(cluster),
      saving_(std::move(saving)),
      work_(std::move(work)),
      render_(work_.scene.subject, for_rank(options, cluster, observer)) {
    work_.streams.push_back({options.seed, options.stream});
    // A poster has no room for it beside the next estimate.
    if (earlier_samples_ > 0) render_.continue_from(std::exchange(work_.estimate, {}));
}

bool Runner::run(const StopRule& rule) {
    rule_ = rule;
    began_ = clock_seconds();
    samples_before_ = all_.new_samples;
    own_samples_before_ = render_.progress().samples;
    try {
        if (sample()) return true;
    } catch (const std::exception&) {
        // A rank that has missed a turn cannot take part in a save.
        if (cluster_.ranks() > 1) throw;
        failure_ = std::current_exception();
        all_.has_failed = true;
        all_.new_samples = render_.progress().samples;
    }
    if (all_.new_samples == 0 && cluster_.ranks() == 1) rethrow();
    // If memory is short, OpenMP ends the process over a thread that it cannot start.
    if (failure_) work_alone();
    if (!saving_.save) return false;
    read_estimate();
    is_read_ = true;
    // One who interrupts a short render wants no more than its outputs.
    const bool is_long = saving_.has_earlier_save || clock_seconds() - created_ > saving_.pace.shortest;
    // At once, since a shutdown may not wait for the outputs.
    if (all_.new_samples > 0 && (all_.has_failed || (is_long && !observer_.is_finished()))) save();
    return false;
}

void Runner::complete(const StopRule& rule) {
    if (run(rule)) return;
    rethrow();
    throw Cancelled();
}

// Every rank decides from the same states, so they all decide alike.
bool Runner::sample() {
    for (bool is_overtime = false;;) {
        const bool was_paused = run_spell(own_rule(is_overtime), is_overtime);
        if (all_.is_stopped || all_.has_failed) return false;
        if (has_reached_shared_noise() || (rule_.samples && all_.new_samples - samples_before_ >= *rule_.samples))
            return true;
        is_overtime = is_overtime || !was_paused || all_.seconds >= rule_.seconds.value_or(HUGE_VAL);
        if (is_overtime && (!rule_.seconds || has_picture() || why_empty(render_.subject()))) return true;
        if (was_paused) save_on_the_way();
    }
}

StopRule Runner::own_rule(bool is_overtime) const {
    const auto own_share = [this](std::uint64_t samples) {
        return (samples + cluster_.ranks() - 1 - cluster_.rank()) / cluster_.ranks();
    };
    StopRule own;
    if (rule_.samples) {
        const std::uint64_t share = own_share(*rule_.samples);
        own.samples = share - std::min(share, render_.progress().samples - own_samples_before_);
    }
    if (is_overtime) {
        const std::uint64_t least = least_samples(render_.subject());
        const std::uint64_t missing = all_.samples < least ? least - all_.samples : all_.samples / 2;
        own.samples = std::min(missing / cluster_.ranks() + 1, own.samples.value_or(missing));
        return own;
    }
    if (rule_.seconds) own.seconds = std::max(0.0, began_ + *rule_.seconds - clock_seconds());
    // No rank knows the noise of the whole.
    if (cluster_.ranks() == 1) own.noise = rule_.noise;
    return own;
}

// Returns once every rank is idle, with its work in flight finished: true if that is only for a save.
bool Runner::run_spell(const StopRule& own, bool is_overtime) {
    const std::uint64_t samples_before = render_.progress().samples;
    std::future<void> sampling = std::async(std::launch::async, [&] {
        if (own.samples != 0U) render_.run(own);
    });
    const StopOnFailure guard{render_};
    const Subject& subject = render_.subject();
    const bool measures_noise = (show && observer_.is_watching()) || (rule_.noise && cluster_.ranks() > 1);
    const auto values = static_cast<double>(subject.size.pixels() * subject.layers.size());
    State mine;
    bool is_ending = false;
    bool is_pausing = false;
    double grace_ends = HUGE_VAL;
    double patience_ends = HUGE_VAL;
    for (int poll = 0;; ++poll) {
        try {
            if (sampling.valid() && sampling.wait_for(kPollPeriod) == std::future_status::ready) sampling.get();
        } catch (const std::exception&) {
            failure_ = std::current_exception();
        }
        const Progress progress = render_.progress();
        // A pause throws away what a sampler is in the middle of learning, so it waits until there is work to save.
        const bool is_save_due = saving_.save && clock_seconds() >= next_save_ && progress.samples > samples_before;
        mine = {!sampling.valid(),
                !sampling.valid() || is_save_due,
                observer_.stopped(),
                failure_ != nullptr,
                clock_seconds() - began_,
                progress.seconds - progress.learning_seconds,
                progress.samples,
                earlier_samples_ + progress.samples,
                progress.iterations,
                progress.deposits,
                measures_noise && poll % kPollsPerNoise == 0 ? render_.noise() : mine.noise};
        gather(mine);
        if (all_.is_idle) return is_pausing;

        if (all_.is_stopped && !saving_.save) render_.cancel();
        if (all_.is_stopped) grace_ends = std::min(grace_ends, all_.seconds + kSecondsOfGrace);
        const bool ends = all_.has_failed || has_reached_shared_noise() || all_.seconds >= grace_ends ||
                          ((all_.is_stopped || is_overtime) && has_picture());
        if (!is_ending && !is_pausing && (ends || all_.can_pause)) {
            (ends ? is_ending : is_pausing) = true;
            render_.stop();
        }
        if (all_.is_stopped && ends && patience_ends == HUGE_VAL)
            patience_ends = all_.seconds + kSecondsToWindUp + kSecondsToFlushValue * values;
        if (saving_.save && all_.seconds >= patience_ends && all_.new_samples > 0) {
            patience_ends = std::numeric_limits<double>::max();
            save_on_the_way();
        }
        report();
    }
}

void Runner::gather(const State& mine) {
    const std::vector<State> ranks = cluster_.gather(mine);
    all_ = ranks[0];
    for (const State& rank : std::span(ranks).subspan(1)) {
        all_.noise = all_.noise && rank.noise
                         ? std::optional(mean_noise(*all_.noise, static_cast<double>(all_.samples), *rank.noise,
                                                    static_cast<double>(rank.samples)))
                         : std::nullopt;
        all_.is_idle = all_.is_idle && rank.is_idle;
        all_.can_pause = all_.can_pause && rank.can_pause;
        all_.is_stopped = all_.is_stopped || rank.is_stopped;
        all_.has_failed = all_.has_failed || rank.has_failed;
        all_.new_samples += rank.new_samples;
        all_.samples += rank.samples;
        all_.iterations += rank.iterations;
        all_.deposits += rank.deposits;
    }
}

bool Runner::has_picture() const {
    const std::uint64_t least = least_samples(render_.subject());
    const bool has_light = all_.deposits >= kLeastDepositsPerSample * least ||
                           (all_.deposits > 0 && all_.sampling_seconds >= kSecondsForFaintLight) ||
                           all_.samples >= all_.new_samples + least;
    return (all_.samples >= least && has_light) || all_.samples >= kMostOverLeastSamples * least ||
           all_.iterations >= kEnoughIterations;
}

bool Runner::has_reached_shared_noise() const {
    return cluster_.ranks() > 1 && all_.noise && rule_.is_met_by(*all_.noise, render_.subject(), all_.seconds);
}

void Runner::report() const {
    if (!show) return;
    const double noise = scene_noise(all_.noise.value_or(LayerNoise{}));
    double done = rule_.seconds ? all_.seconds / *rule_.seconds : 0;
    if (rule_.samples) {
        done = std::max(done,
                        static_cast<double>(all_.new_samples - samples_before_) / static_cast<double>(*rule_.samples));
    }
    // Below its goal, it is waiting for an empty layer, which only the time ends.
    if (rule_.noise && noise > *rule_.noise) {
        // The work that it takes grows as 1 / noise².
        const auto work = [](double level) { return level > 0 ? 1 / (level * level) : 0; };
        done = std::max(done, (work(noise) - work(earlier_noise_)) / (work(*rule_.noise) - work(earlier_noise_)));
    }
    std::string detail = fmt::format("{} samples", count_text(static_cast<double>(all_.samples)));
    if (all_.noise) detail += noise > 0 ? fmt::format("  noise {:.3g}%", 100 * noise) : "  no light yet";
    show(done > 0 ? std::min(done, 1.0) : 0, detail);
}

void Runner::read_estimate() {
    Estimate& total = work_.estimate = render_.estimate();
    if (cluster_.ranks() == 1) return;

    struct Summary {
        double weight;
        LayerNoise noise;
        std::uint64_t samples;
        double seconds;
        bool has_error;
    };
    const Summary own{total.weight, total.noise, total.samples, total.seconds, !total.error.values.empty()};
    total.weight = 0;
    total.samples = 0;
    for (const Summary& rank : cluster_.gather(own)) {
        if (!rank.has_error) total.error = {};
        total.noise = mean_noise(total.noise, total.weight, rank.noise, rank.weight);
        total.weight += rank.weight;
        total.samples += rank.samples;
        total.seconds = std::max(total.seconds, rank.seconds);
    }
    const auto share = static_cast<float>(total.weight > 0 ? own.weight / total.weight : 0);
    for (Density* image : {&total.density, &total.error}) {
        for (float& value : image->values) value *= share;
        cluster_.sum(image->values);
    }
}

// The samples are safe in memory, and the disk may have room again later, so a failure does not end the render.
void Runner::save() {
    try {
        if (cluster_.leads()) saving_.save(work_);
        is_saved_ = is_read_;
        has_failed_to_save_ = false;
    } catch (const std::exception& error) {
        if (std::exchange(has_failed_to_save_, true) && !is_read_) return;
        observer_.warn(
            fmt::format("no checkpoint was saved: {}{}", message_of(error), is_read_ ? "" : "; sampling goes on"));
    }
}

void Runner::save_on_the_way() {
    const double began = clock_seconds();
    read_estimate();
    save();
    work_.estimate = {};
    saving_.has_earlier_save = true;
    next_save_ = clock_seconds() + saving_.pace.interval(clock_seconds() - began);
}

Rendering Runner::finish() {
    if (!is_read_) read_estimate();
    return std::move(work_);
}

}  // namespace buddhabrot
