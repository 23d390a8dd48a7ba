#include "cli/commands.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "guide/haze.hpp"
#include "guide/sights.hpp"
#include "io/formats.hpp"
#include "io/source.hpp"
#include "scene/json.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

void print_sights_as_json(const std::vector<Sight>& sights) {
    Json::array_t entries;
    for (const Sight& sight : sights) {
        const Copy& copy = sight.copy;
        const View& view = sight.scene.subject.view;
        Json entry{{"period", copy.period},
                   {"nucleus", Json{copy.nucleus.real(), copy.nucleus.imag()}},
                   {"center", Json{view.center[0], view.center[1]}},
                   {"span", view.span},
                   {"scene", scene_to_text(sight.scene)}};
        if (sight.is_ghost()) entry["step"] = sight.step;
        entries.emplace_back(std::move(entry));
    }
    fmt::print("{}", json_line(entries));
}

std::string kind_of(const Sight& sight) {
    if (sight.is_ghost()) return fmt::format("ghost at step {}", sight.step);
    return sight.copy.is_bulb ? "bulb" : "copy";
}

void print_sights_as_table(const std::vector<Sight>& sights) {
    if (sights.empty()) return;
    fmt::print("{:>6}  {:>23}  {:>23}  {:>8}  {}\n", "period", "nucleus Re", "nucleus Im", "span", "what");
    for (const Sight& sight : sights) {
        const Copy& copy = sight.copy;
        fmt::print("{:6}  {:23}  {:23}  {:8.2e}  {}\n", copy.period, copy.nucleus.real(), copy.nucleus.imag(),
                   sight.scene.subject.view.span, kind_of(sight));
    }
}

}  // namespace

void tell_if_only_haze(const Rendering& rendering, const std::vector<std::string>& written) {
    const Scene& scene = rendering.scene;
    if (!is_only_haze(structure_over_haze(scene.subject, rendering.estimate))) return;
    const std::vector<Sight> sights = why_no_sights(scene.subject) ? std::vector<Sight>() : find_sights(scene, 1);
    if (sights.empty()) return complain("note: this view is only haze; a wider one may show a figure");
    const View& view = sights.front().scene.subject.view;
    const auto source = std::ranges::find_if(written, [](const std::string& name) { return format_of(name).opens(); });
    complain(fmt::format(
        "note: this view is only haze. The nearest sight is at {}, {}, with a span of {:.2g}; `buddhabrot sights {} -o "
        "sight.toml` writes its scene",
        view.center[0], view.center[1], view.span, source != written.end() ? *source : "SOURCE"));
}

int run_sights(const SightsCommand& command) {
    if (!command.output.empty() && extension_of(command.output) != ".toml")
        throw InputError("{}: a sight goes to a scene file, whose name ends in .toml", command.output);
    if (!command.output.empty()) check_writable(command.output);
    Scene scene = with_look_and_settings(load_scene(command.source, complain), command.settings);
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
