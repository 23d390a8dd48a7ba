#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>

#include "viewer/saving/jobs.hpp"

namespace buddhabrot {

// Samples an image and writes it. It keeps a checkpoint on the way, and goes on from one that was left. If the file
// cannot be written, it waits for another name.
class ImageJob : public Job {
public:
    explicit ImageJob(ImageExport image) : image_(std::move(image)), checkpoint_(checkpoint_of(image_)) {}

    Kind kind() const override { return Kind::kImageExport; }
    JobOutcome run() override;
    JobProgress progress() const override;
    void cancel() override;
    void finish_early() override;
    void interrupt() override;
    void redirect(const std::filesystem::path& path) override;

private:
    void sample();
    void run_with_saves(Render& render, StopRule rule);
    void save_checkpoint();
    // Returns the file, or nothing if it was given up.
    std::optional<std::filesystem::path> write(std::optional<std::filesystem::path> path);
    std::optional<std::filesystem::path> await_other_path(const std::string& obstacle);
    JobOutcome unwritten_outcome();
    void publish(std::shared_ptr<Render> render);

    const ImageExport image_;
    RecoveryCheckpoint checkpoint_;
    Rendering rendering_;
    bool is_checkpoint_current_ = false;
    std::string failure_;  // that has ended the sampling
    std::atomic<bool> cancelled_ = false;
    std::atomic<bool> finishing_ = false;
    std::atomic<bool> interrupted_ = false;

    mutable std::mutex mutex_;
    std::condition_variable answered_;
    std::shared_ptr<Render> render_;
    bool sampled_ = false;
    double earlier_seconds_ = 0;
    std::string warning_;
    std::string obstacle_;
    std::optional<std::filesystem::path> other_path_;
};

}  // namespace buddhabrot
