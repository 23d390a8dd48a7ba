// Opens whatever a user can name: a preset, a scene file, or an image or checkpoint that the program wrote.
#pragma once

#include <string>

#include "io/rendering.hpp"

namespace buddhabrot {

struct Opened {
    // Only a checkpoint gives more than the scene.
    Rendering rendering;
    bool is_checkpoint = false;
};

// An empty `source` is the default preset. A file's content decides its format. Throws InputError.
Opened open_source(const std::string& source);

// The scene alone, which for a checkpoint is much quicker.
Scene load_scene(const std::string& source);

}  // namespace buddhabrot
