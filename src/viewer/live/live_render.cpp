#include "viewer/live/live_render.hpp"

#include <algorithm>
#include <cmath>

#include "viewer/state/clock.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {
namespace {

// Times are in seconds.
constexpr double kPoll = 0.003;
constexpr double kDraftPixels = 110'000;
constexpr double kFirstSnapshot = 0.01;   // any sooner, and there are too few samples to denoise
constexpr double kFirstOverDraft = 0.15;  // any sooner, and the draft under it is better
constexpr double kDraftPatience = 0.25;   // for a draft's first picture, before a newer subject takes its place
constexpr double kRest = 0.12;            // with no change, before the full size starts
constexpr double kLongestDraft = 0.4;
constexpr double kCleanDraftNoise = 0.15;
constexpr double kDarkAfter = 0.8;  // until then, an empty picture is more likely young than true

// For a picture that stays noisy. Denoised, it is as good as the draft once it has had as long.
constexpr double kLongestRawFade = 3;
constexpr double kLongestDenoisedFade = 0.6;

constexpr double kWorthCaching = 10;
constexpr double kCacheLifetime = 600;
constexpr std::size_t kMostCachedBytes = std::size_t{1} << 30;

Subject draft_of(Subject subject) {
    const double shrink = std::max(1.0, std::sqrt(static_cast<double>(subject.size.pixels()) / kDraftPixels));
    const int longest_side = std::max(subject.size.width, subject.size.height);
    subject.size = fitted_size(subject.size, static_cast<int>(std::ceil(longest_side / shrink)));
    subject.view = aligned_to_real_axis(subject.view, subject.size);
    return subject;
}

int longest_side_to_show(const Display& display) {
    const int window = std::max(display.window.width, display.window.height);
    return std::min(display.largest_texture_side, std::max(2048, window * 3 / 2));
}

double fade_in(const Snapshot& snapshot, double age) {
    if (snapshot.raw) return 1;
    const double longest = snapshot.scene.look.denoise > 0 ? kLongestDenoisedFade : kLongestRawFade;
    return std::max(opacity_over_draft(snapshot.noise.value_or(1)), std::min(age / longest, 1.0));
}

// The rest of a look is the shader's.
bool takes_same_snapshot(const Look& a, const Look& b) {
    return a.coloring == b.coloring && a.boundary == b.boundary && a.denoise == b.denoise && a.stretch == b.stretch;
}

}  // namespace

LiveRender::LiveRender() = default;

double LiveRender::update(const Scene& scene, const Display& display) {
    const double now = clock_seconds();
    display_ = display;
    std::erase_if(ending_, [](const auto& thread) { return thread->ended(); });
    try {
        collect_snapshot(now);
        follow(scene, now);
        const double next = run_ ? request_snapshot(now) : kNever;
        return ending_.empty() ? next : std::min(next, now + 0.1);
    } catch (const std::bad_alloc&) {
        failure_ = "there is not enough memory for this image";
    } catch (const std::exception& error) {
        failure_ = error.what();
    }
    reader_.abandon();
    run_.reset();
    return kNever;
}

void LiveRender::follow(const Scene& scene, double now) {
    if (scene.subject != wanted_) {
        wanted_ = scene.subject;
        changed_at_ = now;
        paused_ = false;
        failure_.reset();
    }
    if (failure_) return;

    if (cached_ && cached_->subject == wanted_) {
        std::optional<Run> resumed = std::exchange(cached_, std::nullopt);
        put_away_run();
        run_ = std::move(resumed);
        run_->outdated = true;
    } else if (run_ && run_->subject != wanted_) {
        // Or else a slider that keeps moving would show nothing.
        if (!run_->draft || run_->read_at || now - run_->started > kDraftPatience) start(scene, true);
    } else if (!run_ || (run_->draft && draft_has_served(now))) {
        start(scene, false);
    }

    if (!run_) return;
    if (run_->subject == wanted_) {
        if (!takes_same_snapshot(scene.look, run_->scene.look)) run_->outdated = true;
        run_->scene.look = scene.look;
    }
    // A pause waits for a picture at full size.
    run_->thread->set_paused(paused_ && !run_->draft && (run_->read_at || run_->earlier));
}

bool LiveRender::draft_has_served(double now) const {
    if (!run_ || now - changed_at_ < kRest) return false;
    return now - run_->started > kLongestDraft || (run_->noise && *run_->noise < kCleanDraftNoise);
}

void LiveRender::start(const Scene& scene, bool draft, std::optional<Rendering> earlier) {
    Run run;
    run.subject = scene.subject;
    run.scene = scene;
    run.draft = draft;
    if (draft) run.scene.subject = draft_of(scene.subject);
    run.number = ++runs_started_;
    run.started = clock_seconds();
    run.opacity = !draft && run_ && run_->draft ? 0 : 1;

    SampleStream stream{seed_, run.number};
    RenderThread::Start start;
    if (earlier) {
        run.streams = earlier->streams;
        stream = unused_stream(run.streams, fresh_seed());
        run.earlier = Progress{.seconds = earlier->estimate.seconds, .samples = earlier->estimate.samples};
        start.earlier = std::make_shared<Estimate>(std::move(earlier->estimate));
        start.paused = true;
    }
    run.streams.push_back(stream);

    put_away_run();
    start.subject = run.scene.subject;
    start.options = {.seed = stream.seed, .stream = stream.stream, .live = true, .device = device_};
    start.warm_start = warm_start_;
    run.thread = std::make_unique<RenderThread>(std::move(start));
    run_ = std::move(run);
}

void LiveRender::put_away_run() {
    reader_.abandon();
    std::optional<Run> old = std::exchange(run_, std::nullopt);
    if (!old) return;
    const auto worth = [](const Run& run) { return run.progress.seconds + run.earlier.value_or(Progress{}).seconds; };
    const double now = clock_seconds();
    const bool has_room = !cached_ || 4 * worth(*old) > worth(*cached_) || now - cached_at_ > kCacheLifetime;
    if (has_room && old->subject != wanted_ && worth(*old) > kWorthCaching &&
        render_memory_bytes(old->subject, {.threads = 1, .live = true, .staging_bytes = 0}) < kMostCachedBytes) {
        old->thread->set_paused(true);
        std::swap(old, cached_);
        cached_at_ = now;
        if (!old) return;
    }
    old->thread->cancel();
    ending_.push_back(std::move(old->thread));
}

void LiveRender::collect_snapshot(double now) {
    std::optional<Snapshot> snapshot = reader_.take();
    if (!snapshot || !run_) return;
    Run& run = *run_;
    const double age = now - run.started;
    run.read_at = now;
    run.revision = snapshot->progress.revision;
    run.noise = snapshot->noise;
    run.boundary = snapshot->boundary;
    run.seconds_to_take = snapshot->seconds_to_take;
    run.empty = snapshot->empty;
    if (snapshot->empty && (run.draft || (age < kDarkAfter && !paused_))) return;

    run.opacity = paused_ || snapshot->empty ? 1 : std::max(run.opacity, fade_in(*snapshot, age));
    snapshot->opacity = run.opacity;
    snapshot->wanted = run.subject;
    snapshot->render_number = run.number;
    snapshot_ = std::move(snapshot);
}

// Showing a picture competes with sampling it, and the older it is, the less a moment changes it.
double LiveRender::snapshot_due(bool resting) const {
    if (!run_) return kNever;
    const Run& run = *run_;
    const double age = run.read_at.value_or(run.started) - run.started;
    const bool is_lit = run.progress.revision > 0 || run.earlier;
    const double first = run.opacity < 1 ? kFirstOverDraft : kFirstSnapshot;
    if (!run.read_at) return run.started + (is_lit ? first : kDarkAfter);
    const bool changed = run.progress.revision != run.revision;
    const bool unfinished = run.opacity < 1 || (run.empty && age < kDarkAfter);
    if (run.outdated || (resting && (changed || run.opacity < 1))) return 0;
    if (resting || !(changed || unfinished)) return kNever;
    const double cost = run.seconds_to_take + display_.seconds_to_show;
    // A young picture is soon out of date, and the first snapshot is much the slowest.
    const double affordable = run.draft || unfinished ? 2 * cost : std::clamp(age, 2 * cost, 10 * cost);
    return *run.read_at + std::max(std::clamp(age / 5, 1.0 / 30, 1.0), affordable);
}

double LiveRender::request_snapshot(double now) {
    if (!run_) return kNever;
    Run& run = *run_;
    const bool resting = run.thread->resting();
    const std::shared_ptr<const Render> render = run.thread->render();
    if (!render) return now + kPoll;
    warm_start_ = render;
    run.progress = render->progress();
    gpu_ = render->gpu_report();
    if (reader_.busy() || snapshot_) return now + kPoll;

    const double due = snapshot_due(resting);
    if (due > now) {
        if (resting) return kNever;
        return std::min(due, now + (run.draft || !run.read_at ? kPoll : 0.05));
    }
    run.outdated = false;
    Snapshot snapshot;
    snapshot.scene = run.scene;
    snapshot.draft = run.draft;
    snapshot.raw = raw_;
    snapshot.density = std::move(spare_density_);
    snapshot.boundary = run.boundary;
    reader_.start([render, side = longest_side_to_show(display_),
                   snapshot = std::move(snapshot)](const std::atomic<bool>& abandoned) mutable {
        fill_snapshot(*render, side, abandoned, snapshot);
        return std::move(snapshot);
    });
    return now + kPoll;
}

std::optional<Snapshot> LiveRender::take_snapshot() {
    return std::exchange(snapshot_, std::nullopt);
}

void LiveRender::continue_from(Rendering rendering) {
    const Scene scene = rendering.scene;
    wanted_ = scene.subject;
    failure_.reset();
    if (cached_ && cached_->subject == wanted_) {
        cached_->thread->cancel();
        ending_.push_back(std::move(cached_->thread));
        cached_.reset();
    }
    start(scene, false, std::move(rendering));
    paused_ = true;
}

void LiveRender::set_raw(bool raw) {
    if (raw != std::exchange(raw_, raw) && run_) run_->outdated = true;
}

void LiveRender::use_device(Device device) {
    device_ = device;
    failure_.reset();
    gpu_ = {};
    gpu_warning_.clear();
    for (std::optional<Run>* run : {&run_, &cached_}) {
        if (*run) (*run)->thread->use_device(device);
    }
}

std::optional<std::string> LiveRender::take_gpu_warning() {
    if (device_ != Device::kBoth || gpu_.absence.empty() || gpu_.absence == gpu_warning_) return std::nullopt;
    return gpu_warning_ = gpu_.absence;
}

void LiveRender::restart() {
    put_away_run();
    failure_.reset();
    paused_ = false;
}

Capture LiveRender::capture(const Scene& scene) {
    follow(scene, clock_seconds());
    if (!run_ || run_->draft) start(scene, false);
    if (!run_) throw std::logic_error("no render has started");
    return {scene, run_->thread->exact_estimate(), run_->streams};
}

LiveStatus LiveRender::status() const {
    LiveStatus status;
    status.failure = failure_;
    status.gpu = gpu_;
    if (!run_) return status;
    status.failure = run_->thread->stall();
    const Progress& progress = run_->progress;
    const Progress earlier = run_->earlier.value_or(Progress{});
    status.samples = earlier.samples + progress.samples;
    status.seconds = earlier.seconds + progress.seconds;
    if (progress.seconds > 0) status.samples_per_second = static_cast<double>(progress.samples) / progress.seconds;
    status.draft = run_->draft;
    if (!run_->draft) status.noise = run_->noise;
    status.dark = !run_->draft && run_->empty && (paused_ || run_->read_at > run_->started + kDarkAfter);
    return status;
}

}  // namespace buddhabrot
