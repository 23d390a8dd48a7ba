#pragma once

#include <string>
#include <vector>

#include "scene/orbit.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

struct BenchScene {
    std::string name;
    Subject subject;
    // Else the reference sampler gets too few deposits into it for its noise to mean anything.
    bool suits_reference = true;
};

inline std::vector<BenchScene> bench_scenes() {
    const View whole{{-0.5, 0}, 3, 0};
    const View upright{{-0.4, 0}, 3, 90};
    const Size square{1024, 1024};
    const auto zoom = [](double re, double im, double span, int limit) {
        return Subject{{}, {{re, im}, span, 0}, {512, 512}, {{limit}}};
    };
    const auto power = [&](double exponent) {
        Subject subject{{}, {{0, 0}, 3.2, 90}, square, {{1000}}};
        subject.fractal.power = exponent;
        return subject;
    };
    const auto typed = [&](std::string_view formula, std::string_view first, double reach) {
        Subject subject{{}, {{0, 0}, 2 * reach, 90}, square, {{1000}}};
        set_formula(subject.fractal, formula);
        subject.fractal.first = Expression(first, false);
        subject.fractal.escape_radius = reach;
        return subject;
    };
    Subject phoenix = typed("z^2 + c - 0.5prev", "0", 8);
    phoenix.fractal.region = Box{-3.5, -3.5, 3.5, 3.5};
    phoenix.view = {{-0.22, 0}, 2.6, 90};
    return {
        {"full", {{}, whole, square, {{1000}}}},
        {"long", {{}, whole, square, {{100'000}}}},
        {"longest", {{}, whole, square, {{kMaxIterations}}}, false},
        {"band", {{}, whole, {640, 480}, {{.max_iterations = 5'000'000, .min_iterations = 1'000'000}}}, false},
        {"anti", {{}, whole, square, {{1000, Orbits::kBounded}}}},
        {"nebula", {{}, upright, {1920, 1080}, {{5000}, {500}, {50}}}},
        {"nebula-5000", {{}, upright, {1920, 1080}, {{5000}}}},
        {"turned", {{}, {{-0.5, 0.1}, 3, 30}, square, {{1000}}}},
        {"power-2.5", power(2.5)},
        {"power-2.7", power(2.7)},
        {"ship", typed("burning-ship", "0", 2)},
        {"celtic", typed("abs(re(z^2)) + i*im(z^2) + c", "0", 2)},
        {"phoenix", phoenix},
        {"sine", typed("c*sin(z)", "pi/2", 8)},
        {"cycles", {{}, whole, square, {{1000, Orbits::kCycle}}}},
        {"zoom-10", zoom(-0.15, 0.9, 0.3, 1000)},
        {"zoom-60", zoom(-1.2, 0.706, 0.05, 1000)},
        {"zoom-240", zoom(-0.1592, -1.0317, 0.0125, 2000)},
        {"zoom-12k", zoom(0.443108035, 0.345012263, 0.00025, 2000), false},
        {"zoom-1e9", zoom(-0.1011153731387946, 0.9562964985177921, 3e-9, 2000), false},
    };
}

}  // namespace buddhabrot
