#pragma once

#include "scene/look.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

struct Scene {
    Subject subject;  // a change restarts sampling
    Look look;        // a change costs one frame
    // That its size was only that of a window. It is set only on the way to a file, and open_source() clears it.
    bool fills_window = false;

    bool operator==(const Scene&) const = default;
};

}  // namespace buddhabrot
