// All the display maths, from densities to sRGB. This file is both GLSL 3.30, for the viewer, and C++ with GLM, for
// exported files (src/tone/develop.cpp), so it keeps to what the two share: no swizzles, and an f on every float.
//
// Whoever includes it defines:
//     vec4 fetch_density(ivec2 pixel)     one layer in each component, 0 for a missing one; clamped at the edges
//     vec4 fetch_table(float x, int row)  Tone::table, interpolated, from its first entry at x = 0 to its last at 1

#ifndef __cplusplus
// ToneUniforms in src/tone/tone.hpp, which explains each field.
layout(std140) uniform ToneBlock {
    vec4 black;
    vec4 scale;
    vec4 shares;
    vec4 colors[4];
    vec4 re_layer;
    vec4 im_layer;
    int coloring;
    int curve;
    int soft;
    float exponent;
    float compression;
    float curve_scale;
    float knee;
    float saturation;
}
tone;
#endif

// Software GL runs both sides of every branch, so a program can fix these three when it is compiled: tone_defines().
#ifndef TONE_COLORING
#define TONE_COLORING tone.coloring
#define TONE_CURVE tone.curve
#define TONE_SOFT tone.soft
#endif

// As in src/scene/look.hpp.
const int kColoringColormap = 0;
const int kColoringMix = 1;
const int kCurveLog = 2;
const int kCurveLogSquared = 3;
const int kCurveAsinh = 4;
const int kCurveEqualize = 5;

const int kColormapRow = 0;
const int kEqualizeRow = 1;

// Keeps logarithms and quotients finite.
const float kTiny = 1e-12f;

vec3 to_linear(vec3 srgb) {
    return mix(srgb / 12.92f, pow((srgb + 0.055f) / 1.055f, vec3(2.4f)), step(0.04045f, srgb));
}

vec3 to_srgb(vec3 light) {
    return mix(light * 12.92f, 1.055f * pow(max(light, kTiny), vec3(1.0f / 2.4f)) - 0.055f, step(0.0031308f, light));
}

float to_linear(float srgb) {
    return srgb < 0.04045f ? srgb / 12.92f : pow((srgb + 0.055f) / 1.055f, 2.4f);
}

vec4 tent_row(ivec2 pixel) {
    return fetch_density(pixel - ivec2(1, 0)) + 2.0f * fetch_density(pixel) + fetch_density(pixel + ivec2(1, 0));
}

// A pixel's densities, after the filter.
vec4 tone_density(ivec2 pixel) {
    if (TONE_SOFT == 0) return fetch_density(pixel);
    return (tent_row(pixel - ivec2(0, 1)) + 2.0f * tent_row(pixel) + tent_row(pixel + ivec2(0, 1))) / 16.0f;
}

// A layer's tone: 0 at its black point, 1 at its white point, and more beyond it.
float tone_curve(float density, int layer) {
    float x = clamp((density - tone.black[layer]) * tone.scale[layer], 0.0f, 1e6f);
    if (x <= 0.0f) return 0.0f;
    float k = tone.compression * x;
    if (TONE_CURVE == kCurveLog || TONE_CURVE == kCurveLogSquared) x = log2(1.0f + k) * tone.curve_scale;
    if (TONE_CURVE == kCurveAsinh) x = log2(k + sqrt(k * k + 1.0f)) * tone.curve_scale;
    if (TONE_CURVE == kCurveEqualize) x = fetch_table(sqrt(sqrt(x / (1.0f + x))), kEqualizeRow)[layer];
    return exp2(min(tone.exponent * log2(max(x, kTiny)), 10.0f));
}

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

vec3 colormap_light(vec4 density) {
    float value = 0.0f;
    for (int layer = 0; layer < 4; ++layer) value += tone.shares[layer] * tone_curve(abs(density[layer]), layer);
    return saturated(to_linear(vec3(fetch_table(roll_off(value), kColormapRow))));
}

vec3 mixed_light(vec4 density) {
    vec3 light = vec3(0.0f);
    for (int layer = 0; layer < 4; ++layer) {
        light += vec3(tone.colors[layer]) * to_linear(tone_curve(abs(density[layer]), layer));
    }
    return into_gamut(saturated(light));
}

vec3 origin_light(vec4 density) {
    vec2 c = vec2(dot(density, tone.re_layer), dot(density, tone.im_layer));
    // Divided by its larger side first, since the square of a density can be beyond a float.
    float side = max(max(abs(c.x), abs(c.y)), 1e-30f);
    float size = length(c / side);
    vec2 direction = c / side / max(size, kTiny);
    // Red, green and blue peak at 0, 120 and 240 degrees.
    vec3 hue = 0.5f + 0.5f * (direction.x * vec3(1.0f, -0.5f, -0.5f) + direction.y * vec3(0.0f, 0.866f, -0.866f));
    return into_gamut(saturated(hue * hue * to_linear(tone_curve(side * size, 0))));
}

// The sRGB colour of a pixel. `boundary` is how much of it the overlay covers, from 0 to 1.
vec3 tone_color(vec4 density, float boundary) {
    vec3 light = TONE_COLORING == kColoringColormap ? colormap_light(density)
                 : TONE_COLORING == kColoringMix    ? mixed_light(density)
                                                    : origin_light(density);
    return to_srgb(mix(min(light, 1.0f), vec3(1.0f, 0.015f, 0.01f), boundary));
}

// To be rounded to 8 bits. Adds less than half a step, so that black stays black, in a low-discrepancy pattern.
vec3 tone_dither(vec3 srgb, ivec2 pixel) {
    int phase = ((pixel.x & 4095) * 49471 + (pixel.y & 4095) * 37345) & 65535;
    return clamp(srgb + (float(phase) / 65535.0f - 0.5f) * (0.98f / 255.0f), 0.0f, 1.0f);
}
