// From the density to the toned picture, pixel for pixel. Defined before it: LAYERS, BOUNDARY (0 or 1).

uniform sampler2D layers[4];
uniform sampler2D table;
uniform sampler2D boundary;

out vec4 color;

vec4 fetch_density(ivec2 pixel) {
    pixel = clamp(pixel, ivec2(0), textureSize(layers[0], 0) - 1);
    vec4 density = vec4(texelFetch(layers[0], pixel, 0).r, 0.0, 0.0, 0.0);
    if (LAYERS > 1) density[1] = texelFetch(layers[1], pixel, 0).r;
    if (LAYERS > 2) density[2] = texelFetch(layers[2], pixel, 0).r;
    if (LAYERS > 3) density[3] = texelFetch(layers[3], pixel, 0).r;
    return density;
}

// Interpolated here, since a GPU's own filter has as few as 8 bits.
vec4 fetch_table(float x, int row) {
    float place = clamp(x, 0.0, 1.0) * 255.0;
    int entry = min(int(place), 254);
    return mix(texelFetch(table, ivec2(entry, row), 0), texelFetch(table, ivec2(entry + 1, row), 0),
               place - float(entry));
}

#include "tone.glsl"

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float covered = BOUNDARY == 1 ? texelFetch(boundary, pixel, 0).r : 0.0;
    color = vec4(tone_dither(tone_color(tone_density(pixel), covered), pixel), 1.0);
}
