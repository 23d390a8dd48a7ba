// Fraktaler 3's TOML. The image is 4 / zoom high, and Im points down unless it is reflected.
#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "io/places/place.hpp"
#include "scene/toml_document.hpp"

namespace buddhabrot {
namespace {

// Up to the "add" that adds c. Empty if an opcode is unknown.
std::string step_of_opcodes(std::string_view opcodes) {
    std::string z = "z";
    std::string stored = z;
    for (const std::string_view opcode : split(opcodes, " \n")) {
        const Folds folds{opcode == "absx" ? Fold::kAbs : Fold::kKeep, opcode == "absy" ? Fold::kAbs : Fold::kKeep};
        if (opcode == "store") {
            stored = z;
        } else if (opcode == "mul") {
            z = fmt::format("{}*{}", z, stored).substr(0, kLongestExpression + 1);
        } else if (opcode == "sqr" || opcode == "negx" || opcode == "negy" || folds != Folds{}) {
            z = folded_power(z, folds, opcode == "negx", opcode == "negy", opcode == "sqr" ? 2 : 1);
        } else {
            return opcode == "add" ? z : "";
        }
    }
    return z;
}

std::string step_of_table(toml::node_view<const toml::node> formula) {
    if (const std::string opcodes = formula["opcodes"].value_or(""); !opcodes.empty()) return step_of_opcodes(opcodes);
    const auto fold = [&](std::string_view key) { return formula[key].value_or(false) ? Fold::kAbs : Fold::kKeep; };
    return folded_power("z", {fold("abs_x"), fold("abs_y")}, formula["neg_x"].value_or(false),
                        formula["neg_y"].value_or(false), formula["power"].value_or(2.0));
}

}  // namespace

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
