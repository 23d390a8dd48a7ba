// Entries of "NAME { gradient: index=I color=C ... opacity: ... }". The indices go round a circle of 400, and a colour
// is red + 256 green + 65536 blue.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/text.hpp"
#include "io/palettes/palette.hpp"
#include "io/places/place.hpp"

namespace buddhabrot {
namespace {

constexpr int kCircle = 400;

// A stop at every index, on a monotone cubic through the colours, which never overshoots them. The slope at a colour is
// the harmonic mean of those on either side (Fritsch and Butland).
std::vector<GradientStop> smooth_stops(const std::map<int, Color>& colors) {
    std::vector<std::pair<int, Color>> knots;
    for (int lap = -2; lap <= 3; ++lap) {
        for (const auto& [index, color] : colors) knots.emplace_back(index + lap * kCircle, color);
    }
    std::vector<GradientStop> stops;
    std::size_t left = 0;
    for (int index = 0; index <= kCircle; ++index) {
        while (knots[left + 1].first <= index) ++left;
        GradientStop& stop = stops.emplace_back(GradientStop{1.0 * index / kCircle});
        const double width = knots[left + 1].first - knots[left].first;
        const double along = (index - knots[left].first) / width;
        for (int channel = 0; channel < 3; ++channel) {
            const auto secant = [&](std::size_t from) {
                return (knots[from + 1].second[channel] - knots[from].second[channel]) /
                       (knots[from + 1].first - knots[from].first);
            };
            const auto slope = [&](std::size_t knot) {
                const double product = secant(knot - 1) * secant(knot);
                return product > 0 ? 2 * product / (secant(knot - 1) + secant(knot)) : 0;
            };
            const double bend = (slope(left) - secant(left)) * (1 - along) - (slope(left + 1) - secant(left)) * along;
            stop.color[channel] = knots[left].second[channel] + width * along * (secant(left) + (1 - along) * bend);
        }
    }
    return stops;
}

std::vector<GradientStop> stops_of_entry(std::string_view body) {
    body = body.substr(0, body.find("opacity:"));
    std::map<int, Color> colors;
    int index = 0;
    for (const std::string_view word : split(body, " \t\n")) {
        const auto number = [&] { return std::llround(palette_number(word.substr(6), -0x1p32, 0x1p32, word)); };
        if (word.starts_with("index=")) index = static_cast<int>((number() % kCircle + kCircle) % kCircle);
        if (!word.starts_with("color=")) continue;
        for (int channel = 0; channel < 3; ++channel)
            colors[index][channel] = static_cast<double>(number() >> (8 * channel) & 255) / 255;
    }
    if (colors.empty()) return {};
    if (body.find("smooth=yes") != std::string_view::npos) return smooth_stops(colors);
    // Both ends lie on the way from the last colour round to the first.
    const auto [first_index, first] = *colors.begin();
    const auto [last_index, last] = *colors.rbegin();
    Color seam{};
    for (int channel = 0; channel < 3; ++channel)
        seam[channel] =
            std::lerp(first[channel], last[channel], 1.0 * first_index / (first_index + kCircle - last_index));
    colors.insert({{0, seam}, {kCircle, seam}});
    std::vector<GradientStop> stops;
    stops.reserve(colors.size());
    for (const auto& [place, color] : colors) stops.push_back({1.0 * place / kCircle, color});
    return stops;
}

}  // namespace

Palette read_ultra_fractal(std::string_view text, const std::string& entry) {
    std::vector<std::pair<std::string, std::string_view>> entries;
    for (const std::string_view part : split(text, "}")) {
        const std::size_t open = part.find('{');
        if (open == std::string_view::npos || part.find("color=", open) == std::string_view::npos) continue;
        const std::string_view before = trimmed(part.substr(0, open));
        entries.emplace_back(excerpt(before.substr(before.find_last_of('\n') + 1)), part.substr(open + 1));
    }
    if (entries.empty()) return {};
    auto chosen = std::ranges::find(entries, lower_case(entry), [](const auto& each) { return each.first; });
    const double number = entry.empty() ? 1 : parse_number(entry).value_or(0);
    if (chosen == entries.end() && number >= 1 && number <= static_cast<double>(entries.size()))
        chosen = entries.begin() + static_cast<std::ptrdiff_t>(number) - 1;
    if (chosen == entries.end())
        throw InputError(fmt::format("none of its {} gradients is {}", entries.size(), excerpt(entry)));
    Palette palette{stops_of_entry(chosen->second)};
    if (entry.empty() && entries.size() > 1)
        palette.note =
            fmt::format("this is {}, the first of {} gradients; add #NAME or #NUMBER to the file's name for another",
                        chosen->first, entries.size());
    return palette;
}

}  // namespace buddhabrot
