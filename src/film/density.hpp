#pragma once

#include <span>
#include <vector>

#include "base/posix/resources.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

// The picture before any colour: values in the order (layer, row, column).
struct Density {
    Size size{0, 0};
    int layers = 0;
    std::vector<float> values;

    Density() = default;
    Density(Size image_size, int layer_count) { reshape(image_size, layer_count); }

    // Keeps its memory, and whatever values were in it.
    void reshape(Size image_size, int layer_count) {
        size = image_size;
        layers = layer_count;
        if (size.pixels() * layers > values.capacity()) {
            values.reserve(size.pixels() * layers);
            prefer_huge_pages(values.data(), values.capacity() * sizeof(float));
        }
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
