#include "cli/commands.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "animation/animation_file.hpp"
#include "base/errors.hpp"
#include "base/text.hpp"
#include "render/render.hpp"
#include "scene/presets.hpp"
#include "scene/settings.hpp"

namespace buddhabrot {
namespace {

template <class Entries>
void print_list(const Entries& entries) {
    std::size_t width = 0;
    for (const auto& entry : entries) width = std::max(width, entry.name.size());
    for (const auto& entry : entries) fmt::print("{:{}}  {}\n", entry.name, width, entry.description);
}

}  // namespace

int run_presets(const std::string& name) {
    if (!name.empty()) {
        const Preset* preset = find_preset(name);
        if (preset == nullptr) throw InputError(fmt::format("there is no preset {}{}", name, preset_suggestion(name)));
        fmt::print("{}", preset->text);
        return 0;
    }
    print_list(presets());
    return 0;
}

int run_animation_list() {
    print_list(shipped_animations());
    return 0;
}

int run_settings() {
    Scene plain;
    plain.look = default_look(plain.subject);
    for (const Slot& slot : slots(1)) {
        const Setting& setting = *slot.setting;
        fmt::print("{} = {}\n    {}\n    Takes {}.\n", setting.key, value_text(setting, slot.get(plain)), setting.help,
                   allowed_values(setting));
    }
    return 0;
}

int run_gpus() {
    int number = 0;
    for (const std::string& name : Gpu::list()) fmt::print("{}  {}\n", ++number, printable(name));
    return 0;
}

}  // namespace buddhabrot
