#include "viewer/state/level_glide.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace buddhabrot {

void LevelGlide::aim(const SharedPicture& picture, const Levels& goal) {
    const Levels before = std::exchange(levels_, goal);
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        goals_[layer] = goal[layer].range;
        if (!picture_ || layer >= picture->density.layers) continue;
        // The brightness of young samples wanders by more than a flat picture's whole range, and the levels go with it.
        if (const std::optional<Likeness> likeness = likeness_to(*picture, layer, *picture_)) {
            const auto [black, white] = before[likeness->layer].range;
            // Levels that were made for a small part of it could burn out all the rest.
            const double kept = std::min(1.0, 1.5 * likeness->overlap);
            const auto [goal_black, goal_white] = goals_[layer];
            levels_[layer].range = {std::lerp(goal_black, black * likeness->gain, kept),
                                    std::lerp(goal_white, white * likeness->gain, kept)};
        }
    }
    picture_ = picture;
}

void LevelGlide::step() {
    // Shares of the way that is left, and of the range. A step of the second is about 4 levels of 255 in the middle
    // tones.
    constexpr double kUsualStep = 0.25;
    constexpr double kLeastStep = 0.03;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        Range& range = levels_[layer].range;
        const Range& goal = goals_[layer];
        const double left = std::max(std::abs(goal[0] - range[0]), std::abs(goal[1] - range[1]));
        const double least = kLeastStep * (range[1] - range[0]);
        const double share = left > least ? std::max(kUsualStep, least / left) : 1;
        range = {std::lerp(range[0], goal[0], share), std::lerp(range[1], goal[1], share)};
    }
}

bool LevelGlide::is_moving() const {
    return picture_ && !std::ranges::equal(levels_, goals_, {}, &LayerLevels::range);
}

}  // namespace buddhabrot
