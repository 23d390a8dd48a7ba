#include "scene/presets.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <vector>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {

std::span<const EmbeddedFile> preset_files();

Scene Preset::scene() const {
    return scene_from_text(text, fmt::format("preset {}", name));
}

std::span<const Preset> presets() {
    static const std::vector<Preset> all = [] {
        std::vector<Preset> list;
        for (const auto& [file, text] : preset_files()) {
            const std::string_view comment = text.starts_with('#') ? text.substr(1, text.find('\n')) : "";
            constexpr std::string_view kMark = "# Group: ";
            const std::string_view group = text.substr(text.find(kMark) + kMark.size());
            list.push_back(
                {file.substr(0, file.rfind('.')), trimmed(comment), group.substr(0, group.find('\n')), text});
        }
        constexpr std::array kGroups{"Classics",   "Zooms",  "Julia sets", "Formulas",
                                     "Colourings", "Limits", "Relatives"};
        const auto order = [&](const Preset& each) {
            return std::pair(std::ranges::find(kGroups, each.group) - kGroups.begin(), each.name != kDefaultPreset);
        };
        std::stable_sort(list.begin(), list.end(),
                         [&](const Preset& a, const Preset& b) { return order(a) < order(b); });
        return list;
    }();
    return all;
}

const Preset* find_preset(std::string_view name) {
    const auto found = std::ranges::find(presets(), lower_case(name), &Preset::name);
    return found != presets().end() ? &*found : nullptr;
}

std::string preset_suggestion(std::string_view name) {
    std::vector<std::string_view> names;
    for (const Preset& preset : presets()) names.push_back(preset.name);
    const std::string hint = suggestion(name, names);
    return hint.empty() ? "; `buddhabrot presets` lists them" : hint;
}

const Preset& preset_named(std::string_view name) {
    if (const Preset* preset = find_preset(name)) return *preset;
    throw InputError("there is no preset {}{}", printable(name), preset_suggestion(name));
}

}  // namespace buddhabrot
