#include "viewer/live/jobs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>

#include "animation/animation_export.hpp"
#include "base/files.hpp"
#include "base/system/resources.hpp"
#include "base/text.hpp"
#include "io/output.hpp"
#include "viewer/state/user_files.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

JobOutcome saved(const fs::path& path) {
    return {"Saved " + short_path(path), false, format_of(path).opens() ? path : fs::path()};
}

void warn_of_idle_gpu(const std::string& reason) {
    report({"Exporting on the CPU alone: " + reason, true, {}});
}

class SaveJob : public Job {
public:
    SaveJob(Capture capture, std::function<fs::path()> path, int png_bits, std::mutex& writing)
        : capture_(std::move(capture)), path_(std::move(path)), png_bits_(png_bits), writing_(writing) {}

    Kind kind() const override { return Kind::kSave; }
    JobProgress progress() const override { return {"Saving…", std::nullopt}; }

    JobOutcome run() override {
        const std::lock_guard lock(writing_);
        const fs::path path = path_();
        if (format_of(path).is_denoised()) {
            const auto [rendering, levels] = capture_.as_shown();
            write_output(path, rendering, {.png_bits = png_bits_, .levels = &levels});
        } else {
            write_output(path, capture_.rendering());
        }
        return saved(path);
    }

private:
    Capture capture_;
    std::function<fs::path()> path_;
    int png_bits_;
    std::mutex& writing_;
};

class ImageJob : public Job {
public:
    explicit ImageJob(ImageExport image) : image_(std::move(image)) {}

    Kind kind() const override { return Kind::kImageExport; }

    JobOutcome run() override {
        Rendering rendering = sample();
        try {
            if (!cancelled_) {
                export_rendering(image_.path, std::move(rendering),
                                 {.png_bits = image_.png_bits, .cancelled = &cancelled_});
                JobOutcome outcome = saved(image_.path);
                if (!gpu_failure_.empty()) outcome.message += ", early: " + gpu_failure_;
                return outcome;
            }
        } catch (const std::exception&) {
            if (!cancelled_) throw;
        }
        return {"The export was cancelled", false, {}};
    }

    JobProgress progress() const override {
        const std::string name = image_.path.filename().string();
        const std::lock_guard lock(mutex_);
        if (sampled_) return {"Writing " + name, 1};
        if (!render_) return {"Rendering " + name, 0};
        const double seconds = render_->progress().seconds;
        double share = image_.stop.seconds ? seconds / *image_.stop.seconds : 0;
        std::string text = fmt::format("{}   {}", name, duration_text(seconds));
        if (const std::optional<LayerNoise> layers = render_->noise(); layers && scene_noise(*layers) > 0) {
            const double noise = scene_noise(*layers);
            text += fmt::format("   noise {:.1f}%", 100 * noise);
            share = std::max(share, std::pow(image_.stop.noise.value_or(0) / noise, 2));
        }
        return {text, std::min(share, 1.0)};
    }

    void cancel() override {
        const std::lock_guard lock(mutex_);
        cancelled_ = true;
        if (render_) render_->cancel();
    }

    void finish_early() override {
        const std::lock_guard lock(mutex_);
        finishing_ = true;
        if (render_) render_->stop();
    }

private:
    Rendering sample() {
        Rendering rendering{image_.scene, {}, {{fresh_seed(), 0}}};
        const auto render = std::make_shared<Render>(
            image_.scene.subject,
            RenderOptions{.seed = rendering.streams[0].seed, .device = image_.device, .warn = warn_of_idle_gpu});
        publish(render);
        try {
            if (!cancelled_ && !finishing_) render->run(image_.stop);
        } catch (const GpuError& error) {
            gpu_failure_ = error.what();
        }
        // A stop that came before any sample must not leave a black image.
        while (!cancelled_ && render->progress().samples == 0) render->run({0.1, std::nullopt, std::nullopt});
        publish(nullptr);
        if (!cancelled_) rendering.estimate = render->estimate();
        return rendering;
    }

    void publish(std::shared_ptr<Render> render) {
        const std::lock_guard lock(mutex_);
        sampled_ = render == nullptr;
        render_ = std::move(render);
    }

    ImageExport image_;
    std::string gpu_failure_;
    std::atomic<bool> cancelled_ = false;
    std::atomic<bool> finishing_ = false;
    mutable std::mutex mutex_;
    std::shared_ptr<Render> render_;
    bool sampled_ = false;
};

class VideoJob : public Job {
public:
    VideoJob(const Animation& animation, const AnimationOptions& options)
        : path_(options.output), export_(animation, options) {}

    Kind kind() const override { return Kind::kVideoExport; }
    void cancel() override { export_.cancel(); }
    void finish_early() override { cancel(); }  // its frames stay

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

Jobs::~Jobs() {
    wind_up();
}

void Jobs::save(Capture capture, const fs::path& path, int png_bits) {
    check_output(path);
    start(std::make_unique<SaveJob>(
        std::move(capture), [path] { return path; }, png_bits, writing_));
}

void Jobs::save_picture(Capture capture, const fs::path& folder) {
    const auto path = [folder] {
        fs::create_directories(folder);
        return fresh_path(folder, "buddhabrot", ".png");
    };
    start(std::make_unique<SaveJob>(std::move(capture), path, 8, writing_));
}

void Jobs::export_image(ImageExport image) {
    check_output(image.path);
    check_fits_in_memory(image.scene.subject, 0, {.device = image.device});
    check_suits_device(image.scene.subject, {.device = image.device});
    start(std::make_unique<ImageJob>(std::move(image)));
}

void Jobs::export_video(const Animation& animation, const fs::path& path, Device device) {
    AnimationOptions options;
    options.output = path;
    options.render = {.seed = fresh_seed(), .device = device, .warn = warn_of_idle_gpu};
    start(std::make_unique<VideoJob>(animation, options));
}

void Jobs::start(std::unique_ptr<Job> job) {
    std::future<JobOutcome> outcome = std::async(std::launch::async, [&work = *job]() -> JobOutcome {
        if (work.kind() != Job::Kind::kSave) lower_thread_priority();
        try {
            return work.run();
        } catch (const std::bad_alloc&) {
            return {"Nothing was saved: there is not enough memory", true, {}};
        } catch (const std::exception& error) {
            return {error.what(), true, {}};
        }
    });
    running_.push_back({std::move(job), std::move(outcome)});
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
    std::vector<JobOutcome> outcomes;
    running_.remove_if([&](Running& each) {
        if (!is_ready(each.outcome)) return false;
        outcomes.push_back(each.outcome.get());
        return true;
    });
    return outcomes;
}

std::vector<JobOutcome> Jobs::wind_up() {
    for (const Running& each : running_) each.job->finish_early();
    for (const Running& each : running_) each.outcome.wait();
    return take_outcomes();
}

}  // namespace buddhabrot
