// Commands in brackets, of which the last of each kind counts. (view RE IM WIDTH HEIGHT) is the place.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/text.hpp"
#include "io/places/place.hpp"

namespace buddhabrot {
namespace {

// Each command's name, and the text of its arguments.
std::map<std::string, std::string> xaos_commands(std::string_view text) {
    std::map<std::string, std::string> commands;
    std::string command;
    bool is_quoted = false;
    bool is_comment = false;
    for (const char letter : text) {
        is_comment = letter != '\n' && (is_comment || (letter == ';' && !is_quoted));
        if (is_comment) continue;
        if (letter == '"') is_quoted = !is_quoted;
        if (is_quoted || (letter != '(' && letter != ')')) {
            command += letter;
            continue;
        }
        const std::string_view whole = trimmed(command);
        const std::string_view name = whole.substr(0, whole.find_first_of(" \t\n"));
        if (letter == ')' && name.size() < 32)
            commands[lower_case(name)] = lower_case(trimmed(whole.substr(name.size())));
        command.clear();
    }
    return commands;
}

// How a formula's two numbers start. One is the pixel, and the other is a Julia set's seed or else the perturbation.
enum class XaosStart {
    kPixel,    // z₀ is the pixel plus the perturbation
    kZero,     // z₀ is the perturbation
    kSwapped,  // as kZero, with z₀ and c exchanged, so that what XaoS calls the Mandelbrot set is a Julia set
};

struct XaosFormula {
    std::string_view name;
    std::string_view expression;
    XaosStart start = XaosStart::kPixel;
    double radius = 0;      // 0: from the bailout
    bool is_julia = false;  // unless the file says otherwise, as is the seed
    Complex seed{};
};

// As XaoS 4.3 computes them. cos(arg(x)) is the sign of a real x.
// clang-format off
constexpr auto kXaosFormulas = std::to_array<XaosFormula>({
    {"mandel", "z^2 + c"}, {"mandel3", "z^3 + c"}, {"mandel4", "z^4 + c"}, {"mandel5", "z^5 + c"}, {"mandel6", "z^6 + c"},
    {"mandel9", "z^9 + c"}, {"mbar", "conj(z)^2 + c"}, {"trice", "(z^2 + z)/2 + c"}, {"catseye", "c/z + z/c"},
    {"user", "(abs(re(z)) + i*abs(im(z)))^2 + c"},
    {"newton", "(2z + 1/z^2)/3 + c", XaosStart::kSwapped, 100, false, 1.0199502202048319},
    {"newton4", "(3z + 1/z^3)/4 + c", XaosStart::kSwapped, 100, false, 1.0199502202048319},
    {"octo", "z^3 + prev", XaosStart::kSwapped},
    {"mlambda", "c*z*(1 - z)", XaosStart::kSwapped, 0, true, 0.5},
    {"barnsley", "c*(z - cos(arg(re(z))))", XaosStart::kZero, 0, true, {-0.6, 1.1}},
    {"barnsley2", "c*(z - cos(arg(im(c*z))))", XaosStart::kZero, 0, true, {-0.6, 1.1}},
    {"barnsley3", "z^2 - 1 + c*(re(z) - abs(re(z)))/2", XaosStart::kZero, 0, true, {0, 0.4}},
    {"symbarn", "c*(z - cos(arg(re(z))) - i*cos(arg(im(z))))", XaosStart::kPixel, 4, true, {1.3, 1.3}},
    {"phoenix", "z^2 + re(c) + im(c)*prev", XaosStart::kPixel, 0, true, {0.56667, -0.5}},
    {"magnet", "((z^2 + c - 1)/(2z + c - 2))^2", XaosStart::kZero, 100},
    {"magnet2", "((z^3 + 3(c - 1)*z + (c - 1)*(c - 2))/(3z^2 + 3(c - 2)*z + (c - 1)*(c - 2) + 1))^2", XaosStart::kZero, 100}});

// XaoS's sqr is z^z.
constexpr auto kXaosSpellings = std::to_array<Spelling>({
    {"p", "prev"}, {"pi_2", "(pi/2)"}, {"pi2", "(2pi)"}, {"rabs", "abs(re($1))"}, {"inv", "(1/($1))"}, {"sqr", "pow($1, $1)"},
    {"powi", "pow"}, {"powdc", "pow"}, {"powd", "pow($1, re($2))"}, {"acot", "atan(1/($1))"},
    {"logn", "(log($2)/log($1))"}, {"logcn", "(log($2)/log($1))"}, {"log2", "(log($1)/log(2))"}, {"log10", "(log($1)/log(10))"},
    {"rtni", "(pow($1, 1/($2))*exp(2i*pi*($3)/($2)))"}});
// clang-format on

std::string from_xaos(std::string_view quoted) {
    return rewritten(replaced(replaced(replaced(std::string(quoted), "\"", ""), " ", ""), ";", ","), kXaosSpellings);
}

// The planes 1 to 6: 1/μ, 1/(μ + 1/4), λ, 1/λ, 1/(λ − 1) and 1/(μ − 1.40115).
Complex from_xaos_plane(int plane, Complex point) {
    constexpr std::array kShifts{0.0, 0.0, 0.25, 0.0, 0.0, 1.0, -1.40115};
    if (plane != 3) point = 1.0 / point + kShifts.at(plane);
    return plane >= 3 && plane <= 5 ? point / 2.0 - point * point / 4.0 : point;
}

void read_xaos_formula(Place& place, std::map<std::string, std::string>& commands) {
    const std::string name = commands["formula"].starts_with('\'') ? commands["formula"].substr(1) : "mandel";
    const auto formula = std::ranges::find(kXaosFormulas, name, &XaosFormula::name);
    if (name == "manowar" || name == "spider" || name == "beryl") return place.refuse_formula(name, kKeepsMoreThanZ);
    if (formula == kXaosFormulas.end())
        return place.refuse_formula(name, "it is none of XaoS's formulas whose orbits end by leaving a circle");
    const auto pair = [&](const std::string& key, Complex otherwise) {
        const std::vector<std::string_view> parts = split(commands[key], " \t\n");
        if (!parts.empty() && parts.size() != 2) place.fault = "its " + key + " needs two numbers";
        return parts.size() == 2 ? Complex(number_for(place, key, parts[0]), number_for(place, key, parts[1]))
                                 : otherwise;
    };
    const bool is_julia = commands["julia"].empty() ? formula->is_julia : commands["julia"] == "#t";
    const Complex fixed = is_julia ? pair("juliaseed", formula->seed) : pair("perturbation", 0);
    if (name == "octo" && (is_julia || fixed != 0.0)) return place.refuse_formula("octo with a seed", kKeepsMoreThanZ);

    const std::string typed = name == "user" ? from_xaos(commands["usrform"]) : "";
    const double bailout = commands["bailout"].empty() ? 4 : number_for(place, "bailout", commands["bailout"]);
    place.set_formula(typed.empty() ? formula->expression : typed,
                      formula->radius > 0 ? formula->radius : std::sqrt(bailout), typed.empty() || typed == "z^2+c");
    if (name.starts_with("newton") || name.starts_with("magnet")) place.notes.emplace_back(kEndsByConverging);
    if (const std::string first = name == "user" ? from_xaos(commands["usrforminit"]) : ""; !first.empty()) {
        try {
            place.fractal.first = Expression(first, false);
        } catch (const ExpressionError& error) {
            place.refuse_formula("one that starts at " + first, error.what());
        }
        if (is_julia) place.refuse_formula("a Julia set with usrformInit", "all its orbits are the same");
    } else if (name == "mlambda" && !is_julia) {
        place.start_at(-fixed, true);
        place.view.center = {place.view.center[0] + fixed.real(), place.view.center[1] + fixed.imag()};
    } else if (is_julia != (formula->start == XaosStart::kSwapped)) {
        place.julia = fixed;
    } else {
        place.start_at(fixed, formula->start == XaosStart::kPixel);
    }
}

}  // namespace

Place read_xaos(std::string_view text) {
    std::map<std::string, std::string> commands = xaos_commands(text);
    Place place;
    const auto number = [&](const std::string& name) {
        return commands.contains(name) ? number_for(place, name, commands[name]) : 0;
    };
    if (const std::vector<std::string_view> view = split(commands["view"], " \t\n"); view.size() == 4) {
        place.view.center = {number_for(place, "view", view[0]), number_for(place, "view", view[1])};
        place.view.span = number_for(place, "view", view[3]);
    } else {
        place.fault = "it has no (view RE IM WIDTH HEIGHT), so it names no place";
    }
    place.view.rotation = -number("angle");
    place.limit = number("maxiter");

    if (const double plane = number("plane"); plane >= 1 && plane <= 6) {
        place.leave_plane(fmt::format("its plane {}", plane),
                          [&](Complex point) { return from_xaos_plane(static_cast<int>(plane), point); });
    } else if (plane != 0) {
        place.fault = fmt::format("XaoS has no plane {}", plane);
    }
    read_xaos_formula(place, commands);
    return place;
}

}  // namespace buddhabrot
