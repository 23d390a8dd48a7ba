#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "scene/orbit.hpp"

namespace buddhabrot {

// The values of c that a fractal's source allows: all of them, or those in the grid cells on the set's boundary.
class EdgeMask {
public:
    EdgeMask() = default;
    EdgeMask(const Fractal& fractal, int threads, const std::atomic<bool>& cancelled);

    bool allows_all() const { return is_edge_.empty(); }
    bool allows(Complex c) const;
    // 1 where it allows, in rows from the least Im c.
    std::span<const std::uint8_t> cells() const { return is_edge_; }

private:
    Box region_;
    int side_ = 0;
    std::vector<std::uint8_t> is_edge_;
};

}  // namespace buddhabrot
