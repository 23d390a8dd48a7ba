// What the readers share in turning another program's formula into one of ours.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "base/text.hpp"
#include "io/places/place.hpp"
#include "scene/orbit.hpp"

namespace buddhabrot {
namespace {

// Unrelated directions, one in each quadrant.
constexpr std::array<Complex, 4> kTrialPoints{{{0.31, 0.17}, {-0.43, 0.77}, {-0.47, -0.29}, {0.83, -0.59}}};

// A name reads better in the window than the text of its formula.
void name_if_possible(Fractal& fractal) {
    const Fractal simple = simplified(fractal);
    if (std::ranges::count(kFormulas, simple.formula) > 0)
        fractal = {.formula = simple.formula, .power = simple.power, .region = {}, .start = {}};
}

// Each level of nesting can double a formula's length. One that is too long stays so, and is refused when it is parsed.
std::string cut_short(const std::string& formula) {
    return formula.substr(0, kLongestExpression + 1);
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

std::string folded_power(const std::string& z, const Folds& folds, bool negates_re, bool negates_im, double power) {
    const auto part = [&](std::string_view name, Fold fold) {
        return fold == Fold::kAbs ? fmt::format("abs({}({}))", name, z) : fmt::format("{}({})", name, z);
    };
    const std::string base = folds == Folds{} && !negates_re && !negates_im
                                 ? (z == "z" ? z : "(" + z + ")")
                                 : fmt::format("({}{} {} i*{})", negates_re ? "-" : "", part("re", folds.re),
                                               negates_im ? '-' : '+', part("im", folds.im));
    return cut_short(power == 1 ? base : fmt::format("{}^{}", base, power));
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
