#pragma once

#include <future>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/rendering.hpp"
#include "viewer/live/latest_task.hpp"
#include "viewer/live/render_thread.hpp"
#include "viewer/live/snapshot.hpp"

namespace buddhabrot {

// What decides the size and the pace of snapshots.
struct Display {
    Size window{1, 1};
    int largest_texture_side = 1024;
    double seconds_to_show = 0;  // that a frame with a new snapshot takes
};

struct LiveStatus {
    std::uint64_t samples = 0;
    double seconds = 0;
    double samples_per_second = 0;
    std::optional<double> noise;
    bool draft = false;
    bool dark = false;  // it has sampled for a while, and found no light
    std::optional<std::string> failure;
    GpuReport gpu;
};

// A Rendering whose estimate is on its way.
struct Capture {
    Scene scene;
    std::future<Estimate> estimate;
    std::vector<SampleStream> streams;
};

// Keeps a render of the user's scene running, and takes snapshots of it. While the subject keeps changing, it samples
// small drafts; once it rests, the full size. Nothing here waits for the sampling.
class LiveRender {
public:
    LiveRender();

    // Call whenever the scene changes, and again by the time that it returns, on clock_seconds().
    double update(const Scene& scene, const Display& display);
    // The new snapshot, if there is one. Hand its density back once it is shown, which saves allocating the next.
    std::optional<Snapshot> take_snapshot();
    void recycle(Density density) { spare_density_ = std::move(density); }

    // Starts paused, so that it can be regraded and exported as it is.
    void continue_from(Rendering rendering);
    void restart();
    // A change of subject ends a pause.
    void set_paused(bool paused) { paused_ = paused; }
    bool paused() const { return paused_; }
    // Shows the picture as it is before denoising, and leaves the look alone.
    void set_raw(bool raw);
    bool raw() const { return raw_; }

    // The samples so far are kept.
    void use_device(Device device);
    Device device() const { return device_; }
    // Why the CPU goes on alone under Device::kBoth, once for each new reason.
    std::optional<std::string> take_gpu_warning();

    Capture capture(const Scene& scene);
    LiveStatus status() const;

private:
    struct Run {
        std::unique_ptr<RenderThread> thread;
        Subject subject;  // the user's
        Scene scene;      // as it is sampled, with the latest look that was meant for it
        bool draft = false;
        std::uint64_t number = 0;
        double started = 0;
        std::vector<SampleStream> streams;
        std::optional<Progress> earlier;  // the work of a checkpoint that it continues
        Progress progress;

        // Of the last snapshot.
        std::optional<double> read_at;
        std::uint64_t revision = 0;
        std::optional<double> noise;
        std::shared_ptr<const BoundaryMask> boundary;
        double seconds_to_take = 0;
        double opacity = 1;
        bool empty = false;
        bool outdated = false;  // the look needs another snapshot
    };

    void follow(const Scene& scene, double now);
    void start(const Scene& scene, bool draft, std::optional<Rendering> earlier = std::nullopt);
    void put_away_run();
    bool draft_has_served(double now) const;
    void collect_snapshot(double now);
    double snapshot_due(bool resting) const;
    double request_snapshot(double now);

    std::uint64_t seed_ = fresh_seed();
    std::uint64_t runs_started_ = 0;
    Display display_;
    Subject wanted_;
    double changed_at_ = 0;
    bool paused_ = false;
    bool raw_ = false;
    Device device_ = Device::kCpu;
    GpuReport gpu_;  // of the last render that was set up
    std::string gpu_warning_;
    std::optional<std::string> failure_;
    std::optional<Run> run_;
    // A long render that the user has left, so that undoing a slip of the hand brings it back.
    std::optional<Run> cached_;
    double cached_at_ = 0;
    std::shared_ptr<const Render> warm_start_;
    std::vector<std::unique_ptr<RenderThread>> ending_;
    LatestTask<Snapshot> reader_;
    std::optional<Snapshot> snapshot_;
    Density spare_density_;
};

}  // namespace buddhabrot
