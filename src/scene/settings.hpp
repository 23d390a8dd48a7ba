// Each setting of a scene is declared once, in settings_table.cpp. Scene files, --set,
// validation, the viewer's sliders and tooltips, animations and the manual all draw on that.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "scene/scene.hpp"

namespace buddhabrot {

// Every numeric value, flat: one number, a list, or a list's rows one after the other.
using Numbers = std::vector<double>;
// An optional setting that is left to the program, written "auto".
using Automatic = std::monostate;
using Value = std::variant<Automatic, bool, std::string, Numbers>;

enum class ValueKind { kFlag, kChoice, kExpression, kWhole, kReal };

// Of each number in a value.
struct Bounds {
    double least = 0;
    double most = 0;
    bool logarithmic = false;  // sliders and animations move it by ratios; `least` may still be 0
    bool above_least = false;  // `least` itself is not allowed
};

// How an animation takes a setting's numbers from one keyframe to the next.
enum class Motion {
    kByBounds,  // by ratios if its bounds are logarithmic, and else evenly
    kEven,
    kNone,  // the two pictures are cross-faded, as for a choice
};

struct Shape {
    int columns = 1;  // 1: a plain number
    int least_rows = 0;
    int most_rows = 0;           // 0: a flat list
    bool ends_in_color = false;  // the last three columns can be written "#rrggbb"

    bool holds(std::size_t numbers) const;
};

struct Setting {
    std::string_view key;  // "view.span", or "layer.skip" for that of every layer
    std::string_view help;
    ValueKind kind = ValueKind::kReal;
    Bounds bounds{};
    Shape shape{};
    bool optional = false;
    Motion motion = Motion::kByBounds;
    std::vector<std::string_view> choices{};
    // `layer` counts from 0, and matters only to a layer's settings. set() takes any value of the right kind and
    // shape, and rounds whole numbers.
    std::function<Value(const Scene&, int layer)> get{};
    std::function<void(Scene&, int layer, const Value&)> set{};

    std::string_view table() const { return key.substr(0, key.find('.')); }
    std::string_view name() const { return key.substr(key.find('.') + 1); }
    bool per_layer() const { return table() == "layer"; }
};

// A setting of one scene: for a layer's setting, that of one layer.
struct Slot {
    const Setting* setting = nullptr;
    int layer = 0;

    std::string key() const;  // as --set takes it: "layer.2.skip"
    Value get(const Scene& scene) const { return setting->get(scene, layer); }
    void set(Scene& scene, const Value& value) const { setting->set(scene, layer, value); }
    bool operator==(const Slot&) const = default;
};

std::span<const Setting> subject_settings();
std::span<const Setting> look_settings();

// By Setting::key, or null.
const Setting* find_setting(std::string_view key);
// The same for a key that is known to exist.
const Setting& setting(std::string_view key);

// Every setting of a scene with this many layers, in the order of a scene file.
std::vector<Slot> slots(std::size_t layers);

// As in a scene file. Numbers read back exactly.
std::string value_text(const Setting& setting, const Value& value);
// What the setting takes, in words: "a whole number from 1 to 100000000".
std::string allowed_values(const Setting& setting);

// The look of a scene that has no display keys.
Look default_look(const Subject& subject);
// The same by its layers alone, which is too dark for a Julia Buddhabrot.
Look plain_look(const Subject& subject);

}  // namespace buddhabrot
