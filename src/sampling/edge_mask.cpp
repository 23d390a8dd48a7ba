#include "sampling/edge_mask.hpp"

#include <algorithm>

#include "base/parallel.hpp"

namespace buddhabrot {

EdgeMask::EdgeMask(const Fractal& fractal, int threads, const std::atomic<bool>& cancelled)
    : region_(fractal.region_of_c()), side_(fractal.edge_grid) {
    if (fractal.source != Source::kEdges) return;
    const std::size_t corners = side_ + 1;
    const Complex start = middle_of(fractal.start);
    // Measured from the middle, so that a symmetric region has a symmetric grid to the last bit.
    const auto corner = [this](double low, double high, std::size_t index) {
        return (low + high) / 2 + (static_cast<double>(index) - side_ / 2.0) * ((high - low) / side_);
    };
    const bool knows_interior = has_known_interior(fractal);
    std::vector<std::uint8_t> stays(corners * corners);
    parallel_for(corners, threads, [&](std::size_t row) {
        for (std::size_t column = 0; column < corners && !cancelled; ++column) {
            const Complex c{corner(region_.re_min, region_.re_max, column),
                            corner(region_.im_min, region_.im_max, row)};
            const bool bounded = (knows_interior && in_cardioid_or_bulb(c)) ||
                                 escape_time(fractal, start, c, fractal.edge_iterations) > fractal.edge_iterations;
            stays[row * corners + column] = bounded ? 1 : 0;
        }
    });
    is_edge_.reserve(static_cast<std::size_t>(side_) * side_);
    for (std::size_t row = 0; row + 1 < corners; ++row) {
        for (std::size_t at = row * corners; at + 1 < (row + 1) * corners; ++at) {
            const int staying = stays[at] + stays[at + 1] + stays[at + corners] + stays[at + corners + 1];
            is_edge_.push_back(staying > 0 && staying < 4 ? 1 : 0);
        }
    }
}

bool EdgeMask::allows(Complex c) const {
    if (allows_all()) return true;
    const auto cell = [this](double value, double low, double length) {
        return static_cast<std::size_t>(length > 0 ? std::clamp((value - low) / length * side_, 0.0, side_ - 1.0) : 0);
    };
    return is_edge_[cell(c.imag(), region_.im_min, region_.height()) * side_ +
                    cell(c.real(), region_.re_min, region_.width())] != 0;
}

}  // namespace buddhabrot
