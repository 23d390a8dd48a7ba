#include "cli/list_commands.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "scene/presets.hpp"
#include "scene/settings.hpp"

namespace buddhabrot {

int run_presets(const std::string& name) {
    if (!name.empty()) {
        const Preset* preset = find_preset(name);
        if (preset == nullptr) throw InputError(fmt::format("there is no preset {}{}", name, preset_suggestion(name)));
        fmt::print("{}", preset->text);
        return 0;
    }
    std::size_t width = 0;
    for (const Preset& preset : presets()) width = std::max(width, preset.name.size());
    for (const Preset& preset : presets()) fmt::print("{:{}}  {}\n", preset.name, width, preset.description);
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

}  // namespace buddhabrot
