// "How it works": a row of slides, from one orbit to the logistic map. Their scenes are the keyframes of one animation,
// a second apart. It has a render of its own, so the user's scene, past and samples are never touched.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "animation/animation.hpp"
#include "viewer/live/live_render.hpp"
#include "viewer/state/readout.hpp"

namespace buddhabrot {

// The slides, whose numbers are their times too.
inline constexpr int kEscapingOrbit = 0, kBoundedOrbit = 1;
inline constexpr int kRainOfOne = 2, kRainOfTen = 3, kRainOfThousand = 4, kRainOfMillion = 5;
inline constexpr int kLowLimit = 6, kMiddleLimit = 7, kHighLimit = 8, kThreeLimits = 9;
inline constexpr int kPlaneOfZ = 10, kPlaneOfC = 11, kBifurcations = 12;

inline constexpr int kRainLimit = 200;  // steps

// An orbit of the rain. It is kept if it escapes.
struct Drop {
    Complex point;
    OrbitTrace trace;
};

// The light of the orbits that have fallen after the first thousand.
struct RainPicture {
    Subject subject;
    std::vector<std::uint8_t> rgb;
    std::uint64_t orbits = 0;
};

class Lesson {
public:
    // Of the scene, only the formula counts, and a Julia set's c.
    Lesson(const Scene& scene, TaskQueue& queue);

    // Lets the sampling end, so that the destructor need not wait for it a moment later.
    void close();
    bool is_open() const { return is_open_; }
    bool is_sampling() const { return live_.has_threads(); }
    // Until the views are found, only this, close(), advance() and update() may be called.
    bool is_ready() const { return !animation_.keyframes.empty(); }

    int slide() const { return static_cast<int>(std::lround(goal_)); }
    // Glides to a neighbour, jumps to any other, and plays the present one again.
    void go_to(int slide);
    // Among the slides, with fractions on the way between two.
    double position() const { return position_; }
    // Within the turn through the fourth dimension.
    void turn_by(double slides);
    void set_size(Size size) { animation_.size = size; }
    Scene scene_at(double position) const { return moment_at(animation_, position).dominant(); }
    std::string words() const;

    // The one orbit, of which `steps_shown()` are shown.
    const Drop& pinned() const { return pinned_; }
    void pin(Complex point);
    double steps_shown() const { return steps_shown_; }
    void step_by(int steps);
    bool playing() const { return is_playing_; }
    void play_or_pause();

    // Those that have fallen, and the seconds since one of them did.
    std::span<const Drop> drops() const;
    double age_of(int drop) const;
    const std::shared_ptr<const RainPicture>& rain_picture() const { return rain_picture_; }

    // Of the slides from kLowLimit on.
    const std::shared_ptr<const Snapshot>& snapshot() const { return snapshot_; }
    LiveStatus status() const { return live_.status(); }

    // Returns whether there is something new to draw.
    bool advance(double now);
    // As LiveRender::update().
    double update(const Display& display, bool is_hidden = false);

private:
    void rain_on();

    Animation animation_;
    std::vector<Drop> drops_;  // the first two are the examples of an escaping and a bounded orbit
    double goal_ = 0;
    double position_ = 0;
    double seconds_on_slide_ = 0;
    double advanced_at_ = 0;
    bool is_open_ = true;

    Drop pinned_;
    double steps_shown_ = 0;
    bool is_playing_ = false;
    bool is_dust_ = false;  // on kBoundedOrbit: even its example escapes

    std::shared_ptr<Render> rain_;
    std::shared_ptr<const RainPicture> rain_picture_;
    LiveRender live_;
    std::shared_ptr<const Snapshot> snapshot_;
    Tasks task_;
};

}  // namespace buddhabrot
