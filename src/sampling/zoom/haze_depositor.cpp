#include "sampling/zoom/haze_depositor.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {

std::int64_t HazeDepositor::rounded(double amount) {
    return std::llround(std::floor(std::clamp(amount * counts_per_area_ + dither_.uniform(), -0x1p62, 0x1p62)));
}

void HazeDepositor::add_points(int plane, std::span<const std::int32_t> bins, std::span<const double> amounts) {
    // Conversion to an integer rounds toward 0. With this added first, it rounds negative amounts down too.
    constexpr std::int32_t kLift = 1 << 29;
    const double scale = counts_per_area_;
    const double limit = std::min<double>(kLift, staging_.amount_limit() - 1);
    if (!std::ranges::all_of(amounts, [=](double amount) { return std::abs(amount) * scale < limit; })) {
        for (std::size_t i = 0; i < bins.size(); ++i) staging_.deposit(plane, bins[i], rounded(amounts[i]));
        return;
    }
    counts_.resize(amounts.size());
    auto dither = static_cast<std::uint32_t>(dither_.bits());
    for (std::size_t i = 0; i < amounts.size(); ++i, dither += 0x9e3779b9)
        counts_[i] = static_cast<std::int32_t>(amounts[i] * scale + kLift + (dither >> 12) * 0x1p-20) - kLift;
    staging_.deposit(plane, bins, counts_.data());
}

void HazeDepositor::add_orbit(const Walker& walker, double area) {
    const Probe orbit = as_iterated(tracer_.dynamics(), walker.probe);
    tracer_.add(orbit.c, orbit.z, with_dither(area * counts_per_area_, dither_.bits()), staging_);
}

void HazeDepositor::finish() {
    for (int plane = 0; plane < kMaxLayers; ++plane) staging_.deposit_uniform(plane, rounded(uniform_[plane]));
}

}  // namespace buddhabrot
