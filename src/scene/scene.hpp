#pragma once

#include "scene/look.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

struct Scene {
    Subject subject;  // a change restarts sampling
    Look look;        // a change costs one frame

    bool operator==(const Scene&) const = default;
};

}  // namespace buddhabrot
