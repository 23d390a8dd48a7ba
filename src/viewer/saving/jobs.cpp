#include "viewer/saving/jobs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <functional>

#include "animation/animation_export.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/resources.hpp"
#include "base/text.hpp"
#include "io/output.hpp"
#include "viewer/saving/image_job.hpp"
#include "viewer/state/user_files.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

class SaveJob : public Job {
public:
    SaveJob(Capture capture, std::function<fs::path()> path, OutputOptions options, std::mutex& writing)
        : capture_(std::move(capture)), path_(std::move(path)), options_(options), writing_(writing) {}

    Kind kind() const override { return Kind::kSave; }
    JobProgress progress() const override { return {"Saving…", std::nullopt}; }

    JobOutcome run() override {
        const std::lock_guard lock(writing_);
        const fs::path path = path_();
        if (format_of(path).is_denoised()) {
            const auto [rendering, levels] = capture_.as_shown();
            options_.levels = &levels;
            write_output(path, rendering, options_);
        } else {
            write_output(path, capture_.rendering());
        }
        return saved_outcome(path);
    }

private:
    Capture capture_;
    std::function<fs::path()> path_;
    OutputOptions options_;
    std::mutex& writing_;
};

class PartsJob : public Job {
public:
    PartsJob(ImageExport image, const PartedImage& parted)
        : image_(std::move(image)), folder_(parted.folder()), render_(parted) {}

    Kind kind() const override { return Kind::kPartsExport; }
    void cancel() override {
        cancelled_ = true;
        render_.stop();
    }
    void interrupt() override { cancel(); }  // its parts stay

    JobOutcome run() override {
        ExportNote note(image_);
        JobOutcome outcome = saved_outcome(image_.path);
        try {
            render_.plan();
            render_.render();
            render_.write();
        } catch (const std::exception& error) {
            outcome = {cancelled_ ? "The export was cancelled" : std::string(message_of(error)), !cancelled_, {}};
        }
        if (!fs::exists(folder_)) {
            note.remove();
        } else if (outcome.reopenable.empty()) {
            outcome.message += ". Its finished parts are in " + short_path(folder_);
        }
        return outcome;
    }

    JobProgress progress() const override {
        const auto [stage, share, seconds] = render_.status();
        const std::string left = share > 0 ? fmt::format("   {} left", duration_text(seconds / share - seconds)) : "";
        return {fmt::format("{}   {}{}", image_.path.filename().string(), stage, left), share};
    }

private:
    ImageExport image_;
    fs::path folder_;
    PartedRender render_;
    std::atomic<bool> cancelled_ = false;
};

class VideoJob : public Job {
public:
    VideoJob(const Animation& animation, const AnimationOptions& options)
        : path_(options.output), export_(animation, options) {}

    Kind kind() const override { return Kind::kVideoExport; }
    void cancel() override { export_.cancel(); }
    void interrupt() override { cancel(); }  // its frames stay

    JobOutcome run() override {
        if (export_.run()) return {"Saved " + short_path(path_), false, {}};
        return {"The video was cancelled. Exporting it again goes on from the frames in " +
                    short_path(export_.frame_folder()),
                false,
                {}};
    }

    JobProgress progress() const override {
        const AnimationProgress progress = export_.progress();
        return {fmt::format("{}   frame {} of {}", path_.filename().string(), progress.done, progress.frames),
                static_cast<double>(progress.done) / std::max(progress.frames, 1)};
    }

private:
    fs::path path_;
    AnimationExport export_;
};

}  // namespace

void report(const JobOutcome& outcome) {
    std::FILE* stream = outcome.failed ? stderr : stdout;
    // Not fmt::print, which throws once the terminal is gone.
    std::fputs((printable(outcome.message) + "\n").c_str(), stream);
    std::fflush(stream);
}

void report_warning(const std::string& warning) {
    report({"warning: " + warning, true, {}});
}

JobOutcome saved_outcome(const fs::path& path) {
    return {"Saved " + short_path(path), false, format_of(path).opens() ? path : fs::path()};
}

Jobs::~Jobs() {
    interrupt();
}

void Jobs::interrupt() {
    for (const Running& each : running_) each.job->interrupt();
}

void Jobs::save(Capture capture, const fs::path& path, int bits, int dpi) {
    check_output(path);
    start(std::make_unique<SaveJob>(
        std::move(capture), [path] { return path; }, OutputOptions{bits, dpi}, writing_));
}

void Jobs::save_picture(Capture capture, const fs::path& folder) {
    const auto path = [folder] {
        fs::create_directories(folder);
        return fresh_path(folder, "buddhabrot", ".png");
    };
    start(std::make_unique<SaveJob>(std::move(capture), path, OutputOptions{}, writing_));
}

void Jobs::export_image(ImageExport image) {
    check_output(image.path);
    resume_export(std::move(image));
}

void Jobs::resume_export(ImageExport image) {
    check_size(image.path, image.scene.subject.size);
    if (std::optional<PartedImage> parted = in_parts(image)) {
        parted->options.warn = report_warning;
        start(std::make_unique<PartsJob>(std::move(image), *parted));
    } else {
        check_fits_in_memory(image.scene.subject, 0, {.device = image.device});
        check_suits_device(image.scene.subject, {.device = image.device});
        start(std::make_unique<ImageJob>(std::move(image)));
    }
    unfinished_.clear();
}

void Jobs::redirect_export(const fs::path& path) {
    check_output(path);
    for (Job* job : running()) job->redirect(path);
}

void Jobs::dismiss_unfinished(bool discards) {
    if (discards) discard_export(unfinished_.back());
    unfinished_.pop_back();
}

void Jobs::export_video(const Animation& animation, const fs::path& path, Device device) {
    AnimationOptions options;
    options.output = path;
    options.render = {.seed = fresh_seed(), .device = device, .warn = report_warning};
    start(std::make_unique<VideoJob>(animation, options));
}

void Jobs::start(std::unique_ptr<Job> job) {
    // It joins the list only once nothing can fail, or else its thread would be waited for with no way to end it.
    std::list<Running> added(1);
    added.front().job = std::move(job);
    added.front().outcome = std::async(std::launch::async, [&work = *added.front().job]() -> JobOutcome {
        if (work.kind() != Job::Kind::kSave) lower_thread_priority();
        try {
            return work.run();
        } catch (const std::bad_alloc&) {
            return {"Nothing was saved: there is not enough memory", true, {}};
        } catch (const std::exception& error) {
            return {error.what(), true, {}};
        }
    });
    running_.splice(running_.end(), added);
}

std::vector<Job*> Jobs::running() const {
    std::vector<Job*> jobs;
    for (const Running& each : running_) jobs.push_back(each.job.get());
    return jobs;
}

int Jobs::count(Job::Kind kind) const {
    return static_cast<int>(std::ranges::count(running(), kind, &Job::kind));
}

std::vector<JobOutcome> Jobs::take_outcomes() {
    const bool was_exporting = exporting();
    std::vector<JobOutcome> outcomes;
    running_.remove_if([&](Running& each) {
        if (!is_ready(each.outcome)) return false;
        outcomes.push_back(each.outcome.get());
        return true;
    });
    if (was_exporting && !exporting()) unfinished_ = unfinished_exports();
    return outcomes;
}

std::vector<JobOutcome> Jobs::wind_up() {
    interrupt();
    for (const Running& each : running_) each.outcome.wait();
    return take_outcomes();
}

}  // namespace buddhabrot
