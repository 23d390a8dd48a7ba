// From the density to the toned picture, pixel for pixel. Defined before it: tone_defines(), BOUNDARY and GLOW (0 or
// 1).

uniform sampler2D layers[8];
uniform sampler2D table;
uniform sampler2D boundary;
uniform sampler2D glow;

out vec4 color;

// GLSL 3.30 takes only a literal as the index of a sampler.
#define FETCH(layer) (TONE_LAYERS > layer ? texelFetch(layers[layer], pixel, 0).r : 0.0)

mat2x4 fetch_density(ivec2 pixel) {
    pixel = clamp(pixel, ivec2(0), textureSize(layers[0], 0) - 1);
    return mat2x4(FETCH(0), FETCH(1), FETCH(2), FETCH(3), FETCH(4), FETCH(5), FETCH(6), FETCH(7));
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
    // A draft's boundary is coarser than its picture.
    ivec2 covering = pixel * textureSize(boundary, 0) / textureSize(layers[0], 0);
    float covered = BOUNDARY == 1 ? texelFetch(boundary, covering, 0).r : 0.0;
    vec3 glowing = GLOW == 1 ? texture(glow, gl_FragCoord.xy / vec2(textureSize(layers[0], 0))).rgb : vec3(0.0);
    mat2x4 bands = tone_density(pixel);
    color = vec4(tone_dither(tone_color(bands, figure_light(bands), covered, glowing), pixel), 1.0);
}
