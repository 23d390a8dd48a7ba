// Entries of "NAME { key=value ... }". A semicolon starts a comment, and a backslash joins two lines.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <numbers>

#include "base/text.hpp"
#include "io/places/place.hpp"

namespace buddhabrot {
namespace {

std::string without_comments_and_breaks(std::string_view text) {
    std::string plain;
    for (std::string_view line : split(text, "\n")) {
        line = trimmed(line.substr(0, line.find(';')));
        const bool goes_on = line.ends_with('\\');
        plain += line.substr(0, line.size() - (goes_on ? 1 : 0));
        if (!goes_on) plain += '\n';
    }
    return plain;
}

// Re and Im of the top left and the bottom right, in the order left, right, bottom, top, and then the bottom left.
View view_of_corners(const std::vector<double>& corners) {
    const std::complex top_left(corners[0], corners[3]);
    const std::complex bottom_right(corners[1], corners[2]);
    const std::complex bottom_left =
        corners.size() >= 6 ? std::complex(corners[4], corners[5]) : std::complex(corners[0], corners[2]);
    const std::complex middle = (top_left + bottom_right) / 2.0;
    return {{middle.real(), middle.imag()},
            std::min(std::abs(bottom_right - bottom_left), std::abs(top_left - bottom_left)),
            std::arg(bottom_right - bottom_left) * 180 / std::numbers::pi};
}

// A pair of types. The first two of `params` are the Julia set's c, or the other's perturbation of z₀, and the next two
// are `a`.
struct FractintType {
    std::string_view mandelbrot;
    std::string_view julia;
    std::string_view expression;
    double bailout = 4;             // of |z|²
    std::optional<double> start{};  // unset: the pixel
};

// As Iterated Dynamics computes them. cos(arg(x)) is the sign of a real x, and HEAD depends on a phoenix's degree.
// clang-format off
constexpr auto kFractintTypes = std::to_array<FractintType>({
    {"mandel", "julia", "z^2 + c"}, {"mandelfp", "juliafp", "z^2 + c"}, {"mandel4", "julia4", "z^4 + c"},
    {"manzpower", "julzpower", "z^a + c"}, {"manzzpwr", "julzzpwr", "z^z + z^re(a) + c"},
    {"burning-ship", "", "(|re(z)| - i*|im(z)|)^DEGREE + c"},
    {"mandellambda", "lambda", "c*z*(1 - z)", 4, 0.5}, {"mandelfn", "lambdafn", "c*fn1(z)", 4096},
    {"manfn+exp", "julfn+exp", "fn1(z) + exp(z) + c"}, {"manfn+zsqrd", "julfn+zsqrd", "fn1(z) + z^2 + c"},
    {"barnsleym1", "barnsleyj1", "c*(z - cos(arg(re(z))))"}, {"barnsleym2", "barnsleyj2", "c*(z - cos(arg(im(c*z))))"},
    {"barnsleym3", "barnsleyj3", "z^2 - 1 + c*(re(z) - |re(z)|)/2"},
    {"magnet1m", "magnet1j", "((z^2 + c - 1)/(2z + c - 2))^2", 100, 0},
    {"magnet2m", "magnet2j", "((z^3 + 3(c - 1)*z + (c - 1)*(c - 2))/(3z^2 + 3(c - 2)*z + (c - 1)*(c - 2) + 1))^2", 100, 0},
    {"mandphoenix", "phoenix", "HEAD*re(c) + im(c)*prev"}, {"mandphoenixclx", "phoenixcplx", "HEAD*c + a*prev"},
    {"tetrate", "", "c^z"}, {"fn(z)+fn(pix)", "", "fn1(z) + a*fn2(c)", 64},
    {"", "fn*z+z", "c*fn1(z)*z + a*z", 64}, {"", "fn+fn", "c*fn1(z) + a*fn2(z)", 64}, {"", "fn*fn", "fn1(z)*fn2(z)", 64},
    {"", "fn(z*z)", "fn1(z^2)"}, {"", "sqr(fn)", "fn1(z)^2", 64}, {"", "sqr(1/fn)", "1/fn1(z)^2", 64},
    {"", "newton", "z - (z^c - 1)/(c*z^(c - 1))", 1e4}, {"", "complexnewton", "z - (z^c - a)/(c*z^(c - 1))", 1e4}});

constexpr auto kFractintFunctions = std::to_array<Spelling>({
    {"cosxx", "conj(cos($1))"}, {"recip", "(1/($1))"}, {"ident", "($1)"}, {"cotanh", "coth"}, {"flip", "(i*conj($1))"},
    {"zero", "(0*($1))"}, {"one", "(1 + 0*($1))"}, {"abs", "(abs(re($1)) + i*abs(im($1)))"}});
// clang-format on

using FractintValues = std::map<std::string, std::string_view>;

std::vector<double> numbers_of(Place& place, FractintValues& values, const std::string& key, std::size_t least) {
    std::vector<double> list;
    for (const std::string_view part : split(values[key], "/")) list.push_back(number_for(place, key, part));
    if (!list.empty() && list.size() < least) place.fault = "its " + key + " has too few numbers";
    return list.size() < least ? std::vector<double>() : list;
}

void read_fractint_formula(Place& place, FractintValues& values) {
    const std::string name = values["type"].empty() ? "mandel" : lower_case(values["type"]);
    if (name == "formula")
        return place.refuse_formula(
            values["formulaname"].empty() ? name : values["formulaname"],
            "Fractint's formula language is not read; one step of it can be typed as fractal.formula");
    if (name.starts_with("manowar") || name == "spider") return place.refuse_formula(name, kKeepsMoreThanZ);
    const auto type = std::ranges::find_if(
        kFractintTypes, [&](const FractintType& each) { return name == each.mandelbrot || name == each.julia; });
    if (type == kFractintTypes.end()) return place.refuse_formula(name, "it is none of the types that are read");

    std::vector<double> params = numbers_of(place, values, "params", 1);
    const bool is_julia = name == type->julia;
    if (params.empty() && name == "julia") params = {0.3, 0.6};
    const bool has_params = !params.empty();
    params.resize(5);
    const std::string functions = lower_case(values["function"]);
    const std::vector<std::string_view> chosen = split(functions, "/");
    const double degree = params[type->julia == "phoenix" ? 2 : 4];
    const std::string head = fmt::format("z^{} + z^{}", std::max(std::abs(degree), 2.0),
                                         degree >= 2    ? degree - 1
                                         : degree <= -3 ? -degree - 2
                                                        : 0);
    const std::string ship_degree = fmt::format("{}", std::max(std::floor(params[2]), 2.0));
    const std::array<Spelling, 4> names{{{"fn1", chosen.empty() ? "sin" : chosen[0]},
                                         {"fn2", chosen.size() < 2 ? "sqr" : chosen[1]},
                                         {"HEAD", head},
                                         {"DEGREE", ship_degree}}};
    const std::vector<double> bailout = numbers_of(place, values, "bailout", 1);
    const bool is_ship = name == "burning-ship";
    if (type->expression.find("HEAD*re") == std::string_view::npos && !is_ship)
        place.fractal.a = {params[2], params[3]};
    place.set_formula(replaced(rewritten(rewritten(type->expression, names), kFractintFunctions), "z^0*", ""),
                      std::sqrt(bailout.empty() ? type->bailout : bailout[0]));
    const Expression& typed = place.fractal.typed;
    if (!has_params && place.fault.empty() &&
        (typed.uses(Operation::kA) || (is_julia && (!place.fractal.is_typed() || typed.uses(Operation::kC)))))
        place.fault = "its type " + name + " needs params";
    if (name.ends_with("newton") || name.starts_with("magnet")) place.notes.emplace_back(kEndsByConverging);
    if (const std::string test = lower_case(values["bailoutest"]); !test.empty() && test != "mod")
        place.notes.push_back("its bailoutest=" + excerpt(test) + " is left out: orbits escape from a circle");

    const Complex fixed(params[0], name == "newton" ? 0 : params[1]);
    if (is_julia) {
        place.julia = fixed;
    } else if (lower_case(values["initorbit"]) == "pixel") {
        place.start_at(fixed, true);
    } else if (const std::vector<double> start = numbers_of(place, values, "initorbit", 2); !start.empty()) {
        place.start_at(fixed + Complex(start[0], start[1]), false);
    } else {
        // The ship's step takes 0 to the pixel, and is quicker from there.
        place.start_at(fixed + type->start.value_or(0), !type->start && !(is_ship && fixed == 0.0));
    }
}

Place fractint_entry(std::string_view name, std::string_view body) {
    FractintValues values;
    for (const std::string_view word : split(body, " \t\n")) {
        const std::size_t equals = word.find('=');
        if (equals < 32) values[lower_case(word.substr(0, equals))] = word.substr(equals + 1);
    }
    Place place;
    place.name = excerpt(name);
    const auto numbers = [&](const std::string& key, std::size_t least) {
        return numbers_of(place, values, key, least);
    };
    place.view = {{-0.5, 0}, 3, 0};
    if (const std::vector<double> corners = numbers("corners", 4); !corners.empty())
        place.view = view_of_corners(corners);
    // Re, Im, the magnification, that of the width alone, the rotation and the skew.
    if (const std::vector<double> mag = numbers("center-mag", 3); !mag.empty()) {
        place.view = {{mag[0], mag[1]}, 2 / mag[2], mag.size() > 4 ? -mag[4] : 0};
        if ((mag.size() > 3 && std::abs(mag[3] - 1) > 0.01) || (mag.size() > 5 && std::abs(mag[5]) > 0.5))
            place.notes.emplace_back("its stretch and skew are left out");
    }
    if (const std::vector<double> limit = numbers("maxiter", 1); !limit.empty()) place.limit = limit[0];

    // The radius, and the centre. Fractint chooses those that are -1 or missing from the view.
    if (std::vector<double> circle = numbers("invert", 1); !circle.empty() && circle[0] != 0) {
        if (circle.size() < 3 || circle[0] < 0) place.is_whole = true;
        circle.resize(3);
        const Complex center(circle[1], circle[2]);
        place.leave_plane("its inversion",
                          [&](Complex point) { return center + circle[0] / std::conj(point - center); });
    }
    read_fractint_formula(place, values);
    if (values["corners"].empty() && values["center-mag"].empty() && (place.julia || place.fractal.is_typed()))
        place.is_whole = true;
    return place;
}

}  // namespace

std::vector<Place> read_fractint(std::string_view text) {
    const std::string whole = without_comments_and_breaks(text);
    std::vector<Place> entries;
    for (const std::string_view entry : split(whole, "}")) {
        const std::size_t open = entry.find('{');
        if (open == std::string_view::npos) continue;
        const std::string_view before = trimmed(entry.substr(0, open));
        const std::string_view name = before.substr(before.find_last_of('\n') + 1);
        // The rest are comments, and formulas such as frm:NAME.
        if (name.empty() || lower_case(name) == "comment" || name.find(':') == 3) continue;
        if (entries.size() == kMaxPlaceEntries) throw InputError("it has more than 10,000 entries");
        entries.push_back(fractint_entry(name, entry.substr(open + 1)));
    }
    return entries;
}

}  // namespace buddhabrot
