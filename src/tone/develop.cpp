#include "tone/develop.hpp"

#include <algorithm>
#include <glm/glm.hpp>
#include <limits>

#include "base/allowance.hpp"
#include "base/parallel.hpp"
#include "tone/boundary.hpp"

namespace buddhabrot {
namespace {

using namespace glm;

// The shader's functions become members, and so find `tone` and the two fetches as they do in GLSL.
struct ToneShader {
    const Density& image;
    const Tone& source;
    const ToneUniforms& tone = source.uniforms;

    mat2x4 fetch_density(ivec2 pixel) const {
        const int row = std::clamp(pixel.y, 0, image.size.height - 1);
        const int column = std::clamp(pixel.x, 0, image.size.width - 1);
        mat2x4 density(0);
        for (int layer = 0; layer < image.layers; ++layer) density[layer / 4][layer % 4] = image.at(layer, row, column);
        return density;
    }

    vec4 fetch_table(float x, int row) const {
        const float position = (x > 0 ? std::min(x, 1.0F) : 0) * (kToneTableWidth - 1);
        const int entry = std::min(static_cast<int>(position), kToneTableWidth - 2);
        return mix(source.table[row][entry], source.table[row][entry + 1], position - static_cast<float>(entry));
    }

#include "tone.glsl"
};

}  // namespace

Developer::Developer(const Density& density, const Scene& scene)
    : Developer(density, scene, measure_levels(density, scene)) {}

Developer::Developer(const Density& density, const Scene& scene, const Levels& levels)
    : density_(density), scene_(scene), tone_(make_tone(scene, levels)) {
    scene_.subject.size = density.size;
}

template <class Shade>
void Developer::for_each_pixel(int first_row, std::size_t pixels, Shade shade) const {
    const std::size_t width = density_.size.width;
    const auto count = static_cast<int>(pixels / width);
    const auto mask = scene_.look.boundary ? boundary_rows(scene_.subject, first_row, count) : BoundaryMask{};
    const auto shade_row = [&](int row) {
        ToneShader shader{density_, tone_};
        for (std::size_t column = 0; column < width; ++column) {
            const ivec2 pixel(column, first_row + row);
            const std::size_t index = row * width + column;
            shade(shader, pixel, mask.empty() ? 0 : static_cast<float>(mask[index]) / 255, index);
        }
    };
    parallel_for(count, thread_count(), shade_row, 4);
}

template <class Sample>
void Developer::rows(int first_row, std::span<Sample> samples, Channels channels) const {
    constexpr float kFull = std::numeric_limits<Sample>::max();
    const auto count = static_cast<std::size_t>(channels);
    for_each_pixel(first_row, samples.size() / count,
                   [&](ToneShader& shader, ivec2 pixel, float boundary, std::size_t index) {
                       const mat2x4 density = shader.tone_density(pixel);
                       const vec4 shown = channels == Channels::kRgb ? vec4(shader.tone_color(density, boundary), 1)
                                                                     : shader.tone_cut_out(density, boundary);
                       vec3 color = sizeof(Sample) == 1 ? shader.tone_dither(vec3(shown), pixel) : vec3(shown);
                       if (channels == Channels::kRgba) {
                           // By the alpha as it is stored, so that multiplying by it again gives each colour back
                           // exactly.
                           color = floor(color * kFull + 0.5F);
                           const float alpha = max(max(color.r, color.g), max(color.b, std::round(shown.a * kFull)));
                           color /= max(alpha, 1.0F);
                           samples[count * index + 3] = static_cast<Sample>(alpha);
                       }
                       const vec3 steps = color * kFull + 0.5F;
                       for (int channel = 0; channel < 3; ++channel)
                           samples[count * index + channel] = static_cast<Sample>(steps[channel]);
                   });
}

template void Developer::rows(int, std::span<std::uint8_t>, Channels) const;
template void Developer::rows(int, std::span<std::uint16_t>, Channels) const;

std::vector<float> Developer::alpha() const {
    std::vector<float> values(density_.size.pixels());
    for_each_pixel(0, values.size(), [&](ToneShader& shader, ivec2 pixel, float boundary, std::size_t index) {
        values[index] = shader.tone_cut_out(shader.tone_density(pixel), boundary).a;
    });
    return values;
}

std::vector<std::uint8_t> develop(const Density& density, const Scene& scene, const Density& error) {
    std::vector<std::uint8_t> rgb(3 * density.size.pixels());
    Developer(density, scene, measure_levels(density, scene, error)).rows(0, std::span(rgb));
    return rgb;
}

}  // namespace buddhabrot
