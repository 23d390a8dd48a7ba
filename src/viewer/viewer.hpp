#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "render/render.hpp"

namespace buddhabrot {

struct ViewerOptions {
    // A preset's name, a scene file, or an image or checkpoint that the program wrote. Empty: the default preset.
    std::string source;
    // Changes to the source's scene, each "key=value".
    std::vector<std::string> settings;
    // Of the window.
    std::optional<Size> size;
    // Where the key S saves. Empty: the user's pictures folder.
    std::filesystem::path screenshot_folder;
    Device device = kDefaultDevice;
};

// Shows the window until it is closed, and returns the exit status. Throws InputError for bad options, before any
// window opens, and another exception if there is no display or its OpenGL is too old.
int run_viewer(const ViewerOptions& options);

}  // namespace buddhabrot
