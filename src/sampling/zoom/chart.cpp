#include "sampling/zoom/chart.hpp"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <numbers>
#include <utility>

#include "sampling/cells/survey.hpp"

namespace buddhabrot {
namespace {

// In strides. A wide square's edge seldom crosses the window, which would spoil the control variate.
constexpr double kWidestSquare = 256;
// That of a sliver is wider by its length over its breadth, up to this.
constexpr double kMostElongation = 256;
// How far the hits of a square's corners may lie from an affine map, in half windows. More gives larger squares, and
// fewer hits that land where they were aimed. The benchmark `zoom-12k` shows the balance.
constexpr double kMostBend = 0.22;
// A square is judged by a stencil of six orbits, and one vector group traces several stencils.
constexpr int kStencil = 6;
// Toward a branch cut or an early escape, affine squares get ever smaller, and each would leave a bright blot. So a
// square also passes if so many of its stencil land within this many half windows of the middle.
constexpr int kEnoughNear = 3;
constexpr double kNearWindow = 1.3;
constexpr int kSquaresAtOnce = kWidestGroup / kStencil;
constexpr int kSquares = 3 * kSquaresAtOnce;
constexpr double kLeastSide = 0x1p-50;  // a few doubles
// In half windows. A square whose image is thinner than this is not aimed at pixels.
constexpr double kThinImage = 0.7;
// The aims reach beyond the window, in half windows, by this and by a multiple of the bend, so that they miss no hit.
constexpr double kLeastAimReach = 1.002;
constexpr double kMarginPerBend = 1.5;
constexpr double kMostAimReach = 2;
// A patch is one chart if Newton's method finds its middle to within this, in so many rounds, and it bends no more than
// this. Its surrogate's terms of the highest degree must be small too, which they are not across a fold.
constexpr double kCentred = 0.01;
constexpr int kMostCentrings = 4;
constexpr double kMostPatchBend = 0.25;
constexpr double kMarginPerPatchBend = 2;
constexpr double kMostRoughness = 0.02;
// The outlines in a smaller image are as fine as in one of this side.
constexpr int kLeastOutlinePixels = 512;

// The middle and the corners alone would not show a bend that goes as x² − y².
const std::array<glm::dvec2, kStencil> kStencilPoints{{{0, 0}, {1, 1}, {-1, -1}, {1, -1}, {-1, 1}, {1, 0}}};

// The affine map through the hits of a parallelogram's middle and corners. Its sides run from −1 to 1.
struct Fit {
    WindowPoint middle;
    glm::dmat2 slope;
    double bend;           // the stencil's distance from it; NaN if an orbit has escaped
    double squared_reach;  // of z, from the middle to a side
    int near;              // of its hits, those in or beside the window

    // Else any hit in the square is in a part that the stencil says nothing about. That happens where all its orbits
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
        for (const glm::dvec2& point : kStencilPoints) origins_.push_back(middle + as_complex(half_sides * point));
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
        return {at[0],
                {rising + falling, rising - falling},
                glm::length(bends / 4.0 + glm::abs(at[5] - at[0] - rising - falling) / 2.0),
                squared_diagonals / 16,
                static_cast<int>(
                    std::ranges::count_if(at, [](WindowPoint place) { return glm::length(place) < kNearWindow; }))};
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
    return {square, middle_of(square), glm::dmat2(square.width() / 2)};
}

// The chart of a rectangle of its aims.
Chart part_of(Chart chart, glm::dvec2 least, glm::dvec2 most) {
    chart.origin = chart.origin_at((least + most) / 2.0);
    for (int axis = 0; axis < 2; ++axis) chart.slope[axis] *= (most[axis] - least[axis]) / 2;
    return chart;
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
    return part_of(chart, {middle - reach, -side}, {middle + reach, side});
}

// Narrows the chart of a square to the part that hits the window, if that is smaller.
Chart narrowed(const Box& square, const Fit& wide, Stencils& stencils, int& traced) {
    Chart whole = whole_square(square);
    if (const Stretch stretch(wide.slope); !(stretch.least > kThinImage)) return slab_of(square, wide, stretch);
    // One step of Newton's method gives the parallelogram that maps onto the window, and a second fit refines it.
    const glm::dmat2 half_sides = whole.slope * glm::inverse(wide.slope);
    const Complex middle = whole.origin - as_complex(half_sides * wide.middle);
    stencils.clear();
    stencils.add(middle, half_sides);
    stencils.trace(traced);
    const Fit fit = stencils.fit(0);

    Chart chart{square, middle, half_sides * glm::inverse(fit.slope)};
    chart.origin = chart.origin_at(-fit.middle);
    const double reach = kLeastAimReach + kMarginPerBend * fit.bend * std::pow(1 + distance_from_middle(fit.middle), 2);
    const glm::dmat2 to_aim = glm::inverse(chart.slope);
    const WindowPoint square_middle = to_aim * as_vector(whole.origin - chart.origin);
    const WindowPoint square_reach = (glm::abs(to_aim[0]) + glm::abs(to_aim[1])) * (square.width() / 2);
    const WindowPoint least = glm::max(square_middle - square_reach, -reach);
    const WindowPoint most = glm::min(square_middle + square_reach, reach);
    chart = part_of(chart, least, most);
    const bool is_smaller = 4 * std::abs(glm::determinant(chart.slope)) < measure_of(square);
    return reach < kMostAimReach && least.x < most.x && least.y < most.y && is_smaller ? chart : whole;
}

constexpr int kOrders = Surrogate::kOrders;

// Chebyshev's polynomials Tᵢ: their values at each of his nodes, which are those of T₁, and their coefficients.
struct Chebyshev {
    Chebyshev() {
        for (int i = 0; i < kOrders; ++i) {
            for (int k = 0; k < kOrders; ++k) {
                at_nodes[i][k] = std::cos(std::numbers::pi * i * (k + 0.5) / kOrders);
                if (i > 1) powers[i][k] = (k > 0 ? 2 * powers[i - 1][k - 1] : 0) - powers[i - 2][k];
            }
        }
    }

    std::array<std::array<double, kOrders>, kOrders> at_nodes{};
    std::array<std::array<double, kOrders>, kOrders> powers{{{1}, {0, 1}}};
};

// It interpolates the hits at the nodes. Where it fails, as across a fold, the ensemble's pilot finds it of no use.
Surrogate surrogate_of(const Chart& chart, const Domain& domain, const Probe& branch) {
    static const Chebyshev chebyshev;
    const auto& [at_nodes, powers] = chebyshev;
    PointBlock origins;
    for (const double y : at_nodes[1]) {
        for (const double x : at_nodes[1]) origins.push_back(chart.origin_at({x, y}));
    }
    PointBlock hits;
    PointBlock before;
    trace_branch(domain.dynamics, branch, origins, hits, before);
    const Projection window = domain.window();
    std::array<std::array<Complex, kOrders>, kOrders> rows{};
    for (int node = 0; node < origins.size; ++node) {
        const Complex place = as_complex(place_of(window, hits[node], branch.from > 0 ? branch.c : origins[node]));
        for (int i = 0; i < kOrders; ++i) rows[node / kOrders][i] += place * at_nodes[i][node % kOrders];
    }
    Surrogate surrogate;
    for (int j = 0; j < kOrders; ++j) {
        for (int i = 0; i + j < kOrders; ++i) {
            Complex term = 0;  // of Tᵢ(x) · Tⱼ(y)
            for (int row = 0; row < kOrders; ++row) term += rows[row][i] * at_nodes[j][row];
            term *= (i > 0 ? 2.0 : 1.0) * (j > 0 ? 2 : 1) / (kOrders * kOrders);
            for (int of_y = j; of_y >= 0; of_y -= 2) {
                for (int of_x = i; of_x >= 0; of_x -= 2)
                    surrogate.terms[of_y][of_x] += term * (powers[j][of_y] * powers[i][of_x]);
            }
        }
    }
    const glm::dmat2 slope = chart.slope * (2 / chart.square.width());
    const glm::dvec2 middle = as_vector(chart.origin - middle_of(chart.square)) * (2 / chart.square.width());
    surrogate.in_square = {{{slope[0].x, slope[1].x}, middle.x}, {{slope[0].y, slope[1].y}, middle.y}};
    return surrogate;
}

// The polygon of the aims that are in the square, by Sutherland and Hodgman's clipping.
std::vector<glm::dvec2> aims_in_square(const Surrogate& surrogate) {
    std::vector<glm::dvec2> corners{{-1, -1}, {1, -1}, {1, 1}, {-1, 1}};
    for (int side = 0; side < 4; ++side) {
        const auto room = [&](glm::dvec2 aim) {
            return 1 + (side < 2 ? 1 : -1) * place_of(surrogate.in_square, as_complex(aim), 0)[side % 2];
        };
        const std::vector<glm::dvec2> last = std::exchange(corners, {});
        for (std::size_t i = 0; i < last.size(); ++i) {
            const glm::dvec2 from = last[i];
            const glm::dvec2 to = last[(i + 1) % last.size()];
            if (room(from) >= 0) corners.push_back(from);
            if (room(from) * room(to) < 0) corners.push_back(glm::mix(from, to, room(from) / (room(from) - room(to))));
        }
    }
    return corners;
}

// `pixel` is the side of one, in half windows.
std::vector<WindowPoint> outline_of(const Surrogate& surrogate, double pixel) {
    // In pixels: the most that a chord may sag, and the least breadth of an image.
    constexpr double kMostSag = 0.1;
    constexpr double kLeastBreadth = 1;
    constexpr double kMostChords = 256;
    const auto& terms = surrogate.terms;
    double sag = 0;
    for (int j = 0; j < kOrders; ++j) {
        for (int i = 0; i + j < kOrders; ++i) sag += std::sqrt(squared_length(terms[j][i])) * (i + j) * (i + j - 1) / 2;
    }
    const double chords = std::floor(std::sqrt(sag / (kMostSag * pixel))) + 1;
    if (!(chords <= kMostChords &&
          2 * Stretch({as_vector(terms[0][1]), as_vector(terms[1][0])}).least > kLeastBreadth * pixel))
        return {};
    const auto place_at = [&](glm::dvec2 aim) {
        Complex place = 0;
        for (int j = kOrders - 1; j >= 0; --j) {
            Complex row = 0;
            for (int i = kOrders - 1 - j; i >= 0; --i) row = row * aim.x + terms[j][i];
            place = place * aim.y + row;
        }
        return as_vector(place);
    };
    const std::vector<glm::dvec2> corners = aims_in_square(surrogate);
    std::vector<WindowPoint> outline;
    for (std::size_t side = 0; side < corners.size(); ++side) {
        const glm::dvec2 step = (corners[(side + 1) % corners.size()] - corners[side]) / chords;
        WindowPoint before = place_at(corners[side] - step);
        WindowPoint here = place_at(corners[side]);
        for (int i = 1; i <= chords + 1; ++i) {
            // Moved outward by the mean sag, so that a chord cuts off as much as it adds.
            const WindowPoint after = place_at(corners[side] + step * static_cast<double>(i));
            outline.push_back(here - (before - 2.0 * here + after) / 12.0);
            before = std::exchange(here, after);
        }
    }
    return outline;
}

// Adds what follows from the map of the aims.
void complete(Chart& chart, const Domain& domain, const Probe& branch, int& traced) {
    chart.surrogate = surrogate_of(chart, domain, branch);
    traced += kWidestGroup;
    const int pixels = std::max({domain.layout.columns.extent, domain.layout.rows.extent, kLeastOutlinePixels});
    chart.outline = outline_of(chart.surrogate, 2.0 / pixels);
}

// Unset unless the walker's patch is smooth and nearly affine, as judged from its middle alone.
std::optional<Chart> chart_of_patch(const Domain& domain, const Walker& walker, Stencils& stencils, int& traced) {
    const glm::dmat2 jacobian = jacobian_in(domain.window(), walker.result.tangents, walker.probe.from == 0);
    Chart chart{{}, origin_of(walker.probe), glm::dmat2(1)};
    Fit fit{walker.place(), jacobian, 0, 0, 0};
    for (int round = 0; round == 0 || distance_from_middle(fit.middle) > kCentred; ++round) {
        chart.slope *= glm::inverse(fit.slope);
        chart.origin = chart.origin_at(-fit.middle);
        const Stretch stretch(chart.slope);
        if (round == kMostCentrings ||
            !(stretch.least > std::max(kLeastSide, stretch.most / kMostElongation / kWidestSquare)))
            return std::nullopt;
        stencils.clear();
        stencils.add(chart.origin, chart.slope);
        stencils.trace(traced);
        fit = stencils.fit(0);
        if (!(fit.bend < 4 * kMostPatchBend)) return std::nullopt;
    }
    if (fit.bend > kMostPatchBend) return std::nullopt;
    chart.slope *= glm::inverse(fit.slope);
    chart.origin = chart.origin_at(-fit.middle);
    chart.slope *= kLeastAimReach + kMarginPerPatchBend * fit.bend;
    const glm::dvec2 reach = glm::abs(chart.slope[0]) + glm::abs(chart.slope[1]);
    chart.square = box_around(chart.origin, 2 * std::max(reach.x, reach.y) * Complex(1, 1));
    complete(chart, domain, walker.probe, traced);
    double roughness = 0;
    for (int j = 0; j < kOrders; ++j) roughness += std::abs(chart.surrogate.terms[j][kOrders - 1 - j]);
    const auto is_outside = [](WindowPoint place) { return distance_from_middle(place) > 1; };
    const bool is_whole = roughness < kMostRoughness && !chart.outline.empty() &&
                          std::ranges::all_of(chart.outline, is_outside) &&
                          distance_from_middle(chart.aim_of(origin_of(walker.probe))) <= 1;
    return is_whole ? std::optional(std::move(chart)) : std::nullopt;
}

}  // namespace

void narrow_chart(Chart& chart, const Domain& domain, const Walker& walker, int parts, int& traced) {
    const glm::dvec2 part =
        glm::min(glm::floor((chart.aim_of(origin_of(walker.probe)) + 1.0) * (parts / 2.0)), parts - 1.0);
    chart = part_of(chart, part * (2.0 / parts) - 1.0, (part + 1.0) * (2.0 / parts) - 1.0);
    chart.coverage /= parts * parts;
    complete(chart, domain, walker.probe, traced);
}

std::optional<Chart> chart_around(const Domain& domain, const Walker& walker, Random& random, int& traced) {
    Stencils stencils(domain, walker.probe);
    if (std::optional<Chart> chart = chart_of_patch(domain, walker, stencils, traced)) return chart;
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
            const bool is_affine = fit.bend <= kMostBend && fit.reaches_window() &&
                                   square.width() <= kWidestSquare * stretch.elongation(kMostElongation) * stride;
            if (!is_affine && fit.near < kEnoughNear) continue;
            Chart chart = is_affine ? narrowed(square, fit, stencils, traced) : whole_square(square);
            complete(chart, domain, walker.probe, traced);
            const double pixel = 1 / std::sqrt(static_cast<double>(domain.subject.size.pixels()));
            if (std::isfinite(fit.bend))
                chart.coverage = std::min(stretch.most + pixel, 1.0) * std::min(stretch.least + pixel, 1.0);
            return chart;
        }
    }
    return std::nullopt;
}

}  // namespace buddhabrot
