#pragma once

#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// How many times the widest window of the haze sampler has to be halved to reach the view, or 0 if the view is wide
// enough for cells alone. The domain must have a region.
int zoom_levels_of(const Domain& domain);

// The windows through which the haze sampler descends to the view. Each is twice as wide and as high as the next,
// unless the view sees the plane of z nearly edge on. One of its directions then all but fixes c to a strip, which can
// be drawn from directly. So the windows are sheared to have that direction as their rows, which widen only where z
// spreads them as much as it does the columns.
class NestedWindows {
public:
    explicit NestedWindows(const Domain& domain);

    bool is_edge_on() const { return lag_ > 0; }
    // Level 0 holds the view, and is the view unless that is edge on.
    Projection at(int level) const;
    // How many times as wide and as high as the next it is.
    WindowPoint narrowing(int level) const { return {2, level > lag_ ? 2 : 1}; }
    // As a multiple of that of level 0.
    double area(int level) const { return std::exp2(level + std::max(level - lag_, 0)); }

private:
    Projection innermost_;
    int lag_ = 0;  // the last level that is as high as level 0
};

}  // namespace buddhabrot
