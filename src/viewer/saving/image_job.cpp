#include "viewer/saving/image_job.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "io/checkpoint.hpp"
#include "io/output.hpp"
#include "viewer/state/clock.hpp"
#include "viewer/state/user_files.hpp"

namespace buddhabrot {
namespace {

// On a busy machine, a render that was stopped at once may have only a handful of samples. It gets a moment more.
bool would_be_black(const Progress& progress, bool was_stopped) {
    constexpr std::uint64_t kFewestSamples = 100'000;
    constexpr double kMostSeconds = 1;
    return progress.samples == 0 ||
           (was_stopped && progress.samples < kFewestSamples && progress.seconds < kMostSeconds);
}

}  // namespace

JobOutcome ImageJob::run() {
    ExportNote note(image_);
    // Copied now, since running out of memory just before the write would lose the samples.
    std::optional<std::filesystem::path> path = image_.path;
    sample();
    const bool is_cut_short = interrupted_ || !failure_.empty();
    // First, since a shutdown may not wait for the image.
    if (!cancelled_ && (!failure_.empty() || (interrupted_ && !checkpoint_.path().empty()))) save_checkpoint();
    path = cancelled_ ? std::nullopt : write(std::move(path));
    if (path && !is_cut_short) checkpoint_.remove();
    if (checkpoint_.path().empty()) note.remove();
    if (!path) return unwritten_outcome();
    JobOutcome outcome = saved_outcome(*path);
    if (!failure_.empty()) outcome.message += ", early: " + failure_;
    return outcome;
}

void ImageJob::sample() {
    StopRule rule = image_.stop;
    if (checkpoint_.find()) {
        rendering_ = read_checkpoint(checkpoint_.path());
        if (rule.seconds) *rule.seconds -= std::min(*rule.seconds, rendering_.estimate.seconds);
        if (rule.samples) *rule.samples -= std::min(*rule.samples, rendering_.estimate.samples);
    }
    rendering_.scene = image_.scene;
    const SampleStream stream = rendering_.streams.emplace_back(unused_stream(rendering_.streams, fresh_seed()));
    const auto render = std::make_shared<Render>(
        image_.scene.subject,
        RenderOptions{.seed = stream.seed, .stream = stream.stream, .device = image_.device, .warn = report_warning});
    const bool continues = rendering_.estimate.samples > 0;
    if (continues) render->continue_from(rendering_.estimate);
    publish(render);
    rendering_.estimate = {};
    try {
        run_with_saves(*render, rule);
        while (!cancelled_ && !continues && would_be_black(render->progress(), finishing_))
            render->run({.seconds = 0.1});
    } catch (const std::exception& error) {
        if (render->progress().samples == 0) throw;
        failure_ = message_of(error);
    }
    publish(nullptr);
    if (!cancelled_) rendering_.estimate = render->estimate();
}

void ImageJob::run_with_saves(Render& render, StopRule rule) {
    const StopRule whole = rule;
    const double began = clock_seconds();
    for (double seconds_to_save = 0; !cancelled_ && !finishing_;) {
        const std::uint64_t before = render.progress().samples;
        if (whole.seconds) rule.seconds = std::max(0.0, *whole.seconds - (clock_seconds() - began));
        if (whole.samples) rule.samples = *whole.samples - std::min(*whole.samples, before);
        std::future<void> sampling = std::async(std::launch::async, [&] { render.run(rule); });
        // A pause throws away what a sampler is in the middle of learning, so it waits until there is work to save.
        const std::chrono::duration<double> interval(image_.pace.interval(seconds_to_save));
        do {
            if (sampling.wait_for(interval) == std::future_status::ready) return sampling.get();
        } while (render.progress().samples == before);
        render.stop();
        sampling.get();
        if (cancelled_ || rule.seconds == 0) return;
        const double save_began = clock_seconds();
        rendering_.estimate = render.estimate();
        save_checkpoint();
        is_checkpoint_current_ = false;
        rendering_.estimate = {};
        seconds_to_save = clock_seconds() - save_began;
    }
}

void ImageJob::save_checkpoint() {
    std::string warning;
    try {
        checkpoint_.save(rendering_);
        is_checkpoint_current_ = true;
    } catch (const std::exception& error) {
        warning = fmt::format("It has no checkpoint: {}", message_of(error));
    }
    const std::lock_guard lock(mutex_);
    warning_ = std::move(warning);
}

// From a copy, which fits where the film was, so that the raw samples outlive a failure.
std::optional<std::filesystem::path> ImageJob::write(std::optional<std::filesystem::path> path) {
    while (path) {
        try {
            export_rendering(*path, rendering_, {.bits = image_.bits, .dpi = image_.dpi, .cancelled = &cancelled_});
            break;
        } catch (const std::exception& error) {
            save_checkpoint();
            path = cancelled_ ? std::nullopt : await_other_path(message_of(error));
        }
    }
    return path;
}

std::optional<std::filesystem::path> ImageJob::await_other_path(const std::string& obstacle) {
    std::unique_lock lock(mutex_);
    obstacle_ = obstacle;
    answered_.wait(lock, [this] { return other_path_ || cancelled_ || interrupted_; });
    return std::exchange(other_path_, std::nullopt);
}

JobOutcome ImageJob::unwritten_outcome() {
    std::filesystem::path kept = checkpoint_.path();
    if (!obstacle_.empty() && !is_checkpoint_current_) {
        if (std::filesystem::path rescued = rescue_samples(image_.path, rendering_); !rescued.empty()) kept = rescued;
    }
    std::string message = cancelled_ ? "The export was cancelled" : obstacle_;
    if (!kept.empty()) message += ". Its samples are in " + short_path(kept);
    return {message, !cancelled_, {}};
}

void ImageJob::publish(std::shared_ptr<Render> render) {
    const std::lock_guard lock(mutex_);
    sampled_ = render == nullptr;
    earlier_seconds_ = rendering_.estimate.seconds;
    render_ = std::move(render);
}

JobProgress ImageJob::progress() const {
    const std::string name = image_.path.filename().string();
    const std::lock_guard lock(mutex_);
    if (!obstacle_.empty()) return {name + " is rendered, but not written", 1, obstacle_, image_.path};
    if (sampled_) return {"Writing " + name, 1};
    if (!render_) return {"Rendering " + name, 0};
    const double seconds = earlier_seconds_ + render_->progress().seconds;
    double share = image_.stop.seconds ? seconds / *image_.stop.seconds : 0;
    std::string text = fmt::format("{}   {}", name, duration_text(seconds));
    if (const std::optional<LayerNoise> layers = render_->noise(); layers && scene_noise(*layers) > 0) {
        const double noise = scene_noise(*layers);
        text += fmt::format("   noise {:.1f}%", 100 * noise);
        // Below the goal, it is waiting for an empty layer, which only the time ends.
        if (image_.stop.noise && noise > *image_.stop.noise)
            share = std::max(share, std::pow(*image_.stop.noise / noise, 2));
    }
    return {text, std::min(share, 1.0), warning_};
}

void ImageJob::cancel() {
    const std::lock_guard lock(mutex_);
    cancelled_ = true;
    if (render_) render_->cancel();
    answered_.notify_one();
}

void ImageJob::finish_early() {
    const std::lock_guard lock(mutex_);
    finishing_ = true;
    if (render_) render_->stop();
    answered_.notify_one();
}

void ImageJob::interrupt() {
    interrupted_ = true;
    finish_early();
}

void ImageJob::redirect(const std::filesystem::path& path) {
    const std::lock_guard lock(mutex_);
    if (obstacle_.empty()) return;
    other_path_ = path;
    obstacle_.clear();
    answered_.notify_one();
}

}  // namespace buddhabrot
