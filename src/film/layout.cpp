#include "film/layout.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "base/errors.hpp"
#include "scene/orbit.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

Projection project(const View& view, const Viewport& viewport) {
    Projection projection;
    for (int i = 0; i < 4; ++i) {
        const Point step = viewport.pixel_offset({view.axes[0][i], view.axes[1][i]});
        projection.column.factors[i] = step[0];
        projection.row.factors[i] = step[1];
    }
    const Point origin = viewport.to_pixel({0, 0});
    projection.column.offset = origin[0];
    projection.row.offset = origin[1];
    return projection;
}

// Folds `axis` if conjugation reverses it about a pixel's edge or centre and leaves the other axis alone.
void try_folding(FilmAxis& axis, Affine& across, const Affine& along) {
    if (across.factors[0] != 0 || across.factors[2] != 0 || along.factors[1] != 0 || along.factors[3] != 0) return;
    const double twice_line = std::round(2 * across.offset);
    constexpr double kSlack = 1e-6;  // in pixels
    if (std::abs(2 * across.offset - twice_line) > kSlack || twice_line < 0 || twice_line > 2 * axis.pixels) return;
    axis.folded = true;
    axis.offset = std::max(0, axis.pixels - static_cast<int>(twice_line));
    axis.extent = static_cast<int>(twice_line) + 2 * axis.offset;
    across.offset = axis.extent / 2.0;
}

// The largest layer whose points are all plotted by this one too, or −1.
int base_of(const std::vector<Layer>& layers, int index) {
    int base = -1;
    for (int other = 0; other < static_cast<int>(layers.size()); ++other) {
        // Of two equal layers, only the later builds on the earlier.
        const bool inside = layers[other] == layers[index] ? other < index : includes(layers[index], layers[other]);
        const auto extent = [&](int layer) { return std::pair(last_plotted(layers[layer]), -layers[layer].skip); };
        if (inside && (base < 0 || extent(other) > extent(base))) base = other;
    }
    return base;
}

double largest_weight(const Fractal& fractal, Weight weight) {
    const double largest = greatest_weight(weight, fractal.region_of_c());
    // A far larger region still has nearly all its light within 2 of the origin.
    return largest > 0 ? std::min(largest, 2.0) : 1;
}

}  // namespace

bool fits_in_film(Size size) {
    return std::max(size.width, size.height) <= kMaxFilmSide &&
           (size.width + std::size_t{1}) * size.height <= std::numeric_limits<int>::max();
}

std::array<int, 2> FilmAxis::pixels_of(int bin) const {
    const auto shown = [this](int position) {
        const int pixel = position - offset;
        return pixel >= 0 && pixel < pixels ? pixel : -1;
    };
    const int image = extent - 1 - bin;
    return {shown(bin), folded && image != bin ? shown(image) : -1};
}

FilmLayout::FilmLayout(const Subject& subject, bool symmetric)
    : columns{subject.size.width, subject.size.width},
      rows{subject.size.height, subject.size.height},
      layers(static_cast<int>(subject.layers.size())),
      plots_cycles(
          std::ranges::any_of(subject.layers, [](const Layer& layer) { return layer.orbits != Orbits::kEscaping; })) {
    if (!fits_in_film(subject.size)) {
        throw InputError(fmt::format("an image of {}x{} is too large: the limits are {} a side and 2 billion pixels",
                                     columns.pixels, rows.pixels, kMaxFilmSide));
    }
    const Viewport viewport(subject.view, subject.size);
    projection = project(subject.view, viewport);
    pixel_area = viewport.pixel() * viewport.pixel();

    const auto changes_sign = [](const Layer& layer) { return terms_of(layer.weight).im != 0; };
    if (symmetric && std::none_of(subject.layers.begin(), subject.layers.end(), changes_sign)) {
        try_folding(rows, projection.row, projection.column);
        try_folding(columns, projection.column, projection.row);
    }
    pitch = columns.bins() | 1;
    for (int layer = 0; layer < layers; ++layer) {
        planes[layer] = {base_of(subject.layers, layer), largest_weight(subject.fractal, subject.layers[layer].weight)};
    }
}

}  // namespace buddhabrot
