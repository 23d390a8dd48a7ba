#pragma once

#include <array>
#include <vector>

#include "guide/copies.hpp"

namespace buddhabrot {

// Frames the figures of one power. It holds points of the whole figure, from which those of any other follow.
class FigureFrames {
public:
    explicit FigureFrames(int power);

    // Upright, with a margin.
    View view_of(const CopyFigure& figure) const;

private:
    std::vector<std::array<Complex, 2>> points_;  // C and Z^power
};

}  // namespace buddhabrot
