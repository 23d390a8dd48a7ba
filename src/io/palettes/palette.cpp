#include "io/palettes/palette.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/files.hpp"
#include "base/text.hpp"
#include "io/places/place.hpp"
#include "scene/changes.hpp"

namespace buddhabrot {
namespace {

std::pair<std::string, std::string> palette_file_and_entry(const std::string& source) {
    const std::size_t mark = lower_case(source).rfind(".ugr#");
    if (mark == std::string::npos) return {source, ""};
    return {source.substr(0, mark + 4), source.substr(mark + 5)};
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

}  // namespace

double palette_number(std::string_view word, double least, double most, std::string_view line) {
    const std::optional<double> number = parse_number(word);
    if (number && *number >= least && *number <= most) return *number;
    throw InputError(fmt::format("a number from {} to {} is missing in \"{}\"", least, most, excerpt(line)));
}

bool is_palette(const std::string& source) {
    const std::string extension = extension_of(palette_file_and_entry(source).first);
    return std::ranges::count(std::array{".map", ".gpl", ".ggr", ".ugr", ".kfp"}, extension) > 0;
}

Palette read_palette(std::string_view bytes, const std::string& source) {
    const auto [file, entry] = palette_file_and_entry(source);
    const std::string extension = extension_of(file);
    try {
        const std::string text = lower_case(decode_text(bytes));
        Palette palette =
            extension == ".ugr" ? read_ultra_fractal(text, entry)
            : text.starts_with("gimp gradient") || extension == ".ggr"
                ? Palette{read_gimp_gradient(text)}
                : Palette{evenly_spaced(extension == ".kfp" || extension == ".kfr" ? colors_of_kfp(text)
                                                                                   : colors_by_line(text))};
        if (palette.stops.empty()) throw InputError("it has no colours");
        // As a scene file writes them.
        for (GradientStop& stop : palette.stops) {
            for (double& channel : stop.color) channel = std::round(255 * std::clamp(channel, 0.0, 1.0)) / 255;
        }
        if (!palette.note.empty()) palette.note = fmt::format("{}: {}", file, palette.note);
        return palette;
    } catch (const InputError& error) {
        throw InputError(fmt::format("{}: {}", file, error.what()));
    }
}

Palette load_palette(const std::string& source) {
    return read_palette(read_file(palette_file_and_entry(source).first, kMaxPaletteBytes), source);
}

void apply_palette(Look& look, const Palette& palette) {
    look.gradient = palette.stops;
    select_gradient(look);
}

}  // namespace buddhabrot
