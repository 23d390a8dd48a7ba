#include "sampling/zoom/chart.hpp"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <numbers>

#include "sampling/cells/survey.hpp"

namespace buddhabrot {
namespace {

// The last orbit is the middle's, which checks the result.
constexpr int kOnCircle = HitSeries::kOrbitsTraced - 1;
// The coefficients above it are what shows that the series has converged.
constexpr int kHighestDegree = 22;
// The error that is allowed, as a move of the origin: a share of the radius, or else two doubles.
constexpr double kRelativeTolerance = 1e-7;
constexpr double kRoundingTolerance = 0x1p-51;
constexpr double kCyclesPerTerm = 0.7;

const std::array<Complex, kOnCircle> kRootsOfUnity = [] {
    std::array<Complex, kOnCircle> roots;
    for (int i = 0; i < kOnCircle; ++i) roots[i] = std::polar(1.0, 2 * std::numbers::pi * i / kOnCircle);
    return roots;
}();

// Empty if the series does not converge, or an orbit has escaped.
std::vector<Complex> coefficients_of(const PointBlock& values, double radius) {
    const Complex middle = values[kOnCircle];
    std::vector<Complex> terms(kOnCircle);
    for (int degree = 0; degree < kOnCircle; ++degree) {
        for (int i = 0; i < kOnCircle; ++i)
            terms[degree] += product(values[i] - middle, std::conj(kRootsOfUnity[i * degree % kOnCircle]));
        terms[degree] /= kOnCircle;
    }
    const double tolerance = std::abs(terms[1]) * std::max(kRelativeTolerance, kRoundingTolerance / radius);
    const auto is_negligible = [&](Complex term) { return squared_length(term) < tolerance * tolerance; };
    if (!is_negligible(terms[0])) return {};
    while (terms.size() > 2 && is_negligible(terms.back())) terms.pop_back();
    if (terms.size() > kHighestDegree + 1) return {};
    terms[0] += middle;
    return terms;
}

// In strides. A wide square's edge seldom crosses the window, which would spoil the control variate.
constexpr double kWidestSquare = 256;
// That of a sliver is wider by its length over its breadth, up to this.
constexpr double kMostElongation = 256;
// How far the hits of a square's corners may lie from an affine map, in half windows. More gives larger squares, and
// fewer hits that land where they were aimed. The benchmark `zoom-12k` shows the balance.
constexpr double kMostBend = 0.22;
// A square is judged by a stencil of five orbits, and one vector group traces several stencils.
constexpr int kStencil = 5;
constexpr int kSquaresAtOnce = kWidestGroup / kStencil;
constexpr int kSquares = 3 * kSquaresAtOnce;
constexpr double kLeastSide = 0x1p-50;  // a few doubles
// In half windows. A square whose image is thinner than this is not aimed at pixels.
constexpr double kThinImage = 0.7;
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

// For a square whose image is thinner than the window: the slab of it that the window cuts out.
Chart slab_of(const Box& square, const Fit& fit, const Stretch& stretch) {
    const auto breadth = [](glm::dvec2 direction) { return std::abs(direction.x) + std::abs(direction.y); };
    const WindowPoint along = fit.slope * stretch.axis / stretch.most;
    const double reach = breadth(along) * (kLeastAimReach + kMarginPerBend * fit.bend) / stretch.most;
    const double middle = -glm::dot(fit.middle, along) / stretch.most;
    const double side = breadth(stretch.axis);
    Chart chart = whole_square(square);
    if (!(reach * side < 1)) return chart;
    chart.slope *= glm::dmat2(stretch.axis, {-stretch.axis.y, stretch.axis.x});
    chart.least_aim = {middle - reach, -side};
    chart.most_aim = {middle + reach, side};
    return chart;
}

// Narrows the chart of a square to the part that hits the window, if that is smaller.
Chart narrowed(const Box& square, const Fit& wide, Stencils& stencils, int& traced) {
    Chart whole = whole_square(square);
    if (const Stretch stretch(wide.slope); !(stretch.least > kThinImage)) return slab_of(square, wide, stretch);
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

std::optional<HitSeries> HitSeries::fit(const Dynamics& dynamics, const Probe& branch, Complex middle, double radius) {
    PointBlock origins;
    for (const Complex root : kRootsOfUnity) origins.push_back(middle + radius * root);
    origins.push_back(middle);
    PointBlock hits;
    PointBlock before;
    trace_branch(dynamics, branch, origins, hits, before);

    HitSeries series(middle, radius);
    series.hit_ = coefficients_of(hits, radius);
    const bool uses_prev = dynamics.typed != nullptr && dynamics.typed->uses_prev;
    if (uses_prev) series.before_ = coefficients_of(before, radius);
    if (series.hit_.empty() || (uses_prev && series.before_.empty())) return std::nullopt;
    return series;
}

void HitSeries::evaluate(const PointBlock& origins, PointBlock& hits, PointBlock& before) const {
    sum_series(hit_, middle_, radius_, origins, hits);
    if (!before_.empty()) sum_series(before_, middle_, radius_, origins, before);
}

double HitSeries::cost() const {
    return kCyclesPerTerm * static_cast<double>(hit_.size() + before_.size());
}

bool Chart::holds(Complex point) const {
    const WindowPoint aim = glm::inverse(slope) * as_vector(point - origin);
    return glm::all(glm::greaterThanEqual(aim, least_aim)) && glm::all(glm::lessThanEqual(aim, most_aim));
}

std::optional<Chart> chart_around(const Domain& domain, const Walker& walker, Random& random, int& traced) {
    const Projection window = domain.window();
    const Complex origin = origin_of(walker.probe);
    // The square's corner, seen from the walker. Each square is the quarter of the last that holds the walker.
    const double elongation =
        Stretch(jacobian_in(window, walker.result.tangents, walker.probe.from == 0)).elongation(kMostElongation);
    const double widest = kWidestSquare * elongation * stride_in(window, walker.result.squared_slope);
    double side = std::exp2(std::ceil(std::log2(4 * widest)));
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
            const Stretch stretch(fit.slope);
            if (!(fit.bend <= kMostBend && fit.reaches_window() &&
                  square.width() <= kWidestSquare * stretch.elongation(kMostElongation) * stride))
                continue;
            Chart chart = with_series(narrowed(square, fit, stencils, traced), domain, walker.probe, traced);
            const double pixel = 1 / std::sqrt(static_cast<double>(domain.subject.size.pixels()));
            chart.coverage = std::min(stretch.most + pixel, 1.0) * std::min(stretch.least + pixel, 1.0);
            return chart;
        }
    }
    return std::nullopt;
}

}  // namespace buddhabrot
