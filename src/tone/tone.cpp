#include "tone/tone.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <glm/common.hpp>
#include <glm/glm.hpp>
#include <glm/gtc/color_space.hpp>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "scene/spectrum.hpp"

namespace buddhabrot {

std::span<const EmbeddedFile> colormap_files();

namespace {

// A table is evenly spaced colours, each six hexadecimal digits and a separator.
std::vector<GradientStop> table_stops(std::string_view name) {
    const auto files = colormap_files();
    const auto file = std::ranges::find(files, fmt::format("{}.txt", name), &EmbeddedFile::name);
    if (file == files.end()) throw InputError("there is no colormap named \"{}\"", name);

    constexpr std::size_t kDigits = 6;
    std::vector<GradientStop> stops(file->bytes.size() / (kDigits + 1));
    for (std::size_t index = 0; index < stops.size(); ++index) {
        const char* digits = file->bytes.data() + index * (kDigits + 1);
        unsigned rgb = 0;
        std::from_chars(digits, digits + kDigits, rgb, 16);
        stops[index] = {static_cast<double>(index) / static_cast<double>(stops.size() - 1), hex_color(rgb)};
    }
    return stops;
}

glm::vec3 color_at(const std::vector<GradientStop>& sorted_stops, double position) {
    if (sorted_stops.empty()) return glm::vec3(static_cast<float>(position));
    const auto color = [](const GradientStop& stop) { return glm::vec3(stop.color[0], stop.color[1], stop.color[2]); };
    const auto next = std::ranges::upper_bound(sorted_stops, position, {}, &GradientStop::position);
    if (next == sorted_stops.begin()) return color(*next);
    const GradientStop& previous = *std::prev(next);
    if (next == sorted_stops.end()) return color(previous);
    return glm::mix(color(previous), color(*next),
                    (position - previous.position) / (next->position - previous.position));
}

static_assert(sizeof(ToneUniforms) == (3 * kMaxLayers + 4) * sizeof(glm::vec4), "std140 pads only the end");

float finite_float(double value) {
    return static_cast<float>(std::clamp(value, -1e30, 1e30));
}

// The share of what lies above black that is darker, on the axis that tone_curve() looks it up by.
void fill_equalization(Tone& tone, int slot, const Look& look, const Levels& levels, int layer, double black,
                       double range) {
    const double dark = equalized(look, levels, layer, black);
    for (int entry = 0; entry < kToneTableWidth; ++entry) {
        const double squeezed = std::pow(entry / double{kToneTableWidth - 1}, 4);
        const double share =
            squeezed < 1 ? equalized(look, levels, layer, black + range * squeezed / (1 - squeezed)) : 1;
        tone.table[1 + slot / 4][entry][slot % 4] =
            static_cast<float>(dark < 1 ? (share - dark) / (1 - dark) : squeezed);
    }
}

double curve_exponent(const Look& look) {
    return look.curve == Curve::kPower ? look.exponent : look.curve == Curve::kLogSquared ? 2 : 1;
}

// Shows `layer` in the element `slot` of the uniforms.
void set_layer(Tone& tone, int slot, const Look& look, const Levels& levels, int layer) {
    const LayerLook& own = look.layers[layer];
    if (!own.visible) return;
    const auto [low, high] = range_in_use(look, levels, layer);
    const double black = std::lerp(low, high, look.black_point);
    // Points that meet or cross make a threshold.
    const double range = std::max(std::abs(high - low) * std::max(look.white_point - look.black_point, 1e-4), 1e-30);
    ToneLayer& shown = tone.uniforms.layers[slot];
    shown.black = finite_float(black);
    shown.scale = finite_float(own.gain * std::exp2(look.exposure) / range);
    shown.share = 1;
    shown.exponent = finite_float(curve_exponent(look) / look.gamma / own.gamma);
    shown.color = glm::convertSRGBToLinear(glm::vec4(own.color[0], own.color[1], own.color[2], 1));
    if (look.curve == Curve::kEqualize) fill_equalization(tone, slot, look, levels, layer, black, range);
}

// The bands are spread evenly along the colormap, and together are as bright as a mix of three.
void set_bands(ToneUniforms& uniforms, const Scene& scene) {
    const std::vector<Color> colors = band_colors(scene);
    glm::vec4 sum(1e-6F);
    for (int band = 0; band < uniforms.layer_count; ++band) {
        ToneLayer& layer = uniforms.layers[band];
        const int inner = inner_layer(scene.subject.layers, band);
        if (inner >= 0) (inner < band ? layer.less_previous : layer.less_next) = 1;
        layer.color = glm::convertSRGBToLinear(glm::vec4(colors[band][0], colors[band][1], colors[band][2], 1));
        sum += layer.color;
    }
    const float mean = (sum.r + sum.g + sum.b) / 3;
    for (ToneLayer& layer : uniforms.layers) layer.color /= std::max(mean, 1.0F);
}

void set_curve(ToneUniforms& uniforms, const Look& look) {
    const double at_white = look.curve == Curve::kAsinh ? std::asinh(look.compression) : std::log1p(look.compression);
    uniforms.curve = static_cast<int>(look.curve);
    uniforms.compression = finite_float(look.compression);
    uniforms.curve_scale = finite_float(std::log(2) / at_white);
    // A colormap rolls off its position, and the other colourings their linear light.
    const auto knee = static_cast<float>(1 - look.roll_off);
    uniforms.knee = look.coloring == Coloring::kColormap ? knee : glm::convertSRGBToLinear(glm::vec3(knee)).x;
}

}  // namespace

std::vector<glm::vec3> colormap_colors(std::string_view name, const Look& look, int count) {
    std::vector<GradientStop> stops = name == kGradientName ? look.gradient : table_stops(name);
    std::ranges::stable_sort(stops, {}, &GradientStop::position);
    std::vector<glm::vec3> colors(count);
    for (int index = 0; index < count; ++index) colors[index] = color_at(stops, index / (count - 1.0));
    if (look.reversed) std::ranges::reverse(colors);
    return colors;
}

std::vector<Color> band_colors(const Scene& scene) {
    const Look& look = scene.look;
    const std::size_t bands = scene.subject.layers.size();
    const auto table = colormap_colors(look.colormap, look, static_cast<int>(2 * bands + 1));
    std::vector<Color> colors(bands);
    for (std::size_t band = 0; band < bands; ++band) {
        const glm::vec3& color = table[2 * band + 1];
        colors[band] =
            look.coloring == Coloring::kSpectrum ? Color{color.r, color.g, color.b} : look.layers[band].color;
    }
    return colors;
}

Tone make_tone(const Scene& scene, const Levels& levels) {
    const Look& look = scene.look;
    Tone tone;
    ToneUniforms& uniforms = tone.uniforms;
    uniforms.coloring = static_cast<int>(look.coloring);
    uniforms.layer_count = static_cast<int>(scene.subject.layers.size());
    uniforms.pixel_filter = static_cast<int>(look.filter);
    uniforms.saturation = static_cast<float>(look.saturation);
    uniforms.has_background = look.background != Color{} ? 1 : 0;
    uniforms.background =
        glm::convertSRGBToLinear(glm::vec4(look.background[0], look.background[1], look.background[2], 1));
    set_curve(uniforms, look);

    if (look.coloring == Coloring::kOrigin) {
        const auto [re, im] = origin_layers(scene.subject);
        if (im >= 0 && look.layers[im].visible) {
            uniforms.layers[im].im = 1;
            set_layer(tone, 0, look, levels, im);
        }
        if (re >= 0 && look.layers[re].visible) {
            uniforms.layers[re].re = 1;
            set_layer(tone, 0, look, levels, re);
        }
    } else {
        for (int layer = 0; layer < std::ssize(scene.subject.layers); ++layer)
            set_layer(tone, layer, look, levels, layer);
    }
    if (look.coloring == Coloring::kSpectrum) set_bands(uniforms, scene);
    const auto shown = static_cast<float>(std::ranges::count(uniforms.layers, 1.0F, &ToneLayer::share));
    for (ToneLayer& layer : uniforms.layers) layer.share /= std::max(1.0F, shown);

    std::ranges::transform(colormap_colors(look.colormap, look, kToneTableWidth), tone.table[0].begin(),
                           [](const glm::vec3& color) { return glm::vec4(color, 1); });
    return tone;
}

std::string tone_defines(const Tone& tone) {
    return fmt::format(
        "#define TONE_COLORING {}\n#define TONE_CURVE {}\n#define TONE_FILTER {}\n#define TONE_BACKGROUND {}\n"
        "#define TONE_LAYERS {}\n",
        tone.uniforms.coloring, tone.uniforms.curve, tone.uniforms.pixel_filter, tone.uniforms.has_background,
        tone.uniforms.layer_count);
}

}  // namespace buddhabrot
