#include "scene/link.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <set>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {

std::span<const EmbeddedFile> link_preset_files();

namespace {

constexpr std::string_view kPresetKey = "preset=";
// Far more than a scene has, and few enough to be applied at once.
constexpr std::size_t kMostLinkItems = 1000;

// Brackets and stars are encoded too, since mail and chat programs end a link at them.
std::string percent_encoded(std::string_view text) {
    std::string encoded;
    for (const char letter : text) {
        const bool is_plain = is_digit(letter) || (letter >= 'a' && letter <= 'z') ||
                              (letter >= 'A' && letter <= 'Z') ||
                              std::string_view("-._,=/").find(letter) != std::string_view::npos;
        encoded += is_plain ? std::string(1, letter) : fmt::format("%{:02X}", static_cast<unsigned char>(letter));
    }
    return encoded;
}

std::vector<std::string> items_of(std::string_view fragment) {
    std::vector<std::string> items;
    for (const std::string_view item : split(fragment, "&")) items.push_back(percent_decoded(item));
    return items;
}

std::string fragment_of(std::vector<std::string> items) {
    std::ranges::transform(items, items.begin(), percent_encoded);
    return fmt::format("{}", fmt::join(items, "&"));
}

// Each one's settings, all of them, as a fragment has them.
std::map<std::string_view, std::string_view> link_presets() {
    std::map<std::string_view, std::string_view> all;
    for (const std::string_view line : split(link_preset_files()[0].bytes, "\r\n")) {
        if (!line.starts_with('#')) all.emplace(line.substr(0, line.find(' ')), line.substr(line.find(' ') + 1));
    }
    return all;
}

Scene link_preset(const std::string& name) {
    const auto all = link_presets();
    if (all.contains(name)) return with_settings({}, items_of(all.at(name)));
    const std::string start = name.substr(0, 60);
    throw InputError("the link: there is no preset {}{}", printable(start), preset_suggestion(start));
}

// As --set takes them. A Julia set's c goes by its region, since fractal.c would fit the rest to it.
std::vector<std::string> settings_between(const Scene& base, const Scene& scene, bool names_all = false) {
    std::vector<std::string> settings;
    for (const Slot& slot : slots(scene.subject.layers.size())) {
        const std::string_view key = slot.setting->key;
        const Value value = slot.get(scene);
        const bool is_named = names_all || slot.layer >= std::ssize(base.subject.layers) || value != slot.get(base);
        if (key == "image.size" ? scene.fills_window : key == "fractal.c" || key == "image.fills_window" || !is_named)
            continue;
        const auto* word = std::get_if<std::string>(&value);
        std::string text = word != nullptr ? *word : value_text(*slot.setting, value);
        if (word == nullptr)
            std::erase_if(text,
                          [](char letter) { return letter == '[' || letter == ']' || letter == '"' || letter == ' '; });
        settings.push_back(fmt::format("{}={}", slot.key(), text));
    }
    return settings;
}

// One setting can bring others with it, as a gradient selects itself. Then nothing is left unsaid.
std::vector<std::string> exact_settings(const Scene& base, const Scene& scene) {
    std::vector<std::string> settings = settings_between(base, scene);
    Scene sizeless = scene;
    sizeless.fills_window = true;
    const bool is_exact = settings_between(with_settings(base, settings), sizeless).empty();
    return is_exact ? settings : settings_between(base, scene, true);
}

}  // namespace

bool is_link(std::string_view text) {
    text = trimmed(text);
    const std::string start = lower_case(text.substr(0, 8));
    const bool is_fragment = start.starts_with('#') && text.find_first_of(" \n") == std::string_view::npos &&
                             (text.find('=') != std::string_view::npos || text.substr(1) == kLessonInLink);
    return is_fragment || start.starts_with("http://") || start.starts_with("https://");
}

Link read_link(std::string_view text) {
    if (text.size() > kMaxSceneBytes) throw InputError("the link is longer than the limit of {} bytes", kMaxSceneBytes);
    text = trimmed(text);
    std::vector<std::string> settings = items_of(text.substr(std::min(text.find('#'), text.size() - 1) + 1));
    if (settings.size() > kMostLinkItems) throw InputError("the link has more than {} settings", kMostLinkItems);
    Link link{
        .scene = {}, .title = std::string(kDefaultPreset), .opens_lesson = std::erase(settings, kLessonInLink) > 0};
    std::erase_if(settings, [&](const std::string& setting) {
        const std::string lower = lower_case(setting);
        link.states_size = link.states_size || trimmed(lower).starts_with("image.size");
        if (lower.starts_with(kPresetKey)) link.title = lower.substr(kPresetKey.size());
        return lower.starts_with(kPresetKey);
    });
    link.scene = with_settings(link_preset(link.title), settings, "the link");
    link.scene.fills_window = link.scene.fills_window && link.states_size;
    if (!settings.empty()) link.title = "link";
    return link;
}

std::string link_fragment(const Scene& scene) {
    // From the preset that has most in common with it, by their text, which is much quicker than reading them all.
    std::set<std::string, std::less<>> own;
    for (const std::string& setting : settings_between(scene, scene, true)) own.insert(percent_encoded(setting));
    const std::string further_layer = fmt::format("layer.{}.", scene.subject.layers.size() + 1);
    const auto likeness = [&](const auto& preset) {
        const auto& [name, settings] = preset;
        // No setting takes a layer away.
        if (settings.find(further_layer) != std::string_view::npos) return std::pair(std::ptrdiff_t{-1}, false);
        return std::pair(
            std::ranges::count_if(split(settings, "&"), [&](std::string_view each) { return own.contains(each); }),
            name == kDefaultPreset);
    };
    const auto all = link_presets();
    const std::string name(std::ranges::max_element(all, {}, likeness)->first);
    std::vector<std::string> items = exact_settings(link_preset(name), scene);
    items.insert(items.begin(), std::string(kPresetKey) + name);
    return "#" + fragment_of(std::move(items));
}

std::string link_preset_line(std::string_view name, const Scene& scene) {
    return fmt::format("{} {}", name, fragment_of(settings_between(scene, scene, true)));
}

std::string percent_decoded(std::string_view text) {
    std::string plain;
    for (std::size_t at = 0; at < text.size(); ++at) {
        unsigned char byte = 0;
        const bool is_escape = text[at] == '%' && at + 2 < text.size() &&
                               std::from_chars(&text[at + 1], &text[at + 2] + 1, byte, 16).ptr == &text[at + 2] + 1;
        plain += is_escape ? static_cast<char>(byte) : text[at];
        at += is_escape ? 2 : 0;
    }
    return plain;
}

}  // namespace buddhabrot
