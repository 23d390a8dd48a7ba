// The small copies of the set of z^power + c, for a whole power.
//
// Near the nucleus c₀ of a copy of period p, every pth point of an orbit follows Z ← Z^power + C, where c = c₀ + size ·
// C. The points that come next lie at c₀ + size · (C + twist · Z^power). With a twist of 1 that is a Buddhabrot, and
// with any other it is one that is turned in four dimensions.
#pragma once

#include <optional>
#include <vector>

#include "scene/orbit.hpp"

namespace buddhabrot {

inline constexpr int kLongestPeriod = 200'000;

struct Copy {
    int period = 1;
    Complex nucleus;
    Complex size{1, 0};  // with its rotation
    Complex twist{1, 0};
    // It grows on another, so it is a disc, and its figure lies in a landscape.
    bool is_bulb = false;
};

// Those of the lowest periods within `reach` of `middle`, along either axis, and some a little beyond. Its work is
// bounded, to about 20 ms.
std::vector<Copy> find_copies(int power, Complex middle, double reach, int longest_period = kLongestPeriod);

// The same copy, with its nucleus as exact as a double can be.
Copy polished(int power, Copy copy);

}  // namespace buddhabrot
