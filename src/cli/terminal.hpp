// What the commands tell of a job, while it runs and after it.
#pragma once

#include <mutex>
#include <set>

#include "base/system/signals.hpp"
#include "jobs/job.hpp"

namespace buddhabrot {

// "buddhabrot: MESSAGE".
void complain(std::string_view message);

// Follows a job with a progress bar, if standard error is a terminal, and stops it on a signal.
class TerminalObserver : public Observer {
public:
    ~TerminalObserver() override { clear(); }

    bool wants_bar = false;

    void show(double share, const std::string& detail) override;
    bool is_watching() const override;
    void note(const std::string& message) override;
    // Once, however many frames meet it.
    void warn(const std::string& message) override;
    const std::atomic<bool>& stopped() const override { return signals_.received(); }

    // Names the failures, and returns the exit status that all ranks agree on.
    int conclude(const Failures& failures, const Cluster& cluster);

private:
    void clear();

    StopSignals signals_;
    std::recursive_mutex mutex_;
    std::set<std::string> warnings_;
    double next_drawing_ = 0;
    bool is_drawn_ = false;
};

struct Reporting {
    bool json = false;
    bool quiet = false;
};

// What has become of an image: the warnings, where unfinished work is, and the summary or the JSON object.
void report(const JobSpec& job, const Outcome& outcome, const Reporting& reporting);

}  // namespace buddhabrot
