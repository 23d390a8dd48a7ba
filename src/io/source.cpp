#include "io/source.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <utility>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/process.hpp"
#include "base/system/storage.hpp"
#include "base/text.hpp"
#include "io/checkpoint.hpp"
#include "io/formats.hpp"
#include "io/images.hpp"
#include "io/palette.hpp"
#include "scene/link.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

constexpr std::string_view kWhatOpens =
    "buddhabrot opens scenes (.toml), the pictures and checkpoints that it wrote, and the places of Kalles Fraktaler "
    "(.kfr), Fraktaler 3 (.f3.toml), XaoS (.xpf) and Fractint (.par)";

// Whether the text has a line that a scene would have, so that an error in its TOML is worth telling.
bool is_like_scene(std::string_view bytes) {
    const std::string text = lower_case(decode_text(bytes));
    return std::ranges::any_of(split(text, "\n"), [](std::string_view line) {
        const std::vector<std::string_view> words = split(line, " \t[].=\"'");
        constexpr auto kStarts =
            std::to_array<std::string_view>({"version", "fractal", "view", "image", "look", "layer", "keyframe"});
        return !words.empty() && std::ranges::count(kStarts, words[0]) > 0 &&
               line.find_first_of("[=") != std::string_view::npos &&
               (words[0] != "version" || line.find('.') == std::string_view::npos);
    });
}

// By its first bytes. Null for text.
const Format* format_of_file(const fs::path& path) {
    constexpr std::size_t kLongestMagic = 16;
    const std::string start = read_start(path, kLongestMagic);
    for (const Format& format : formats()) {
        for (const std::string_view magic : format.magics) {
            if (format.opens() && !magic.empty() && start.starts_with(magic)) return &format;
        }
    }
    if (kIsWebBuild && start.starts_with(kExrMagic))
        throw InputError("{}: only the desktop program opens an EXR", path.string());
    // A file whose start is damaged gets the error of the format that its name claims.
    if (const Format* named = find_format(path); named != nullptr && named->opens() && !named->magics[0].empty())
        return named;
    for (const std::string_view other : {"\223NUMPY", "GIF8", "RIFF", "PK\003\004", "%PDF"}) {
        if (start.starts_with(other)) {
            throw InputError("{}: has no scene in it; {}", path.string(), kWhatOpens);
        }
    }
    return nullptr;
}

const Format* format_of_source(const std::string& source) {
    std::error_code ignored;
    const fs::file_status status = fs::status(source, ignored);
    if (status.type() == fs::file_type::not_found && source.find('/') == std::string::npos &&
        !fs::path(source).has_extension()) {
        throw InputError("there is no preset or file {}{}", printable(source), preset_suggestion(source));
    }
    // A pipe can be read only once.
    return fs::is_other(status) ? nullptr : format_of_file(source);
}

const Place& chosen_place(const std::vector<Place>& places, const std::string& file, const std::string& entry) {
    if (entry.empty() && places.size() == 1) return places[0];
    for (const Place& place : places) {
        if (!entry.empty() && lower_case(place.name) == lower_case(entry)) return place;
    }
    if (const double number = parse_number(entry).value_or(0);
        number >= 1 && number <= static_cast<double>(places.size()))
        return places[static_cast<std::size_t>(number) - 1];
    constexpr std::size_t kMostListed = 200;
    std::string names;
    for (const Place& place : std::span(places).first(std::min(places.size(), kMostListed))) {
        names += fmt::format("{}{}", names.empty() ? "" : ", ", place.name);
        if (!place.other_formula.empty()) names += fmt::format(" ({})", place.other_formula);
    }
    throw ChoiceError(fmt::format("{0} has {1}; choose one as {0}#NAME or {0}#NUMBER, from: {2}{3}", file,
                                  entry.empty() ? fmt::format("{} entries", places.size()) : "no entry " + entry, names,
                                  places.size() > kMostListed ? ", …" : ""),
                      file, places);
}

Opened with_size_stated(Opened opened) {
    opened.fills_window = std::exchange(opened.rendering.scene.fills_window, false);
    return opened;
}

Opened open_text_entry(std::string_view bytes, const std::string& origin, const std::string& entry) {
    const std::vector<Place> places =
        naming_place(origin, [&] { return read_places(decode_text(bytes), extension_of(origin)); });
    if (places.empty() && extension_of(origin) != ".toml" && !is_like_scene(bytes))
        throw InputError("{}: is nothing that can be opened; {}", origin, kWhatOpens);
    Opened opened;
    bool states_size = false;
    opened.rendering.scene = places.empty() ? scene_from_text(bytes, origin, &states_size)
                                            : scene_at(chosen_place(places, origin, entry),
                                                       entry.empty() ? origin : origin + "#" + entry, opened.notes);
    return states_size ? with_size_stated(std::move(opened)) : opened;
}

Opened open_any(const std::string& source, bool with_samples) {
    if (is_xaos_link(source) || is_link(source)) return open_text(source, "link");
    if (is_palette(source)) throw InputError("{0}: is a palette, not a scene; give it as --palette {0}", source);
    const auto [file, entry] = file_and_entry(source, ".par");
    Opened opened;
    // A preset wins over a file of its name, since the default must not depend on the working folder, where the program
    // itself may lie under a preset's name. "./NAME" is the file.
    if (file.empty() || find_preset(file) != nullptr) {
        opened.rendering.scene = preset_scene(file.empty() ? kDefaultPreset : file);
        return opened;
    }
    const Format* const format = format_of_source(file);
    if (format == nullptr) {
        const std::string extension = extension_of(file);
        const bool is_place = extension == ".kfr" || extension == ".xpf" || extension == ".par";
        return open_text_entry(read_file(file, is_place ? kMaxPlaceBytes : kMaxSceneBytes), file, entry);
    }
    if (format->content == Content::kCheckpoint)
        return with_size_stated({with_samples ? read_checkpoint(file) : read_checkpoint_header(file), true});
    opened.rendering.scene = scene_from_stored_text(format->scene_text(file), fmt::format("{} (its scene)", file));
    return with_size_stated(std::move(opened));
}

}  // namespace

Opened open_source(const std::string& source) {
    return open_any(source, true);
}

Opened open_text(std::string_view bytes, const std::string& origin) {
    if (!is_link(bytes) || is_xaos_link(bytes)) return open_text_entry(bytes, origin, "");
    Link link = read_link(bytes);
    Opened opened{.rendering = {}, .title = std::move(link.title), .opens_lesson = link.opens_lesson};
    opened.rendering.scene = std::move(link.scene);
    return link.states_size ? with_size_stated(std::move(opened)) : opened;
}

Scene load_scene(const std::string& source, const std::function<void(std::string_view)>& note) {
    const Opened opened = open_any(source, false);
    if (note) std::ranges::for_each(opened.notes, note);
    return opened.rendering.scene;
}

fs::path looks_folder() {
    return data_folder().empty() ? fs::path() : data_folder() / "looks";
}

std::vector<NamedLook> all_looks() {
    std::vector<NamedLook> looks = built_in_looks();
    std::error_code ignored;
    for (const fs::path& path : std::set<fs::path>(fs::directory_iterator(looks_folder(), ignored), {})) {
        try {
            if (fs::is_regular_file(path, ignored))
                looks.push_back(look_of(load_scene(path.string()), path.stem().string()));
        } catch (const InputError&) {
            continue;  // naming the file as the look tells why
        }
    }
    return looks;
}

Scene with_look_and_settings(Scene scene, std::vector<std::string> settings) {
    constexpr std::string_view kStart = "look=";
    std::optional<std::string> name;
    std::erase_if(settings, [&](const std::string& setting) {
        if (setting.starts_with(kStart)) name = setting.substr(kStart.size());
        return setting.starts_with(kStart);
    });
    // The settings can change the layers that the look has to suit.
    scene = with_settings(scene, settings);
    if (!name) return scene;
    std::vector<std::string> names;
    for (const NamedLook& look : all_looks()) {
        if (lower_case(look.name) == lower_case(*name)) return with_settings(recolored(scene, look), settings);
        names.push_back(look.name);
    }
    std::error_code ignored;
    if (find_preset(*name) != nullptr || fs::exists(*name, ignored))
        return with_settings(recolored(scene, look_of(load_scene(*name))), settings);
    throw InputError("there is no look, preset or file {}; the looks are {}", printable(*name),
                     printable(fmt::format("{}", fmt::join(names, ", "))));
}

}  // namespace buddhabrot
