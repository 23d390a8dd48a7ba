// Automatic levels that move to each new picture's a step at a time, so that its colours do not jump.
#pragma once

#include "tone/levels.hpp"
#include "tone/prior.hpp"

namespace buddhabrot {

class LevelGlide {
public:
    // A layer starts from where it stood in the last picture, as far as it has anything in common with that.
    void aim(const SharedPicture& picture, const Levels& goal);
    // Once for each frame that is toned.
    void step();
    bool is_moving() const;
    const Levels& levels() const { return levels_; }

private:
    SharedPicture picture_;
    Levels levels_;
    std::array<Range, kMaxLayers> goals_{};
};

}  // namespace buddhabrot
