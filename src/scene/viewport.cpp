#include "scene/viewport.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "scene/julia.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

// Values of c whose orbits are slow to escape, and so draw the figure. Each round looks again around the slowest of the
// last, since they can be a tiny share of the region.
std::vector<Complex> slow_values(const Fractal& fractal, const CompiledFormula& formula, int limit) {
    constexpr int kRounds = 3;
    constexpr std::size_t kTries = 6000;
    constexpr std::size_t kKept = 400;
    const Box region = whole_region(fractal).value_or(box_around(0, Complex(1, 1) * fractal.escape_radius));
    Random random(0);
    std::vector<Complex> kept;
    Complex reach(region.width(), region.height());
    for (int round = 0; round < kRounds; ++round, reach /= 8) {
        std::vector<Complex> values(kTries);
        for (std::size_t i = 0; i < kTries; ++i)
            values[i] = random.in(kept.empty() ? region : box_around(kept[i % kept.size()], reach / 8.0));
        std::vector<int> times =
            escape_times(formula, {middle_of(fractal.start), fractal.escape_radius, limit}, values);
        std::vector<std::size_t> order;
        for (std::size_t i = 0; i < kTries; ++i) {
            if (times[i] <= limit && times[i] > 2) order.push_back(i);
        }
        std::ranges::stable_sort(order, std::greater{}, [&](std::size_t i) { return times[i]; });
        kept.resize(std::min(order.size(), kKept));
        for (std::size_t i = 0; i < kept.size(); ++i) kept[i] = values[order[i]];
    }
    return kept;
}

// Around the points that are dense enough to be seen. Many formulas throw a thin light far beyond their figure.
Box bounds_of_light(std::vector<Complex> points) {
    // Set on contact sheets of typed formulas: the share of the points that may lie beyond each side, and the least
    // density that shows, as a share of that around the median point.
    constexpr double kOutside = 0.005;
    constexpr double kFaintest = 0.17;
    constexpr int kCells = 14;
    const auto extent = [&](auto part) {
        const auto outliers = static_cast<std::ptrdiff_t>(kOutside * static_cast<double>(points.size()));
        const auto at = [&](std::ptrdiff_t rank) {
            std::ranges::nth_element(points, points.begin() + rank, {}, part);
            return part(points[rank]);
        };
        return std::array{at(outliers), at(std::ssize(points) - 1 - outliers)};
    };
    for (int round = 0;; ++round) {
        const auto re = extent([](Complex z) { return z.real(); });
        const auto im = extent([](Complex z) { return z.imag(); });
        const double side = std::max(re[1] - re[0], im[1] - im[0]);
        if (round == 2 || side <= 0) return {re[0], im[0], re[1], im[1]};
        const auto cell_of = [&](Complex z) {
            const auto along = [&](double part) {
                return static_cast<int>(std::clamp(part / side * kCells + 1, 0.0, kCells + 1.0));
            };
            return along(z.real() - re[0]) * (kCells + 2) + along(z.imag() - im[0]);
        };
        std::vector<int> counts(std::size_t{kCells + 2} * (kCells + 2));
        for (const Complex z : points) ++counts[cell_of(z)];
        const auto density_at = [&](Complex z) { return counts[cell_of(z)]; };
        const auto median = points.begin() + std::ssize(points) / 2;
        std::ranges::nth_element(points, median, {}, density_at);
        std::erase_if(points,
                      [&, least = kFaintest * density_at(*median)](Complex z) { return density_at(z) < least; });
    }
}

}  // namespace

Viewport::Viewport(const View& view, Size size)
    : center_(view.center),
      middle_{size.width / 2.0, size.height / 2.0},
      pixel_(view.span / std::min(size.width, size.height)) {
    const double degrees = std::fmod(view.rotation, 360);
    cos_ = std::cos(degrees * std::numbers::pi / 180);
    sin_ = std::sin(degrees * std::numbers::pi / 180);
    // Quarter turns are exact, so that the real axis stays on one row or column.
    if (std::fmod(degrees, 90) == 0) {
        cos_ = std::round(cos_);
        sin_ = std::round(sin_);
    }
}

Point Viewport::pixel_offset(Point plane_offset) const {
    const auto [u, v] = plane_offset;
    return {(u * cos_ + v * sin_) / pixel_, (u * sin_ - v * cos_) / pixel_};
}

Point Viewport::plane_offset(Point pixel_offset) const {
    const auto [right, down] = pixel_offset;
    return {(right * cos_ + down * sin_) * pixel_, (right * sin_ - down * cos_) * pixel_};
}

Point Viewport::to_pixel(Point plane) const {
    const Point offset = pixel_offset({plane[0] - center_[0], plane[1] - center_[1]});
    return {middle_[0] + offset[0], middle_[1] + offset[1]};
}

Point Viewport::to_plane(Point pixel) const {
    const Point offset = plane_offset({pixel[0] - middle_[0], pixel[1] - middle_[1]});
    return {center_[0] + offset[0], center_[1] + offset[1]};
}

Subject cropped(Subject subject, std::array<int, 2> corner, Size size) {
    const Viewport viewport(subject.view, subject.size);
    subject.view.center = viewport.to_plane({corner[0] + size.width / 2.0, corner[1] + size.height / 2.0});
    subject.view.span = viewport.pixel() * std::min(size.width, size.height);
    subject.size = size;
    return subject;
}

double least_span(const View& view, Size size) {
    // Orbits add numbers near 1 even where the sum is near 0, so the centre is not the only scale.
    double scale = std::max(std::abs(view.center[0]), std::abs(view.center[1]));
    for (const auto& row : view.axes) {
        for (const double factor : row) scale = std::max(scale, std::abs(factor));
    }
    // With fewer doubles across a pixel, their uneven count shows as stripes.
    constexpr double kDoublesAcrossPixel = 16;
    return kDoublesAcrossPixel * std::numeric_limits<double>::epsilon() * scale * std::min(size.width, size.height);
}

View whole_view(const Fractal& fractal, Size size) {
    constexpr double kMargin = 1.25;
    constexpr int kLimit = 100;
    if (is_julia(fractal)) return julia_view(fractal, size);
    if (const Fractal simple = simplified(fractal); simple.is_quadratic() && simple.start == fractal.start)
        return {{-0.52, 0}, size.height > size.width ? 2.4 : 2.75, 90};
    const CompiledFormula formula = compile_formula(fractal);
    std::vector<Complex> points;
    for (const Complex c : slow_values(fractal, formula, kLimit)) {
        const auto first = std::ssize(points);
        Orbit orbit(fractal, middle_of(fractal.start), c);
        for (int n = 0; n < kLimit && std::abs(orbit.step()) <= fractal.escape_radius; ++n) points.push_back(orbit.z());
        // The last are on their way out, and light nothing.
        points.resize(std::ssize(points) - std::min<std::ptrdiff_t>((std::ssize(points) - first) / 2, 4));
    }
    if (points.empty()) return {{0, 0}, 4, 90};
    const auto [top, left, bottom, right] = bounds_of_light(std::move(points));
    const bool is_centred = formula.is_mirror_symmetric || std::abs(left + right) < 0.15 * (right - left);
    return view_around({(top + bottom) / 2, is_centred ? 0 : (left + right) / 2},
                       kMargin * std::max(right - left, 1e-3), kMargin * (bottom - top), size, 90);
}

View view_around(Complex middle, double width, double height, Size size, double rotation) {
    // A window is wider than the picture that its panel leaves free.
    constexpr double kWidestAspect = 1.42;
    const auto room = [&](int side) { return std::min(1.0 * side / std::min(size.width, size.height), kWidestAspect); };
    const double span = std::max(width / room(size.width), height / room(size.height));
    const double scale = std::pow(10, 2 - std::floor(std::log10(span)));
    const auto rounded = [&](double value) { return std::round(scale * value) / scale + 0.0; };
    return {{rounded(middle.real()), rounded(middle.imag())}, rounded(span), rotation};
}

std::optional<Box> whole_region(const Fractal& fractal) {
    const double reach = fractal.formula == kTypedFormula ? kReachOfTyped : 2.5;
    return fractal.escape_radius > reach ? std::optional(box_around(0, {reach, reach})) : std::nullopt;
}

Box nearby_region(const View& view) {
    // Past the corners of any usual image, however it is turned.
    const double half = 1.5 * view.span;
    return box_around({view.center[0], view.center[1]}, {half, half});
}

bool has_nearby_light(const Subject& subject) {
    return subject.view.axes == kBuddhabrotAxes && subject.fractal.region == nearby_region(subject.view);
}

void scale_limits(std::vector<Layer>& layers, double highest) {
    // The Nebulabrot's limits span this ratio.
    constexpr double kUsualSpread = 100;
    highest = std::min<double>(highest, kMaxIterations);
    const double old_highest = highest_limit(layers);
    const double old_lowest = std::ranges::min(layers, {}, &Layer::max_iterations).max_iterations;
    const double factor = highest / old_highest;
    const double lowest = std::min(old_lowest, highest / kUsualSpread);
    const auto scaled = [&](int count) {
        if (old_lowest * factor >= lowest) return static_cast<int>(std::lround(count * factor));
        if (count <= old_lowest) return static_cast<int>(std::lround(count * lowest / old_lowest));
        const double share = std::log(count / old_lowest) / std::log(old_highest / old_lowest);
        return static_cast<int>(std::lround(lowest * std::pow(highest / lowest, share)));
    };
    for (Layer& layer : layers) {
        layer.max_iterations = std::max(scaled(layer.max_iterations), std::min(layer.max_iterations, 2));
        layer.min_iterations = scaled(layer.min_iterations);
        if (layer.last_step < kMaxIterations)
            layer.last_step = static_cast<int>(std::clamp<double>(layer.last_step * factor, 2, kMaxIterations));
        // The first point is c itself at any depth.
        if (layer.skip > 1) layer.skip = 1 + scaled(layer.skip - 1);
    }
}

}  // namespace buddhabrot
