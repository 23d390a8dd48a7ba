#include "scene/scene_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/text.hpp"
#include "scene/julia.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

constexpr std::size_t kLongestQuote = 60;

std::string key_suggestion(std::string_view table, std::string_view name, Names other_keys) {
    std::vector<std::string_view> neighbours;
    std::vector<std::string_view> keys;
    for (const Slot& slot : slots(1)) {
        if (slot.setting->name() == name) return fmt::format("; did you mean {}?", slot.setting->key);
        if (slot.setting->table() == table) neighbours.push_back(slot.setting->name());
        if (table.empty()) neighbours.push_back(slot.setting->table());
        keys.push_back(slot.setting->key);
    }
    if (table.empty()) neighbours.insert(neighbours.end(), other_keys.begin(), other_keys.end());
    if (name == "zoom" || name == "magnification") return "; a zoom of N is view.span = 3 / N";
    std::string hint = suggestion(name, neighbours);
    if (hint.empty()) hint = suggestion(table.empty() ? std::string(name) : fmt::format("{}.{}", table, name), keys);
    return hint.empty() ? "; `buddhabrot settings` lists them" : hint;
}

// "1,5" in a list reads as two numbers, the second of them whole and not negative.
bool may_hold_decimal_comma(const Setting& setting, const Numbers& numbers) {
    const Shape& shape = setting.shape;
    return setting.kind == ValueKind::kReal && !shape.holds(numbers.size()) &&
           numbers.size() > static_cast<std::size_t>(shape.columns) * std::max(shape.least_rows, 1) &&
           std::all_of(numbers.begin(), numbers.end(), [](double number) { return number == std::floor(number); });
}

void check_value(const Slot& slot, const Change& change) {
    try {
        validate(slot, change.value);
    } catch (const SettingError& error) {
        std::string hint;
        if (const auto* word = std::get_if<std::string>(&change.value)) {
            hint = suggestion(word->substr(0, kLongestQuote), slot.setting->choices);
            if (parse_number(*word) && slot.setting->choices.empty()) hint = "; write a number without quotes";
            if (word->find(',') != std::string::npos && slot.setting->kind == ValueKind::kReal)
                hint = kDecimalCommaHint;
        } else if (const auto* numbers = std::get_if<Numbers>(&change.value)) {
            if (may_hold_decimal_comma(*slot.setting, *numbers)) hint = kDecimalCommaHint;
        }
        throw InputError("{}: {}{}", change.place, error.what(), hint);
    }
}

// What `fractal.c` leaves out of a scene that was no Julia Buddhabrot. The named settings are then set once more.
void fit_julia(Subject& subject, std::span<const Slot> named) {
    if (!is_named("fractal.start", named)) subject.fractal.start = julia_start(subject.fractal);
    if (!is_julia(subject.fractal)) return;
    subject.view = julia_view(subject.fractal, subject.size);
    if (is_named("layer.max_iterations", named)) return;
    const std::size_t layers = subject.layers.size();
    subject.layers = julia_bands(subject.fractal);
    subject.layers.resize(std::max(layers, subject.layers.size()), subject.layers.back());
}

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

Change parse_assignment(std::string_view assignment, std::string_view origin) {
    constexpr std::size_t kLongestPlace = 100;
    const std::string place = fmt::format("{}{} {}", origin, origin.starts_with('-') ? "" : ":",
                                          printable(assignment.substr(0, kLongestPlace)));
    const std::size_t equals = assignment.find('=');
    if (equals == std::string_view::npos) {
        throw InputError("{}: expected KEY=VALUE, as in view.span=0.5", place);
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

bool are_of_one_kind(const Subject& first, const Subject& second) {
    const auto kind = [](const Layer& layer) { return std::pair(layer.orbits, layer.weight); };
    return is_julia(first.fractal) == is_julia(second.fractal) &&
           std::ranges::equal(first.layers, second.layers, {}, kind, kind);
}

bool is_named(std::string_view key, std::span<const Slot> named) {
    return std::ranges::count(named, &setting(key), &Slot::setting) > 0;
}

const Setting& named_setting(std::string_view table, std::string_view name, std::string_view place, Names other_keys) {
    const std::string key = table.empty() ? std::string(name) : fmt::format("{}.{}", table, name);
    if (const Setting* found = find_setting(lower_case(key))) return *found;
    throw InputError("{}: unknown key {}{}", place, printable(key.substr(0, kLongestQuote)),
                     key_suggestion(lower_case(table), lower_case(name), other_keys));
}

std::optional<int> layer_index(std::string_view word, std::string_view place) {
    const auto number = parse_number(word);
    if (!number) return std::nullopt;
    if (*number < 1 || *number > kMaxLayers || *number != std::floor(*number)) {
        throw InputError("{}: there is no layer {}: a scene has layers 1 to {}", place, *number, kMaxLayers);
    }
    return static_cast<int>(*number) - 1;
}

Value word_value(const Setting& setting, std::string_view word) {
    const std::string lower = lower_case(trimmed(word));
    if (setting.optional && lower == "auto") return Automatic{};
    for (const std::string_view choice : setting.choices) {
        if (lower_case(choice) == lower) return std::string(choice);
    }
    if (setting.kind == ValueKind::kExpression) return std::string(word);
    return printable(word.substr(0, kLongestQuote));
}

bool append_color(Numbers& numbers, std::string_view word) {
    if (!word.starts_with('#') || (word.size() != 7 && word.size() != 4)) return false;
    unsigned packed = 0;
    const char* end = word.data() + word.size();
    if (std::from_chars(word.data() + 1, end, packed, 16).ptr != end) return false;
    const int bits = word.size() == 7 ? 8 : 4;
    const unsigned full = (1U << bits) - 1;
    for (const int channel : {2, 1, 0})
        numbers.push_back(static_cast<double>(packed >> (channel * bits) & full) / full);
    return true;
}

void select_gradient(Look& look) {
    look.colormap = kGradientName;
    if (!uses_colormap(look.coloring)) look.coloring = Coloring::kColormap;
}

void select_named_gradient(Look& look, std::span<const Slot> named) {
    if (!is_named("look.gradient", named) || is_named("look.colormap", named)) return;
    const Coloring coloring = look.coloring;
    select_gradient(look);
    if (is_named("look.coloring", named)) look.coloring = coloring;
}

std::vector<Slot> apply_changes(Scene& scene, const std::vector<Change>& changes, std::size_t layers,
                                std::string_view place) {
    Scene changed = scene;
    const std::size_t old_layers = scene.subject.layers.size();
    layers = std::max(layers, old_layers);
    for (const Change& change : changes) {
        if (change.slot.layer < static_cast<int>(layers)) continue;
        if (change.slot.layer > static_cast<int>(layers)) {
            throw InputError("{}: layer {} cannot be added before layer {}", change.place, change.slot.layer + 1,
                             layers + 1);
        }
        ++layers;
    }
    changed.subject.layers.resize(layers);

    std::vector<Slot> named;
    std::vector<const Change*> causes;
    const auto make_changes = [&] {
        named.clear();
        causes.clear();
        for (const Change& change : changes) {
            for (int layer = 0; layer < std::ssize(changed.subject.layers); ++layer) {
                if (change.slot.layer != layer && change.slot.layer != kEveryLayer) continue;
                named.push_back({change.slot.setting, layer});
                causes.push_back(&change);
                check_value(named.back(), change);
                named.back().set(changed, change.value);
            }
        }
    };
    make_changes();
    const auto c = std::ranges::find_if(changes, [](const Change& change) {
        return change.slot.setting->key == "fractal.c" && std::holds_alternative<Numbers>(change.value);
    });
    const bool becomes_julia = c != changes.end() && !is_julia(scene.subject.fractal);
    if (c != changes.end()) {
        const Box region = changed.subject.fractal.region_of_c();
        if (region.width() != 0 || region.height() != 0)
            throw InputError("{}: fractal.c is in place of fractal.region; give only one", c->place);
    }
    if (becomes_julia) {
        fit_julia(changed.subject, named);
        make_changes();
    }

    // The default look depends on the new subject, so the changes are made once more on top of it.
    const Look fitted = default_look(changed.subject);
    if (becomes_julia ||
        (scene.look == default_look(scene.subject) && !are_of_one_kind(scene.subject, changed.subject)))
        changed.look = fitted;
    for (std::size_t layer = old_layers; layer < layers; ++layer)
        changed.look.layers.at(layer) = fitted.layers.at(layer);
    make_changes();

    try {
        validate(changed);
    } catch (const SettingError& error) {
        for (std::size_t i = 0; i < named.size(); ++i) {
            if (named[i] == error.slot) place = causes[i]->place;
        }
        throw InputError("{}: {}", place, error.what());
    }
    scene = std::move(changed);
    return named;
}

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

Scene with_settings(Scene scene, std::span<const std::string> assignments, std::string_view place) {
    std::vector<Change> changes;
    for (const std::string& assignment : assignments) changes.push_back(parse_assignment(assignment, place));
    const Scene before = scene;
    std::vector<Slot> named = apply_changes(scene, changes, 0, place);
    if (is_named("fractal.c", named) && is_julia(before.subject.fractal)) {
        refit_julia(scene, before);
        named = apply_changes(scene, changes, 0, place);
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
        throw InputError("{} must be WIDTHxHEIGHT, each a whole number from 1 to {}, not \"{}\"", place,
                         slot.setting->bounds.most, printable(text));
    }
    Scene scene;
    slot.set(scene, value);
    return scene.subject.size;
}

}  // namespace buddhabrot
