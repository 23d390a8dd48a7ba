#pragma once

#include <optional>

namespace buddhabrot {

// How long one thread draws a batch for, and how long it gathers batches before it hands them over to the film. The
// picture does not depend on either. All times are in seconds of the wall clock.
class Pace {
public:
    // A picture `is_watched` by a person, or for its noise. `crowding` is how many threads share a core.
    Pace(bool is_watched, double crowding) : is_watched_(is_watched), crowding_(crowding) {}

    // For a render that has run for `age` and has `left` to go.
    double gathering_seconds(double age, std::optional<double> left) const;
    // What a stop has to wait for.
    double longest_batch_seconds() const;
    void note_flush(double seconds);

    // For the long orbits that wait until they fill a vector: how long they may, and how long finishing them takes.
    double seconds_between_finishes() const;
    double finish_seconds() const { return finish_seconds_; }
    void note_finish(double seconds) { finish_seconds_ = seconds; }

private:
    bool is_watched_;
    double crowding_;
    double flush_seconds_ = 0;
    double finish_seconds_ = 0;
};

}  // namespace buddhabrot
