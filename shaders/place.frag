// Lays a toned picture into the window. Defined before it: SAMPLING, one of those below.

#define EXACT 0
#define LINEAR 1
#define BICUBIC 2
#define FEATHERED 3  // linear, and transparent toward its edges

uniform sampler2D picture;
// From gl_FragCoord to the picture, whose corners are (0, 0) and (1, 1).
uniform mat3 placement;
out vec4 color;

// Catmull-Rom.
vec4 cubic_weights(float t) {
    return 0.5 * vec4(((2.0 - t) * t - 1.0) * t, (3.0 * t - 5.0) * t * t + 2.0, ((4.0 - 3.0 * t) * t + 1.0) * t,
                      (t - 1.0) * t * t);
}

vec3 bicubic(vec2 place) {
    ivec2 size = textureSize(picture, 0);
    vec2 texel = place * vec2(size) - 0.5;
    vec4 across = cubic_weights(fract(texel.x));
    vec4 down = cubic_weights(fract(texel.y));
    ivec2 first = ivec2(floor(texel)) - 1;
    vec3 sum = vec3(0.0);
    for (int y = 0; y < 4; ++y) {
        for (int x = 0; x < 4; ++x) {
            sum += across[x] * down[y] * texelFetch(picture, clamp(first + ivec2(x, y), ivec2(0), size - 1), 0).rgb;
        }
    }
    return sum;
}

void main() {
    vec2 place = (placement * vec3(gl_FragCoord.xy, 1.0)).xy;
#if SAMPLING == EXACT
    color = vec4(texelFetch(picture, ivec2(place * vec2(textureSize(picture, 0))), 0).rgb, 1.0);
#elif SAMPLING == FEATHERED
    vec2 inside = clamp(min(place, 1.0 - place) * 6.0, 0.0, 1.0);
    color = vec4(texture(picture, place).rgb, inside.x * inside.y);
#else
    // Beyond its edges the picture is mirrored, which hides a gap until the next draft fills it. The image in the mirror
    // is ever more drawn out, so that no figure shows twice.
    vec2 beyond = place - clamp(place, 0.0, 1.0);
    place -= beyond + beyond / (1.0 + 12.0 * abs(beyond));
    vec3 rgb = SAMPLING == BICUBIC ? bicubic(place) : texture(picture, place).rgb;
    color = vec4(rgb, 1.0);
#endif
}
