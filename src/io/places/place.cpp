#include "io/places/place.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <filesystem>
#include <numbers>

#include "base/text.hpp"
#include "scene/julia.hpp"
#include "scene/link.hpp"
#include "scene/orbit.hpp"
#include "scene/presets.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

bool has_line_that_starts(const std::string& text, std::string_view start) {
    return text.starts_with(start) || text.find("\n" + std::string(start)) != std::string::npos;
}

// What the readers share in turning another program's formula into one of ours.
// Unrelated directions, one in each quadrant.
constexpr std::array<Complex, 4> kTrialPoints{{{0.31, 0.17}, {-0.43, 0.77}, {-0.47, -0.29}, {0.83, -0.59}}};

// A name reads better in the window than the text of its formula.
void name_if_possible(Fractal& fractal) {
    const Fractal simple = simplified(fractal);
    if (std::ranges::count(kFormulas, simple.formula) > 0)
        fractal = {.formula = simple.formula, .power = simple.power, .region = {}, .start = {}};
}

// Takes the arguments of a call off the front of `text`.
std::vector<std::string_view> take_arguments(std::string_view& text) {
    std::vector<std::string_view> arguments;
    int depth = 0;
    for (std::size_t at = 0, start = 1; at < text.size() && text[0] == '('; ++at) {
        depth += text[at] == '(' || text[at] == '{' ? 1 : text[at] == ')' || text[at] == '}' ? -1 : 0;
        if (depth > 1 || (depth == 1 && text[at] != ',')) continue;
        arguments.push_back(text.substr(start, at - start));
        start = at + 1;
        if (depth > 0) continue;
        text.remove_prefix(start);
        return arguments;
    }
    return {};
}

}  // namespace

bool is_xaos_link(std::string_view text) {
    const std::string start = lower_case(trimmed(text).substr(0, 200));
    const std::string_view address = std::string_view(start).substr(0, start.find_first_of("? \n"));
    return (start.starts_with("http") || start.starts_with("xaos.")) &&
           address.find("xaos") != std::string_view::npos && start.compare(address.size(), 1, "?") == 0;
}

std::pair<std::string, std::string> file_and_entry(const std::string& source, std::string_view extension) {
    const std::size_t mark = lower_case(source).rfind(std::string(extension) + '#');
    std::error_code ignored;
    if (mark == std::string::npos || std::filesystem::exists(source, ignored)) return {source, ""};
    return {source.substr(0, mark + extension.size()), source.substr(mark + extension.size() + 1)};
}

std::string excerpt(std::string_view text) {
    constexpr std::size_t kLongest = 48;
    std::string shown(text.substr(0, kLongest));
    // Old files are in code pages that we cannot know.
    std::ranges::replace_if(
        shown, [](unsigned char byte) { return byte < ' ' || byte > '~'; }, '?');
    return text.size() > kLongest ? shown + "…" : shown;
}

double number_for(Place& place, std::string_view key, std::string_view text) {
    text = trimmed(text);
    if (text.starts_with('+')) text.remove_prefix(1);
    std::string_view rest = text;
    const std::optional<double> value = take_number(rest);
    if (value && rest.empty() && !std::isnan(*value)) return *value;
    if (place.fault.empty()) place.fault = fmt::format("its {} is \"{}\", which is no number", key, excerpt(text));
    return 0;
}

void Place::leave_plane(std::string_view plane, const std::function<Complex(Complex)>& to_plane) {
    constexpr double kLeastStep = 1e-7;  // of a derivative by differences
    constexpr double kDegree = std::numbers::pi / 180;
    const Complex middle(view.center[0], view.center[1]);
    const Complex step = std::max(view.span / 2, kLeastStep) * std::exp(Complex(0, view.rotation * kDegree));
    const Complex center = to_plane(middle);
    const Complex right = to_plane(middle + step) - center;
    const Complex left = center - to_plane(middle - step);
    // Near a pole, the view is no rectangle here.
    if (!(std::abs(right - left) < std::abs(right + left) / 2)) is_whole = true;
    if (!is_whole) {
        view = {{center.real(), center.imag()},
                view.span * std::abs((right + left) / step) / 2,
                std::arg(right + left) / kDegree};
        is_whole = view.span > 4;
    }
    notes.push_back(fmt::format("{} is undone, so it opens {}", plane,
                                is_whole ? "whole" : "at the same place in the plain plane"));
}

std::vector<Place> read_places(std::string_view text, std::string_view extension) {
    const std::string lower = lower_case(text);
    const auto has = [&](std::string_view part) { return lower.find(part) != std::string::npos; };
    const auto starts = [&](std::string_view start) { return has_line_that_starts(lower, start); };
    if (is_xaos_link(text)) return {read_xaos(percent_decoded(text.substr(text.find('?'))))};
    if (starts("[location]") || starts("location.") || starts("[[formula]]")) return {read_fraktaler(text)};
    if (extension == ".toml") return {};
    if (extension == ".frm")
        throw InputError("it has Fractint's formulas and no place; type one as fractal.formula, or open a .par");
    const bool is_named = extension == ".xpf" || extension == ".par";
    if (extension == ".kfr" || (!is_named && starts("re:") && starts("im:"))) return {read_kalles_fraktaler(text)};
    if (extension == ".xpf" || (!is_named && starts("(view "))) return {read_xaos(text)};
    if (extension != ".par" && !(has("{") && (has("center-mag=") || has("corners=")))) return {};
    std::vector<Place> entries = read_fractint(text);
    if (entries.empty()) entries.emplace_back().fault = "it has no entry, such as NAME { center-mag=... }";
    return entries;
}

Scene scene_at(const Place& place, std::string_view origin, std::vector<std::string>& notes) {
    if (!place.other_formula.empty())
        throw InputError("{}: buddhabrot cannot draw its formula, {}: {}", origin, place.other_formula, place.fault);
    if (!place.fault.empty()) throw InputError("{}: {}", origin, place.fault);
    Scene scene = preset_scene(kDefaultPreset);
    Subject& subject = scene.subject;
    Fractal& fractal = subject.fractal = place.fractal;
    fractal.region = place.julia ? box_around(*place.julia, 0) : whole_region(fractal);
    naming_place(origin, [&] { validate(scene); });
    if (place.julia) scene = julia_scene(scene, *place.julia);
    if (fractal.formula != kMandelbrot) {
        notes.push_back(fmt::format("{}: its formula is {}", origin,
                                    fractal.formula == kTypedFormula ? fractal.typed.text() : fractal.formula.name));
    }
    for (const std::string& note : place.notes) notes.push_back(fmt::format("{}: {}", origin, note));
    View& view = subject.view = !place.is_whole ? place.view : place.julia ? subject.view : whole_view(fractal);
    view.rotation = std::remainder(view.rotation, 360) + 0.0;
    if (const double least = 1.001 * least_span(view, subject.size); view.span >= 0 && view.span < least) {
        view.span = least;
        notes.push_back(fmt::format("{}: it is deeper than doubles can draw, so it opens at the deepest span, {:.2g}",
                                    origin, least));
    }
    if (place.julia) subject.layers = julia_bands(fractal, view);
    // A deep place needs its limit to show anything, but a much higher one would leave only specks.
    constexpr double kHighestLimit = 50'000;
    if (!place.julia && view.span < 0.01 && place.limit > highest_limit(subject.layers))
        scale_limits(subject.layers, std::min(place.limit, kHighestLimit));
    naming_place(origin, [&] { validate(scene); });
    return scene;
}

std::string cut_short(const std::string& formula) {
    return formula.substr(0, kLongestExpression + 1);
}

std::string rewritten(std::string_view text, std::span<const Spelling> spellings) {
    if (text.size() > kLongestExpression) return cut_short(std::string(text));
    std::string result;
    while (!text.empty() && result.size() <= kLongestExpression) {
        const auto is_in_name = [](unsigned char letter) { return std::isalnum(letter) != 0 || letter == '_'; };
        const bool is_name = std::isalpha(static_cast<unsigned char>(text[0])) != 0;
        const std::string_view word =
            text.substr(0, is_name ? std::ranges::find_if_not(text, is_in_name) - text.begin() : 1);
        text.remove_prefix(word.size());
        const auto spelling = std::ranges::find(spellings, word, &Spelling::theirs);
        std::string ours(spelling == spellings.end() ? word : spelling->ours);
        if (spelling != spellings.end() && ours.find('$') != std::string::npos) {
            int number = 0;
            for (const std::string_view argument : take_arguments(text)) {
                const std::string mark = fmt::format("${}", ++number);
                if (number <= 3) ours = replaced(ours, mark, rewritten(argument, spellings));
            }
        }
        result += ours;
    }
    return cut_short(result);
}

void Place::refuse_formula(std::string_view its_name, std::string_view reason) {
    other_formula = excerpt(its_name);
    fault = reason;
}

void Place::set_formula(std::string_view text, std::optional<double> radius, bool may_be_named) {
    try {
        fractal.typed = Expression(text);
    } catch (const ExpressionError& error) {
        return refuse_formula(text, error.what());
    }
    fractal.formula = kTypedFormula;
    if (may_be_named) name_if_possible(fractal);
    // Where the formula grows at least as z² does, no orbit comes back from beyond 2.
    const bool is_done_at_two =
        fractal.formula != kTypedFormula || std::ranges::all_of(kTrialPoints, [&](Complex z) {
            const Complex at = std::polar(2.0, std::arg(z));
            return std::abs(fractal.typed({at, 0, 0, fractal.power, {fractal.a[0], fractal.a[1]}, {}})) > 3.999;
        });
    constexpr double kWideRadius = 20;
    if (fractal.formula != kTypedFormula && radius >= 2) radius = 2;
    fractal.escape_radius = radius.value_or(is_done_at_two ? 2 : kWideRadius);
}

void Place::start_at(Complex z, bool adds_c) {
    if (adds_c && !fractal.is_typed() && (z == 0.0 || fractal.formula == kMandelbrot)) {
        // The same orbit from one step earlier, which keeps the formula's own kernels.
        if (z != 0.0) z = std::pow(z, 1 / fractal.power);
    } else if (adds_c) {
        fractal.first = Expression("c", false);
    }
    fractal.start = {z.real(), z.imag(), z.real(), z.imag()};
}

}  // namespace buddhabrot
