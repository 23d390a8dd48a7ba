// Controls for numbers, as in widgets.hpp. A click on a number lets the user type it.
#pragma once

#include <optional>
#include <string_view>

#include "scene/settings.hpp"
#include "viewer/state/slider_scale.hpp"

namespace buddhabrot {

// A typed value can lie beyond the scale.
bool slider(std::string_view label, double& value, const SliderScale& scale, std::string_view help, float width = 0,
            std::string_view unit = "");
// Shows so many digits, and edits them all.
bool number_field(std::string_view label, double& value, std::string_view help, float width = 0, int digits = 6);

// The same for a scene's settings, whose table gives the help and the limits. They refuse a value beyond those.
struct SettingOf {
    Scene& scene;
    std::string_view key;
    int layer = 0;
};
bool setting_slider(std::string_view label, const SettingOf& of, std::optional<SliderScale> scale = std::nullopt,
                    std::string_view unit = "");
bool setting_choice(std::string_view label, const SettingOf& of);
bool setting_toggle(std::string_view label, const SettingOf& of, float width = 0);

}  // namespace buddhabrot
