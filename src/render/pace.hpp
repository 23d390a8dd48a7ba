#pragma once

#include <optional>

namespace buddhabrot {

// How long one thread's batches are, and how often it flushes them into the film. The picture does not depend on
// either. All times are in seconds of the wall clock.
class Pace {
public:
    // A picture `is_watched` by a person, or for its noise.
    Pace(bool is_watched, double threads_per_core) : is_watched_(is_watched), threads_per_core_(threads_per_core) {}

    // The first guess at the sampling rate can be far out, so batches grow from a short one.
    double first_batch_seconds() const;
    // A stop has to wait for this long.
    double longest_batch_seconds() const;

    // How long to draw before the next flush, in a render that has run for `age` and has `left` to go.
    double flush_interval(double age, std::optional<double> left) const;
    void note_flush(double seconds);

    // A worker keeps very long orbits in flight until they fill a vector. These are how long they may wait, and how
    // long finishing them took.
    double finish_interval() const;
    double finish_seconds() const { return finish_seconds_; }
    void note_finish(double seconds) { finish_seconds_ = seconds; }

private:
    bool is_watched_;
    double threads_per_core_;
    double flush_seconds_ = 0;  // with a core to itself
    double finish_seconds_ = 0;
};

}  // namespace buddhabrot
