#include "scene/toml_document.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "scene/julia.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

constexpr int kMaxNesting = 16;
constexpr std::string_view kNoBreakSpace = "\xc2\xa0";

// Of the string at the start of `text`, with its quotes. An unclosed one is left for the parser to refuse.
std::size_t string_length(std::string_view text) {
    const char quote = text[0];
    const bool multiline = text.starts_with(std::string(3, quote));
    const std::string closing(multiline ? 3 : 1, quote);
    for (std::size_t i = closing.size(); i < text.size(); ++i) {
        if (text[i] == '\n' && !multiline) return i;
        if (text[i] == '\\' && quote == '"') {
            ++i;
        } else if (text.substr(i).starts_with(closing)) {
            return multiline ? std::min(text.size(), text.find_first_not_of(quote, i)) : i + 1;
        }
    }
    return text.size();
}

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
    throw InputError("{}: {} must be {}{}", place_of(node), setting.key, allowed_values(setting),
                     too_long ? kDecimalCommaHint : "");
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
            throw InputError("{}: {} is given twice", place_of(node), slot.setting->key);
        }
        changes.push_back({slot, value_of(*slot.setting, node), place_of(node)});
    }

    static const toml::table& table_of(std::string_view name, const toml::node& node) {
        if (node.is_table()) return *node.as_table();
        throw InputError("{}: {} must be a table; start it with a line {}", place_of(node), name,
                         name == "layer" ? "[[layer]]" : fmt::format("[{}]", name));
    }

    void add_keys(std::string_view table, const toml::node& node, int layer) {
        for (const auto& [key, value] : table_of(table, node)) add(table, key.str(), value, layer);
    }

    void add_layers(const toml::node& node) {
        if (const auto* list = node.as_array()) {
            if (list->empty() || list->size() > kMaxLayers) {
                throw InputError("{}: a scene has 1 to {} layers, not {}",
                                 place_of(list->empty() ? node : list->back()), kMaxLayers, list->size());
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

std::vector<Slot> fill_new_scene(Scene& scene, const toml::table& table,
                                 std::initializer_list<std::string_view> other_keys) {
    scene.look = default_look(scene.subject);
    std::vector<Slot> named = apply_table(scene, table, other_keys);
    // A release with no fractal.c wrote this, with every key that it had. The later ones were as they are for any
    // subject.
    if (is_julia(scene.subject.fractal) && is_named("fractal.region", named) && is_named("fractal.edge_grid", named)) {
        scene.look = plain_look(scene.subject);
        apply_table(scene, table, other_keys);
    }
    return named;
}

Scene scene_from_document(const toml::table& table, std::string_view place, bool* states_size = nullptr) {
    if (table.empty()) throw InputError("{}: is empty; a scene starts with the line version = 1", place);
    if (const toml::node* keyframes = table.get("keyframe")) {
        throw InputError("{}: this is an animation, not a scene; `buddhabrot animate` renders it",
                         place_of(*keyframes));
    }
    check_version(table, kSceneVersion);
    Scene scene;
    const std::vector<Slot> named = fill_new_scene(scene, table, {"version"});
    select_named_gradient(scene.look, named);
    if (states_size != nullptr) *states_size = is_named("image.size", named);
    return scene;
}

// UTF-8 on the same lines, without comments, and in lower case outside strings. Refuses a text that is too large or
// nested too deeply.
std::string strict_toml(std::string_view bytes, std::string_view place) {
    if (bytes.size() > kMaxSceneBytes) {
        throw InputError("{}: is larger than the limit of {} bytes", place, kMaxSceneBytes);
    }
    const std::string text = naming_place(place, [&] { return decode_text(bytes); });
    std::string strict;
    int brackets = 0;
    int dots = 0;  // in the current key, where each is a level of nesting
    // DOS tools end a file with Ctrl-Z.
    for (std::string_view rest = std::string_view(text).substr(0, text.find_last_not_of('\x1a') + 1); !rest.empty();) {
        const char letter = rest[0];
        std::size_t length = 1;
        // A scene copied from a forum or a README often comes with its code fence.
        if (letter == '#' || rest.starts_with("```")) {
            length = std::min(rest.size(), rest.find('\n'));
        } else if (letter == '"' || letter == '\'') {
            length = string_length(rest);
            strict += rest.substr(0, length);
        } else if (rest.starts_with(kNoBreakSpace)) {
            length = kNoBreakSpace.size();
            strict += ' ';
        } else {
            if (letter == '[' || letter == '{') ++brackets;
            if (letter == ']' || letter == '}') brackets = std::max(0, brackets - 1);
            if (letter == '.') ++dots;
            if (letter == '\n' || letter == ',' || letter == '=') dots = 0;
            strict += lower_case(rest.substr(0, 1));
        }
        if (brackets + dots > kMaxNesting) {
            throw InputError("{}:{}: is nested deeper than the limit of {} levels", place,
                             std::count(strict.begin(), strict.end(), '\n') + 1, kMaxNesting);
        }
        rest.remove_prefix(length);
    }
    return strict;
}

// Advice on a line that did not parse, starting with "; ", or nothing.
std::string syntax_hint(std::string_view text, std::size_t line) {
    for (; line > 1 && text.find('\n') != std::string_view::npos; --line) text.remove_prefix(text.find('\n') + 1);
    text = text.substr(0, text.find('\n'));
    for (const std::string_view curly : {"“", "”", "‘", "’"}) {
        if (text.find(curly) != std::string_view::npos) return "; use straight quotes";
    }
    if (text.find("−") != std::string_view::npos || text.find("–") != std::string_view::npos) {
        return "; write a minus as the plain hyphen -";
    }
    for (std::size_t i = 1; i + 1 < text.size(); ++i) {
        if (text[i] == ',' && is_digit(text[i - 1]) && is_digit(text[i + 1])) {
            return fmt::format("{}, and thousands with no separator", kDecimalCommaHint);
        }
    }
    const std::size_t equals = text.find('=');
    const std::string_view value = equals == std::string_view::npos ? "" : trimmed(text.substr(equals + 1));
    if (value.starts_with('.') || value.starts_with("-.")) return "; write a digit before the point, as in 0.5";
    if (equals != std::string_view::npos && (value.empty() || (value[0] >= 'a' && value[0] <= 'z'))) {
        return "; names and colours go in quotes";
    }
    return "";
}

}  // namespace

toml::table parse_toml(std::string_view bytes, std::string_view place) {
    const std::string text = strict_toml(bytes, place);
    try {
        return toml::parse(text, place);
    } catch (const toml::parse_error& error) {
        const std::size_t line = error.source().begin.line;
        throw InputError("{}:{}: {}{}", place, line, printable(error.description()), syntax_hint(text, line));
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
            throw InputError("{}: version must be a whole number without quotes, such as {}", place_of(node), newest);
        }
        if (*version > newest) {
            throw InputError(
                "{}: version {} is newer than this program, which reads up to version {}; "
                "update buddhabrot",
                place_of(node), *version, newest);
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
    fill_new_scene(scene, table, other_keys);
    return scene;
}

Scene scene_from_text(std::string_view bytes, std::string_view place, bool* states_size) {
    return scene_from_document(parse_toml(bytes, place), place, states_size);
}

Scene scene_from_stored_text(std::string_view bytes, std::string_view place) {
    const toml::table table = parse_toml(bytes, place);
    Scene scene = scene_from_document(table, place);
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
