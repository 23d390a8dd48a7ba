// What the writers and readers of pictures share.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tone/develop.hpp"

namespace buddhabrot {

// Fills the span with as many whole rows as it holds, from `first_row` down. Sample is std::uint8_t or std::uint16_t.
template <class Sample>
using RowSource = std::function<void(int first_row, std::span<Sample> samples)>;

// Calls take(samples) for each band of whole rows, so that it needs little memory.
template <class Sample, class Take>
void for_each_band(Size size, Channels channels, const RowSource<Sample>& rows, const Take& take) {
    constexpr int kBandPixels = 1 << 21;
    const int band_rows = std::clamp(kBandPixels / size.width, 1, size.height);
    const std::size_t row_samples = static_cast<std::size_t>(channels) * size.width;
    std::vector<Sample> band(band_rows * row_samples);
    for (int first = 0; first < size.height; first += band_rows) {
        const int count = std::min(band_rows, size.height - first);
        rows(first, std::span(band).first(count * row_samples));
        take(std::span(band).first(count * row_samples));
    }
}

template <class Sample, class Take>
void for_each_row(Size size, Channels channels, const RowSource<Sample>& rows, const Take& take) {
    for_each_band(size, channels, rows, [&](std::span<Sample> band) {
        for (std::size_t at = 0; at < band.size(); at += static_cast<std::size_t>(channels) * size.width)
            take(&band[at]);
    });
}

// In a TIFF's description or a JPEG's comment, this tells a scene from any other text.
inline constexpr std::string_view kSceneHeading = "# buddhabrot-scene\n";

}  // namespace buddhabrot
