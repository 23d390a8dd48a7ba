#pragma once

#include <vector>

#include "base/system/resources.hpp"
#include "scene/orbit.hpp"

namespace buddhabrot {

// A quadtree over the region of c. Its leaves tile the region exactly. The covered ones are sampled directly, and in
// a zoom the rest is left to the haze sampler.
class CellTree {
public:
    struct Node {
        Box box;
        int children = 0;  // the first of four, or 0 in a leaf
        bool covered = false;
    };

    CellTree(const Box& region, bool covered) : nodes_{{region, 0, covered}} {}

    int size() const { return static_cast<int>(nodes_.size()); }
    const Node& operator[](int index) const { return nodes_[index]; }

    // False where doubles would soon run out, or the region is a point.
    bool can_split(int leaf) const;
    void split(int leaf);
    // Splits the leaves that meet `box` until no side is longer than `side`, and covers them.
    void cover(const Box& box, double side, int node = 0);
    // Appends the leaves that meet `box`.
    void find_leaves(const Box& box, std::vector<int>& leaves, int node = 0) const;
    const Node& leaf_at(Complex c) const;
    // Depth first, so that neighbours in the list are neighbours in the plane.
    std::vector<int> covered_leaves() const;

private:
    LargeVector<Node> nodes_;
};

inline bool contains(const Box& box, Complex c) {
    return c.real() >= box.re_min && c.real() < box.re_max && c.imag() >= box.im_min && c.imag() < box.im_max;
}

}  // namespace buddhabrot
