// Saves and exports, each on a thread of its own.
#pragma once

#include <filesystem>
#include <future>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "animation/animation.hpp"
#include "viewer/live/live_render.hpp"
#include "viewer/saving/unfinished_exports.hpp"

namespace buddhabrot {

struct JobProgress {
    std::string text;
    std::optional<double> share;  // that is done
    std::string trouble{};
    // Set while it waits for another place for this file.
    std::filesystem::path unwritten{};
};

struct JobOutcome {
    std::string message;
    bool failed = false;
    std::filesystem::path reopenable;  // a file that it wrote, if the viewer can open that
};

// On the terminal.
void report(const JobOutcome& outcome);
void report_warning(const std::string& warning);

JobOutcome saved_outcome(const std::filesystem::path& path);

class Job {
public:
    enum class Kind { kSave, kImageExport, kPartsExport, kVideoExport };

    virtual ~Job() = default;
    virtual Kind kind() const = 0;
    // Called once, on the job's thread. Any thread may call the rest meanwhile.
    virtual JobOutcome run() = 0;
    virtual JobProgress progress() const = 0;
    virtual void cancel() {}
    // Ends it soon, and keeps what there is so far.
    virtual void finish_early() {}
    // The same because the viewer ends, so it keeps what it takes to go on.
    virtual void interrupt() {}
    // Answers JobProgress::unwritten.
    virtual void redirect(const std::filesystem::path& /*path*/) {}
};

// What starts a job throws an InputError at once if its file cannot be written or its image cannot fit in memory.
class Jobs {
public:
    // Interrupts them, and waits for all to be written.
    ~Jobs();

    void save(Capture capture, const std::filesystem::path& path, int bits, int dpi = 0);
    // As a PNG, under a fresh name.
    void save_picture(Capture capture, const std::filesystem::path& folder);
    void export_image(ImageExport image);
    // Its folder may be gone, and then it asks for another at the end.
    void resume_export(ImageExport image);
    void redirect_export(const std::filesystem::path& path);
    // Those that can be resumed, while no export runs.
    const std::vector<ImageExport>& unfinished() const { return unfinished_; }
    // The last of them. Unless it is discarded, the next viewer offers it again.
    void dismiss_unfinished(bool discards);
    void export_video(const Animation& animation, const std::filesystem::path& path, Device device);

    std::vector<Job*> running() const;
    int count(Job::Kind kind) const;
    bool exporting() const { return count(Job::Kind::kSave) < std::ssize(running_); }
    std::vector<JobOutcome> take_outcomes();
    // Has them all end soon, since the viewer does.
    void interrupt();
    // As the destructor, but it tells how they ended.
    std::vector<JobOutcome> wind_up();

private:
    struct Running {
        std::unique_ptr<Job> job;
        std::future<JobOutcome> outcome;
    };

    void start(std::unique_ptr<Job> job);

    std::mutex writing_;  // one save at a time, so that fresh names stay fresh
    std::vector<ImageExport> unfinished_ = unfinished_exports();
    std::list<Running> running_;
};

}  // namespace buddhabrot
