#pragma once

#include <span>
#include <vector>

#include "scene/subject.hpp"

namespace buddhabrot {

// The picture before any colour: values in the order (layer, row, column).
struct Density {
    Size size{0, 0};
    int layers = 0;
    std::vector<float> values;

    Density() = default;
    Density(Size image_size, int layer_count)
        : size(image_size), layers(layer_count), values(image_size.pixels() * layer_count) {}

    std::span<float> layer(int index) { return {values.data() + index * size.pixels(), size.pixels()}; }
    std::span<const float> layer(int index) const { return {values.data() + index * size.pixels(), size.pixels()}; }
    float at(int index, int row, int column) const {
        return layer(index)[static_cast<std::size_t>(row) * size.width + column];
    }
};

}  // namespace buddhabrot
