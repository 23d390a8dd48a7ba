#pragma once

#include <span>

#include "base/system/resources.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

// The picture before any colour: values in the order (layer, row, column).
struct Density {
    using Values = LargeVector<float>;

    Size size{0, 0};
    int layers = 0;
    Values values;

    Density() = default;
    Density(Size image_size, int layer_count)
        : size(image_size), layers(layer_count), values(image_size.pixels() * layer_count, 0.0F) {}

    // Keeps its memory, and sets no value.
    void reshape(Size image_size, int layer_count) {
        size = image_size;
        layers = layer_count;
        values.resize(size.pixels() * layers);
    }

    std::span<float> layer(int index) { return {values.data() + index * size.pixels(), size.pixels()}; }
    std::span<const float> layer(int index) const { return {values.data() + index * size.pixels(), size.pixels()}; }
    std::span<float> row(int index, int row) {
        return layer(index).subspan(std::size_t{1} * row * size.width, size.width);
    }
    std::span<const float> row(int index, int row) const {
        return layer(index).subspan(std::size_t{1} * row * size.width, size.width);
    }
    float at(int index, int row, int column) const {
        return layer(index)[static_cast<std::size_t>(row) * size.width + column];
    }
};

}  // namespace buddhabrot
