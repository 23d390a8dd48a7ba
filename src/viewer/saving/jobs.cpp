#include "viewer/saving/jobs.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstdio>

#include "animation/animation_export.hpp"
#include "base/files.hpp"
#include "base/system/process.hpp"
#include "base/system/resources.hpp"
#include "io/formats.hpp"
#include "jobs/unfinished_work.hpp"
#include "viewer/state/user_files.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

JobResult saved(const fs::path& path) {
    return {"Saved " + short_path(path), false, format_of(path).opens() ? path : fs::path()};
}

JobResult result_of(const Outcome& outcome, const WindowObserver& observer) {
    const std::string failures = fmt::format("{}", fmt::join(outcome.failures.messages, "; "));
    JobResult result{failures.empty() ? "The export was cancelled" : failures, !failures.empty()};
    if (!outcome.written.empty()) {
        result = saved(outcome.written[0]);
        if (!failures.empty()) result.message += ", early: " + failures;
    } else if (const fs::path& kept = outcome.checkpoint.empty() ? outcome.unfinished : outcome.checkpoint;
               !kept.empty() && !kIsWebBuild) {
        result.message += ". The work so far is in " + short_path(kept);
    }
    for (const auto& [output, path] : outcome.displaced) result.message += ". The image is in " + short_path(path);
    result.message += observer.notes();
    return result;
}

JobResult write_picture(Capture& capture, const fs::path& path, OutputOptions options) {
    const auto [rendering, levels] = capture.as_shown();
    options.levels = &levels;
    write_output(path, rendering, options);
    return saved(path);
}

}  // namespace

void report(const JobResult& result) {
    say(result.message, result.failed ? stderr : stdout);
}

WindowObserver::Status WindowObserver::status() const {
    const std::lock_guard lock(mutex_);
    return status_;
}

std::string WindowObserver::notes() const {
    const std::lock_guard lock(mutex_);
    return notes_;
}

void WindowObserver::show(double share, const std::string& detail) {
    const std::lock_guard lock(mutex_);
    status_.text = fmt::format("{}   {}   {}", name_, share > 0 && share < 1 ? time_left(share) : "", detail);
    status_.share = share;
}

void WindowObserver::note(const std::string& message) {
    const std::lock_guard lock(mutex_);
    notes_ += "; " + message;
}

void WindowObserver::warn(const std::string& message) {
    const std::lock_guard lock(mutex_);
    if (std::exchange(status_.trouble, message) != message) report({"warning: " + message, true});
}

std::optional<fs::path> WindowObserver::other_place(const fs::path& output, const std::string& obstacle) {
    std::unique_lock lock(mutex_);
    status_ = {name_ + " is rendered, but not written", 1, obstacle, output};
    answered_.wait(lock, [this] { return other_place_ || (stopped() && !is_finished()); });
    status_ = {"Writing " + name_, 1};
    return std::exchange(other_place_, std::nullopt);
}

void WindowObserver::redirect(const fs::path& path) {
    check_outputs({{}, {path}});
    const std::lock_guard lock(mutex_);
    if (!status_.unwritten.empty()) other_place_ = path;
    answered_.notify_one();
}

void WindowObserver::stop(StopReason reason) {
    const std::lock_guard lock(mutex_);
    Observer::stop(reason);
    answered_.notify_one();
}

Jobs::Jobs(const Store& store, TaskQueue& queue, std::function<void(const JobResult&)> on_end)
    : store_(store), on_end_(std::move(on_end)), unfinished_(offered_jobs(store)), tasks_(queue) {}

void Jobs::save(Capture capture, const fs::path& path, int bits, int dpi) {
    const JobSpec job{capture.scene, {path}};
    check_outputs(job);
    start_save([this, capture = std::make_shared<Capture>(std::move(capture)), job, bits, dpi] {
        if (format_of(job.outputs[0]).is_denoised()) return write_picture(*capture, job.outputs[0], {bits, dpi});
        WindowObserver observer(job.outputs[0]);
        // The samples stay in the window, so it need not wait for another place.
        observer.stop(StopReason::kInterrupt);
        Rendering rendering = capture->rendering();
        JobSpec captured = job;
        captured.scene = rendering.scene;
        return result_of(run(captured, std::move(rendering), store_, observer), observer);
    });
}

void Jobs::save_picture(Capture capture, const fs::path& folder) {
    start_save([capture = std::make_shared<Capture>(std::move(capture)), folder] {
        fs::create_directories(folder);
        return write_picture(*capture, fresh_path(folder, "buddhabrot", ".png"), {});
    });
}

void Jobs::export_image(JobSpec job) {
    check_outputs(job);
    job.is_export = true;
    start_image(std::move(job));
}

void Jobs::start_image(JobSpec job) {
    const fs::path output = job.outputs[0];
    start_export(output, [this, job = std::move(job)](WindowObserver& observer) {
        return result_of(run(job, std::nullopt, store_, observer), observer);
    });
}

void Jobs::export_video(const Animation& animation, const fs::path& path, Device device) {
    const AnimationJob job{.animation = animation, .output = path, .device = device};
    check_job(job);
    start_export(path, [job](WindowObserver& observer) -> JobResult {
        const AnimationOutcome outcome = run(job, observer);
        if (outcome.is_whole) return {"Saved " + short_path(job.output)};
        const std::vector<std::string>& failures = outcome.failures.messages;
        std::string message = failures.empty() ? "The video was cancelled" : failures[0];
        if (outcome.done > 0)
            message += ". Exporting it again goes on from the frames in " + short_path(outcome.folder);
        return {message, !failures.empty()};
    });
}

void Jobs::dismiss_unfinished(bool discards) {
    if (discards) discard(unfinished_.back(), store_);
    unfinished_.pop_back();
}

void Jobs::start_save(std::function<JobResult()> work) {
    const auto in_turn = [this, work = std::move(work)] {
        const std::lock_guard lock(writing_);
        return work();
    };
    start(in_turn, [this] { --saves_; });
    ++saves_;
}

void Jobs::start_export(const fs::path& output, std::function<JobResult(WindowObserver&)> work) {
    if (export_) throw InputError("Another export is still running.");
    auto observer = std::make_shared<WindowObserver>(output);
    const auto in_background = [observer, work = std::move(work)] {
        lower_thread_priority();
        return work(*observer);
    };
    start(in_background, [this] {
        export_.reset();
        unfinished_ = offered_jobs(store_);
    });
    export_ = std::move(observer);
    unfinished_.clear();
}

void Jobs::start(std::function<JobResult()> work, const std::function<void()>& release) {
    const auto end = [this, release](const JobResult& result) {
        has_failed_ = has_failed_ || result.failed;
        release();
        report(result);
        on_end_(result);
    };
    tasks_.start(std::move(work), end, [end](const std::exception& error) {
        end({fmt::format("Nothing was saved: {}", message_of(error)), true});
    });
}

void Jobs::interrupt() {
    if (export_) export_->stop(StopReason::kInterrupt);
}

bool Jobs::wind_up() {
    has_failed_ = false;
    interrupt();
    tasks_.finish();
    return !has_failed_;
}

}  // namespace buddhabrot
