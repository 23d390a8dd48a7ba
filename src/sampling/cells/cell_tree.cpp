#include "sampling/cells/cell_tree.hpp"

#include <algorithm>
#include <array>

namespace buddhabrot {
namespace {

std::array<Box, 2> halves(const Box& box) {
    std::array<Box, 2> parts{box, box};
    if (box.width() >= box.height()) {
        parts[0].re_max = parts[1].re_min = (box.re_min + box.re_max) / 2;
    } else {
        parts[0].im_max = parts[1].im_min = (box.im_min + box.im_max) / 2;
    }
    return parts;
}

bool meet(const Box& a, const Box& b) {
    return a.re_min <= b.re_max && b.re_min <= a.re_max && a.im_min <= b.im_max && b.im_min <= a.im_max;
}

}  // namespace

bool CellTree::can_split(int leaf) const {
    constexpr double kLeastRelativeSide = 0x1p-44;  // some 256 doubles
    const Box& box = nodes_[leaf].box;
    const double magnitude = std::max({-box.re_min, box.re_max, -box.im_min, box.im_max, 1e-30});
    return std::max(box.width(), box.height()) > magnitude * kLeastRelativeSide;
}

void CellTree::split(int leaf) {
    const Node parent = nodes_[leaf];
    nodes_[leaf].children = size();
    for (const Box& half : halves(parent.box)) {
        for (const Box& quarter : halves(half)) nodes_.push_back({quarter, 0, parent.covered});
    }
}

void CellTree::cover(const Box& box, double side, int node) {
    const Box cell = nodes_[node].box;
    if (!meet(cell, box)) return;
    if (nodes_[node].children == 0) {
        if (std::max(cell.width(), cell.height()) <= side || !can_split(node)) {
            nodes_[node].covered = true;
            return;
        }
        split(node);
    }
    for (int child = 0; child < 4; ++child) cover(box, side, nodes_[node].children + child);
}

void CellTree::find_leaves(const Box& box, std::vector<int>& leaves, int node) const {
    if (!meet(nodes_[node].box, box)) return;
    if (nodes_[node].children == 0) return leaves.push_back(node);
    for (int child = 0; child < 4; ++child) find_leaves(box, leaves, nodes_[node].children + child);
}

const CellTree::Node& CellTree::leaf_at(Complex c) const {
    const Node* node = nodes_.data();
    while (node->children != 0) {
        // Children are ordered by their lower corners, so c is in the last one whose corner is below and left of it.
        const Node* child = &nodes_[node->children + 3];
        while (child != &nodes_[node->children] && (c.real() < child->box.re_min || c.imag() < child->box.im_min))
            --child;
        node = child;
    }
    return *node;
}

std::vector<int> CellTree::covered_leaves() const {
    std::vector<int> leaves;
    std::vector<int> stack{0};
    while (!stack.empty()) {
        const int index = stack.back();
        stack.pop_back();
        const Node& node = nodes_[index];
        if (node.children == 0 && node.covered) leaves.push_back(index);
        for (int child = 3; node.children != 0 && child >= 0; --child) stack.push_back(node.children + child);
    }
    return leaves;
}

}  // namespace buddhabrot
