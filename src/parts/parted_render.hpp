// A TIFF that is larger than memory, rendered in parts. docs/prints.md has the method.
#pragma once

#include <atomic>
#include <cmath>
#include <mutex>

#include "base/system/file_claim.hpp"
#include "io/formats.hpp"
#include "io/recovery.hpp"
#include "parts/part_store.hpp"
#include "parts/pilot.hpp"

namespace buddhabrot {

struct PartedImage {
    Scene scene;
    std::filesystem::path path;
    StopRule stop;  // of the whole image, with at least one limit
    int bits = 8;
    int dpi = 0;
    SavePace pace{};
    std::optional<std::uint64_t> seed{};
    int least_parts = 1;
    // Its ranks share the parts, and have to see the same folder.
    RenderOptions options{};

    // Beside the image. The same job has the same one in every run.
    std::filesystem::path folder() const;
};

// One thread calls plan(), render() and write() in turn, the first and the last only on rank 0. Each throws if it fails
// or is stopped, and then the same job goes on from the work so far. Any thread may call the rest meanwhile.
class PartedRender {
public:
    // For rank 0, it throws an InputError if the disk is too small or another job has the folder.
    explicit PartedRender(PartedImage image);

    // In words, the work that an earlier run has left. Empty for none.
    const std::string& earlier_work() const { return earlier_work_; }
    void plan();
    void render();
    // Returns the image's scene and figures, with the pilot's density, and removes the folder.
    Rendering write();
    const Levels& levels() const { return pilot_->levels(); }
    int part_count() const { return grid_.count(); }

    void stop();
    struct Status {
        std::string stage;
        double share = 0;  // of this run's time
        double seconds = 0;
    };
    Status status() const;

private:
    struct Budget;

    // In samples if the rule counts them, so that the clock does not change the picture, and else in seconds less the
    // overhead.
    double effort(const PartWork& work) const;
    double part_values() const;  // its pixels times its layers
    void check_room(int parts_left) const;
    void load_plan();
    // Each stream is that of one render.
    RenderOptions options_for(std::uint64_t stream) const;
    void run(Render& render, const StopRule& rule);
    void throw_if_stopped() const;
    PartWork sample(int part, const std::string& stage, const Budget& budget, Estimate& estimate);
    // Until the next call, the time left falls by at most `step_seconds`.
    void expect(std::string stage, double seconds_left, double step_seconds = 0);

    const PartedImage image_;
    PartStore store_;
    std::optional<FileClaim> claim_;
    std::optional<PartPlan> plan_ = store_.plan();
    PartGrid grid_;
    std::optional<Pilot> pilot_;
    std::string earlier_work_;
    double seconds_to_finish_part_;  // denoising, developing and saving it
    std::atomic<bool> stopped_ = false;

    mutable std::mutex mutex_;
    Render* running_ = nullptr;
    std::string stage_ = "planning";
    const double began_;
    double expected_end_ = HUGE_VAL;
    double least_seconds_left_ = 0;
};

}  // namespace buddhabrot
