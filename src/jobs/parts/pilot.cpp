#include "jobs/parts/pilot.hpp"

#include <algorithm>
#include <cmath>

#include "scene/viewport.hpp"
#include "tone/denoise.hpp"
#include "tone/prior.hpp"

namespace buddhabrot {

Subject reduced(Subject subject, double pixels) {
    const double pixel = Viewport(subject.view, subject.size).pixel();
    const double scale = std::max(1.0, std::sqrt(static_cast<double>(subject.size.pixels()) / pixels));
    for (int* side : {&subject.size.width, &subject.size.height}) *side = static_cast<int>(std::ceil(*side / scale));
    subject.view.span = scale * pixel * std::min(subject.size.width, subject.size.height);
    return subject;
}

Pilot::Pilot(Rendering small, PartGrid grid) : small_(std::move(small)), grid_(std::move(grid)) {
    const Size size = small_.scene.subject.size;
    const Size whole = grid_.whole.size;
    scale_ = Viewport(small_.scene.subject.view, size).pixel() / Viewport(grid_.whole.view, whole).pixel();
    origin_ = {(whole.width - scale_ * size.width) / 2, (whole.height - scale_ * size.height) / 2};
    Estimate shown = small_.estimate;
    denoise(shown, small_.scene.look.denoise);
    levels_ = measure_levels(shown.density, small_.scene, shown.error);
    for (int layer = 0; layer < shown.density.layers; ++layer)
        means_.push_back(mean_in(small_.estimate.density, layer, {0, 0, size.width, size.height}));
}

double Pilot::mean_in(const Density& density, int layer, Rectangle rectangle) {
    const auto [left, top, right, bottom] = rectangle;
    if (right <= left || bottom <= top) return 0;
    double sum = 0;
    for (int row = top; row < bottom; ++row) {
        for (const float value : density.row(layer, row).subspan(left, right - left)) sum += std::abs(value);
    }
    return sum / (right - left) / (bottom - top);
}

Pilot::Rectangle Pilot::area_of(int part) const {
    const Size size = small_.scene.subject.size;
    const std::array limits{size.width, size.height};
    const std::array sides{grid_.columns.side(), grid_.rows.side()};
    Rectangle area{};
    for (int axis = 0; axis < 2; ++axis) {
        const double start = (grid_.corner(part)[axis] - origin_[axis]) / scale_;
        area[axis] = std::clamp(static_cast<int>(std::ceil(start)), 0, limits[axis] - 1);
        area[axis + 2] = std::clamp(static_cast<int>(start + sides[axis] / scale_), area[axis] + 1, limits[axis]);
    }
    return area;
}

LayerNoise Pilot::variances(int part, LayerNoise noise) const {
    for (int layer = 0; layer < std::ssize(means_); ++layer) {
        const double light = mean_in(small_.estimate.density, layer, area_of(part));
        noise[layer] *= light > 0 ? noise[layer] * light / means_[layer] : 0;
    }
    return noise;
}

double Pilot::brightness(int part) const {
    LayerNoise ones{};
    std::fill_n(ones.begin(), means_.size(), 1);
    return scene_noise(variances(part, ones));
}

double Pilot::gain(int part, const Density& density, int layer) const {
    constexpr int kBlocksAcross = 8;
    // Where the two differ by more, one of them has too few samples to tell.
    constexpr double kMostGain = 1.5;
    const Rectangle area = area_of(part);
    const std::array sides{density.size.width, density.size.height};
    std::vector<float> pilot_light;
    std::vector<float> own_light;
    for (int index = 0; index < kBlocksAcross * kBlocksAcross; ++index) {
        Rectangle block{};
        Rectangle own{};
        for (int edge = 0; edge < 4; ++edge) {
            const int axis = edge % 2;
            const int step = (axis == 0 ? index % kBlocksAcross : index / kBlocksAcross) + edge / 2;
            block[edge] = area[axis] + (area[axis + 2] - area[axis]) * step / kBlocksAcross;
            const double pixel = origin_[axis] + scale_ * block[edge] - grid_.corner(part)[axis];
            own[edge] = std::clamp(static_cast<int>(std::lround(pixel)), 0, sides[axis]);
        }
        pilot_light.push_back(static_cast<float>(mean_in(small_.estimate.density, layer, block)));
        own_light.push_back(static_cast<float>(mean_in(density, layer, own)));
    }
    const double factor = median_gain(pilot_light, own_light).value_or(1);
    return factor > 1 / kMostGain && factor < kMostGain ? factor : 1;
}

void Pilot::match(int part, Estimate& estimate) const {
    // These show differences and ratios of layers, which gains of their own would upset.
    const Coloring coloring = small_.scene.look.coloring;
    const bool is_shared = coloring == Coloring::kSpectrum || coloring == Coloring::kOrigin;
    const auto brightest = static_cast<int>(std::ranges::max_element(means_) - means_.begin());
    float factor = 1;
    for (int layer = 0; layer < estimate.density.layers; ++layer) {
        if (layer == 0 || !is_shared)
            factor = static_cast<float>(gain(part, estimate.density, is_shared ? brightest : layer));
        for (float& value : estimate.density.layer(layer)) value *= factor;
    }
}

}  // namespace buddhabrot
