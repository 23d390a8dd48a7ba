#pragma once

#include <atomic>
#include <filesystem>
#include <optional>
#include <string>

#include "base/text.hpp"
#include "render/stop_check.hpp"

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
    double seconds() const { return steady_seconds() - began_; }
    std::string time_left(double share) const {
        return (share > 0 ? duration_text(seconds() * std::max(1 - share, 0.0) / share) : "-:--") + " left";
    }

private:
    double began_ = steady_seconds();
    std::atomic<bool> stopped_ = false;
    std::atomic<bool> cancelled_ = false;
    std::atomic<bool> is_finished_ = false;
};

}  // namespace buddhabrot
