#include "tone/tone.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <glm/gtc/color_space.hpp>

#include "tone/colormap.hpp"

namespace buddhabrot {
namespace {

static_assert(sizeof(ToneUniforms) == 11 * sizeof(glm::vec4), "std140 has no padding here, so neither may C++");

float finite_float(double value) {
    return static_cast<float>(std::clamp(value, -1e30, 1e30));
}

// The share of what lies above black that is darker, on the axis that tone_curve() looks it up by.
void fill_equalization(Tone& tone, int slot, const LayerLevels& levels, double black, double range) {
    const double dark = levels.share_below(black);
    for (int entry = 0; entry < kToneTableWidth; ++entry) {
        const double squeezed = std::pow(entry / double{kToneTableWidth - 1}, 4);
        const double share = squeezed < 1 ? levels.share_below(black + range * squeezed / (1 - squeezed)) : 1;
        tone.table[1][entry][slot] = static_cast<float>(dark < 1 ? (share - dark) / (1 - dark) : squeezed);
    }
}

// Shows `layer` in the component `slot` of the uniforms.
void set_layer(Tone& tone, int slot, const Look& look, const Levels& levels, int layer) {
    const LayerLook& own = look.layers[layer];
    if (!own.visible) return;
    const auto [low, high] = range_in_use(look, levels, layer);
    const double black = std::lerp(low, high, look.black_point);
    // Points that meet or cross make a threshold.
    const double range = std::max(std::abs(high - low) * std::max(look.white_point - look.black_point, 1e-4), 1e-30);
    tone.uniforms.black[slot] = finite_float(black);
    tone.uniforms.scale[slot] = finite_float(own.gain * std::exp2(look.exposure) / range);
    tone.uniforms.shares[slot] = 1;
    tone.uniforms.colors[slot] = glm::convertSRGBToLinear(glm::vec4(own.color[0], own.color[1], own.color[2], 1));
    if (look.curve == Curve::kEqualize) fill_equalization(tone, slot, levels[layer], black, range);
}

void set_curve(ToneUniforms& uniforms, const Look& look) {
    const double exponent = look.curve == Curve::kPower ? look.exponent : look.curve == Curve::kLogSquared ? 2 : 1;
    const double at_white = look.curve == Curve::kAsinh ? std::asinh(look.compression) : std::log1p(look.compression);
    uniforms.curve = static_cast<int>(look.curve);
    uniforms.exponent = finite_float(exponent / look.gamma);
    uniforms.compression = finite_float(look.compression);
    uniforms.curve_scale = finite_float(std::log(2) / at_white);
    // A colormap rolls off its position, and the other colourings their linear light.
    const auto knee = static_cast<float>(1 - look.roll_off);
    uniforms.knee = look.coloring == Coloring::kColormap ? knee : glm::convertSRGBToLinear(glm::vec3(knee)).x;
}

}  // namespace

Tone make_tone(const Scene& scene, const Levels& levels) {
    const Look& look = scene.look;
    Tone tone;
    ToneUniforms& uniforms = tone.uniforms;
    uniforms.coloring = static_cast<int>(look.coloring);
    uniforms.soft = look.filter == Filter::kTent ? 1 : 0;
    uniforms.saturation = static_cast<float>(look.saturation);
    set_curve(uniforms, look);

    if (look.coloring == Coloring::kOrigin) {
        const auto [re, im] = origin_layers(scene.subject);
        if (im >= 0 && look.layers[im].visible) {
            uniforms.im_layer[im] = 1;
            set_layer(tone, 0, look, levels, im);
        }
        if (re >= 0 && look.layers[re].visible) {
            uniforms.re_layer[re] = 1;
            set_layer(tone, 0, look, levels, re);
        }
    } else {
        for (int layer = 0; layer < std::ssize(scene.subject.layers); ++layer)
            set_layer(tone, layer, look, levels, layer);
    }
    uniforms.shares /= std::max(1.0F, glm::dot(uniforms.shares, glm::vec4(1)));

    std::ranges::transform(colormap_colors(look.colormap, look, kToneTableWidth), tone.table[0].begin(),
                           [](const glm::vec3& color) { return glm::vec4(color, 1); });
    return tone;
}

std::string tone_defines(const Tone& tone) {
    return fmt::format("#define TONE_COLORING {}\n#define TONE_CURVE {}\n#define TONE_SOFT {}\n",
                       tone.uniforms.coloring, tone.uniforms.curve, tone.uniforms.soft);
}

}  // namespace buddhabrot
