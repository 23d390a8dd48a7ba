#include "animation/animation_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/source.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"
#include "scene/toml_document.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

std::span<const EmbeddedFile> animation_files();

namespace {

constexpr int kAnimationVersion = 1;

// In the order of their enums.
constexpr auto kEasingNames = std::to_array<std::string_view>({"smooth", "linear", "in", "out", "spline"});
constexpr auto kTransitionNames = std::to_array<std::string_view>({"move", "fade"});
constexpr auto kLoopNames = std::to_array<std::string_view>({"off", "wrap", "bounce"});

[[noreturn]] void refuse(const toml::node& node, std::string_view cause) {
    throw InputError("{}: {}", place_of(node), cause);
}

std::optional<double> read_number(const toml::table& table, std::string_view key, double least, double most,
                                  bool whole = false) {
    const toml::node* node = table.get(key);
    if (node == nullptr) return std::nullopt;
    const double number = node->value_or(std::nan(""));
    if (!(number >= least && number <= most) || (whole && number != std::floor(number))) {
        refuse(*node,
               fmt::format("{} must be a {}number from {:.9g} to {:.9g}", key, whole ? "whole " : "", least, most));
    }
    return number;
}

template <class Enum>
void read_choice(const toml::table& table, std::string_view key, std::span<const std::string_view> names,
                 Enum& choice) {
    const toml::node* node = table.get(key);
    if (node == nullptr) return;
    const std::string word = lower_case(node->value_or(std::string_view()));
    const auto name = std::ranges::find(names, word);
    if (name == names.end()) {
        refuse(*node,
               fmt::format("{} must be one of \"{}\"{}", key, fmt::join(names, "\", \""), suggestion(word, names)));
    }
    choice = static_cast<Enum>(name - names.begin());
}

// The scene that the key `scene` names: a preset, or a file found from the animation's own folder.
std::optional<Scene> read_named_scene(const toml::table& table, const fs::path& folder) {
    const toml::node* node = table.get("scene");
    if (node == nullptr) return std::nullopt;
    const std::string name = node->value_or(std::string());
    if (name.empty()) refuse(*node, "scene must be the name of a preset or of a file, in quotes");
    try {
        const bool is_file = fs::path(name).has_extension() && find_preset(name) == nullptr;
        return is_file ? load_scene((folder / name).string()) : preset_scene(name);
    } catch (const InputError& error) {
        refuse(*node, error.what());
    }
}

Scene read_opening_scene(const toml::table& root, const fs::path& folder) {
    const std::initializer_list<std::string_view> own_keys{
        "version", "scene", "fps", "loop", "wrap_seconds", "frame_seconds", "frame_noise", "frame_samples", "keyframe"};
    std::optional<Scene> scene = read_named_scene(root, folder);
    if (!scene && root.contains("layer")) return scene_from_table(root, own_keys);
    if (!scene) scene = preset_scene(kDefaultPreset);
    apply_table(*scene, root, own_keys);
    return *scene;
}

Keyframe read_keyframe(const toml::table& table, const Scene& before, const fs::path& folder) {
    Keyframe keyframe;
    const std::optional<double> time = read_number(table, "time", 0, kLongestAnimation);
    keyframe.hold = read_number(table, "hold", 0, kLongestAnimation).value_or(0);
    read_choice(table, "easing", kEasingNames, keyframe.easing);
    read_choice(table, "transition", kTransitionNames, keyframe.transition);

    keyframe.scene = read_named_scene(table, folder).value_or(before);
    keyframe.scene.subject.size = before.subject.size;
    if (const auto count = read_number(table, "layer_count", 1, kMaxLayers, true)) {
        keyframe.scene.subject.layers.resize(static_cast<std::size_t>(*count));
    }
    apply_table(keyframe.scene, table, {"time", "hold", "easing", "transition", "scene", "layer_count"});
    if (keyframe.scene.subject.size != before.subject.size) {
        refuse(table, "a keyframe cannot change image.size; set it before the keyframes");
    }
    if (!time) refuse(table, "this keyframe has no time");
    keyframe.time = *time;
    return keyframe;
}

std::vector<Keyframe> read_keyframes(const toml::array& tables, const Scene& opening, const fs::path& folder) {
    std::vector<Keyframe> keyframes;
    for (const toml::node& node : tables) {
        Keyframe keyframe =
            read_keyframe(*node.as_table(), keyframes.empty() ? opening : keyframes.back().scene, folder);
        if (!keyframes.empty() && keyframe.time <= keyframes.back().time) {
            refuse(*node.as_table()->get("time"),
                   fmt::format("time ({}) must be later than that of the keyframe before ({})", keyframe.time,
                               keyframes.back().time));
        }
        keyframes.push_back(std::move(keyframe));
    }
    // The changes of a later first keyframe are made to the opening scene, so that is where the animation starts.
    if (keyframes.front().time > 0 && keyframes.front().scene != opening)
        keyframes.insert(keyframes.begin(), {0, opening});
    return keyframes;
}

std::string keyframe_text(const Keyframe& keyframe, const Scene& before) {
    std::string text = fmt::format("\n[[keyframe]]\ntime = {}\n", keyframe.time);
    if (keyframe.hold > 0) text += fmt::format("hold = {}\n", keyframe.hold);
    text += fmt::format("easing = \"{}\"\n", kEasingNames.at(static_cast<std::size_t>(keyframe.easing)));
    if (keyframe.transition != Transition::kMove) {
        text +=
            fmt::format("transition = \"{}\"\n", kTransitionNames.at(static_cast<std::size_t>(keyframe.transition)));
    }
    const std::size_t layers = keyframe.scene.subject.layers.size();
    if (layers != before.subject.layers.size()) text += fmt::format("layer_count = {}\n", layers);
    for (const Slot& slot : slots(layers)) {
        const Value value = slot.get(keyframe.scene);
        const bool is_new = slot.layer >= std::ssize(before.subject.layers);
        // The region holds a Julia set's c too.
        if (slot.setting->table() != "image" && slot.setting->key != "fractal.c" &&
            (is_new || value != slot.get(before))) {
            text += fmt::format("{} = {}\n", slot.key(), value_text(*slot.setting, value));
        }
    }
    return text;
}

}  // namespace

Animation parse_animation(std::string_view text, const std::string& origin) {
    const toml::table root = parse_toml(text, origin);
    check_version(root, kAnimationVersion);
    const fs::path folder = fs::path(origin).parent_path();

    Animation animation;
    animation.fps = read_number(root, "fps", kLeastFps, kMostFps).value_or(animation.fps);
    read_choice(root, "loop", kLoopNames, animation.loop);
    animation.wrap_seconds = read_number(root, "wrap_seconds", 0, kLongestAnimation).value_or(animation.wrap_seconds);
    animation.budget.seconds = read_number(root, "frame_seconds", 0.001, kLongestAnimation);
    if (const auto percent = read_number(root, "frame_noise", 0.001, 100)) animation.budget.noise = *percent / 100;
    if (const auto samples = read_number(root, "frame_samples", 1, 1e15, true)) {
        animation.budget.samples = static_cast<std::uint64_t>(*samples);
    }

    Scene opening = read_opening_scene(root, folder);
    if (root["image"]["size"]) animation.size = opening.subject.size;
    opening.subject.size = animation.size;
    const toml::array* tables = root["keyframe"].as_array();
    if (tables == nullptr || tables->empty() || !tables->is_array_of_tables()) {
        throw InputError("{}: an animation needs at least one [[keyframe]]", printable(origin));
    }
    animation.keyframes = read_keyframes(*tables, opening, folder);
    return animation;
}

std::string animation_to_toml(const Animation& animation) {
    check_animation(animation);
    std::string text =
        fmt::format("version = {}\nfps = {}\nloop = \"{}\"\nwrap_seconds = {}\n", kAnimationVersion, animation.fps,
                    kLoopNames.at(static_cast<std::size_t>(animation.loop)), animation.wrap_seconds);
    const StopRule& budget = animation.budget;
    if (budget.seconds) text += fmt::format("frame_seconds = {}\n", *budget.seconds);
    if (budget.noise) text += fmt::format("frame_noise = {:.12g}\n", *budget.noise * 100);
    if (budget.samples) text += fmt::format("frame_samples = {}\n", *budget.samples);

    Scene opening = animation.keyframes.front().scene;
    opening.subject.size = animation.size;
    const std::string scene_text = scene_to_text(opening);
    text += scene_text.substr(scene_text.find("\n["));
    const Scene* before = &opening;
    for (const Keyframe& keyframe : animation.keyframes) {
        text += keyframe_text(keyframe, *before);
        before = &keyframe.scene;
    }
    return text;
}

Animation load_animation(const std::string& source) {
    std::vector<std::string> names;
    std::error_code ignored;
    const bool is_file = fs::is_regular_file(source, ignored);
    for (const ShippedAnimation& shipped : shipped_animations()) {
        if (!is_file && shipped.name == lower_case(source)) return parse_animation(shipped.text, source);
        names.push_back(shipped.name);
    }
    if (!is_file && !fs::path(source).has_extension() && !fs::path(source).has_parent_path()) {
        throw InputError("there is no file or animation named \"{}\"; the built-in ones are {}", printable(source),
                         fmt::join(names, ", "));
    }
    return parse_animation(read_file(source, kMaxSceneBytes), source);
}

std::vector<ShippedAnimation> shipped_animations() {
    std::vector<ShippedAnimation> shipped;
    for (const EmbeddedFile& file : animation_files()) {
        const std::string_view comment = file.bytes.substr(1, file.bytes.find('\n') - 1);
        shipped.push_back({fs::path(file.name).stem().string(), std::string(trimmed(comment)), file.bytes});
    }
    return shipped;
}

}  // namespace buddhabrot
