#include "viewer/live/live_sampling.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/clock.hpp"
#include "base/parallel.hpp"
#include "jobs/store.hpp"
#include "tone/picture.hpp"
#include "tone/resample.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {
namespace {

// Small enough to be denoised and shown within a frame or two.
constexpr double kDraftPixels = 110'000;
// With no change for this many seconds, the subject has settled. The steps of a wheel come sooner.
constexpr double kSecondsToSettle = 0.12;
// How many times sooner than the whole a lag must gain weight, since the rest gains none meanwhile.
constexpr double kLeastGainOfLag = 1.3;
// Either is about half a second of two cores' work.
constexpr std::uint64_t kSamplesToSearch = 50'000'000;
constexpr std::uint64_t kIterationsToSearch = 2'000'000'000;

// With `estimates`, it waits for those.
std::vector<MosaicPart> parts_of(const std::vector<ReusedRender>& reused, bool estimates = false) {
    std::vector<MosaicPart> parts;
    parts.reserve(reused.size() + 1);
    for (const auto& [render, overlap] : reused) {
        const Estimate* estimate = estimates ? &render.estimate.get() : nullptr;
        parts.push_back({overlap, estimates ? estimate->weight : render.weight, estimate});
    }
    return parts;
}

// For a render that is known to lie in the subject.
Overlap overlap_of(const Subject& subject, const Subject& sampled) {
    return exact_overlap(subject, sampled).value();
}

bool is_lost(const EndedRender& render) try {
    if (is_ready(render.estimate)) render.estimate.get();
    return false;
} catch (const std::exception&) {
    return true;
}

PendingEstimate pending_mosaic(const Subject& subject, std::vector<ReusedRender> reused) {
    PendingEstimate pending{{}, {}, weights_on(confidence_grid(subject.size), subject, parts_of(reused))};
    for (const ReusedRender& each : reused)
        pending.streams.insert(pending.streams.end(), each.render.streams.begin(), each.render.streams.end());
    pending.estimate = std::async(std::launch::deferred, [subject, reused = std::move(reused)] {
        const bool is_alone = reused.size() == 1 && reused[0].render.subject == subject;
        return is_alone ? reused[0].render.estimate.get() : merged(subject, parts_of(reused, true));
    });
    return pending;
}

// Each one that is in use is merged into every snapshot.
constexpr std::size_t kMostCachedRenders = 16;
// About six of them.
constexpr std::size_t kBytesOfLadders = 32 << 20;

// A density and its error image.
std::size_t cached_bytes(const Subject& subject) {
    return 2 * sizeof(float) * subject.size.pixels() * subject.layers.size();
}

}  // namespace

bool RenderCache::has_room_for(const Subject& subject) const {
    return cached_bytes(subject) <= most_bytes_;
}

void RenderCache::add(EndedRender render) {
    if (!has_room_for(render.subject)) return;
    // One that comes back from the disk may hold others, whose samples would then count twice.
    std::erase_if(entries_,
                  [&](const Entry& entry) { return shared_stream(entry.render.streams, render.streams).has_value(); });
    entries_.push_back({std::move(render), ++additions_});
    // By the square of the age, so that a night's render outlasts thousands of glances, but not all of them.
    std::ranges::sort(entries_, std::greater{}, [this](const Entry& entry) {
        const auto age = static_cast<double>(additions_ - entry.last_use + 1);
        return entry.render.tally.seconds / (age * age);
    });
    std::size_t count = 0;
    for (std::size_t bytes = 0; count < std::min(entries_.size(), kMostCachedRenders); ++count) {
        bytes += cached_bytes(entries_[count].render.subject);
        if (bytes > most_bytes_) break;
    }
    entries_.resize(count);
}

std::vector<ReusedRender> RenderCache::reusable_for(const Subject& subject) {
    std::vector<ReusedRender> found;
    for (Entry& entry : entries_) {
        if (const std::optional<Overlap> overlap = exact_overlap(subject, entry.render.subject)) {
            found.push_back({entry.render, *overlap});
            entry.last_use = additions_;
        }
    }
    return found;
}

void RenderCache::forget(const Subject& subject) {
    std::erase_if(entries_,
                  [&](const Entry& entry) { return exact_overlap(subject, entry.render.subject).has_value(); });
}

Subject draft_of(Subject subject) {
    const double shrink = std::max(1.0, std::sqrt(static_cast<double>(subject.size.pixels()) / kDraftPixels));
    const int longest_side = std::max(subject.size.width, subject.size.height);
    subject.size = fitted_size(subject.size, static_cast<int>(std::ceil(longest_side / shrink)));
    subject.view = aligned_to_real_axis(subject.view, subject.size);
    return subject;
}

void LiveSamples::read(Estimate& estimate, Density& weights) const {
    weights = {};
    if (running) running->read(estimate);
    if (reused.empty()) return;
    std::vector<MosaicPart> parts = parts_of(reused, true);
    if (running) parts.push_back({overlap_of(subject, running->subject()), estimate.weight, &estimate});
    weights = weights_on(confidence_grid(subject.size), subject, parts);
    estimate = merged(subject, parts);
}

LiveSampling::LiveSampling(Purpose purpose)
    : is_ladder_(purpose == Purpose::kLadder), cache_(is_ladder_ ? kBytesOfLadders : memory_allowance() / 16) {}

ReusedRender LiveSampling::Run::so_far(const Subject& subject) {
    return {{sampled, thread->exact_estimate().share(), streams, weight, tally()}, overlap_of(subject, sampled)};
}

void LiveSampling::suspend() {
    std::erase_if(ending_, [](const auto& thread) { return thread->state().ended; });
    leave();
    end_run(true);
}

void LiveSampling::follow(const Subject& subject, double now) {
    std::erase_if(ending_, [](const auto& thread) { return thread->state().ended; });
    look_at_run();
    if (subject != wanted_) {
        enter(subject, now);
        recall_render();
    }
    if (has_given_up_) return;

    // The loss of a cached render may leave pixels with no samples, which only the whole image brings back.
    const bool has_lost = std::erase_if(reused_, [](const ReusedRender& each) { return is_lost(each.render); }) > 0;
    const bool has_settled = now - entered_at_ >= kSecondsToSettle;
    const bool is_draft_done = is_draft() && run_->has_snapshot_begun && has_settled;
    if (!run_ || run_->wanted != wanted_) {
        // A draft gets its snapshot before the next begins, or a subject that keeps changing would show nothing.
        if (run_ && !run_->has_snapshot_begun && !has_settled && !is_ladder_) return;
        is_covered(wanted_, parts_of(reused_)) ? start(Kind::kWhole, wanted_) : start(Kind::kDraft, draft_of(wanted_));
    } else if (is_draft_done || (run_->kind == Kind::kLag && has_lost)) {
        start(Kind::kWhole, wanted_);
    } else if (run_->kind != Kind::kDraft && !paused_ && !asks_for_gpu(device_)) {
        catch_up(*run_);
    }
    if (!run_) return;
    // A pause waits for a picture at full size, unless a stall means that none will come.
    const bool can_pause = run_->kind != Kind::kDraft && (run_->has_snapshot_begun || run_->continued.samples > 0);
    run_->thread->set_paused(paused_ && (can_pause || run_->thread->state().stall));
    run_->thread->set_background(is_background_);
}

void LiveSampling::leave() {
    if (!is_draft()) end_run(true);
    if (on_leave && seconds_since_entered_ > 0 && is_covered(wanted_, parts_of(reused_)))
        on_leave(pending_mosaic(wanted_, reused_), status().own_seconds, seconds_since_entered_);
    seconds_since_entered_ = 0;
}

void LiveSampling::recall_render() {
    std::vector<SampleStream> known;
    for (const auto& [render, overlap] : reused_) {
        // A mosaic of another view has only some of the pixels of the renders that it names.
        if (render.subject == wanted_ || render.streams.size() == 1)
            known.insert(known.end(), render.streams.begin(), render.streams.end());
    }
    const std::optional<EndedRender> found = recall ? recall(wanted_, known) : std::nullopt;
    if (!found) return;
    std::erase_if(reused_, [&](const ReusedRender& each) {
        return shared_stream(each.render.streams, found->streams).has_value();
    });
    reused_.push_back({*found, overlap_of(wanted_, wanted_)});
    cache_.add(*found);
}

void LiveSampling::enter(const Subject& subject, double now) {
    leave();
    wanted_ = subject;
    entered_at_ = now;
    whole_weight_per_second_ = 0;
    paused_ = has_given_up_ = false;
    reused_ = cache_.reusable_for(subject);
}

void LiveSampling::look_at_run() {
    if (!run_) return;
    run_->render = run_->thread->render();
    if (!run_->render) return;
    run_->progress = run_->render->progress();
    run_->weight = run_->render->weight();
    gpu_ = run_->render->gpu_report();
}

void LiveSampling::catch_up(Run& run) {
    if (reused_.empty() || !run.has_snapshot_begun || run.progress.seconds < kShortestKeptRun) return;
    // A lag is shown over the ended run of the whole, which must therefore be kept.
    if (!cache_.has_room_for(wanted_)) return;
    const double weight_per_second = run.weight / (run.progress.seconds - run.progress.setup_seconds);
    if (run.kind == Kind::kWhole) {
        // It is looked at once: from here on all parts gain alike.
        if (whole_weight_per_second_ > 0) return;
        whole_weight_per_second_ = weight_per_second;
    } else if (weight_per_second < kLeastGainOfLag * whole_weight_per_second_) {
        return start(Kind::kWhole, wanted_);
    } else if (run.weight < run.wanted_weight) {
        return;
    }
    std::vector<MosaicPart> parts = parts_of(reused_);
    parts.push_back({overlap_of(wanted_, run.sampled), run.weight});
    if (const std::optional<Lag> lag = worst_lag(wanted_, parts)) {
        start(Kind::kLag, lag->subject);
        if (run_) run_->wanted_weight = lag->weight;
    } else if (run.kind == Kind::kLag) {
        start(Kind::kWhole, wanted_);
    }
}

void LiveSampling::start(Kind kind, const Subject& sampled, std::optional<Rendering> earlier) {
    // While things move, the window and its snapshots need a core. A first draft is urgent, and gets them all.
    const bool leaves_a_core = is_ladder_ ? kind != Kind::kDraft : kind == Kind::kDraft && is_draft();
    end_run(true);
    Run run{.thread = nullptr,
            .kind = kind,
            .wanted = wanted_,
            .sampled = sampled,
            .started = clock_seconds(),
            .streams = {}};
    SampleStream stream{seed_, ++runs_started_};
    RenderThread::Start start;
    if (earlier) {
        run.streams = earlier->streams;
        stream = unused_stream(run.streams, fresh_seed());
        run.continued = {earlier->estimate.samples, earlier->estimate.seconds};
        start.earlier = std::make_shared<Estimate>(std::move(earlier->estimate));
        start.paused = true;
    }
    run.streams.push_back(stream);
    start.subject = sampled;
    start.options = {.seed = stream.seed, .stream = stream.stream, .live = true, .device = device_};
    if (leaves_a_core) start.options.threads = std::max(thread_count() - 1, 1);
    run.thread = std::make_unique<RenderThread>(std::move(start));
    run_ = std::move(run);
    has_given_up_ = false;
}

void LiveSampling::end_run(bool keeps_samples) {
    std::optional<Run> run = std::exchange(run_, std::nullopt);
    if (!run) return;
    // What is too large for the cache is read only if it is worth keeping on the disk.
    const double shortest = cache_.has_room_for(run->sampled) ? kShortestKeptRun : kLongWorkSeconds;
    if (keeps_samples && run->kind != Kind::kDraft && run->weight > 0 && run->tally().seconds >= shortest) {
        cache_.add(reused_.emplace_back(run->so_far(wanted_)).render);
        seconds_since_entered_ += run->progress.seconds;
    }
    run->thread->cancel();
    ending_.push_back(std::move(run->thread));
}

void LiveSampling::continue_from(Rendering rendering, double now) {
    enter(rendering.scene.subject, now);
    restart();
    start(Kind::kWhole, wanted_, std::move(rendering));
    paused_ = true;
}

void LiveSampling::restart() {
    leave();
    end_run(false);
    cache_.forget(wanted_);
    reused_.clear();
    paused_ = has_given_up_ = false;
}

void LiveSampling::give_up() {
    end_run(false);
    has_given_up_ = true;
}

void LiveSampling::use_device(Device device) {
    device_ = device;
    gpu_ = {};
    has_given_up_ = false;
    // A narrow strip may be a zoom, which a GPU cannot sample.
    if (run_ && run_->kind == Kind::kLag) start(Kind::kWhole, wanted_);
    if (run_) run_->thread->use_device(device);
}

std::optional<LiveSamples> LiveSampling::samples() const {
    if (!run_) return std::nullopt;
    const Run& run = *run_;
    const bool has_samples = run.render && run.render->has_both_replicas();
    if (run.kind == Kind::kDraft) {
        if (!has_samples || run.progress.seconds < 2 * run.progress.setup_seconds) return std::nullopt;
        return LiveSamples{run.wanted, run.sampled, true, run.started, runs_started_, false, run.render, {}};
    }
    const bool are_many = status().samples >= kSamplesToSearch || run.progress.iterations >= kIterationsToSearch;
    LiveSamples samples{wanted_, wanted_, false, run.started, runs_started_, are_many, {}, reused_};
    if (has_samples) samples.running = run.render;
    std::erase_if(samples.reused, [](const ReusedRender& each) { return !is_ready(each.render.estimate); });
    if (!(has_samples && run.kind == Kind::kWhole) && !is_covered(wanted_, parts_of(samples.reused)))
        return std::nullopt;
    return samples;
}

void LiveSampling::note_snapshot_begun() {
    if (run_) run_->has_snapshot_begun = true;
}

bool LiveSampling::has_threads() const {
    return run_ || !std::ranges::all_of(ending_, [](const auto& thread) { return thread->state().ended; });
}

PendingEstimate LiveSampling::exact_estimate() {
    if (!run_ || run_->kind == Kind::kDraft) start(Kind::kWhole, wanted_);
    if (!run_) throw std::logic_error("no render has started");
    // A pause that was waiting begins now, so that the window comes to show these very samples.
    if (paused_) {
        run_->has_snapshot_begun = true;
        run_->thread->set_paused(true);
    }
    if (reused_.empty()) return {run_->thread->exact_estimate(), run_->streams, {}};
    std::vector<ReusedRender> all = reused_;
    all.push_back(run_->so_far(wanted_));
    return pending_mosaic(wanted_, std::move(all));
}

SamplingRevision LiveSampling::revision() const {
    const auto is_read = [](const ReusedRender& each) { return is_ready(each.render.estimate); };
    return {runs_started_, run_ ? run_->progress.revision : 0,
            static_cast<std::uint64_t>(std::ranges::count_if(reused_, is_read))};
}

bool LiveSampling::is_resting() const {
    return ending_.empty() && (!run_ || run_->thread->state().resting);
}

SamplingStatus LiveSampling::status() const {
    SamplingStatus status{run_ ? run_->tally() : Tally{}};
    status.gpu = gpu_;
    status.draft = is_draft();
    status.new_seconds = seconds_since_entered_ + (run_ && !status.draft ? run_->progress.seconds : 0);
    status.own_seconds = status.draft ? 0 : status.seconds;
    for (const auto& [render, overlap] : reused_) {
        if (render.subject == wanted_) status.own_seconds += render.tally.seconds;
        // Each counts by the share of it that is in use.
        const double share = status.draft ? 0 : overlap.share;
        status.samples += static_cast<std::uint64_t>(share * static_cast<double>(render.tally.samples));
        status.seconds += share * render.tally.seconds;
    }
    status.own_seconds = std::max(status.own_seconds, status.new_seconds);
    if (run_) status.failure = run_->thread->state().stall;
    if (run_ && run_->progress.seconds > 0)
        status.samples_per_second = static_cast<double>(run_->progress.samples) / run_->progress.seconds;
    return status;
}

}  // namespace buddhabrot
