#include "tone/mosaic.hpp"

#include <algorithm>
#include <glm/geometric.hpp>
#include <vector>

#include "scene/viewport.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

// In pixels.
constexpr double kLargestMisfit = 0.01;
constexpr int kFadeWidth = 32;

// Of a part that runs from `first` to `end` along a side. It is steep, since the part may have a hundred times the
// weight of its neighbour.
float fade(int position, int first, int end, int side) {
    const int inward =
        std::min(first > 0 ? position - first + 1 : kFadeWidth, end < side ? end - position : kFadeWidth);
    const float share = static_cast<float>(std::min(inward, kFadeWidth)) / kFadeWidth;
    return share * share * share;
}

double weight_at(std::span<const MosaicPart> parts, int layer, int row, int column) {
    double sum = 0;
    for (const auto& [overlap, weight, estimate] : parts) {
        const bool is_inside = column >= overlap.left && column < overlap.left + overlap.size.width &&
                               row >= overlap.top && row < overlap.top + overlap.size.height;
        if (is_inside && overlap.layers[layer] >= 0) sum += weight;
    }
    return sum;
}

// The image, cut along the edges of all parts into rectangles of even weight.
struct Rectangles {
    Rectangles(const Subject& subject, std::span<const MosaicPart> parts)
        : lefts{0, subject.size.width}, tops{0, subject.size.height} {
        for (const MosaicPart& part : parts) {
            const auto& [left, top, size, layers, share] = part.overlap;
            for (const int edge : {left, left + size.width}) lefts.push_back(std::clamp(edge, 0, subject.size.width));
            for (const int edge : {top, top + size.height}) tops.push_back(std::clamp(edge, 0, subject.size.height));
        }
        for (std::vector<int>* edges : {&lefts, &tops}) {
            std::ranges::sort(*edges);
            edges->erase(std::unique(edges->begin(), edges->end()), edges->end());
        }
        for (int layer = 0; layer < std::ssize(subject.layers); ++layer) {
            for (int row = 0; row + 1 < std::ssize(tops); ++row) {
                for (int column = 0; column + 1 < std::ssize(lefts); ++column)
                    all.push_back({weight_at(parts, layer, tops[row], lefts[column]), layer, row, column});
            }
        }
        std::ranges::sort(all, {}, &One::weight);
    }

    struct One {
        double weight;
        int layer;
        int row;
        int column;
    };
    std::vector<int> lefts;  // and the image's right edge
    std::vector<int> tops;
    std::vector<One> all;  // the least weight first
};

}  // namespace

std::optional<Overlap> exact_overlap(const Subject& subject, const Subject& sampled) {
    if (subject.fractal != sampled.fractal || subject.view.axes != sampled.view.axes) return std::nullopt;
    const glm::dmat3 mapping = pixel_mapping(sampled, subject);
    const glm::dvec3 corner = glm::round(mapping[2]);
    const auto [width, height] = sampled.size;
    const double misfit =
        glm::distance(mapping[0], glm::dvec3(1, 0, 0)) * std::max(width, height) + glm::distance(mapping[2], corner);
    const double columns = std::min<double>(corner.x + width, subject.size.width) - std::max(corner.x, 0.0);
    const double rows = std::min<double>(corner.y + height, subject.size.height) - std::max(corner.y, 0.0);
    if (!(misfit < kLargestMisfit && columns > 0 && rows > 0)) return std::nullopt;

    Overlap overlap{
        static_cast<int>(corner.x), static_cast<int>(corner.y), sampled.size, {}, columns * rows / width / height};
    overlap.layers.fill(-1);
    for (std::size_t layer = 0; layer < subject.layers.size(); ++layer) {
        const auto same = std::ranges::find(sampled.layers, subject.layers[layer]);
        if (same != sampled.layers.end()) overlap.layers[layer] = static_cast<int>(same - sampled.layers.begin());
    }
    return std::ranges::max(overlap.layers) >= 0 ? std::optional(overlap) : std::nullopt;
}

bool is_covered(const Subject& subject, std::span<const MosaicPart> parts) {
    return Rectangles(subject, parts).all.front().weight > 0;
}

Estimate merged(const Subject& subject, std::span<const MosaicPart> parts) {
    const int width = subject.size.width;
    const auto layers = static_cast<int>(subject.layers.size());
    const bool has_error =
        std::ranges::none_of(parts, [](const MosaicPart& part) { return part.estimate->error.values.empty(); });
    const double heaviest = std::ranges::max(parts, {}, &MosaicPart::weight).weight;
    Estimate mean{Density(subject.size, layers)};
    if (has_error) mean.error = Density(subject.size, layers);

    std::vector<std::vector<float>> fades;
    for (const auto& [overlap, weight, estimate] : parts) {
        std::vector<float>& along = fades.emplace_back();
        const int end = overlap.left + overlap.size.width;
        for (int x = std::max(overlap.left, 0); x < std::min(end, width); ++x)
            along.push_back(fade(x, overlap.left, end, width) * static_cast<float>(weight / heaviest));
    }
    std::vector<float> totals(width);
    double all_weight = 0;
    for (int layer = 0; layer < layers; ++layer) {
        for (int row = 0; row < subject.size.height; ++row) {
            std::ranges::fill(totals, 0.0F);
            for (std::size_t index = 0; index < parts.size(); ++index) {
                const Overlap& overlap = parts[index].overlap;
                const int bottom = overlap.top + overlap.size.height;
                if (overlap.layers[layer] < 0 || row < overlap.top || row >= bottom) continue;
                const float down = fade(row, overlap.top, bottom, subject.size.height);
                const std::vector<float>& along = fades[index];
                const int first = std::max(overlap.left, 0);
                const auto add = [&](const Density& from, Density& to) {
                    const float* const values =
                        &from.row(overlap.layers[layer], row - overlap.top)[first - overlap.left];
                    float* const sums = &to.row(layer, row)[first];
                    for (std::size_t x = 0; x < along.size(); ++x) sums[x] += down * along[x] * values[x];
                };
                add(parts[index].estimate->density, mean.density);
                if (has_error) add(parts[index].estimate->error, mean.error);
                for (std::size_t x = 0; x < along.size(); ++x) totals[first + x] += down * along[x];
                all_weight += parts[index].weight * static_cast<double>(along.size());
            }
            for (Density* image : {&mean.density, &mean.error}) {
                if (image->values.empty()) continue;
                const std::span<float> sums = image->row(layer, row);
                for (int x = 0; x < width; ++x) sums[x] /= totals[x];
            }
        }
    }

    mean.weight = all_weight / static_cast<double>(mean.density.values.size());
    double noise_weight = 0;
    for (const auto& [overlap, weight, estimate] : parts) {
        mean.samples += static_cast<std::uint64_t>(overlap.share * static_cast<double>(estimate->samples));
        mean.seconds += overlap.share * estimate->seconds;
        LayerNoise noise{};
        for (int layer = 0; layer < layers; ++layer)
            noise[layer] = overlap.layers[layer] < 0 ? mean.noise[layer] : estimate->noise[overlap.layers[layer]];
        mean.noise = mean_noise(mean.noise, noise_weight, noise, weight);
        noise_weight += weight;
    }
    if (has_error) mean.noise = measure_noise(mean.density, mean.error);
    return mean;
}

Density weights_on(Size grid, const Subject& subject, std::span<const MosaicPart> parts) {
    const double heaviest = std::ranges::max(parts, {}, &MosaicPart::weight).weight;
    Density weights(grid, static_cast<int>(subject.layers.size()));
    const glm::dmat3 to_pixels = pixel_mapping(grid, subject.size);
    weights.for_each([&](float& cell, int layer, int row, int column) {
        // A cell is as weak as its weakest corner.
        const glm::ivec3 first(to_pixels * glm::dvec3(column, row, 1));
        const glm::ivec3 last(to_pixels * glm::dvec3(column + 1, row + 1, 1) - 0.5);
        const auto at = [&](int y, int x) { return weight_at(parts, layer, y, x); };
        const double least =
            std::min({at(first.y, first.x), at(first.y, last.x), at(last.y, first.x), at(last.y, last.x)});
        cell = static_cast<float>(least / heaviest);
    });
    return weights;
}

std::optional<Lag> worst_lag(const Subject& subject, std::span<const MosaicPart> parts) {
    // The weight to catch up with is this quantile of all pixels' and layers'.
    constexpr double kTargetQuantile = 0.8;
    // Each turn multiplies a weight by this much at most, so that several lags take turns, and few renders start.
    constexpr double kGrowthPerTurn = 8;
    constexpr double kLargestShareOfWork = 0.7;
    const Rectangles cut(subject, parts);
    const auto bins = [](const Subject& of) { return static_cast<double>(of.size.pixels() * of.layers.size()); };
    double target = 0;
    double behind = 0;
    for (const auto& [weight, layer, row, column] : cut.all) {
        if (behind < kTargetQuantile * bins(subject)) target = weight;
        behind += 1.0 * (cut.lefts[column + 1] - cut.lefts[column]) * (cut.tops[row + 1] - cut.tops[row]);
    }
    const Rectangles::One worst = cut.all.front();
    if (worst.weight >= target / 2) return std::nullopt;

    // It grows from the worst rectangle for as long as all that it takes in is far behind too.
    const double lagging = std::min(target / 2, kGrowthPerTurn / 2 * worst.weight);
    using Sides = std::array<int, 4>;  // left, top, right and bottom, as indices of edges
    const auto lags = [&](const Sides& bounds) {
        const auto [left, top, right, bottom] = bounds;
        if (left < 0 || top < 0 || right >= std::ssize(cut.lefts) || bottom >= std::ssize(cut.tops)) return false;
        return std::ranges::none_of(cut.all, [&, bounds](const Rectangles::One& one) {
            return one.layer == worst.layer && one.weight > lagging && one.column >= bounds[0] &&
                   one.column < bounds[2] && one.row >= bounds[1] && one.row < bounds[3];
        });
    };
    Sides bounds{worst.column, worst.row, worst.column + 1, worst.row + 1};
    for (std::size_t side = 0; side < bounds.size(); ++side) {
        Sides wider = bounds;
        do {
            bounds = wider;
            wider[side] += side < 2 ? -1 : 1;
        } while (lags(wider));
    }

    // With room for its neighbour to fade out, and then itself.
    const int left = std::max(cut.lefts[bounds[0]] - 2 * kFadeWidth, 0);
    const int top = std::max(cut.tops[bounds[1]] - 2 * kFadeWidth, 0);
    const Size size{std::min(cut.lefts[bounds[2]] + 2 * kFadeWidth, subject.size.width) - left,
                    std::min(cut.tops[bounds[3]] + 2 * kFadeWidth, subject.size.height) - top};
    Lag lag{cropped(subject, {left, top}, size), std::min(target, kGrowthPerTurn * worst.weight) - worst.weight};
    lag.subject.layers.clear();
    for (int layer = 0; layer < std::ssize(subject.layers); ++layer) {
        if (weight_at(parts, layer, cut.tops[worst.row], cut.lefts[worst.column]) <= lagging)
            lag.subject.layers.push_back(subject.layers[layer]);
    }
    // In the deepest zooms, doubles cannot put a centre where it has to be.
    if (bins(lag.subject) > kLargestShareOfWork * bins(subject) || !exact_overlap(subject, lag.subject))
        return std::nullopt;
    return lag;
}

}  // namespace buddhabrot
