#include "cli/shared_render.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <future>

#include "base/allowance.hpp"
#include "base/text.hpp"
#include "cli/delivery.hpp"

namespace buddhabrot {
namespace {

constexpr auto kPollPeriod = std::chrono::milliseconds(40);
// Estimating the noise takes time from the samplers.
constexpr int kPollsPerNoise = 5;

RenderOptions for_this_rank(RenderOptions options, const Cluster& cluster) {
    options.rank = cluster.rank();
    options.ranks = cluster.ranks();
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

struct SharedRender::RankState {
    bool finished = false;
    bool can_pause = false;
    int exit_status = 0;
    double seconds = 0;
    std::uint64_t new_samples = 0;
    std::uint64_t samples = 0;
    std::optional<LayerNoise> noise;
};

SharedRender::SharedRender(Cluster& cluster, const Subject& subject, RenderOptions options, const StopRule& rule,
                           Clock::time_point start, Estimate earlier)
    : cluster_(cluster),
      rule_(rule),
      start_(start),
      earlier_samples_(earlier.samples),
      earlier_noise_(scene_noise(earlier.noise)),
      render_(subject, for_this_rank(std::move(options), cluster)) {
    if (!earlier.density.values.empty()) render_.continue_from(earlier);
    // A poster has no room for it beside the next estimate.
    earlier = {};
}

StopRule SharedRender::own_rule() const {
    StopRule own;
    if (rule_.seconds) own.seconds = std::max(0.0, *rule_.seconds - seconds_since(start_));
    if (rule_.samples) {
        const auto ranks = static_cast<std::uint64_t>(cluster_.ranks());
        const std::uint64_t share = (*rule_.samples + ranks - 1 - cluster_.rank()) / ranks;
        own.samples = share - std::min(share, render_.progress().samples);
    }
    // No rank knows the noise of the whole.
    if (cluster_.ranks() == 1) own.noise = rule_.noise;
    return own;
}

std::optional<LayerNoise> SharedRender::combined_noise(const std::vector<RankState>& ranks) const {
    LayerNoise noise{};
    double samples = 0;
    for (const RankState& rank : ranks) {
        if (!rank.noise) return std::nullopt;
        noise = mean_noise(noise, samples, *rank.noise, static_cast<double>(rank.samples));
        samples += static_cast<double>(rank.samples);
    }
    return noise;
}

void SharedRender::show(ProgressBar& bar, const std::optional<LayerNoise>& layers) const {
    const double noise = scene_noise(layers.value_or(LayerNoise{}));
    double done = 0;
    if (rule_.seconds) done = seconds_since(start_) / *rule_.seconds;
    if (rule_.samples) done = std::max(done, static_cast<double>(new_samples_) / static_cast<double>(*rule_.samples));
    if (rule_.noise && noise > 0) {
        // The work that it takes grows as 1 / noise².
        const auto work = [](double level) { return level > 0 ? 1 / (level * level) : 0; };
        done = std::max(done, (work(noise) - work(earlier_noise_)) / (work(*rule_.noise) - work(earlier_noise_)));
    }
    std::string detail = fmt::format("{} samples", count_text(static_cast<double>(earlier_samples_ + new_samples_)));
    if (layers) detail += noise > 0 ? fmt::format("  noise {:.3g}%", 100 * noise) : "  no light yet";
    bar.update(done, exit_status_ != 0 ? "stopping" : detail);
}

void SharedRender::note_failure(const std::exception& error, ProgressBar& bar) const {
    bar.clear();
    if (render_.progress().samples == 0 && cluster_.ranks() == 1) throw;
    // If memory is short, OpenMP ends the process over a thread that it cannot start.
    work_alone();
    complain(fmt::format("{}; saving the work so far", message_of(error)));
}

bool SharedRender::run_for(double seconds, const StopSignals& signals, ProgressBar& bar) try {
    return run_together(seconds, signals, bar);
} catch (const std::exception& error) {
    // A rank that has missed a turn cannot take part in a save.
    if (cluster_.ranks() > 1) throw;
    note_failure(error, bar);
    new_samples_ = render_.progress().samples;
    exit_status_ = std::max(exit_status_, 1);
    return true;
}

bool SharedRender::run_together(double seconds, const StopSignals& signals, ProgressBar& bar) {
    const Clock::time_point resumed = Clock::now();
    const std::uint64_t samples_before = render_.progress().samples;
    std::future<void> sampling = std::async(std::launch::async, [this, own = own_rule()] {
        if (own.samples != 0) render_.run(own);
    });
    const StopOnFailure guard{render_};
    const bool watch_noise = bar.shown() || (rule_.noise && cluster_.ranks() > 1);
    RankState mine;
    bool reached = false;
    bool stopping = false;
    for (int poll = 0;; ++poll) {
        try {
            if (sampling.valid() && sampling.wait_for(kPollPeriod) == std::future_status::ready) sampling.get();
        } catch (const std::exception& error) {
            note_failure(error, bar);
            mine.exit_status = 1;
        }
        mine.finished = !sampling.valid();
        mine.exit_status = std::max(mine.exit_status, signals.exit_status());
        mine.new_samples = render_.progress().samples;
        // A pause throws away what a sampler is in the middle of learning, so it waits until there is work to save.
        mine.can_pause = mine.finished || (seconds_since(resumed) >= seconds && mine.new_samples > samples_before);
        mine.seconds = seconds_since(start_);
        mine.samples = earlier_samples_ + mine.new_samples;
        if (watch_noise && poll % kPollsPerNoise == 0) mine.noise = render_.noise();

        // Every rank decides from the same states, so they all decide alike.
        const std::vector<RankState> ranks = cluster_.gather(mine);
        const double elapsed = ranks[0].seconds;
        new_samples_ = 0;
        for (const RankState& rank : ranks) {
            new_samples_ += rank.new_samples;
            exit_status_ = std::max(exit_status_, rank.exit_status);
        }
        const std::optional<LayerNoise> noise = combined_noise(ranks);
        reached = reached || exit_status_ != 0 ||
                  (ranks.size() > 1 && noise && rule_.is_met_by(*noise, render_.subject(), elapsed));
        if (std::ranges::all_of(ranks, &RankState::finished)) break;
        if (!stopping && (reached || std::ranges::all_of(ranks, &RankState::can_pause))) {
            stopping = true;
            render_.stop();
        }
        show(bar, noise);
    }
    const bool out_of_time = cluster_.gather(int{own_rule().seconds == 0})[0] != 0;
    return reached || !stopping || out_of_time || (rule_.samples && new_samples_ >= *rule_.samples);
}

Estimate SharedRender::estimate() {
    Estimate estimate = render_.estimate();
    if (cluster_.ranks() == 1) return estimate;

    struct Summary {
        double weight;
        LayerNoise noise;
        std::uint64_t samples;
        double seconds;
        bool has_error;
    };
    Estimate total;
    bool has_error = true;
    for (const Summary& rank : cluster_.gather(Summary{estimate.weight, estimate.noise, estimate.samples,
                                                       estimate.seconds, !estimate.error.values.empty()})) {
        has_error = has_error && rank.has_error;
        total.noise = mean_noise(total.noise, total.weight, rank.noise, rank.weight);
        total.weight += rank.weight;
        total.samples += rank.samples;
        total.seconds = std::max(total.seconds, rank.seconds);
    }
    const auto share = static_cast<float>(total.weight > 0 ? estimate.weight / total.weight : 0);
    total.density = std::move(estimate.density);
    if (has_error) total.error = std::move(estimate.error);
    for (Density* image : {&total.density, &total.error}) {
        for (float& value : image->values) value *= share;
        cluster_.sum(image->values);
    }
    return total;
}

}  // namespace buddhabrot
