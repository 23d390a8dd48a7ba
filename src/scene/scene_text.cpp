#include "scene/scene_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "scene/changes.hpp"
#include "scene/julia.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

// A shell makes brackets and quotes awkward, so on the command line they are optional.
Value typed_value(const Setting& setting, std::string_view text) {
    if (setting.kind == ValueKind::kExpression) {
        const bool is_quoted =
            text.size() > 1 && text.front() == text.back() && (text.front() == '"' || text.front() == '\'');
        return word_value(setting, is_quoted ? text.substr(1, text.size() - 2) : text);
    }
    std::string plain = lower_case(text);
    const bool is_size = setting.key == "image.size";
    for (char& letter : plain) {
        if (std::string_view("[]\"',").find(letter) != std::string_view::npos || (is_size && letter == 'x'))
            letter = ' ';
    }
    const std::string_view word = trimmed(plain);
    if (word == "true" || word == "false") return word == "true";
    if (setting.kind == ValueKind::kChoice || word == "auto") return word_value(setting, word);

    Numbers numbers;
    for (std::string_view rest = word; !rest.empty();) {
        std::string token(rest.substr(0, rest.find(' ')));
        rest = trimmed(rest.substr(token.size()));
        std::erase(token, '_');
        if (const auto number = parse_number(token)) {
            numbers.push_back(*number);
        } else if (!setting.shape.ends_in_color || !append_color(numbers, token)) {
            return word_value(setting, text);
        }
    }
    return numbers.empty() ? word_value(setting, text) : Value{numbers};
}

Change parse_assignment(std::string_view assignment) {
    constexpr std::size_t kLongestPlace = 100;
    const std::string place = fmt::format("--set {}", printable(assignment.substr(0, kLongestPlace)));
    const std::size_t equals = assignment.find('=');
    if (equals == std::string_view::npos) {
        throw InputError(fmt::format("{}: expected KEY=VALUE, as in view.span=0.5", place));
    }
    std::string_view name = trimmed(assignment.substr(0, equals));
    const auto take_part = [&name] {
        const std::string_view part = name.substr(0, name.find('.'));
        name.remove_prefix(part.size() + 1);
        return part;
    };
    const std::string table = name.find('.') == std::string_view::npos ? "" : lower_case(take_part());
    int layer = table == "layer" ? kEveryLayer : 0;
    if (table == "layer" && name.find('.') != std::string_view::npos) {
        if (const auto index = layer_index(name.substr(0, name.find('.')), place)) {
            layer = *index;
            take_part();
        }
    }
    const Setting& named = named_setting(table, name, place);
    return {{&named, layer}, typed_value(named, assignment.substr(equals + 1)), place};
}

template <class Filter>
std::string text_of(const Scene& scene, const Filter& is_written) {
    const std::string_view unused = is_julia(scene.subject.fractal) ? "fractal.region" : "fractal.c";
    std::string text = fmt::format("version = {}\n", kSceneVersion);
    std::string_view table;
    int layer = 0;
    for (const Slot& slot : slots(scene.subject.layers.size())) {
        if (slot.setting->key == unused || !is_written(slot)) continue;
        if (slot.setting->table() != table || slot.layer != layer) {
            table = slot.setting->table();
            layer = slot.layer;
            text += slot.setting->per_layer() ? "\n[[layer]]\n" : fmt::format("\n[{}]\n", table);
        }
        text += fmt::format("{} = {}\n", slot.setting->name(), value_text(*slot.setting, slot.get(scene)));
    }
    return text;
}

}  // namespace

std::string scene_to_text(const Scene& scene) {
    return text_of(scene, [](const Slot&) { return true; });
}

std::string scene_to_short_text(const Scene& scene) {
    constexpr auto kAlways = std::to_array<std::string_view>(
        {"view.center", "view.span", "view.rotation", "image.size", "look.filter", "layer.max_iterations"});
    Scene plain;
    plain.subject.layers.resize(scene.subject.layers.size());
    const Scene fitted{plain.subject, default_look(scene.subject)};
    // Giving a gradient would select it.
    const bool has_gradient = scene.look.gradient != plain.look.gradient;
    return text_of(scene, [&](const Slot& slot) {
        const std::string_view key = slot.setting->key;
        return slot.get(scene) != slot.get(plain) || slot.get(scene) != slot.get(fitted) ||
               std::ranges::count(kAlways, key) > 0 || (has_gradient && key == "look.colormap");
    });
}

Scene with_settings(Scene scene, std::span<const std::string> assignments) {
    std::vector<Change> changes;
    for (const std::string& assignment : assignments) changes.push_back(parse_assignment(assignment));
    const Scene before = scene;
    std::vector<Slot> named = apply_changes(scene, changes, 0, "--set");
    if (is_named("fractal.c", named) && is_julia(before.subject.fractal)) {
        refit_julia(scene, before);
        named = apply_changes(scene, changes, 0, "--set");
    }
    select_named_gradient(scene.look, named);
    return scene;
}

Size parse_size(std::string_view text, std::string_view place) {
    const Slot slot{&setting("image.size"), 0};
    const Value value = typed_value(*slot.setting, text);
    try {
        validate(slot, value);
    } catch (const SettingError&) {
        throw InputError(fmt::format("{} must be WIDTHxHEIGHT, each a whole number from 1 to {}, not \"{}\"", place,
                                     slot.setting->bounds.most, printable(text)));
    }
    Scene scene;
    slot.set(scene, value);
    return scene.subject.size;
}

}  // namespace buddhabrot
