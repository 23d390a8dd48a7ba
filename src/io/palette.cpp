#include "io/palette.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/places/place.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

double palette_number(std::string_view word, double least, double most, std::string_view line) {
    const std::optional<double> number = parse_number(word);
    if (number && *number >= least && *number <= most) return *number;
    throw InputError("a number from {} to {} is missing in \"{}\"", least, most, excerpt(line));
}

// A list that is too long for a gradient is thinned evenly.
std::vector<GradientStop> evenly_spaced(const std::vector<Color>& colors) {
    const std::size_t count = std::min<std::size_t>(colors.size(), kMostGradientStops);
    const std::size_t gaps = std::max<std::size_t>(count, 2) - 1;
    std::vector<GradientStop> stops;
    for (std::size_t i = 0; i < count; ++i)
        stops.push_back({static_cast<double>(i) / static_cast<double>(gaps), colors[i * (colors.size() - 1) / gaps]});
    return stops;
}

// Fractint's and GIMP's: a line of red, green and blue for each colour, with any comment after them.
std::vector<Color> colors_by_line(std::string_view text) {
    std::vector<Color> colors;
    // DOS ended a text with this.
    for (std::string_view line : split(text.substr(0, text.find('\x1a')), "\n")) {
        line = trimmed(line);
        const auto starts = [&](std::string_view start) { return line.starts_with(start); };
        if (line.empty() || std::ranges::any_of(std::array{"#", ";", "gimp palette", "name:", "columns:"}, starts))
            continue;
        std::vector<std::string_view> words = split(line, " \t,;#");
        words.resize(3);
        // A comment can follow with no space.
        words[2] = words[2].substr(0, std::max<std::size_t>(words[2].find_first_not_of("0123456789."), 1));
        Color& color = colors.emplace_back();
        for (int channel = 0; channel < 3; ++channel)
            // Some of Fractint's own maps have 256.
            color[channel] = std::min(palette_number(words[channel], 0, 256, line) / 255, 1.0);
    }
    return colors;
}

// Kalles Fraktaler's: one line, with blue first.
std::vector<Color> colors_of_kfp(std::string_view text) {
    std::vector<Color> colors;
    for (const std::string_view line : split(text, "\n")) {
        constexpr std::string_view kKey = "colors:";
        if (!line.starts_with(kKey)) continue;
        const std::vector<std::string_view> words = split(line.substr(kKey.size()), ", \t");
        const auto channel = [&](std::size_t at) {
            return palette_number(at < words.size() ? words[at] : "", 0, 255, line) / 255;
        };
        for (std::size_t at = 0; at < words.size(); at += 3)
            colors.push_back({channel(at + 2), channel(at + 1), channel(at)});
    }
    return colors;
}

// GIMP's gradients: a line for each segment: its left end, middle and right end, the RGBA at either end, its blending,
// and its colour space.
struct Segment {
    enum Blending { kLinear, kCurved, kSine, kSphereRising, kSphereFalling, kStep };
    enum Space { kRgb, kHueRising, kHueFalling };

    double left;
    double middle;
    double right;
    Color from;
    Color to;
    int blending;
    int space;
};

Color to_hsv(const Color& rgb) {
    const auto [least, most] = std::ranges::minmax(rgb);
    if (least == most) return {0, 0, most};
    const auto first = std::ranges::max_element(rgb) - rgb.begin();
    const double sixths =
        2.0 * static_cast<double>(first) + (rgb[(first + 1) % 3] - rgb[(first + 2) % 3]) / (most - least);
    return {std::fmod(sixths / 6 + 1, 1), 1 - least / most, most};
}

Color from_hsv(const Color& hsv) {
    const auto channel = [&](double offset) {
        const double sixths = std::fmod(offset + 6 * hsv[0] + 12, 6);
        return hsv[2] * (1 - hsv[1] * std::clamp(std::min(sixths, 4 - sixths), 0.0, 1.0));
    };
    return {channel(5), channel(3), channel(1)};
}

double blend_at(const Segment& segment, double position) {
    const double length = std::max(segment.right - segment.left, 1e-10);
    const double along = std::clamp((position - segment.left) / length, 0.0, 1.0);
    const double middle = std::clamp((segment.middle - segment.left) / length, 1e-10, 1 - 1e-10);
    const double linear = along <= middle ? along / middle / 2 : 0.5 + (along - middle) / (1 - middle) / 2;
    // clang-format off
    switch (segment.blending) {
        case Segment::kCurved: return std::pow(along, std::log(0.5) / std::log(middle));
        case Segment::kSine: return (1 - std::cos(std::numbers::pi * linear)) / 2;
        case Segment::kSphereRising: return std::sqrt(std::max(linear * (2 - linear), 0.0));
        case Segment::kSphereFalling: return 1 - std::sqrt(std::max(1 - linear * linear, 0.0));
        case Segment::kStep: return along >= middle ? 1 : 0;
        default: return linear;
    }
    // clang-format on
}

Color color_in(const Segment& segment, double position) {
    const bool is_rgb = segment.space == Segment::kRgb;
    Color color = is_rgb ? segment.from : to_hsv(segment.from);
    Color to = is_rgb ? segment.to : to_hsv(segment.to);
    if (segment.space == Segment::kHueRising && to[0] <= color[0]) to[0] += 1;
    if (segment.space == Segment::kHueFalling && to[0] >= color[0]) to[0] -= 1;
    for (int part = 0; part < 3; ++part) color[part] = std::lerp(color[part], to[part], blend_at(segment, position));
    return is_rgb ? color : from_hsv(color);
}

std::vector<GradientStop> read_gimp_gradient(std::string_view text) {
    if (!text.starts_with("gimp gradient")) throw InputError("it does not start with the line GIMP Gradient");
    std::vector<Segment> segments;
    for (const std::string_view line : split(text, "\n")) {
        std::vector<std::string_view> words = split(line, " \t");
        if (words.size() <= 1 || words[0] == "gimp" || words[0].starts_with("name:")) continue;
        words.resize(13);
        // Colours can lie outside the gamut.
        const auto share = [&](int index) {
            return std::clamp(palette_number(words[index], -100, 100, line), 0.0, 1.0);
        };
        segments.push_back({share(0),
                            share(1),
                            share(2),
                            {share(3), share(4), share(5)},
                            {share(7), share(8), share(9)},
                            static_cast<int>(palette_number(words[11], 0, Segment::kStep, line)),
                            static_cast<int>(palette_number(words[12], 0, Segment::kHueFalling, line))});
    }
    constexpr int kStops = 256;
    std::vector<GradientStop> stops;
    for (auto segment = segments.begin(); segment != segments.end() && stops.size() < kStops;) {
        const double position = static_cast<double>(stops.size()) / (kStops - 1);
        if (position > segment->right && segment + 1 != segments.end()) {
            ++segment;
        } else {
            stops.push_back({position, color_in(*segment, position)});
        }
    }
    return stops;
}

// Ultra Fractal's: entries of "NAME { gradient: index=I color=C ... opacity: ... }". The indices go round a circle of
// 400, and a colour is red + 256 green + 65536 blue.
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
    if (chosen == entries.end()) throw InputError("none of its {} gradients is {}", entries.size(), excerpt(entry));
    Palette palette{stops_of_entry(chosen->second)};
    if (entry.empty() && entries.size() > 1)
        palette.note =
            fmt::format("this is {}, the first of {} gradients; add #NAME or #NUMBER to the file's name for another",
                        chosen->first, entries.size());
    return palette;
}

}  // namespace

bool is_palette(const std::string& source) {
    const std::string extension = extension_of(file_and_entry(source, ".ugr").first);
    return std::ranges::count(std::array{".map", ".gpl", ".ggr", ".ugr", ".kfp"}, extension) > 0;
}

Palette read_palette(std::string_view bytes, const std::string& source) {
    const auto [file, entry] = file_and_entry(source, ".ugr");
    const std::string extension = extension_of(file);
    Palette palette = naming_place(file, [&, &wanted = entry] {
        const std::string text = lower_case(decode_text(bytes));
        if (extension == ".ugr") return read_ultra_fractal(text, wanted);
        if (text.starts_with("gimp gradient") || extension == ".ggr") return Palette{read_gimp_gradient(text)};
        return Palette{
            evenly_spaced(extension == ".kfp" || extension == ".kfr" ? colors_of_kfp(text) : colors_by_line(text))};
    });
    if (palette.stops.empty()) throw InputError("{}: it has no colours", file);
    // As a scene file writes them.
    for (GradientStop& stop : palette.stops) {
        for (double& channel : stop.color) channel = std::round(255 * std::clamp(channel, 0.0, 1.0)) / 255;
    }
    if (!palette.note.empty()) palette.note = fmt::format("{}: {}", file, palette.note);
    return palette;
}

Palette load_palette(const std::string& source) {
    return read_palette(read_file(file_and_entry(source, ".ugr").first, kMaxPaletteBytes), source);
}

void apply_palette(Look& look, const Palette& palette) {
    look.gradient = palette.stops;
    select_gradient(look);
}

}  // namespace buddhabrot
