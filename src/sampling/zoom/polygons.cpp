#include "sampling/zoom/polygons.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

// Adds a step that is spread evenly between two places along a row. `steps` has one more than the row's pixels.
void add_step(std::span<double> steps, double first, double second, double amount) {
    constexpr double kLeastWidth = 1e-6;
    double left = std::min(first, second);
    double right = std::max({first, second, left + kLeastWidth});
    const double rate = amount / (right - left);
    if (left < 0) steps[0] += rate * (std::min(right, 0.0) - left);
    left = std::max(left, 0.0);
    right = std::min(right, static_cast<double>(steps.size() - 1));
    for (auto column = static_cast<std::size_t>(left); left < right; ++column) {
        const double end = std::min(static_cast<double>(column + 1), right);
        const double uncovered = (left + end) / 2 - static_cast<double>(column);
        steps[column] += rate * (end - left) * (1 - uncovered);
        steps[column + 1] += rate * (end - left) * uncovered;
        left = end;
    }
}

}  // namespace

void Polygons::add(std::span<const WindowPoint> corners, double amount) {
    const glm::dvec2 half = glm::dvec2(size_.width, size_.height) / 2.0;
    for (std::size_t i = 0; i < corners.size(); ++i) {
        Edge edge{(corners[i] + 1.0) * half, (corners[(i + 1) % corners.size()] + 1.0) * half, -amount};
        if (edge.from.y > edge.to.y) edge = {edge.to, edge.from, amount};
        if (edge.from.y < std::min<double>(edge.to.y, size_.height) && edge.to.y > 0 &&
            std::min(edge.from.x, edge.to.x) < size_.width)
            edges_.push_back(edge);
    }
}

void Polygons::for_each_row(const std::function<void(int, std::span<const double>)>& visit) const {
    constexpr int kRowsAtOnce = 16;
    if (edges_.empty()) return;
    const std::size_t pitch = size_.width + 1;
    std::vector<double> steps(pitch * kRowsAtOnce);
    for (int first = 0; first < size_.height; first += kRowsAtOnce) {
        const int end = std::min(first + kRowsAtOnce, size_.height);
        const auto steps_in = [&](int row) { return std::span(steps).subspan((row - first) * pitch, pitch); };
        std::ranges::fill(steps, 0);
        for (const auto& [from, to, amount] : edges_) {
            if (to.y <= first || from.y >= end) continue;
            const double slope = (to.x - from.x) / (to.y - from.y);
            for (auto row = static_cast<int>(std::max<double>(from.y, first)); row < end && row < to.y; ++row) {
                const double low = std::max<double>(row, from.y) - from.y;
                const double high = std::min<double>(row + 1, to.y) - from.y;
                add_step(steps_in(row), from.x + slope * low, from.x + slope * high, amount * (high - low));
            }
        }
        for (int row = first; row < end; ++row) visit(row, steps_in(row).first(size_.width));
    }
}

}  // namespace buddhabrot
