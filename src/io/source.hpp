// Opens whatever a user can name: a preset, a scene file, a link, an image or checkpoint that the program wrote, or a
// place that another program stored.
#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "io/places/place.hpp"
#include "io/rendering.hpp"
#include "tone/looks.hpp"

namespace buddhabrot {

struct Opened {
    // Only a checkpoint gives more than the scene.
    Rendering rendering;
    bool is_checkpoint = false;
    std::vector<std::string> notes{};  // for the user, on what could not be opened as it was
    // Whether its size was only that of a window. Unset if it states no size.
    std::optional<bool> fills_window{};
    // Of a link.
    std::string title{};
    bool opens_lesson = false;
};

// A file has several places, and the source chose none. FILE#NAME or FILE#NUMBER does.
struct ChoiceError : InputError {
    ChoiceError(const std::string& message, std::string of_file, std::vector<Place> places)
        : InputError(message), file(std::move(of_file)), entries(std::move(places)) {}

    std::string file;
    std::vector<Place> entries;
};

// An empty `source` is the default preset. A file's content decides its format. Throws InputError.
Opened open_source(const std::string& source);
// A scene, a link or another program's place, that is not in a file.
Opened open_text(std::string_view bytes, const std::string& origin);

// Where "Save this look" keeps the user's own, each a scene file. Empty if the user has no home.
std::filesystem::path looks_folder();
// The built-in ones, then those of the user's own that can be read.
std::vector<NamedLook> all_looks();
// As with_settings(). The setting "look=NAME" puts on one of those, or else the look of any source, under the others.
Scene with_look_and_settings(Scene scene, std::vector<std::string> settings);

// The scene alone, which for a checkpoint is much quicker.
Scene load_scene(const std::string& source, const std::function<void(std::string_view)>& note = nullptr);

}  // namespace buddhabrot
