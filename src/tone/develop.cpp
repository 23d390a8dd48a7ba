#include "tone/develop.hpp"

#include <algorithm>
#include <glm/glm.hpp>
#include <limits>

#include "tone/boundary.hpp"

namespace buddhabrot {
namespace {

using namespace glm;

// The shader's functions become members, and so find `tone` and the two fetches as they do in GLSL.
struct ToneShader {
    const Density& image;
    const Tone& source;
    const ToneUniforms tone = source.uniforms;

    vec4 fetch_density(ivec2 pixel) const {
        const int row = std::clamp(pixel.y, 0, image.size.height - 1);
        const int column = std::clamp(pixel.x, 0, image.size.width - 1);
        const auto layer = [&](int index) { return index < image.layers ? image.at(index, row, column) : 0.0F; };
        return {layer(0), layer(1), layer(2), layer(3)};
    }

    vec4 fetch_table(float x, int row) const {
        const float position = (x > 0 ? std::min(x, 1.0F) : 0) * (kToneTableWidth - 1);
        const int entry = std::min(static_cast<int>(position), kToneTableWidth - 2);
        return mix(source.table[row][entry], source.table[row][entry + 1], position - static_cast<float>(entry));
    }

#include "base/allowance.hpp"
#include "tone.glsl"
};

}  // namespace

Developer::Developer(const Density& density, const Scene& scene)
    : Developer(density, scene, measure_levels(density, scene)) {}

Developer::Developer(const Density& density, const Scene& scene, const Levels& levels)
    : density_(density), scene_(scene), tone_(make_tone(scene, levels)) {
    scene_.subject.size = density.size;
}

template <class Sample>
void Developer::develop_rows(int first_row, std::span<Sample> rgb) const {
    const std::size_t width = density_.size.width;
    const auto count = static_cast<int>(rgb.size() / (3 * width));
    const auto mask = scene_.look.boundary ? boundary_rows(scene_.subject, first_row, count) : BoundaryMask{};
#pragma omp parallel for schedule(dynamic, 4) num_threads(thread_count())
    for (int row = 0; row < count; ++row) {
        ToneShader shader{density_, tone_};
        for (std::size_t column = 0; column < width; ++column) {
            const ivec2 pixel(column, first_row + row);
            const std::size_t index = row * width + column;
            const float boundary = mask.empty() ? 0 : static_cast<float>(mask[index]) / 255;
            vec3 color = shader.tone_color(shader.tone_density(pixel), boundary);
            if constexpr (sizeof(Sample) == 1) color = shader.tone_dither(color, pixel);
            const vec3 steps = color * float{std::numeric_limits<Sample>::max()} + 0.5F;
            for (int channel = 0; channel < 3; ++channel)
                rgb[3 * index + channel] = static_cast<Sample>(steps[channel]);
        }
    }
}

void Developer::rows(int first_row, std::span<std::uint8_t> rgb) const {
    develop_rows(first_row, rgb);
}

void Developer::rows(int first_row, std::span<std::uint16_t> rgb) const {
    develop_rows(first_row, rgb);
}

std::vector<std::uint8_t> develop(const Density& density, const Scene& scene, const Density& error) {
    std::vector<std::uint8_t> rgb(3 * density.size.pixels());
    Developer(density, scene, measure_levels(density, scene, error)).rows(0, rgb);
    return rgb;
}

}  // namespace buddhabrot
