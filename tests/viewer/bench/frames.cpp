// What a person sees in motion, read from the screen 20 times a second.
#include <fmt/format.h>

#include <cmath>
#include <list>
#include <numeric>
#include <random>

#include "base/parallel.hpp"
#include "viewer/bench/rig.hpp"

namespace buddhabrot {
namespace {

// The greys of a part of the screen that no panel covers.
using Greys = std::vector<double>;
constexpr Size kClear{680, 520};

Greys greys_of(const RgbImage& screen, int shift = 0) {
    Greys greys;
    for (int row = 40; row < 40 + kClear.height; ++row) {
        const std::uint8_t* pixel = &screen.rgb[std::size_t{3} * (row * screen.size.width + 400 + shift)];
        for (int x = 0; x < kClear.width; ++x, pixel += 3) greys.push_back((pixel[0] + pixel[1] + pixel[2]) / 3.0);
    }
    return greys;
}

// The RMS of the second differences along rows, scaled to that of white noise.
double grain_of(const Greys& greys) {
    double squares = 0;
    for (std::size_t i = 2; i < greys.size(); ++i)
        squares += i % kClear.width < 2 ? 0 : std::pow(greys[i] - 2 * greys[i - 1] + greys[i - 2], 2);
    return std::sqrt(squares / 6 / static_cast<double>(greys.size()));
}

// The RMS that is left after a straight line is fitted, so that a change of levels does not count.
double distance_between(const Greys& now, const Greys& before) {
    const auto count = static_cast<double>(now.size());
    const auto covariance = [count](const Greys& a, const Greys& b) {
        return std::inner_product(a.begin(), a.end(), b.begin(), 0.0) / count -
               std::reduce(a.begin(), a.end()) * std::reduce(b.begin(), b.end()) / count / count;
    };
    return std::sqrt(covariance(now, now) - std::pow(covariance(now, before), 2) / covariance(before, before));
}

struct Camera {
    void record(double seconds) {
        for (const double end = clock_seconds() + seconds; clock_seconds() < end;) {
            rig.run_for(0.05);
            frames.push_back(display.screen());
        }
    }

    void wheel(Point at, int steps) {
        for (int step = 0; step < std::abs(steps); ++step) {
            rig.window.events().insert(rig.window.events().end(), {MoveEvent{at}, WheelEvent{steps > 0 ? 1.0 : -1.0}});
            record(0.05);
        }
    }

    // Eight steps into the figure, after 10 s.
    void settle() {
        wheel({600, 250}, 8);
        rig.run_for(10);
        frames = {display.screen()};
    }

    VirtualDisplay display{{kWindow.width + 40, kWindow.height}};
    Rig rig;
    std::vector<RgbImage> frames;
};

}  // namespace

void measure_wheel() {
    Camera camera;
    std::mt19937 random(1);
    for (const bool is_busy : {false, true}) {
        double worst = 0;
        int black = 0;
        for (const int steps : {10, 14, 18, 24, 32}) {
            std::list<Process> others;
            for (int core = 0; is_busy && core < core_count(); ++core)
                others.emplace_back(std::vector<std::string>{"sh", "-c", "while :; do :; done"});
            set_view(camera.rig.session, {});
            camera.rig.run_for(0.7);
            camera.wheel({520.0 + static_cast<double>(random() % 240), 200.0 + static_cast<double>(random() % 360)},
                         steps);
            camera.record(2);
            others.clear();
            for (const RgbImage& frame : std::exchange(camera.frames, {})) {
                worst = std::max(worst, grain_of(greys_of(frame)));
                black += frame.middle_brightness() < 1 ? 1 : 0;
            }
        }
        fmt::print("{:<58}{:6.1f} at worst, and {} black frames\n",
                   is_busy ? "    with another program on every core" : "grain while wheeling, and for 2 s after",
                   worst, black);
    }
}

void measure_setbacks() {
    // `touch` returns how far it has moved the picture to the right.
    const auto measure = [](std::string_view name, const std::function<int(Camera&, Session&)>& touch) {
        Camera camera;
        camera.settle();
        const Greys before = greys_of(camera.frames.front());
        const int shift = touch(camera, camera.rig.session);
        camera.rig.run_for(0.1);  // for the frame that shows the touch
        camera.frames.clear();
        camera.record(4);
        double worst = 0;
        for (const RgbImage& frame : camera.frames)
            worst = std::max(worst, distance_between(greys_of(frame, shift), before));
        fmt::print("{:<58}{:6.1f} at worst\n", fmt::format("a 10 s picture's setback, {}", name), worst);
    };
    measure("left alone", [](Camera&, Session&) { return 0; });
    measure("after a pan of 40 pixels", [](Camera&, Session& session) {
        set_view(session, panned(session.document.view(), kWindow, {40, 0}));
        return 40;
    });
    measure("after a limit rises by 2%", [](Camera&, Session& session) {
        Scene scene = session.document.scene();
        scene.subject.layers[0].max_iterations += scene.subject.layers[0].max_iterations / 50;
        edit_scene(session, scene);
        return 0;
    });
    measure("after a step in and out", [](Camera& camera, Session&) {
        camera.wheel(kMiddle, 1);
        camera.record(0.5);
        camera.wheel(kMiddle, -1);
        return 0;
    });
    measure("after 40 pixels more width", [](Camera& camera, Session&) {
        camera.display.xdotool(
            fmt::format("windowsize {} {} {}", camera.display.focus_viewer(), kWindow.width + 40, kWindow.height));
        return 20;
    });
}

void measure_step() {
    constexpr std::array kMoments{0.3, 1.0, 3.0};
    Camera camera;
    camera.settle();
    const double start = clock_seconds();
    camera.wheel(kMiddle, 1);
    std::vector<Greys> seen;
    for (const double moment : kMoments) {
        camera.rig.run_for(start + moment - clock_seconds());
        seen.push_back(greys_of(camera.display.screen()));
    }
    // From other samples than those that are judged.
    camera.rig.session.live.restart();
    camera.rig.run_for(40);
    const Greys truth = greys_of(camera.display.screen());
    for (std::size_t index = 0; index < seen.size(); ++index) {
        fmt::print("{:<58}{:6.1f} from a picture of 40 s\n",
                   fmt::format("{} s after a wheel step into a 10 s picture", kMoments[index]),
                   distance_between(seen[index], truth));
    }
}

}  // namespace buddhabrot
