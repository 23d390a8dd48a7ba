// Commands in brackets, of which the last of each kind counts. (view RE IM WIDTH HEIGHT) is the place.
#include <fmt/format.h>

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

    const std::string formula = commands["formula"].starts_with('\'') ? commands["formula"].substr(1) : "mandel";
    if (formula.size() == 7 && formula.starts_with("mandel") && formula[6] >= '3' && formula[6] <= '9') {
        place.power = formula[6] - '0';
    } else if (formula == "mbar" || formula == "burningship") {
        place.formula = formula == "mbar" ? kTricorn : kBurningShip;
    } else if (formula != "mandel" && (formula != "user" || commands["usrform"] != "\"z^2+c\"")) {
        place.other_formula = excerpt(formula == "user" ? commands["usrform"] : formula);
    }
    if (place.other_formula.empty() && commands["julia"] == "#t") place.other_formula = "a Julia set of " + formula;
    if (const double plane = number("plane"); place.other_formula.empty() && plane != 0)
        place.other_formula = fmt::format("{} in the transformed plane {}", formula, plane);
    return place;
}

}  // namespace buddhabrot
