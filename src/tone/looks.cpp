#include "tone/looks.hpp"

#include <algorithm>
#include <glm/glm.hpp>
#include <numeric>

#include "scene/julia.hpp"
#include "scene/presets.hpp"
#include "scene/random.hpp"
#include "scene/scene_text.hpp"
#include "scene/spectrum.hpp"
#include "tone/tone.hpp"

namespace buddhabrot {
namespace {

// The lumas here were set on contact sheets of every look, on one, three and six layers, a zoom and a Julia set.

// Of the veil, the body and the core of a figure, as the Nebulabrot has them.
constexpr std::array kLumasOfMix{0.36, 0.28, 0.76};

glm::dvec3 vector_of(const Color& color) {
    return {color[0], color[1], color[2]};
}

// In 8 bits, so that a scene file shows it as "#rrggbb".
Color rounded_color(glm::dvec3 color) {
    color = glm::round(255.0 * glm::clamp(color, 0.0, 1.0)) / 255.0;
    return {color.r, color.g, color.b};
}

double luma_of(glm::dvec3 color) {
    return glm::dot(color, {0.2126, 0.7152, 0.0722});
}

// Keeps the hue. It is scaled as far as it fits, and then paled.
Color with_luma(glm::dvec3 color, double luma) {
    color += 1e-6;
    color *= std::min(luma / luma_of(color), 1 / std::max({color.r, color.g, color.b}));
    return rounded_color(glm::mix(color, glm::dvec3(1), (luma - luma_of(color)) / std::max(1 - luma_of(color), 1e-6)));
}

glm::dvec3 along(const std::vector<Color>& colors, double share) {
    const double place = share * static_cast<double>(colors.size() - 1);
    const auto first = static_cast<std::size_t>(place);
    return glm::mix(vector_of(colors[first]), vector_of(colors[std::min(first + 1, colors.size() - 1)]),
                    glm::fract(place));
}

// By their limits, rising.
std::vector<int> ranked_layers(const std::vector<Layer>& layers) {
    std::vector<int> order(layers.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](int layer) { return layers[layer].max_iterations; });
    return order;
}

bool is_on_paper(const NamedLook& look) {
    return luma_of(vector_of(look.background)) > 0.5;
}

std::vector<GradientStop> gradient_of(const NamedLook& look, bool is_of_bands) {
    const auto stop = [&](double position, double share, double luma) {
        const glm::dvec3 color = along(look.colors, share);
        return GradientStop{position, is_on_paper(look) ? rounded_color(color) : with_luma(color, luma)};
    };
    if (is_of_bands) return {stop(0.08, 0, 0.25), stop(0.25, 0, 0.45), stop(0.58, 0.5, 0.42), stop(0.92, 1, 0.8)};
    if (is_on_paper(look)) return {{0, look.background}, stop(0.2, 0, 0), stop(0.46, 0.5, 0), stop(0.86, 1, 0)};
    return {{0, look.background}, stop(0.2, 0, 0.11), stop(0.46, 0.5, 0.34), stop(0.76, 1, 0.72), stop(1, 1, 0.98)};
}

void color_layers(Scene& scene, const NamedLook& look) {
    const std::vector<int> order = ranked_layers(scene.subject.layers);
    // A Julia set's bands lie side by side. The last is its inside, which stands out in the colour of the first.
    const bool has_bands = is_julia(scene.subject.fractal) && order.size() == 4;
    const auto count = static_cast<double>(has_bands ? 3 : order.size());
    for (int rank = 0; rank < std::ssize(order); ++rank) {
        glm::dvec3 color = along(look.colors, rank == count ? 0 : count > 1 ? rank / (count - 1) : 1);
        // Layers that overlap add up, so many get less each.
        color *= std::sqrt(std::min(3 / count, 1.0));
        if (has_bands) color = vector_of(with_luma(color, std::array{0.3, 0.3, 0.72, 0.8}[rank]));
        scene.look.layers[order[rank]].color = rounded_color(color);
    }
}

// What is no matter of colour.
void keep_finish(Look& look, const Look& before) {
    look.denoise = before.denoise;
    look.stretch = before.stretch;
    look.filter = before.filter;
    look.boundary = before.boundary;
    look.transparent = before.transparent;
}

}  // namespace

std::vector<NamedLook> built_in_looks() {
    const auto look = [](const char* name, unsigned veil, unsigned body, unsigned core, unsigned background = 0) {
        return NamedLook{name, {hex_color(veil), hex_color(body), hex_color(core)}, hex_color(background)};
    };
    return {look("nebula", 0x0870e0, 0x783840, 0xffb058),        look("ember", 0x701858, 0xc83410, 0xffc060),
            look("ice", 0x3020b0, 0x1070b0, 0xd0f0ff),           look("jade", 0x1040a8, 0x108078, 0xc8ffa0),
            look("rose", 0x4830d0, 0xb02060, 0xffb8a0),          look("aurora", 0x9020d0, 0x085888, 0x58ffb0),
            look("gold", 0x684020, 0x885818, 0xffdc98),          look("neon", 0x00a0e8, 0x5018c0, 0xff50b0),
            look("lagoon", 0x008890, 0x284878, 0xff8860),        look("silver", 0x586068, 0x585858, 0xe0dcd8),
            look("ink", 0x98acd0, 0x385080, 0x080c18, 0xffffff), look("sepia", 0xd0a870, 0x904828, 0x180c08, 0xf6ecd8)};
}

NamedLook shuffled_look(std::uint64_t seed) {
    Random random(seed);
    // The hue turns one way from the veil to the core, by a quarter to a half of the circle.
    const double first = random.uniform();
    const double turn = random.uniform(0.25, 0.55) * (random.uniform() < 0.5 ? 1 : -1);
    NamedLook look{"shuffled", {}};
    for (const double luma : kLumasOfMix) {
        const double hue = first + turn * static_cast<double>(look.colors.size()) / 2;
        const glm::dvec3 wave = glm::abs(6.0 * glm::fract(hue + glm::dvec3(0, 2, 1) / 3.0) - 3.0) - 1.0;
        look.colors.push_back(
            with_luma(glm::mix(glm::clamp(wave, 0.0, 1.0), glm::dvec3(1), random.uniform(0.05, 0.25)), luma));
    }
    return look;
}

NamedLook look_of(const Scene& scene, std::string name) {
    NamedLook look{std::move(name), {}, scene.look.background, scene};
    if (scene.look.coloring != Coloring::kColormap) {
        const std::vector<Color> colors = band_colors(scene);
        for (const int layer : ranked_layers(scene.subject.layers)) look.colors.push_back(colors[layer]);
        if (is_julia(scene.subject.fractal) && look.colors.size() == 4) look.colors.pop_back();
        return look;
    }
    const std::vector<glm::vec3> table = colormap_colors(scene.look.colormap, scene.look, 51);
    if (luma_of(table[0]) > 0.5) look.background = rounded_color(table[0]);
    // Where gradient_of() has its stops, so that hues survive the way there and back.
    for (const int entry : {10, 23, 38}) {
        look.colors.push_back(is_on_paper(look) ? rounded_color(table[entry])
                                                : with_luma(table[entry], kLumasOfMix[look.colors.size()]));
    }
    return look;
}

Scene recolored(Scene scene, const NamedLook& look) {
    Look& own = scene.look;
    const Look before = own;
    if (look.scene && are_of_one_kind(scene.subject, look.scene->subject)) {
        own = look.scene->look;
        keep_finish(own, before);
        unlock_levels(own);
        return scene;
    }
    const Look* const source = look.scene ? &look.scene->look : nullptr;
    if (source != nullptr) {
        own.glow = source->glow;
        own.glow_radius = source->glow_radius;
    }
    // Inks that overlap would add up as light does, so paper always takes a colormap.
    const bool is_spectrum =
        !is_on_paper(look) && (own.coloring == Coloring::kSpectrum ||
                               (own.coloring == Coloring::kColormap && spectrum_key(scene.subject.layers)));
    const bool has_colormap =
        source != nullptr && source->coloring == (is_spectrum ? Coloring::kSpectrum : Coloring::kColormap);
    const bool is_one_light = scene.subject.layers.size() == 1 || is_on_paper(look);
    own.coloring = is_spectrum ? Coloring::kSpectrum : is_one_light ? Coloring::kColormap : Coloring::kMix;
    own.background = own.coloring == Coloring::kColormap ? Color{} : look.background;
    if (own.coloring == Coloring::kMix) {
        color_layers(scene, look);
        return scene;
    }
    own.colormap = has_colormap ? source->colormap : kGradientName;
    own.reversed = has_colormap && source->reversed;
    own.gradient = has_colormap ? source->gradient : gradient_of(look, is_spectrum);
    if (has_colormap) own.background = source->background;
    return scene;
}

void keep_own_colors(Scene& scene, const Scene& before) {
    const NamedLook own = look_of(before);
    const auto has_those = [&](const Scene& usual) { return look_of(usual).colors == own.colors; };
    const auto is_of_preset = [&](const char* name) { return has_those(preset_scene(name)); };
    const bool is_usual =
        has_those({before.subject, default_look(before.subject)}) ||
        std::ranges::any_of(std::array{"nebulabrot", "buddhabrot", "anti-buddhabrot", "spectrum", "periods"},
                            is_of_preset);
    const bool would_undo_spectrum = is_on_paper(own) && scene.look.coloring == Coloring::kSpectrum;
    if ((!is_usual || own.background != Color{}) && !would_undo_spectrum)
        scene = recolored(scene, {"", own.colors, own.background});
    keep_finish(scene.look, before.look);
    scene.look.glow = before.look.glow;
    scene.look.glow_radius = before.look.glow_radius;
}

}  // namespace buddhabrot
