#pragma once

#include "viewer/screen.hpp"
#include "viewer/support/virtual_display.hpp"

namespace buddhabrot {

inline constexpr Size kWindow{1280, 720};
inline constexpr Point kMiddle{640, 360};

// The viewer in this process, so that frames can be counted and events timed.
struct Rig {
    Session session{{}, kWindow};
    Window window{kWindow};
    Screen screen{session, window};

    // Returns the number of frames.
    int run_for(double seconds) {
        int frames = 0;
        for (const double end = clock_seconds() + seconds; clock_seconds() < end;) {
            frames += screen.step(std::min(0.1, end - clock_seconds())) ? 1 : 0;
        }
        return frames;
    }

    // Until a frame has shown the scene's subject with at most this noise, or five seconds have passed.
    double seconds_to_picture(std::optional<double> noise = std::nullopt) {
        const double start = clock_seconds();
        const auto is_shown = [&] {
            const Pictured& shown = screen.pictured();
            return window.events().empty() && shown.subject == session.document.scene().subject &&
                   (!noise || shown.noise.value_or(1) <= *noise);
        };
        while (!is_shown() && clock_seconds() - start < 5) screen.step(0.1);
        return clock_seconds() - start;
    }
};

// These judge the frames themselves, in levels of 255.
void measure_wheel();
void measure_setbacks();
void measure_step();

}  // namespace buddhabrot
