#pragma once

#include <optional>
#include <vector>

#include "viewer/gl/objects.hpp"
#include "viewer/live/latest_task.hpp"
#include "viewer/ui/theme.hpp"

namespace buddhabrot {

// A small map of the set, on which a dragged rectangle becomes the region of c.
class RegionMap {
public:
    void draw(Fractal& fractal);
    // Whether a newer map is on its way.
    bool busy() const { return charting_.busy(); }

private:
    struct Chart {
        Box bounds;
        Size size;
        std::vector<ImU32> texels;
    };

    static Chart chart(const Fractal& fractal, Size size);
    void refresh(const Fractal& fractal, Size size);

    std::optional<Fractal> charted_;
    LatestTask<Chart> charting_;
    Box bounds_{-2, -2, 2, 2};
    Texture texture_{Texels::kRgbaBytes};
};

}  // namespace buddhabrot
