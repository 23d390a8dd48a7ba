#include "scene/toml_document.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "scene/changes.hpp"
#include "scene/scene_text.hpp"
#include "scene/toml_source.hpp"

namespace buddhabrot {
namespace {

std::optional<double> number_of(const toml::node& node) {
    if (const auto* whole = node.as_integer()) return static_cast<double>(whole->get());
    if (const auto* real = node.as_floating_point()) return real->get();
    return std::nullopt;
}

// A number, a colour, or a list of them.
bool append_row(Numbers& numbers, const Setting& setting, const toml::node& node) {
    const auto append = [&](const toml::node& element) {
        if (const auto* word = element.as_string()) {
            return setting.shape.ends_in_color && append_color(numbers, word->get());
        }
        const auto number = number_of(element);
        if (number) numbers.push_back(*number);
        return number.has_value();
    };
    const auto* list = node.as_array();
    return list == nullptr ? append(node) : std::all_of(list->begin(), list->end(), append);
}

Value value_of(const Setting& setting, const toml::node& node) {
    if (const auto* on = node.as_boolean()) return on->get();
    if (const auto number = number_of(node); number && setting.kind == ValueKind::kExpression)
        return fmt::format("{}", *number);
    Numbers numbers;
    const auto* rows = setting.shape.most_rows > 0 ? node.as_array() : nullptr;
    if (rows == nullptr) {
        if (append_row(numbers, setting, node)) return numbers;
    } else if (std::all_of(rows->begin(), rows->end(), [&](const toml::node& row) {
                   const std::size_t before = numbers.size();
                   return append_row(numbers, setting, row) &&
                          numbers.size() - before == static_cast<std::size_t>(setting.shape.columns);
               })) {
        return numbers;
    }
    if (const auto* word = node.as_string()) return word_value(setting, word->get());
    const bool too_long = rows != nullptr && numbers.size() % setting.shape.columns != 0 &&
                          numbers.size() > static_cast<std::size_t>(setting.shape.columns);
    throw InputError(fmt::format("{}: {} must be {}{}", place_of(node), setting.key, allowed_values(setting),
                                 too_long ? kDecimalCommaHint : ""));
}

class ChangeList {
public:
    explicit ChangeList(Names other_keys) : other_keys_(other_keys) {}

    void add_table(std::string_view name, const toml::node& node) {
        const std::vector<Slot> known = slots(1);
        if (std::none_of(known.begin(), known.end(), [&](const Slot& slot) { return slot.setting->table() == name; })) {
            add("", name, node, 0);
        } else if (name == "layer") {
            add_layers(node);
        } else {
            add_keys(name, node, 0);
        }
    }

    std::vector<Change> changes;
    std::size_t layers = 0;

private:
    void add(std::string_view table, std::string_view name, const toml::node& node, int layer) {
        const Slot slot{&named_setting(table, name, place_of(node), other_keys_), layer};
        if (std::any_of(changes.begin(), changes.end(), [&](const Change& change) { return change.slot == slot; })) {
            throw InputError(fmt::format("{}: {} is given twice", place_of(node), slot.setting->key));
        }
        changes.push_back({slot, value_of(*slot.setting, node), place_of(node)});
    }

    static const toml::table& table_of(std::string_view name, const toml::node& node) {
        if (node.is_table()) return *node.as_table();
        throw InputError(fmt::format("{}: {} must be a table; start it with a line {}", place_of(node), name,
                                     name == "layer" ? "[[layer]]" : fmt::format("[{}]", name)));
    }

    void add_keys(std::string_view table, const toml::node& node, int layer) {
        for (const auto& [key, value] : table_of(table, node)) add(table, key.str(), value, layer);
    }

    void add_layers(const toml::node& node) {
        if (const auto* list = node.as_array()) {
            if (list->empty() || list->size() > kMaxLayers) {
                throw InputError(fmt::format("{}: a scene has 1 to {} layers, not {}",
                                             place_of(list->empty() ? node : list->back()), kMaxLayers, list->size()));
            }
            for (const toml::node& entry : *list) add_keys("layer", entry, static_cast<int>(layers++));
            return;
        }
        // What every layer gets comes first, so that a numbered layer can differ.
        for (const auto& [key, value] : table_of("layer", node)) {
            if (!layer_index(key.str(), place_of(value))) add("layer", key.str(), value, kEveryLayer);
        }
        for (const auto& [key, value] : table_of("layer", node)) {
            if (const auto index = layer_index(key.str(), place_of(value))) add_keys("layer", value, *index);
        }
    }

    Names other_keys_;
};

Scene scene_from_document(const toml::table& table, std::string_view place, bool* states_size = nullptr) {
    if (table.empty()) throw InputError(fmt::format("{}: is empty; a scene starts with the line version = 1", place));
    if (const toml::node* keyframes = table.get("keyframe")) {
        throw InputError(fmt::format("{}: this is an animation, not a scene; `buddhabrot animate` renders it",
                                     place_of(*keyframes)));
    }
    check_version(table, kSceneVersion);
    Scene scene;
    scene.look = default_look(scene.subject);
    const std::vector<Slot> named = apply_table(scene, table, {"version"});
    select_named_gradient(scene.look, named);
    if (states_size != nullptr) *states_size = is_named("image.size", named);
    return scene;
}

}  // namespace

toml::table parse_toml(std::string_view bytes, std::string_view place) {
    const std::string text = strict_toml(bytes, place);
    try {
        return toml::parse(text, place);
    } catch (const toml::parse_error& error) {
        const std::size_t line = error.source().begin.line;
        throw InputError(
            fmt::format("{}:{}: {}{}", place, line, printable(error.description()), syntax_hint(text, line)));
    }
}

std::string place_of(const toml::node& node) {
    const toml::source_region& source = node.source();
    return fmt::format("{}:{}", source.path ? *source.path : "scene", source.begin.line);
}

void check_version(const toml::table& table, int newest) {
    for (const auto& [key, node] : table) {
        if (lower_case(key.str()) != "version") continue;
        const auto version = number_of(node);
        if (!version || !(*version >= 1) || *version != std::floor(*version)) {
            throw InputError(
                fmt::format("{}: version must be a whole number without quotes, such as {}", place_of(node), newest));
        }
        if (*version > newest) {
            throw InputError(
                fmt::format("{}: version {} is newer than this program, which reads up to version {}; "
                            "update buddhabrot",
                            place_of(node), *version, newest));
        }
    }
}

std::vector<Slot> apply_table(Scene& scene, const toml::table& table,
                              std::initializer_list<std::string_view> other_keys) {
    ChangeList list(other_keys);
    for (const auto& [key, node] : table) {
        const std::string name = lower_case(key.str());
        if (std::find(other_keys.begin(), other_keys.end(), name) == other_keys.end()) list.add_table(name, node);
    }
    return apply_changes(scene, list.changes, list.layers, place_of(table));
}

Scene scene_from_table(const toml::table& table, std::initializer_list<std::string_view> other_keys) {
    Scene scene;
    scene.look = default_look(scene.subject);
    apply_table(scene, table, other_keys);
    return scene;
}

Scene scene_from_text(std::string_view bytes, std::string_view place, bool* states_size) {
    return scene_from_document(parse_toml(bytes, place), place, states_size);
}

Scene scene_from_stored_text(std::string_view bytes, std::string_view place) {
    const toml::table table = parse_toml(bytes, place);
    Scene scene = scene_from_document(table, place);
    if (!table["look"]["glow"]) {
        scene.look = plain_look(scene.subject);
        apply_table(scene, table, {"version"});
    }
    if (!table["look"]["denoise"]) scene.look.denoise = 0;
    if (!table["look"]["stretch"]) scene.look.stretch = 0;
    for (std::size_t layer = 0; layer < scene.subject.layers.size(); ++layer) {
        // Its equalisation followed the picture, as it does for quantiles with no spread.
        LayerLook& look = scene.look.layers[layer];
        if (scene.look.curve == Curve::kEqualize && look.levels && !table["layer"][layer]["quantiles"])
            look.quantiles = {0, 0};
    }
    return scene;
}

}  // namespace buddhabrot
