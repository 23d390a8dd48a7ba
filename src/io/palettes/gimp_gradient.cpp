// A line for each segment: its left end, middle and right end, the RGBA at either end, its blending, and its colour
// space.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "io/palettes/palette.hpp"

namespace buddhabrot {
namespace {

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

}  // namespace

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

}  // namespace buddhabrot
