// Saves and exports, in the background.
#pragma once

#include <condition_variable>
#include <filesystem>
#include <memory>
#include <mutex>

#include "animation/animation.hpp"
#include "jobs/job.hpp"
#include "viewer/live/snapshot.hpp"
#include "viewer/tasks.hpp"

namespace buddhabrot {

struct JobResult {
    std::string message;
    bool failed = false;
    std::filesystem::path reopenable{};  // a file that it wrote, if the viewer can open that
};

// On the terminal.
void report(const JobResult& result);

// Follows a job for the window.
class WindowObserver : public Observer {
public:
    struct Status {
        std::string text;
        double share = 0;
        std::string trouble{};
        std::filesystem::path unwritten{};  // set while it waits for another place for this file
    };

    explicit WindowObserver(const std::filesystem::path& output) : name_(output.filename().string()) {}

    Status status() const;
    // Answers Status::unwritten. Throws an InputError if that cannot be written either.
    void redirect(const std::filesystem::path& path);
    // Each as a further sentence.
    std::string notes() const;

    void show(double share, const std::string& detail) override;
    bool is_watching() const override { return true; }
    void note(const std::string& message) override;
    void warn(const std::string& message) override;
    std::optional<std::filesystem::path> other_place(const std::filesystem::path& output,
                                                     const std::string& obstacle) override;
    void stop(StopReason reason) override;

private:
    const std::string name_;
    mutable std::mutex mutex_;
    std::condition_variable answered_;
    Status status_{"Rendering " + name_};
    std::string notes_;
    std::optional<std::filesystem::path> other_place_;
};

// What starts a job throws an InputError at once if its file cannot be written.
class Jobs {
public:
    // `on_end` is called on the loop's thread. `store` must outlive it.
    Jobs(const Store& store, TaskQueue& queue, std::function<void(const JobResult&)> on_end);
    // Waits for all to be written.
    ~Jobs() { interrupt(); }

    void save(Capture capture, const std::filesystem::path& path, int bits, int dpi = 0);
    // As a PNG, under a fresh name.
    void save_picture(Capture capture, const std::filesystem::path& folder);
    int saves() const { return saves_; }

    // There is one export at a time.
    void export_image(JobSpec job);
    void export_video(const Animation& animation, const std::filesystem::path& path, Device device);
    // Null if there is none.
    WindowObserver* exporting() const { return export_.get(); }
    bool busy() const { return tasks_.busy(); }

    // The exports that can be resumed, while none runs.
    const std::vector<JobSpec>& unfinished() const { return unfinished_; }
    // These take the last of them. Its folder may be gone, and then it asks for another at the end.
    void resume_unfinished() { start_image(unfinished_.back()); }
    // Unless it is discarded, the next viewer offers it again.
    void dismiss_unfinished(bool discards);

    // Has the export end soon, and keep what it takes to go on.
    void interrupt();
    // Interrupts, and waits. Returns whether none has failed.
    bool wind_up();

private:
    void start_image(JobSpec job);
    void start_save(std::function<JobResult()> work);
    void start_export(const std::filesystem::path& output, std::function<JobResult(WindowObserver&)> work);
    void start(std::function<JobResult()> work, const std::function<void()>& release);

    const Store& store_;
    std::function<void(const JobResult&)> on_end_;
    std::vector<JobSpec> unfinished_;
    std::shared_ptr<WindowObserver> export_;
    int saves_ = 0;
    bool has_failed_ = false;
    std::mutex writing_;  // one save at a time, so that fresh names stay fresh
    Tasks tasks_;
};

}  // namespace buddhabrot
