#include "tone/develop.hpp"

#include <algorithm>
#include <bit>
#include <glm/glm.hpp>
#include <limits>

#include "base/parallel.hpp"
#include "tone/boundary.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

using namespace glm;

// The shader's functions become members, and so find `tone` and the two fetches as they do in GLSL.
// With kLayers, it is for that many mixed layers alone, and several times quicker.
template <int kLayers = 0>
struct ToneShader {
    const Density& image;
    const Tone& source;
    std::span<const OctaveTable> tables{};
    const ToneUniforms& tone = source.uniforms;

    float quick_light_of_share(float x, int layer) {
        if (!tables.empty() && x >= OctaveTable::kLeast && x < OctaveTable::kMost) return tables[layer + 1](x);
        return x > 0 ? light_of_share(x, layer) : 0;
    }

    vec3 quick_to_srgb(vec3 light) const {
        const auto one = [&](float x) { return x >= OctaveTable::kLeast ? tables[0](std::min(x, 2.0F)) : x * 12.92F; };
        return {one(light.r), one(light.g), one(light.b)};
    }

    mat2x4 fetch_density(ivec2 pixel) const {
        const int row = std::clamp(pixel.y, 0, image.size.height - 1);
        const int column = std::clamp(pixel.x, 0, image.size.width - 1);
        mat2x4 density(0);
        for (int layer = 0; layer < (kLayers > 0 ? kLayers : image.layers); ++layer)
            density[layer / 4][layer % 4] = image.at(layer, row, column);
        return density;
    }

    vec4 fetch_table(float x, int row) const {
        const float position = (x > 0 ? std::min(x, 1.0F) : 0) * (kToneTableWidth - 1);
        const int entry = std::min(static_cast<int>(position), kToneTableWidth - 2);
        return mix(source.table[row][entry], source.table[row][entry + 1], position - static_cast<float>(entry));
    }

#define TONE_COLORING (kLayers > 0 ? static_cast<int>(Coloring::kMix) : tone.coloring)
#define TONE_CURVE tone.curve
#define TONE_FILTER tone.pixel_filter
#define TONE_BACKGROUND tone.has_background
#define TONE_LAYERS (kLayers > 0 ? kLayers : tone.layer_count)
#include "tone.glsl"
};

constexpr int kBitsBetweenEntries = 16;
constexpr auto kBitsOfFirstEntry = std::bit_cast<std::uint32_t>(OctaveTable::kLeast);

std::vector<OctaveTable> tables_of(const Density& density, const Tone& tone) {
    ToneShader<> shader{density, tone};
    std::vector<OctaveTable> tables{OctaveTable([&](float x) { return shader.to_srgb(vec3(x)).r; })};
    for (int layer = 0; layer < density.layers; ++layer)
        tables.emplace_back([&](float x) { return shader.light_of_share(x, layer); });
    return tables;
}

// A recursive blur along the rows, which takes the same time at any `sigma`, in cells. Leaves the image transposed.
void blur_and_transpose(std::vector<vec4>& cells, int width, float sigma) {
    constexpr int kPasses = 3;  // enough to be round
    // A pass in both directions has the variance 2k / (1 − k)².
    const float variance = sigma * sigma / kPasses;
    const float kept = (variance + 1 - std::sqrt(2 * variance + 1)) / std::max(variance, 1e-6F);
    const std::size_t height = cells.size() / width;
    std::vector<vec4> turned(cells.size());
    for (std::size_t row = 0; row < height; ++row) {
        vec4* const line = &cells[row * width];
        // Beyond the edges it is dark.
        for (int pass = 0; pass < kPasses; ++pass) {
            vec4 carried(0);
            for (int x = 0; x < width; ++x) carried = line[x] = mix(line[x], carried, kept);
            carried *= kept / (1 + kept);
            for (int x = width; x-- > 0;) carried = line[x] = mix(line[x], carried, kept);
        }
        for (int x = 0; x < width; ++x) turned[x * height + row] = line[x];
    }
    cells.swap(turned);
}

}  // namespace

OctaveTable::OctaveTable(const std::function<float(float)>& function) {
    for (std::uint32_t bits = kBitsOfFirstEntry; std::bit_cast<float>(bits) <= kMost; bits += 1 << kBitsBetweenEntries)
        values.push_back(function(std::bit_cast<float>(bits)));
}

float OctaveTable::operator()(float x) const {
    const std::uint32_t bits = std::bit_cast<std::uint32_t>(x) - kBitsOfFirstEntry;
    const float* const entry = &values[bits >> kBitsBetweenEntries];
    return entry[0] +
           (entry[1] - entry[0]) * (static_cast<float>(bits % (1 << kBitsBetweenEntries)) / (1 << kBitsBetweenEntries));
}

Glow::Glow(const Density& density, const Look& look, const Tone& tone) {
    constexpr int kCellsAcross = 320;
    // A lens has a tight halo inside a wide one. Their radii, as shares of the look's.
    constexpr std::array kHalos{0.35F, 1.4F};
    if (look.glow <= 0 || density.values.empty()) return;
    size = fitted_size(density.size, kCellsAcross);
    const Density small = averaged_down(density, size);
    ToneShader<> shader{small, tone};
    // The floor keeps the tails of the blur from becoming denormal, which is slow.
    std::vector<vec4> highlights(size.pixels(), vec4(1e-9F));
    for (int cell = 0; cell < std::ssize(highlights); ++cell) {
        const vec3 light = shader.figure_light(shader.fetch_bands({cell % size.width, cell / size.width}));
        highlights[cell] += vec4(light * std::sqrt(max(max(light.r, light.g), light.b)), 0);
    }
    cells.resize(size.pixels(), vec4(0));
    for (const float halo : kHalos) {
        std::vector<vec4> blurred = highlights;
        const auto sigma = static_cast<float>(halo * look.glow_radius * std::min(size.width, size.height));
        for (const int side : {size.width, size.height}) blur_and_transpose(blurred, side, sigma);
        std::ranges::transform(cells, blurred, cells.begin(), std::plus{});
    }
    for (vec4& cell : cells) cell = 1.0F - exp(-static_cast<float>(look.glow / kHalos.size()) * cell);
}

vec3 Glow::at(vec2 place) const {
    if (cells.empty()) return vec3(0);
    const ivec2 last(size.width - 1, size.height - 1);
    const vec2 cell = clamp(place * vec2(last + 1) - 0.5F, vec2(0), vec2(last));
    const ivec2 first(cell);
    const ivec2 next = min(first + 1, last);
    const auto along = [&](int row) {
        return mix(cells[row * size.width + first.x], cells[row * size.width + next.x], fract(cell.x));
    };
    return mix(along(first.y), along(next.y), fract(cell.y));
}

Developer::Developer(const Density& density, const Scene& scene, const Levels& levels)
    : Developer(density, scene, levels, density, scene.subject) {
    scene_.subject.size = density.size;
}

Developer::Developer(const Density& density, const Scene& scene, const Levels& levels, const Density& whole,
                     const Subject& whole_subject)
    : density_(density),
      scene_(scene),
      tone_(make_tone(scene, levels)),
      tables_(tables_of(density, tone_)),
      glow_(whole, scene.look, tone_),
      to_glow_(pixel_mapping(whole.size, {1, 1}) * pixel_mapping(scene.subject, whole_subject)) {}

template <class Take>
void Developer::for_each_pixel(int first_row, std::size_t pixels, Channels channels, Take take) const {
    const std::size_t width = density_.size.width;
    const auto count = static_cast<int>(pixels / width);
    const auto mask = scene_.look.boundary ? boundary_rows(scene_.subject, first_row, count) : BoundaryMask{};
    const auto shade_row = [&](auto shader, int row) __attribute__((flatten)) {
        // A pixel is one long chain of operations. In two short loops, the processor overlaps more of them.
        std::vector<mat2x4> densities(width);
        std::vector<vec3> lights(width);
        for (std::size_t column = 0; column < width; ++column)
            lights[column] = shader.figure_light(densities[column] = shader.tone_density({column, first_row + row}));
        for (std::size_t column = 0; column < width; ++column) {
            const ivec2 pixel(column, first_row + row);
            const std::size_t index = row * width + column;
            const float boundary = mask.empty() ? 0 : static_cast<float>(mask[index]) / 255;
            const vec3 glow = glow_.cells.empty() ? vec3(0) : glow_.at(to_glow_ * dvec3(dvec2(pixel) + 0.5, 1));
            const mat2x4& density = densities[column];
            const vec4 shown = channels == Channels::kRgb
                                   ? vec4(shader.tone_color(density, lights[column], boundary, glow), 1)
                                   : shader.tone_cut_out(density, lights[column], boundary, glow);
            take(shown, pixel, index);
        }
    };
    const bool is_commonest = channels == Channels::kRgb && density_.layers == 3 &&
                              tone_.uniforms.coloring == static_cast<int>(Coloring::kMix);
    parallel_for(
        count, thread_count(),
        [&](int row) {
            is_commonest ? shade_row(ToneShader<3>{density_, tone_, tables_}, row)
                         : shade_row(ToneShader<>{density_, tone_, tables_}, row);
        },
        4);
}

template <class Sample>
void Developer::rows(int first_row, std::span<Sample> samples, Channels channels) const {
    constexpr float kFull = std::numeric_limits<Sample>::max();
    const auto count = static_cast<std::size_t>(channels);
    for_each_pixel(first_row, samples.size() / count, channels, [&](vec4 shown, ivec2 pixel, std::size_t index) {
        vec3 color = sizeof(Sample) == 1 ? ToneShader<>{density_, tone_}.tone_dither(vec3(shown), pixel) : vec3(shown);
        if (channels == Channels::kRgba) {
            // By the alpha as it is stored, so that multiplying by it again gives each colour back exactly.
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
    for_each_pixel(0, values.size(), Channels::kRgba,
                   [&](vec4 shown, ivec2, std::size_t index) { values[index] = shown.a; });
    return values;
}

std::vector<std::uint8_t> develop(const Density& density, const Scene& scene, const Density& error) {
    std::vector<std::uint8_t> rgb(3 * density.size.pixels());
    Developer(density, scene, measure_levels(density, scene, error)).rows(0, std::span(rgb));
    return rgb;
}

}  // namespace buddhabrot
