// All the display maths, from densities to sRGB. This file is both GLSL 3.30, for the viewer, and C++ with GLM, for
// exported files (src/tone/develop.cpp), so it keeps to what the two share: no swizzles, and an f on every float.
//
// Whoever includes it defines:
//     mat2x4 fetch_density(ivec2 pixel)   one layer in each element, 0 for a missing one; clamped at the edges
//     vec4 fetch_table(float x, int row)  Tone::table, interpolated, from its first entry at x = 0 to its last at 1
//     the macros of tone_defines()        as constants, since software GL runs both sides of every branch

#ifndef __cplusplus
// ToneLayer and ToneUniforms in src/tone/tone.hpp, which explains each field.
struct ToneLayer {
    vec4 color;
    float black;
    float scale;
    float share;
    float exponent;
    float re;
    float im;
    float less_previous;
    float less_next;
};
layout(std140) uniform ToneBlock {
    ToneLayer layers[8];
    vec4 background;
    int coloring;
    int curve;
    int pixel_filter;
    int has_background;
    float compression;
    float curve_scale;
    float knee;
    float saturation;
    int layer_count;
}
tone;
#endif

// As in src/scene/scene.hpp.
const int kColoringColormap = 0;
const int kColoringOrigin = 2;
const int kColoringSpectrum = 3;
const int kFilterBox = 0;
const int kFilterTent = 1;
const int kCurveLog = 2;
const int kCurveLogSquared = 3;
const int kCurveAsinh = 4;
const int kCurveEqualize = 5;

const int kColormapRow = 0;
const int kEqualizeRow = 1;

// Keeps logarithms and quotients finite.
const float kTiny = 1e-12f;
// Shares of a layer's range, set by eye on z^2 + c + 0.18*conj(z): where highlights begin, and the least step that is
// taken for an edge.
const float kShoulder = 0.6f;
const float kLeastEdge = 0.5f;

vec3 to_linear(vec3 srgb) {
    return mix(srgb / 12.92f, pow((srgb + 0.055f) / 1.055f, vec3(2.4f)), step(0.04045f, srgb));
}

vec3 to_srgb(vec3 light) {
    return mix(light * 12.92f, 1.055f * pow(max(light, kTiny), vec3(1.0f / 2.4f)) - 0.055f, step(0.0031308f, light));
}

float to_linear(float srgb) {
    return srgb < 0.04045f ? srgb / 12.92f : pow((srgb + 0.055f) / 1.055f, 2.4f);
}

float layer_of(mat2x4 density, int layer) {
    return density[layer / 4][layer % 4];
}

// A pixel's densities. In a spectrum, what each layer has more than the neighbour that it includes.
mat2x4 fetch_bands(ivec2 pixel) {
    mat2x4 density = fetch_density(pixel);
    if (TONE_COLORING != kColoringSpectrum) return density;
    mat2x4 bands = density;
    for (int layer = 0; layer < TONE_LAYERS; ++layer) {
        bands[layer / 4][layer % 4] -=
            tone.layers[layer].less_previous * layer_of(density, max(layer - 1, 0)) +
            tone.layers[layer].less_next * layer_of(density, min(layer + 1, TONE_LAYERS - 1));
    }
    return bands;
}

// By origin, the first layer tones both.
ToneLayer toning_of(int layer) {
    return tone.layers[TONE_COLORING == kColoringOrigin ? 0 : layer];
}

// Stands in for the tone curve's shoulder: highlights become their logarithm. `undoes` is the way back.
mat2x4 squeezed(mat2x4 bands, bool undoes) {
    for (int layer = 0; layer < TONE_LAYERS; ++layer) {
        float room = kShoulder / max(toning_of(layer).scale, 1e-30f);
        float size = abs(layer_of(bands, layer));
        float kept = min(size, max(toning_of(layer).black, 0.0f) + room);
        float excess = min((size - kept) / room, 1e6f);
        excess = undoes ? exp(min(excess, 14.0f)) - 1.0f : log(1.0f + excess);
        bands[layer / 4][layer % 4] = sign(layer_of(bands, layer)) * (kept + room * excess);
    }
    return bands;
}

// From 0 to 1: whether a layer changes from one side of the pixel to the other by about all of its range.
float edge_at(ivec2 pixel) {
    mat2x4 left = fetch_bands(pixel - ivec2(1, 0));
    mat2x4 right = fetch_bands(pixel + ivec2(1, 0));
    mat2x4 above = fetch_bands(pixel - ivec2(0, 1));
    mat2x4 below = fetch_bands(pixel + ivec2(0, 1));
    float contrast = 0.0f;
    for (int layer = 0; layer < TONE_LAYERS; ++layer) {
        float across = abs(layer_of(left, layer) - layer_of(right, layer));
        float down = abs(layer_of(above, layer) - layer_of(below, layer));
        contrast = max(contrast, max(across, down) * toning_of(layer).scale);
    }
    return clamp(contrast - kLeastEdge, 0.0f, 1.0f);
}

// A pixel's bands, after the filter. A pixel that a very bright edge barely touches is as white as one that it covers,
// which makes stair-steps. So `smooth` takes a tent of the squeezed densities, at such edges only.
mat2x4 tone_density(ivec2 pixel) {
    mat2x4 bands = fetch_bands(pixel);
    if (TONE_FILTER == kFilterBox) return bands;
    float share = TONE_FILTER == kFilterTent ? 1.0f : edge_at(pixel);
    mat2x4 sum = mat2x4(0.0f);
    // Software GL skips a loop that no pixel needs, and would run the inside of an `if`.
    for (int tap = share > 0.0f ? 0 : 9; tap < 9; ++tap) {
        ivec2 offset = ivec2(tap % 3 - 1, tap / 3 - 1);
        mat2x4 value = fetch_bands(pixel + offset);
        sum += float((2 - abs(offset.x)) * (2 - abs(offset.y))) / 16.0f *
               (TONE_FILTER == kFilterTent ? value : squeezed(value, false));
    }
    if (TONE_FILTER == kFilterTent) return sum;
    return share > 0.0f ? (1.0f - share) * bands + share * squeezed(sum, true) : bands;
}

// A band can be negative only by its grain, and a weighted layer by its sign.
float band_of(mat2x4 bands, int layer) {
    return TONE_COLORING == kColoringSpectrum ? layer_of(bands, layer) : abs(layer_of(bands, layer));
}

vec2 origin_of(mat2x4 density) {
    vec2 c = vec2(0.0f);
    for (int layer = 0; layer < TONE_LAYERS; ++layer) {
        c += vec2(tone.layers[layer].re, tone.layers[layer].im) * layer_of(density, layer);
    }
    return c;
}

// A density as a share of its layer's range.
float share_of_range(float density, int layer) {
    return clamp((density - tone.layers[layer].black) * tone.layers[layer].scale, 0.0f, 1e6f);
}

float tone_of_share(float x, int layer) {
    if (x <= 0.0f) return 0.0f;
    float k = tone.compression * x;
    if (TONE_CURVE == kCurveLog || TONE_CURVE == kCurveLogSquared) x = log2(1.0f + k) * tone.curve_scale;
    if (TONE_CURVE == kCurveAsinh) x = log2(k + sqrt(k * k + 1.0f)) * tone.curve_scale;
    if (TONE_CURVE == kCurveEqualize) x = fetch_table(sqrt(sqrt(x / (1.0f + x))), kEqualizeRow + layer / 4)[layer % 4];
    return exp2(min(tone.layers[layer].exponent * log2(max(x, kTiny)), 10.0f));
}

// A layer's tone: 0 at its black point, 1 at its white point, and more beyond it.
float tone_curve(float density, int layer) {
    return tone_of_share(share_of_range(density, layer), layer);
}

float light_of_share(float x, int layer) {
    return to_linear(tone_of_share(x, layer));
}

// Most of a CPU's time would go to these two, so it reads them from tables.
#ifndef __cplusplus
#define quick_light_of_share light_of_share
#define quick_to_srgb to_srgb
#endif

// Leaves values below the knee alone, and eases all the rest into what remains below 1.
float roll_off(float value) {
    float room = 1.0f - tone.knee;
    float excess = max(value - tone.knee, 0.0f);
    return min(value, tone.knee) + room * excess / sqrt(room * room + excess * excess + kTiny);
}

vec3 saturated(vec3 light) {
    float luminance = dot(light, vec3(0.2126f, 0.7152f, 0.0722f));
    return max(luminance + (light - luminance) * tone.saturation, 0.0f);
}

// Scaling all channels alike and adding white are the two changes that keep a hue.
vec3 into_gamut(vec3 light) {
    float peak = max(max(light.r, light.g), max(light.b, kTiny));
    float eased = roll_off(peak);
    float lost = (peak - eased) * (1.0f - tone.knee);
    return mix(light * (eased / peak), vec3(eased), lost / (lost + 3.0f));
}

vec3 colormap_light(mat2x4 density) {
    float value = 0.0f;
    for (int layer = 0; layer < TONE_LAYERS; ++layer) {
        value += tone.layers[layer].share * tone_curve(band_of(density, layer), layer);
    }
    return saturated(to_linear(vec3(fetch_table(roll_off(value), kColormapRow))));
}

vec3 mixed_light(mat2x4 density) {
    vec3 light = vec3(0.0f);
    for (int layer = 0; layer < TONE_LAYERS; ++layer) {
        light += vec3(tone.layers[layer].color) * quick_light_of_share(share_of_range(band_of(density, layer), layer), layer);
    }
    return into_gamut(saturated(light));
}

vec3 origin_light(mat2x4 density) {
    vec2 c = origin_of(density);
    // Divided by its larger side first, since the square of a density can be beyond a float.
    float side = max(max(abs(c.x), abs(c.y)), 1e-30f);
    float size = length(c / side);
    vec2 direction = c / side / max(size, kTiny);
    // Red, green and blue peak at 0, 120 and 240 degrees.
    vec3 hue = 0.5f + 0.5f * (direction.x * vec3(1.0f, -0.5f, -0.5f) + direction.y * vec3(0.0f, 0.866f, -0.866f));
    return into_gamut(saturated(hue * hue * to_linear(tone_curve(side * size, 0))));
}

// The share of the background that shows through. A layer covers it by its tone, whatever its colour.
float uncovered(mat2x4 density) {
    if (TONE_COLORING == kColoringOrigin) {
        vec2 c = abs(origin_of(density));
        return to_linear(max(1.0f - tone_curve(max(c.x, c.y), 0), 0.0f));
    }
    float share = 1.0f;
    for (int layer = 0; layer < TONE_LAYERS; ++layer) {
        share *= 1.0f - roll_off(tone_curve(band_of(density, layer), layer));
    }
    return to_linear(max(share, 0.0f));
}

vec3 figure_light(mat2x4 density) {
    return TONE_COLORING == kColoringColormap ? colormap_light(density)
           : TONE_COLORING == kColoringOrigin ? origin_light(density)
                                              : mixed_light(density);
}

vec3 with_boundary(vec3 light, float boundary) {
    return quick_to_srgb(mix(min(light, 1.0f), vec3(1.0f, 0.015f, 0.01f), boundary));
}

// Fills up a share of what the light lacks to white, so that a glow never clips.
vec3 with_glow(vec3 light, vec3 glow) {
    return light + max(1.0f - light, 0.0f) * glow;
}

// The sRGB colour of a pixel, from its figure_light().
// `boundary` is how much of it the overlay covers, from 0 to 1, and `glow` is Glow's.
vec3 tone_color(mat2x4 density, vec3 light, float boundary, vec3 glow) {
    if (TONE_BACKGROUND != 0) light += vec3(tone.background) * uncovered(density);
    return with_boundary(with_glow(light, glow), boundary);
}

// The same with no background: its colour over black, and an alpha. Light is as transparent as it can be. Where there
// was a background, the layers are ink, and cover what they covered.
vec4 tone_cut_out(mat2x4 density, vec3 light, float boundary, vec3 glow) {
    vec3 srgb = with_boundary(with_glow(light, glow), boundary);
    float ink = TONE_BACKGROUND != 0 ? 1.0f - to_srgb(vec3(uncovered(density))).r : 0.0f;
    return vec4(srgb, clamp(max(max(srgb.r, srgb.g), max(srgb.b, ink)), 0.0f, 1.0f));
}

// To be rounded to 8 bits. Adds less than half a step, so that black stays black, in a low-discrepancy pattern.
vec3 tone_dither(vec3 srgb, ivec2 pixel) {
    int phase = ((pixel.x & 4095) * 49471 + (pixel.y & 4095) * 37345) & 65535;
    return clamp(srgb + (float(phase) / 65535.0f - 0.5f) * (0.98f / 255.0f), 0.0f, 1.0f);
}
