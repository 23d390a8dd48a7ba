#pragma once

#include <span>

#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// Receives the haze: the film, or a pilot that only measures it. Amounts are areas of c, times weights in the plane's
// unit.
class HazeSink {
public:
    virtual ~HazeSink() = default;
    virtual void add_points(int plane, std::span<const std::int32_t> bins, std::span<const double> amounts) = 0;
    // For every pixel alike.
    virtual void add_uniform(int plane, double amount) = 0;
    // An orbit with all its hits, which has to be traced again.
    virtual void add_orbit(const Walker& walker, double area) = 0;
};

}  // namespace buddhabrot
