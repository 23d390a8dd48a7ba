#include "sampling/zoom/patches.hpp"

#include <algorithm>
#include <cmath>
#include <glm/mat2x2.hpp>
#include <glm/matrix.hpp>
#include <optional>
#include <tuple>

namespace buddhabrot {
namespace {

// A patch that is missed here is left to the haze sampler, so these limits trade only learning time against noise.
constexpr int kLatestStep = 64;
constexpr int kMostNewtonSteps = 24;
constexpr int kPatchesPerStart = 4;
// In half windows: how close to the middle a solution has to land, how far its box reaches, and how far from the
// middle the hit of a side may be before the patch counts as bent.
constexpr double kCloseEnough = 0.05;
constexpr double kPatchReach = 1.15;
constexpr double kFarthestSide = 8;
// The least share of its bounding square that a patch fills.
constexpr double kLeastFill = 0.02;
constexpr double kNudge = 1e-8;

double longer_part(glm::dvec2 vector) {
    return std::max(std::abs(vector.x), std::abs(vector.y));
}

// An orbit with two close neighbours, whose differences give the derivative for any formula.
class Bundle {
public:
    Bundle(const Domain& domain, const Projection& window, Complex c)
        : fractal_(domain.subject.fractal),
          window_(window),
          c_{c, c + kNudge, c + Complex(0, kNudge)},
          orbits_{orbit_of(c_[0]), orbit_of(c_[1]), orbit_of(c_[2])} {}

    // False once the orbit has escaped.
    bool advance(int steps = 1) {
        for (int step = 0; step < steps; ++step) {
            for (std::size_t i = 0; i < z_.size(); ++i) z_[i] = orbits_[i].step();
            // A patch can reach into the escape circle from a middle just outside it.
            if (!(std::norm(z_[0]) <= 1.1 * fractal_.escape_radius * fractal_.escape_radius)) return false;
        }
        return true;
    }

    glm::dvec2 place() const {
        const auto [column, row] = place_in(window_, z_[0], c_[0]);
        return {column, row};
    }

    double squared_slope() const { return std::norm(z_[1] - z_[0]) / (kNudge * kNudge); }

    // From the window to c.
    glm::dmat2 inverse_derivative() const {
        Projection linear = window_;
        linear.column.offset = linear.row.offset = 0;
        const auto [column_re, row_re] = place_in(linear, z_[1] - z_[0], c_[1] - c_[0]);
        const auto [column_im, row_im] = place_in(linear, z_[2] - z_[0], c_[2] - c_[0]);
        return glm::inverse(glm::dmat2(column_re, row_re, column_im, row_im)) * kNudge;
    }

private:
    Orbit orbit_of(Complex c) const { return {fractal_, {fractal_.start.re_min, fractal_.start.im_min}, c}; }

    const Fractal& fractal_;
    const Projection& window_;
    std::array<Complex, 3> c_;
    std::array<Orbit, 3> orbits_;
    std::array<Complex, 3> z_;
};

std::optional<Patch> solve(const Domain& domain, const Projection& window, Complex c, int step) {
    for (int attempt = 0; attempt < kMostNewtonSteps; ++attempt) {
        Bundle bundle(domain, window, c);
        if (!bundle.advance(step)) break;
        const glm::dmat2 inverse = bundle.inverse_derivative();
        const glm::dvec2 error = inverse * bundle.place();
        if (!(longer_part(error) < 1)) break;
        c -= Complex(error.x, error.y);
        if (longer_part(bundle.place()) > kCloseEnough) continue;

        // A box is a poor fit for a sliver, and near a fold the derivative says little about the patch's size.
        const glm::dvec2 half = kPatchReach * (glm::abs(inverse[0]) + glm::abs(inverse[1]));
        const double longer = longer_part(half);
        if (std::abs(glm::determinant(inverse)) < kLeastFill * longer * longer) break;
        Bundle side(domain, window, c + Complex(inverse[0].x, inverse[0].y));
        if (side.advance(step) && longer_part(side.place()) > kFarthestSide) break;
        return Patch{c, step, box_around(c, {half.x, half.y})};
    }
    return std::nullopt;
}

// Solves for each step at which Newton's first move stays within the start's own cell of the grid.
void search_from(const Domain& domain, const Projection& window, Complex c, double spacing, std::vector<Patch>& found) {
    // Deep inside the cardioid nothing is plotted, but the first steps still lead to patches on its rim.
    const int latest = domain.dynamics.skips_interior && in_cardioid_or_bulb(c) ? 8 : kLatestStep;
    Bundle orbit(domain, window, c);
    // An orbit that settles into a cycle offers the same patch over and over.
    int tries_left = kPatchesPerStart;
    for (int step = 1; step <= std::min(latest, domain.limit) && tries_left > 0 && orbit.advance(); ++step) {
        // The start's cell now maps onto the whole figure, so the derivative no longer points to a solution in it.
        if (orbit.squared_slope() * spacing * spacing > 16) break;
        const glm::dvec2 error = orbit.inverse_derivative() * orbit.place();
        if (!(longer_part(error) <= 0.75 * spacing)) continue;
        --tries_left;
        if (const auto patch = solve(domain, window, c - Complex(error.x, error.y), step)) found.push_back(*patch);
    }
}

}  // namespace

std::vector<Patch> find_patches(const Domain& domain, int grid, std::span<const Patch> hints,
                                const std::atomic<bool>& interrupted) {
    const Box& start = domain.subject.fractal.start;
    // With z₀ spread out, no c in particular leads to the view.
    if (!domain.region || start.width() > 0 || start.height() > 0) return {};
    const Projection window = domain.window();
    const Box& region = *domain.region;
    const double core = domain.core_reach;
    const Box searched{std::max(region.re_min, -core), std::max(region.im_min, -core), std::min(region.re_max, core),
                       std::min(region.im_max, core)};
    const double spacing = std::max(searched.width(), searched.height()) / grid;
    const auto cells_in = [spacing](double length) {
        return length < 0 || spacing <= 0 ? 0 : static_cast<int>(length / spacing) + 1;
    };
    const int rows = cells_in(searched.height());

    std::vector<std::vector<Patch>> by_row(rows + 1);
#pragma omp parallel for schedule(dynamic) num_threads(domain.context.threads)
    for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < cells_in(searched.width()) && !interrupted; ++column) {
            const Complex c{searched.re_min + (column + 0.3) * spacing, searched.im_min + (row + 0.3) * spacing};
            search_from(domain, window, c, spacing, by_row[row]);
        }
    }
    for (const Patch& hint : hints) {
        if (const auto patch = solve(domain, window, hint.c, hint.step)) by_row[rows].push_back(*patch);
    }

    std::vector<Patch> all;
    for (const auto& patches : by_row) all.insert(all.end(), patches.begin(), patches.end());
    const auto order = [](const Patch& patch) {
        return std::tuple(-measure_of(patch.box), patch.step, patch.c.imag());
    };
    std::sort(all.begin(), all.end(), [&](const Patch& a, const Patch& b) { return order(a) < order(b); });
    std::vector<Patch> distinct;
    for (const Patch& patch : all) {
        // Duplicates have nearly the same size, so they are near each other in the list.
        const auto is_duplicate = [&](const Patch& other) {
            return std::abs(other.c - patch.c) < 0.05 * patch.box.width();
        };
        const auto recent = std::min<std::ptrdiff_t>(32, std::ssize(distinct));
        if (std::none_of(distinct.end() - recent, distinct.end(), is_duplicate)) distinct.push_back(patch);
    }
    return distinct;
}

}  // namespace buddhabrot
