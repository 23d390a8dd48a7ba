#include "sampling/zoom/chart.hpp"

#include <cmath>
#include <glm/glm.hpp>

#include "sampling/cells/cell_tree.hpp"

namespace buddhabrot {
namespace {

// In strides. A wide square's edge seldom crosses the window, which would spoil the control variate.
constexpr double kWidestSquare = 256;
// How far the hits of a square's corners may lie from an affine map, in half windows. More gives larger squares, and
// fewer hits that land where they were aimed. The benchmark `zoom-12k` shows the balance.
constexpr double kMostBend = 0.22;
// A square is judged by a stencil of five orbits, and one vector group traces several stencils.
constexpr int kStencil = 5;
constexpr int kSquaresAtOnce = kWidestGroup / kStencil;
constexpr int kSquares = 2 * kSquaresAtOnce + 1;
constexpr double kLeastSide = 0x1p-50;  // a few doubles
// A square whose image has less than this share of the window's area is its own chart.
constexpr double kLeastAreaToNarrow = 0.25;
// The aims reach beyond the window, in half windows, by this and by a multiple of the bend, so that they miss no hit.
constexpr double kLeastAimReach = 1.002;
constexpr double kMarginPerBend = 1.5;
constexpr double kMostAimReach = 2;
// Tracing an orbit to its hit has to cost this much for a series to pay. Summing one takes about half as long.
constexpr double kCyclesWorthASeries = 40;

const std::array<glm::dvec2, kStencil> kStencilPoints{{{0, 0}, {1, 1}, {-1, -1}, {1, -1}, {-1, 1}}};

glm::dvec2 as_vector(Complex point) {
    return {point.real(), point.imag()};
}

// The affine map through the hits of a parallelogram's middle and corners. Its sides run from −1 to 1.
struct Fit {
    WindowPoint middle;
    glm::dmat2 slope;
    double bend;           // the corners' distance from it; NaN if an orbit has escaped
    double squared_reach;  // of z, from the middle to a side

    // Else any hit in the square is in a part that the stencil says nothing about. That happens where all five orbits
    // still linger at a fixed point, and so agree with each other, however large the square.
    bool reaches_window() const {
        const WindowPoint gap = glm::abs(middle) - glm::abs(slope[0]) - glm::abs(slope[1]);
        return std::max(gap.x, gap.y) <= 1 + kMarginPerBend * bend;
    }
};

class Stencils {
public:
    Stencils(const Domain& domain, const Probe& branch) : domain_(domain), branch_(branch) {}

    void add(Complex middle, const glm::dmat2& half_sides) {
        for (const glm::dvec2& point : kStencilPoints) {
            const glm::dvec2 by = half_sides * point;
            origins_.push_back(middle + Complex(by.x, by.y));
        }
    }

    void trace(int& traced) {
        trace_branch(domain_.dynamics, branch_, origins_, hits_, unused_);
        traced += kWidestGroup;
    }

    Fit fit(int index) const {
        const int first = index * kStencil;
        std::array<WindowPoint, kStencil> at;
        for (int i = 0; i < kStencil; ++i)
            at[i] = place_of(window_, hits_[first + i], branch_.from > 0 ? branch_.c : origins_[first + i]);
        const WindowPoint rising = (at[1] - at[2]) / 4.0;
        const WindowPoint falling = (at[3] - at[4]) / 4.0;
        const double squared_diagonals =
            squared_length(hits_[first + 1] - hits_[first + 2]) + squared_length(hits_[first + 3] - hits_[first + 4]);
        const WindowPoint bends = glm::abs(at[1] + at[2] - 2.0 * at[0]) + glm::abs(at[3] + at[4] - 2.0 * at[0]);
        return {at[0], {rising + falling, rising - falling}, glm::length(bends) / 4, squared_diagonals / 16};
    }

    void clear() { origins_.size = 0; }

private:
    const Domain& domain_;
    const Probe& branch_;
    Projection window_ = domain_.window();
    PointBlock origins_;
    PointBlock hits_;
    PointBlock unused_;
};

Chart whole_square(const Box& square) {
    return {square, {-1, -1}, {1, 1}, middle_of(square), glm::dmat2(square.width() / 2)};
}

// Narrows the chart of a square to the part that hits the window, if that is smaller.
Chart narrowed(const Box& square, const Fit& wide, Stencils& stencils, int& traced) {
    Chart whole = whole_square(square);
    if (!(std::abs(glm::determinant(wide.slope)) > kLeastAreaToNarrow)) return whole;
    // One step of Newton's method gives the parallelogram that maps onto the window, and a second fit refines it.
    const glm::dmat2 half_sides = whole.slope * glm::inverse(wide.slope);
    const glm::dvec2 to_middle = half_sides * -wide.middle;
    const Complex middle = whole.origin + Complex(to_middle.x, to_middle.y);
    stencils.clear();
    stencils.add(middle, half_sides);
    stencils.trace(traced);
    const Fit fit = stencils.fit(0);

    Chart chart{square};
    chart.slope = half_sides * glm::inverse(fit.slope);
    chart.origin = middle;
    chart.origin = chart.origin_at(-fit.middle);
    const double reach = kLeastAimReach + kMarginPerBend * fit.bend * std::pow(1 + distance_from_middle(fit.middle), 2);
    const glm::dmat2 to_aim = glm::inverse(chart.slope);
    const WindowPoint square_middle = to_aim * as_vector(whole.origin - chart.origin);
    const WindowPoint square_reach = (glm::abs(to_aim[0]) + glm::abs(to_aim[1])) * (square.width() / 2);
    chart.least_aim = glm::max(square_middle - square_reach, -reach);
    chart.most_aim = glm::min(square_middle + square_reach, reach);
    chart.aims_at_pixels = chart.least_aim == WindowPoint(-reach) && chart.most_aim == WindowPoint(reach);
    const WindowPoint sides = chart.most_aim - chart.least_aim;
    const double area = sides.x * sides.y * std::abs(glm::determinant(chart.slope));
    return reach < kMostAimReach && sides.x > 0 && sides.y > 0 && area < measure_of(square) ? chart : whole;
}

Chart with_series(Chart chart, const Domain& domain, const Probe& branch, int& traced) {
    if (domain.costs.steps(branch.only - branch.from) < kCyclesWorthASeries) return chart;
    const WindowPoint half = (chart.most_aim - chart.least_aim) / 2.0;
    const double radius =
        std::max(glm::length(chart.slope * half), glm::length(chart.slope * WindowPoint(half.x, -half.y)));
    chart.series = HitSeries::fit(domain.dynamics, branch, chart.origin_at(chart.least_aim + half), radius);
    traced += HitSeries::kOrbitsTraced;
    return chart;
}

}  // namespace

bool Chart::holds(Complex point) const {
    const WindowPoint aim = glm::inverse(slope) * as_vector(point - origin);
    return glm::all(glm::greaterThanEqual(aim, least_aim)) && glm::all(glm::lessThanEqual(aim, most_aim));
}

std::optional<Chart> chart_around(const Domain& domain, const Walker& walker, Random& random, int& traced) {
    const Projection window = domain.window();
    const Complex origin = origin_of(walker.probe);
    // The square's corner, seen from the walker. Each square is the quarter of the last that holds the walker.
    double side = std::exp2(std::ceil(std::log2(4 * kWidestSquare * stride_in(window, walker.result.squared_slope))));
    Complex corner = -side * Complex(random.uniform(), random.uniform());
    std::array<Box, kSquares> squares;
    for (Box& square : squares) {
        const Complex low = origin + corner;
        square = {low.real(), low.imag(), low.real() + side, low.imag() + side};
        side /= 2;
        corner += Complex(corner.real() <= -side ? side : 0, corner.imag() <= -side ? side : 0);
    }

    Stencils stencils(domain, walker.probe);
    for (int first = 0; first + kSquaresAtOnce <= kSquares; first += kSquaresAtOnce) {
        stencils.clear();
        for (const Box& square : std::span(squares).subspan(first, kSquaresAtOnce))
            stencils.add(middle_of(square), whole_square(square).slope);
        stencils.trace(traced);
        for (int i = 0; i < kSquaresAtOnce; ++i) {
            const Box& square = squares[first + i];
            if (square.width() < kLeastSide) return std::nullopt;
            const Fit fit = stencils.fit(i);
            const double stride = stride_in(window, fit.squared_reach / std::pow(square.width() / 2, 2));
            if (fit.bend <= kMostBend && fit.reaches_window() && square.width() <= kWidestSquare * stride)
                return with_series(narrowed(square, fit, stencils, traced), domain, walker.probe, traced);
        }
    }
    return std::nullopt;
}

}  // namespace buddhabrot
