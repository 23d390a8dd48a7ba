// The one loop that samples an image, a part or a frame: on every rank of a cluster, with saves on the way, until a
// rule is met or the job is stopped.
#pragma once

#include <atomic>
#include <exception>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "base/text.hpp"
#include "io/rendering.hpp"
#include "jobs/cluster.hpp"
#include "render/schedule.hpp"

namespace buddhabrot {

enum class StopReason {
    kInterrupt,  // the outputs are written as they are, and the job can go on later
    kFinish,     // the same, but the job counts as done
    kCancel,     // nothing is written, and the job can go on later
};

// How the command line or the window follows a job, and stops it. Any thread may call it.
class Observer {
public:
    virtual ~Observer() = default;

    // `share` runs from 0 to 1 over this run of the job.
    virtual void show(double /*share*/, const std::string& /*detail*/) {}
    // If not, the noise is not measured just to be shown.
    virtual bool is_watching() const { return false; }
    virtual void note(const std::string& /*message*/) {}
    virtual void warn(const std::string& /*message*/) {}
    // For an output that cannot be written. It may wait for the user.
    virtual std::optional<std::filesystem::path> other_place(const std::filesystem::path& /*output*/,
                                                             const std::string& /*obstacle*/) {
        return std::nullopt;
    }

    virtual void stop(StopReason reason) {
        is_finished_ = reason == StopReason::kFinish;
        if (reason == StopReason::kCancel) cancelled_ = true;
        stopped_ = true;
    }
    // For any reason.
    virtual const std::atomic<bool>& stopped() const { return stopped_; }
    const std::atomic<bool>& cancelled() const { return cancelled_; }
    bool is_finished() const { return is_finished_; }

    // Whether a stop would still give the output, as it does for an image that is sampled whole.
    std::atomic<bool> can_finish_early = false;

    // Since it was made. A job's time counts from then.
    double seconds() const { return clock_seconds() - began_; }
    std::string time_left(double share) const {
        return (share > 0 ? duration_text(seconds() * std::max(1 - share, 0.0) / share) : "-:--") + " left";
    }

private:
    double began_ = clock_seconds();
    std::atomic<bool> stopped_ = false;
    std::atomic<bool> cancelled_ = false;
    std::atomic<bool> is_finished_ = false;
};

struct SavePace {
    double shortest = 120;  // seconds between two saves
    double longest = 1800;
    double share = 0.02;  // of the time, that saves may take within those bounds

    double interval(double seconds_to_save) const { return std::clamp(seconds_to_save / share, shortest, longest); }
};

struct Saving {
    // Called on rank 0. If it throws, there is a warning, and sampling goes on. With none, a stop discards the samples.
    std::function<void(const Rendering&)> save{};
    SavePace pace{};
    bool has_earlier_save = false;
};

class Runner {
public:
    // Goes on from the samples of `work`, which only rank 0 may have, with a stream that is not yet among them.
    Runner(Rendering work, const RenderOptions& options, Observer& observer, Saving saving = {},
           const Cluster& cluster = kAlone);

    // Is told the share of the rule that is done, and the figures in words.
    std::function<void(double, const std::string&)> show;

    // Samples until the rule is met, and returns true. The time is overrun if it would leave no picture. After a stop
    // or a failure it returns false, having saved any work that is worth it. It throws if it has nothing to save.
    bool run(const StopRule& rule);
    // The same, but it throws the failure, or Cancelled, in place of returning false.
    void complete(const StopRule& rule);
    // The work of all ranks, on rank 0. Call it once.
    Rendering finish();

    Render& render() { return render_; }
    std::uint64_t new_samples() const { return all_.new_samples; }
    // Whether the last save has all that finish() gives.
    bool is_saved() const { return is_saved_; }
    bool has_failed() const { return all_.has_failed; }
    // Throws this rank's failure, if it has one.
    void rethrow() const {
        if (failure_) std::rethrow_exception(failure_);
    }

private:
    // Of one rank, or of all together.
    struct State {
        bool is_idle = true;
        bool can_pause = true;
        bool is_stopped = false;
        bool has_failed = false;
        double seconds = 0;  // since run() was called
        double sampling_seconds = 0;
        std::uint64_t new_samples = 0;
        std::uint64_t samples = 0;
        std::uint64_t iterations = 0;
        std::uint64_t deposits = 0;
        std::optional<LayerNoise> noise;
    };

    bool sample();
    StopRule own_rule(bool is_overtime) const;
    bool run_spell(const StopRule& own, bool is_overtime);
    void gather(const State& mine);
    bool has_picture() const;
    bool has_reached_shared_noise() const;
    void report() const;
    void read_estimate();
    void save();
    void save_on_the_way();

    Observer& observer_;
    const Cluster& cluster_;
    Saving saving_;
    Rendering work_;
    const std::uint64_t earlier_samples_ = work_.estimate.samples;
    const double earlier_noise_ = scene_noise(work_.estimate.noise);
    Render render_;
    State all_;
    std::exception_ptr failure_;
    const double created_ = clock_seconds();
    double next_save_ = created_ + saving_.pace.shortest;
    bool is_read_ = false;
    bool is_saved_ = false;
    bool has_failed_to_save_ = false;

    // Of the current run().
    StopRule rule_;
    double began_ = 0;
    std::uint64_t samples_before_ = 0;
    std::uint64_t own_samples_before_ = 0;
};

}  // namespace buddhabrot
