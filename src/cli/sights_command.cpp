#include "cli/sights_command.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "cli/delivery.hpp"
#include "guide/sights.hpp"
#include "io/source.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

// Of the control characters, a scene has only line ends.
std::string json_string(std::string_view text) {
    std::string quoted = "\"";
    for (const char letter : text) {
        if (letter == '"' || letter == '\\' || letter == '\n') quoted += '\\';
        quoted += letter == '\n' ? 'n' : letter;
    }
    return quoted + '"';
}

void print_sights_as_json(const std::vector<Sight>& sights) {
    fmt::print("[");
    for (const auto& [copy, scene] : sights) {
        const View& view = scene.subject.view;
        fmt::print(R"({}{{"period": {}, "nucleus": [{}, {}], "center": [{}, {}], "span": {}, "scene": {}}})",
                   &copy == &sights.front().copy ? "" : ",\n ", copy.period, copy.nucleus.real(), copy.nucleus.imag(),
                   view.center[0], view.center[1], view.span, json_string(scene_to_text(scene)));
    }
    fmt::print("]\n");
}

void print_sights_as_table(const std::vector<Sight>& sights) {
    if (!sights.empty()) fmt::print("{:>6}  {:>23}  {:>23}  {:>8}\n", "period", "nucleus Re", "nucleus Im", "span");
    for (const auto& [copy, scene] : sights) {
        fmt::print("{:6}  {:23}  {:23}  {:8.2e}\n", copy.period, copy.nucleus.real(), copy.nucleus.imag(),
                   scene.subject.view.span);
    }
}

}  // namespace

int run_sights(const SightsCommand& command) {
    if (!command.output.empty() && extension_of(command.output) != ".toml")
        throw InputError(fmt::format("{}: a sight goes to a scene file, whose name ends in .toml", command.output));
    if (!command.output.empty()) check_writable(command.output);
    Scene scene = with_settings(load_scene(command.source, complain), command.settings);
    if (command.size) scene.subject.size = *command.size;
    const std::vector<Sight> sights = find_sights(scene);
    if (sights.empty()) complain(kEndOfDive);
    command.json ? print_sights_as_json(sights) : print_sights_as_table(sights);
    if (command.output.empty()) return 0;
    if (sights.empty()) return 1;
    write_file(command.output, scene_to_text(sights.front().scene));
    return 0;
}

}  // namespace buddhabrot
