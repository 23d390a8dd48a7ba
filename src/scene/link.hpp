// A scene in the fragment of the page's address: #preset=zoom-jade&look.exposure=0.5&view.center=-1.25,0.34
//
// A link is stored data, so its presets are not today's. assets/link-presets.txt has each as it first was.
#pragma once

#include <string>
#include <string_view>

#include "scene/scene.hpp"

namespace buddhabrot {

inline constexpr std::string_view kLessonInLink = "how-it-works";

struct Link {
    Scene scene;
    std::string title;  // its preset, if it changes nothing of that
    bool states_size = false;
    bool opens_lesson = false;
};

// A web address, or a fragment alone.
bool is_link(std::string_view text);
// Throws an InputError.
Link read_link(std::string_view text);
// With its "#". It reads back exactly, but for the size of a scene that `fills_window`.
std::string link_fragment(const Scene& scene);
// What assets/link-presets.txt needs for a new preset.
std::string link_preset_line(std::string_view name, const Scene& scene);

std::string percent_decoded(std::string_view text);

}  // namespace buddhabrot
