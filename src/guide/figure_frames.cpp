#include "guide/figure_frames.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "scene/random.hpp"

namespace buddhabrot {

FigureFrames::FigureFrames(int power) {
    constexpr std::size_t kPoints = 1500;
    constexpr double kPointsPerOrbit = 8;
    // Shorter orbits are only the glow around the figure.
    constexpr int kShortest = 16;
    constexpr int kLimit = 200;
    Fractal fractal;
    fractal.power = power;
    Random random(1);
    while (points_.size() < kPoints) {
        const Complex c = random.in({-2, -1.5, 1.5, 1.5});
        const int time = escape_time(fractal, 0, c, kLimit);
        if (time < kShortest || time > kLimit) continue;
        Orbit orbit(fractal, 0, c);
        orbit.step();
        for (int n = 2; n < time; ++n) {
            const Complex raised = orbit.step() - c;
            if (random.uniform() < kPointsPerOrbit / time)
                points_.insert(points_.end(), {{c, raised}, {conj(c), conj(raised)}});
        }
    }
}

View FigureFrames::view_of(const CopyFigure& figure) const {
    // The frame is fitted to all but this share of the points at each side, and then widened.
    constexpr double kOutlierShare = 1.0 / 16;
    constexpr double kMargin = 1.62;
    // Images are wider than they are high.
    constexpr double kHeightPerWidth = 0.8;
    const Complex twist = figure.by_z / figure.by_c;
    const auto extent = [&](Complex direction) {
        std::vector<double> places;
        places.reserve(points_.size());
        for (const auto& [c, raised] : points_) places.push_back(((c + twist * raised) * direction).real());
        const auto outliers = static_cast<std::ptrdiff_t>(kOutlierShare * static_cast<double>(places.size()));
        std::nth_element(places.begin(), places.begin() + outliers, places.end());
        std::nth_element(places.begin() + outliers + 1, places.end() - 1 - outliers, places.end());
        return std::pair(places[outliers], *(places.end() - 1 - outliers));
    };
    const auto [top, bottom] = extent(1);
    const auto [left, right] = extent({0, -1});
    const Complex middle((top + bottom) / 2, twist.imag() == 0 ? 0 : (left + right) / 2);
    const Complex center = figure.place + figure.by_c * middle;
    const double span = kMargin * std::abs(figure.by_c) * std::max(bottom - top, kHeightPerWidth * (right - left));
    const double rotation = 90 + std::round(std::arg(figure.by_c) * 1800 / std::numbers::pi) / 10;
    return {{center.real(), center.imag() + 0.0}, span, std::remainder(rotation, 360)};
}

}  // namespace buddhabrot
