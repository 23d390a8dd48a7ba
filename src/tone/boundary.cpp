#include "tone/boundary.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/parallel.hpp"
#include "scene/julia.hpp"

namespace buddhabrot {
namespace {

constexpr int kTile = 16;
constexpr double kInside = std::numeric_limits<double>::infinity();

double dot(Complex a, Complex b) {
    return a.real() * b.real() + a.imag() * b.imag();
}

// A point of an orbit, with its change from one column to the next and from one row to the next.
using PixelJet = Jet<double, 2>;

// `middle` is c at the middle of the image.
Complex c_of_pixel(const PixelJet& middle, Size size, int column, int row) {
    const auto [across, down] = middle.tangents;
    return middle.value + across * (column + 0.5 - size.width / 2.0) + down * (row + 0.5 - size.height / 2.0);
}

std::optional<Complex> julia_c_of(const Fractal& fractal) {
    return is_julia(fractal) ? std::optional(middle_of(fractal.region_of_c())) : std::nullopt;
}

// With c fixed, a pixel stands for a z, and the parts of c in the axes only shift the view.
View view_of_points(const Subject& subject) {
    View view = subject.view;
    if (const std::optional<Complex> c = julia_c_of(subject.fractal)) {
        for (const int row : {0, 1})
            view.center[row] -=
                std::exchange(view.axes[row][2], 0) * c->real() + std::exchange(view.axes[row][3], 0) * c->imag();
    }
    return view;
}

class BoundaryPainter {
public:
    BoundaryPainter(const Subject& subject, const PixelJet& middle)
        : fractal_(simplified(subject.fractal)),
          julia_c_(julia_c_of(subject.fractal)),
          size_(subject.size),
          middle_(middle),
          line_width_(std::max(1.0, std::min(size_.width, size_.height) / 1080.0)),
          // Deeper views need longer orbits.
          limit_(static_cast<int>(std::clamp(-60 * std::log2(std::abs(middle.tangents[0])) - 200, 200.0, 3000.0))) {}

    // Paints the part of the tile with this corner that lies in the rows of `mask`.
    void paint_tile(int left, int top, int first_row, BoundaryMask& mask) const {
        if (tile_is_blank(left, top)) return;
        const int end_row = std::min(top + kTile, first_row + static_cast<int>(mask.size() / size_.width));
        for (int row = std::max(top, first_row); row < end_row; ++row) {
            for (int column = left; column < std::min(left + kTile, size_.width); ++column) {
                const double cover = std::max(0.0, 1 - distance(column, row) / line_width_);
                mask[static_cast<std::size_t>(row - first_row) * size_.width + column] =
                    static_cast<std::uint8_t>(std::lround(255 * cover * cover));
            }
        }
    }

private:
    bool tile_is_blank(int left, int top) const {
        const double from_middle = distance(left + kTile / 2, top + kTile / 2);
        if (from_middle != kInside) return from_middle > 4 * (kTile + line_width_);
        // The set has no holes, so a tile is inside if its rim is.
        for (int step = 0; step < kTile; step += 2) {
            if (distance(left + step, top) != kInside || distance(left + kTile, top + step) != kInside ||
                distance(left + kTile - step, top + kTile) != kInside ||
                distance(left, top + kTile - step) != kInside) {
                return false;
            }
        }
        return true;
    }

    // In pixels, from a pixel outside the set to the set: the escape potential over its gradient.
    double distance(int column, int row) const {
        PixelJet z{c_of_pixel(middle_, size_, column, row), middle_.tangents};
        const PixelJet c = julia_c_ ? PixelJet{*julia_c_, {}} : z;
        if (!julia_c_ && fractal_.is_quadratic() && in_cardioid_or_bulb(c.value)) return kInside;
        const double same_point = 1e-6 * squared_length(z.tangents[0]);
        Complex earlier = z.value;
        for (int n = 1; n < limit_; ++n) {
            const auto [across, down] = z.tangents;
            const double squared = squared_length(z.value);
            if (squared > 1e4)
                return squared * std::log(squared) / 2 / std::hypot(dot(z.value, across), dot(z.value, down));
            // The orbits of neighbouring pixels have diverged, so the boundary runs through this one.
            if (squared_length(across) + squared_length(down) > 1e16) return 0;
            step_jet(fractal_.formula, fractal_.power, z, c);
            // Brent's test for a cycle.
            if (squared_length(z.value - earlier) < same_point) break;
            if ((n & (n - 1)) == 0) earlier = z.value;
        }
        return kInside;
    }

    Fractal fractal_;
    std::optional<Complex> julia_c_;
    Size size_;
    PixelJet middle_;
    double line_width_;
    int limit_;
};

// A typed formula has no escape potential, so its boundary is the pixels that escape beside one that does not.
void paint_typed_slice(const Subject& subject, const CompiledFormula& formula, const PixelJet& middle, int top,
                       std::span<std::uint8_t> slice) {
    const std::optional<Complex> c = julia_c_of(subject.fractal);
    // A Julia set that is only dust shows where orbits linger.
    const int limit = c ? std::min(highest_limit(subject.layers), 200) : 200;
    const Complex first = c ? Orbit(subject.fractal, 0, *c).z() : 0;
    const int pitch = subject.size.width + 2;
    const int rows = static_cast<int>(slice.size()) / subject.size.width;
    std::vector<Complex> values;
    for (int row = top - 1; row <= top + rows; ++row) {
        for (int column = -1; column <= subject.size.width; ++column)
            values.push_back(c_of_pixel(middle, subject.size, column, row) - first);
    }
    const std::vector<int> times =
        escape_times(formula, {middle_of(subject.fractal.start), subject.fractal.escape_radius, limit, c}, values);
    for (int index = 0; index < std::ssize(slice); ++index) {
        const int at = (index / subject.size.width + 1) * pitch + index % subject.size.width + 1;
        const int latest = std::max({times[at - 1], times[at + 1], times[at - pitch], times[at + pitch]});
        slice[index] = times[at] <= limit && latest > limit ? 255 : 0;
    }
}

}  // namespace

std::optional<Point> c_at(const Axes& axes, Point plane) {
    const Complex u(axes[0][0] + axes[0][2], axes[0][1] + axes[0][3]);
    const Complex v(axes[1][0] + axes[1][2], axes[1][1] + axes[1][3]);
    const double determinant = u.real() * v.imag() - u.imag() * v.real();
    if (!(std::abs(determinant) > 1e-6 * std::abs(u) * std::abs(v))) return std::nullopt;
    return Point{(v.imag() * plane[0] - u.imag() * plane[1]) / determinant,
                 (u.real() * plane[1] - v.real() * plane[0]) / determinant};
}

BoundaryMask boundary_rows(const Subject& subject, int first_row, int rows, const std::atomic<bool>* cancelled) {
    BoundaryMask mask(static_cast<std::size_t>(rows) * subject.size.width);
    const View view = view_of_points(subject);
    if (!c_at(view.axes, {})) return mask;
    const auto c_of = [&](Point plane) {
        const Point c = c_at(view.axes, plane).value_or(Point{});
        return Complex(c[0], c[1]);
    };
    const Viewport viewport(subject.view, subject.size);
    const PixelJet middle{c_of(view.center),
                          {c_of(viewport.plane_offset({1, 0})), c_of(viewport.plane_offset({0, 1}))}};
    if (!subject.fractal.first.is_zero() || simplified(subject.fractal).is_typed()) {
        const CompiledFormula formula = compile_formula(subject.fractal);
        const std::size_t width = subject.size.width;
        parallel_for((rows + kTile - 1) / kTile, thread_count(), [&](int slice) {
            const int top = slice * kTile;
            if (cancelled == nullptr || !*cancelled)
                paint_typed_slice(subject, formula, middle, first_row + top,
                                  std::span(mask).subspan(top * width, std::min(kTile, rows - top) * width));
        });
        return mask;
    }
    const BoundaryPainter painter(subject, middle);

    // Tiles lie on the image's own grid, so that the mask does not depend on how it is cut into slices.
    const int first_slice = first_row / kTile;
    const int slices = (first_row + rows + kTile - 1) / kTile - first_slice;
    const int across = (subject.size.width + kTile - 1) / kTile;
    const auto paint = [&](int tile) {
        if (cancelled == nullptr || !*cancelled)
            painter.paint_tile(tile % across * kTile, (first_slice + tile / across) * kTile, first_row, mask);
    };
    parallel_for(slices * across, thread_count(), paint, 4);
    return mask;
}

}  // namespace buddhabrot
