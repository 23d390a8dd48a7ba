// What the viewer says about a scene, a place in it, or a typed number.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "scene/scene.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {

inline constexpr std::array kCoordinateNames{"Re z", "Im z", "Re c", "Im c"};

// The c that an image pixel stands for: that whose orbit starts there, or on the real line, that of its column.
std::optional<Point> c_under(const Subject& subject, Point pixel);

// With as many digits as tell a pixel from the next. On the real line, it gives the logistic map's λ too.
std::string position_text(const Subject& subject, Point pixel);

std::string zoom_text(const View& view);
// What a scene shows: "Julia set at -0.8, 0.156", "z^3 + c", "Nebulabrot, 200× in".
std::string subject_text(const Scene& scene);
// "Layer 2: no light yet", for layers that are counted from 0.
std::string empty_layers_text(const std::vector<int>& layers);

// As parse_number(), and also "20k", "1.5M" and "1 000 000". It may end in `unit`, and a time in any other.
std::optional<double> parse_typed_number(std::string_view text, std::string_view unit = "");

struct OrbitTrace {
    Complex c;
    std::vector<Complex> points;  // from z₀ on
    bool escaped = false;
    int period = 0;    // of the cycle that its last points are, or 0
    int plain_at = 0;  // the step by which the eye can tell how it ends
};

// The orbit that a point stands for: the point is its c, or where c is fixed its z₀. With no limit, it is followed for
// as long as a frame has time for.
OrbitTrace orbit_of(const Fractal& fractal, Complex point, int limit = kMaxIterations);
// "escapes at step 17", "settles into a cycle of 2".
std::string fate_text(const OrbitTrace& trace);
// "−0.50 + 0.25i".
std::string complex_text(Complex value, int digits);
// "z₁₇".
std::string point_name(int step);

// Why the picture is black. `dark` is whether sampling has found no light.
std::optional<std::string> why_black(const Scene& scene, bool dark);

}  // namespace buddhabrot
