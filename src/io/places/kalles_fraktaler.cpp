// Lines of "Key: value". The image is 4 / Zoom high, and Im points down unless ImagPointsUp is set.

#include <fmt/format.h>

#include <array>
#include <map>

#include "base/text.hpp"
#include "io/places/place.hpp"
#include "scene/toml_document.hpp"

namespace buddhabrot {
namespace {

// clang-format off
constexpr auto kShorthand = std::to_array<Spelling>({
    {"X", "re(z)"}, {"Y", "im(z)"}, {"R", "re(z^power)"}, {"I", "im(z^power)"}, {"S", "(abs(re(z)) + i*abs(im(z)))"},
    // What is left of R and I for the powers 3 to 5, without their factors X and Y.
    {"R3", "(re(z)^2 - 3im(z)^2)"}, {"I3", "(3re(z)^2 - im(z)^2)"}, {"I4", "4re(z^2)"},
    {"R5", "(re(z)^4 - 10re(z)^2*im(z)^2 + 5im(z)^4)"}, {"I5", "(5re(z)^4 - 10re(z)^2*im(z)^2 + im(z)^4)"},
    {"M", "(z*(abs(re(z)) + i*abs(im(z))) - z)^2"}, {"W", "(z + 1)^power"}});

struct BuiltIn {
    int power;  // 0: the file's
    std::string_view step;  // without its + c
};

// By FractalType, as Kalles Fraktaler 2.15 computes them.
constexpr auto kBuiltIns = std::to_array<BuiltIn>({
    {0, "z^power"}, {0, "S^power"}, {0, "abs(R) + i*abs(I)"}, {0, "abs(R) + i*I"}, {0, "conj(z)^power"},
    /*  5 */ {2, "abs(R) - i*I"}, {2, "(abs(X) - i*Y)^2"}, {2, "(X - i*abs(Y))^2"}, {2, "abs(R) - 2i*abs(X)*Y"}, {2, "abs(R) - 2i*X*abs(Y)"},
    /* 10 */ {3, "abs(X)*R3 - i*abs(I)"}, {3, "(abs(X) + i*Y)^3"}, {3, "(X + i*abs(Y))^3"}, {3, "R + i*abs(I)"}, {3, "abs(X)*R3 - i*Y*abs(I3)"},
    /* 15 */ {4, "(X + i*abs(Y))^4"}, {4, "(abs(X) + i*Y)^4"}, {4, "(abs(X) - i*Y)^4"}, {4, "abs(R) + i*X*abs(Y)*I4"}, {4, "abs(R) + i*abs(X)*Y*I4"},
    /* 20 */ {4, "abs(R) - i*abs(X)*Y*I4"}, {4, "R + i*abs(I)"}, {4, "abs(R) - i*I"}, {4, "R - i*X*Y*abs(I4)"}, {4, "R + i*X*Y*abs(I4)"},
    /* 25 */ {4, "abs(R) - i*X*Y*abs(I4)"}, {4, "abs(R) + i*X*Y*abs(I4)"}, {5, "(abs(X) + i*Y)^5"}, {5, "(abs(X) - i*Y)^5"}, {5, "abs(R) - i*I"},
    /* 30 */ {5, "abs(X)*R5 - i*abs(I)"}, {5, "abs(X)*R5 - i*Y*abs(I5)"}, {5, "abs(X)*R5 + i*Y*abs(I5)"}, {4, "z^2*S^2"}, {4, "R + i*X*abs(Y*I4)"},
    /* 35 */ {4, "R - i*Y*abs(X*I4)"}, {4, "R + i*Y*abs(X*I4)"}, {4, "abs(R) + i*X*abs(Y*I4)"}, {4, "abs(R) - i*Y*abs(X*I4)"}, {4, "abs(R) + i*Y*abs(X*I4)"},
    /* 40 */ {6, "z^3*S^3"}, {2, "S^2 - S"}, {3, "a*z^2 + z^3"}, {3, "a*z^2 - z^3"}, {3, "2z^2 - z^3"},
    /* 45 */ {4, "a*z^2 + z^4"}, {4, "a*z^2 - z^4"}, {5, "a*z^2 + z^5"}, {5, "a*z^2 - z^5"}, {6, "a*z^2 + z^6"},
    /* 50 */ {6, "a*z^2 - z^6"}, {2, "z^2*(abs(R) + i*abs(I))"}, {2, "R + i*(re(a)*I + im(a)*X^2)"}, {2, "X^2 + Y^2 + i*(re(a)*I + im(a)*X^2)"}, {2, "z*S"},
    /* 55 */ {3, "z*S^2"}, {3, "z^2*S"}, {4, "z*S^3"}, {4, "z^2*S^2"}, {4, "z^3*S"},
    /* 60 */ {5, "z*S^4"}, {5, "z^2*S^3"}, {5, "z^3*S^2"}, {5, "z^4*S"}, {6, "z*S^5"},
    /* 65 */ {6, "z^2*S^4"}, {6, "z^3*S^3"}, {6, "z^4*S^2"}, {6, "z^5*S"}, {2, "R + i*(re(a)*abs(I) + im(a)*X^2)"},
    /* 70 */ {2, "X^2 + Y^2 + i*(re(a)*abs(I) + im(a)*X^2)"}, {2, "z^2*exp(2a/z)"}, {2, "R + i*I*(1 - sin(I))"}, {2, "R + i*re(a)*X*Y*(im(a) + cos(re(a)*X*Y))"}, {0, "z^power*abs(z)^re(a)"},
    /* 75 */ {2, "X^2 - Y*abs(Y) + i*I"}, {3, "-R - i*Y*abs(I3)"}, {2, "X^2 - Y^2*(3 + 4Y) + i*I"}, {2, "X^2 - Y*abs(Y) + 2i*X*abs(Y)"}, {2, "(z + a/z)^2"},
    /* 80 */ {4, "M"}, {4, "re(M) + i*abs(im(M))"}, {4, "abs(re(M)) + i*im(M)"}, {4, "abs(re(M)) + i*abs(im(M))"}, {3, "abs(R) - i*Y*abs(I3)"},
    /* 85 */ {3, "abs(Y)*I3 - i*X*abs(R3)"}, {3, "abs(I) - i*X*abs(R3)"}, {5, "abs(Y)*I5 - i*X*abs(R5)"}, {5, "abs(I) - i*X*abs(R5)"}, {5, "abs(R) - i*Y*abs(I5)"},
    /* 90 */ {5, "abs(R) + i*Y*abs(I5)"}, {2, "(abs(X + 1.75) - 1.75 - i*Y)^2 - 77/16"}, {2, "exp(z)"}, {2, "cos(z)"}, {2, "sin(z)"},
    /* 95 */ {0, "z^power/(1 + z^(power - 1))"}, {2, "z^4/(2z + 2)^2 + z^2/(z + 1)"}, {3, "(2z^3/3 - 2z - 1)/(z + 1)^2 + 1"},
    /* 98 */ {0, "z - (z + 1)*(W - 1)/(power*W)"}, {0, "z - 2(z + 1)*(W - 1)/((power + 1)*W + power - 1)"}, {0, "power*(z + 1)/(W + power - 1) - 1"},
    /* 101 */ {0, "z - 3(z + 1)*(W - 1)*((power + 1)*W + power - 1)/(6power*W*(W + power - 1) + (power - 1)*(power - 2)*(W - 1)^2)"},
    /* 102 */ {3, "z^3*(5z^3 + 21z^2 + 30z + 15)/(9(z + 1)^5)"}});
// clang-format on
constexpr int kFirstThatConverges = 96;

std::string raised_text(const std::string& base, double power) {
    return cut_short(power == 1 ? base : fmt::format("{}^{}", base, power));
}

// "ABS_X,ABS_Y,NEG_X,NEG_Y,POWER,FACTOR_RE,FACTOR_IM". Empty for a factor of 0.
std::string hybrid_term(Place& place, const std::string& z, std::string_view text) {
    std::vector<double> parts;
    for (const std::string_view part : split(text, ",")) parts.push_back(number_for(place, "HybridFormula", part));
    parts.resize(7);
    if (parts[5] == 0 && parts[6] == 0) return "";
    const std::string factor = parts[5] == 1 && parts[6] == 0 ? "" : fmt::format("({}, {})*", parts[5], parts[6]);
    const Folds folds{parts[0] != 0 ? Fold::kAbs : Fold::kKeep, parts[1] != 0 ? Fold::kAbs : Fold::kKeep};
    return factor + (parts[4] == 0 ? "1" : raised_text(folded_text(z, folds, parts[2] != 0, parts[3] != 0), parts[4]));
}

// "LOOP_START/STANZA/...". A stanza is "REPEATS|LINE|...", whose lines each take the result of the one before, and a
// line is "TERM;TERM;OPERATOR".
void read_hybrid(Place& place, std::string_view text) {
    const std::vector<std::string_view> stanzas = split(trimmed(text), "/");
    if (stanzas.size() != 2) return place.refuse_formula("a hybrid", stanzas.size() > 2 ? kTakesTurns : "it is empty");
    const std::vector<std::string_view> lines = split(stanzas[1], "|");
    std::string z = "z";
    for (std::size_t line = 1; line < lines.size() && z.size() <= kLongestExpression; ++line) {
        std::vector<std::string_view> parts = split(lines[line], ";");
        parts.resize(3);
        const std::string second = hybrid_term(place, z, parts[1]);
        const char sign = parts[2] == "1" ? '-' : parts[2] == "2" ? '*' : parts[2] == "3" ? '/' : '+';
        z = hybrid_term(place, z, parts[0]);
        if (z.empty()) z = "0";
        if (!second.empty() || sign == '*' || sign == '/')
            z += fmt::format(" {} ({})", sign, second.empty() ? "0" : second);
    }
    place.set_formula(z + " + c");
}

// Fraktaler 3's TOML. The image is 4 / zoom high, and Im points down unless it is reflected.
// Up to the "add" that adds c. Empty if an opcode is unknown.
std::string step_of_opcodes(std::string_view opcodes) {
    std::string z = "z";
    std::string stored = z;
    for (const std::string_view opcode : split(opcodes, " \n")) {
        const Folds folds{opcode == "absx" ? Fold::kAbs : Fold::kKeep, opcode == "absy" ? Fold::kAbs : Fold::kKeep};
        if (opcode == "store") {
            stored = z;
        } else if (opcode == "mul") {
            z = cut_short(fmt::format("{}*{}", z, stored));
        } else if (opcode == "sqr" || opcode == "negx" || opcode == "negy" || folds != Folds{}) {
            z = raised_text(folded_text(z, folds, opcode == "negx", opcode == "negy"), opcode == "sqr" ? 2 : 1);
        } else {
            return opcode == "add" ? z : "";
        }
    }
    return z;
}

std::string step_of_table(toml::node_view<const toml::node> formula) {
    if (const std::string opcodes = formula["opcodes"].value_or(""); !opcodes.empty()) return step_of_opcodes(opcodes);
    const auto fold = [&](std::string_view key) { return formula[key].value_or(false) ? Fold::kAbs : Fold::kKeep; };
    return raised_text(folded_text("z", {fold("abs_x"), fold("abs_y")}, formula["neg_x"].value_or(false),
                                   formula["neg_y"].value_or(false)),
                       formula["power"].value_or(2.0));
}

}  // namespace

Place read_kalles_fraktaler(std::string_view text) {
    std::map<std::string, std::string_view, std::less<>> values;
    for (const std::string_view line : split(text, "\n")) {
        const std::size_t colon = line.find(':');
        if (colon < 32) values.emplace(lower_case(trimmed(line.substr(0, colon))), line.substr(colon + 1));
    }
    Place place;
    const auto number = [&](std::string_view key, double otherwise) {
        const auto found = values.find(lower_case(key));
        return found == values.end() ? otherwise : number_for(place, key, found->second);
    };
    // A file can hold only a formula.
    place.is_whole = !values.contains("re") || !values.contains("im");
    if (place.is_whole && !values.contains("fractaltype") && !values.contains("hybridformula"))
        place.fault = "it has no Re: and Im: lines, so it names no place";
    place.view.center = {number("Re", 0), number("Im", 0)};
    place.view.span = 4 / number("Zoom", 1);
    place.view.rotation = number("RotateAngle", 0) * (number("ImagPointsUp", 0) != 0 ? -1 : 1);
    place.limit = number("Iterations", 0);
    constexpr double kPlainRatio = 360;
    if (number("StretchAmount", 0) != 0 || number("Ratio", kPlainRatio) != kPlainRatio)
        place.notes.emplace_back("its stretch is left out");
    if (number("Rotate", 0) != 0) place.notes.emplace_back("its Rotate is left out");
    if (number("ExponentialMap", 0) != 0) place.notes.emplace_back("its exponential map is left out");

    const double type = number("FractalType", 0);
    if (number("UseHybridFormula", 0) != 0) {
        read_hybrid(place, values["hybridformula"]);
    } else if (type >= 0 && type < kBuiltIns.size()) {
        const auto& [power, step] = kBuiltIns[static_cast<std::size_t>(type)];
        place.fractal.power = power > 0 ? power : number("Power", 2);
        place.fractal.a = {number("FactorAR", 1), number("FactorAI", 0)};
        // Of the Mandelbars, only the cubic one has this sign.
        place.set_formula((type == 4 && place.fractal.power == 3 ? "-" : "") + rewritten(step, kShorthand) + " + c");
        if (type >= kFirstThatConverges) place.notes.emplace_back(kEndsByConverging);
    } else {
        place.refuse_formula(fmt::format("FractalType {}", type), "Kalles Fraktaler 2.15 has none of that number");
    }
    place.start_at({number("SeedR", 0), number("SeedI", 0)}, false);
    return place;
}

Place read_fraktaler(std::string_view text) {
    const toml::table root = parse_toml(text, "line");
    Place place;
    const auto number = [&](std::string_view key, double otherwise) {
        const auto node = root.at_path(key);
        return node.is_string() ? number_for(place, key, node.value_or("")) : node.value_or(otherwise);
    };
    place.view = {{number("location.real", 0), number("location.imag", 0)},
                  4 / number("location.zoom", 1),
                  number("transform.rotate", 0) * (root["transform"]["reflect"].value_or(false) ? -1 : 1)};
    place.limit = number("bailout.iterations", 0);
    if (number("transform.stretch_amount", 0) != 0) place.notes.emplace_back("its stretch is left out");
    if (root["transform"]["exponential_map"].value_or(false))
        place.notes.emplace_back("its exponential map is left out");

    const std::string step = step_of_table(root["formula"][0]);
    place.set_formula(step + " + c");
    if (step.empty()) place.refuse_formula("a list of opcodes", "one of them is unknown");
    for (std::size_t index = 1; root["formula"][index]; ++index) {
        if (step_of_table(root["formula"][index]) != step) place.refuse_formula("a hybrid", kTakesTurns);
    }
    return place;
}

}  // namespace buddhabrot
