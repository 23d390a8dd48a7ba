#include "tone/colormap.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <glm/common.hpp>

#include "base/embedded_file.hpp"
#include "base/errors.hpp"

namespace buddhabrot {

std::span<const EmbeddedFile> colormap_files();

namespace {

// A table is evenly spaced colours, each six hexadecimal digits and a separator.
std::vector<GradientStop> table_stops(std::string_view name) {
    const auto files = colormap_files();
    const auto file = std::ranges::find(files, fmt::format("{}.txt", name), &EmbeddedFile::name);
    if (file == files.end()) throw InputError(fmt::format("there is no colormap named \"{}\"", name));

    constexpr std::size_t kDigits = 6;
    std::vector<GradientStop> stops(file->bytes.size() / (kDigits + 1));
    for (std::size_t index = 0; index < stops.size(); ++index) {
        const char* digits = file->bytes.data() + index * (kDigits + 1);
        unsigned rgb = 0;
        std::from_chars(digits, digits + kDigits, rgb, 16);
        stops[index] = {static_cast<double>(index) / static_cast<double>(stops.size() - 1), hex_color(rgb)};
    }
    return stops;
}

glm::vec3 color_at(const std::vector<GradientStop>& sorted_stops, double position) {
    if (sorted_stops.empty()) return glm::vec3(static_cast<float>(position));
    const auto color = [](const GradientStop& stop) { return glm::vec3(stop.color[0], stop.color[1], stop.color[2]); };
    const auto next = std::ranges::upper_bound(sorted_stops, position, {}, &GradientStop::position);
    if (next == sorted_stops.begin()) return color(*next);
    const GradientStop& previous = *std::prev(next);
    if (next == sorted_stops.end()) return color(previous);
    return glm::mix(color(previous), color(*next),
                    (position - previous.position) / (next->position - previous.position));
}

}  // namespace

std::vector<glm::vec3> colormap_colors(std::string_view name, const Look& look, int count) {
    std::vector<GradientStop> stops = name == kGradientName ? look.gradient : table_stops(name);
    std::ranges::stable_sort(stops, {}, &GradientStop::position);
    std::vector<glm::vec3> colors(count);
    for (int index = 0; index < count; ++index) colors[index] = color_at(stops, index / (count - 1.0));
    if (look.reversed) std::ranges::reverse(colors);
    return colors;
}

}  // namespace buddhabrot
