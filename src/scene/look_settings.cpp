#include <algorithm>

#include "scene/julia.hpp"
#include "scene/setting_builders.hpp"

namespace buddhabrot {

std::span<const Setting> look_settings() {
    static const std::vector<Setting> settings{
        choice("look.coloring", BUDDHABROT_MEMBER(look.coloring), {"colormap", "mix", "origin", "spectrum"},
               "The layers together through a colormap, each in its own colour, coloured by where c lies, or as bands "
               "along the colormap."),
        choice("look.curve", BUDDHABROT_MEMBER(look.curve),
               {"linear", "power", "log", "log-squared", "asinh", "equalize"}, "How density becomes brightness."),
        numeric("look.exponent", BUDDHABROT_MEMBER(look.exponent), {0.05, 4, true},
                "Of the power curve: 0.5 is the square root."),
        numeric("look.compression", BUDDHABROT_MEMBER(look.compression), {0.1, 1e6, true},
                "How strongly the log and asinh curves lift faint light."),
        numeric("look.gamma", BUDDHABROT_MEMBER(look.gamma), {0.2, 5, true}, "Above 1 lifts the middle tones."),
        numeric("look.exposure", BUDDHABROT_MEMBER(look.exposure), {-10, 10}, "Brightness, in stops."),
        numeric("look.black_point", BUDDHABROT_MEMBER(look.black_point), {-1, 1},
                "The share of each layer's range that is black."),
        moving(Motion::kEven, numeric("look.white_point", BUDDHABROT_MEMBER(look.white_point), {0.001, 16, true},
                                      "The share of each layer's range at which it is white.")),
        numeric("look.roll_off", BUDDHABROT_MEMBER(look.roll_off), {0, 1},
                "The share of the tones that highlights are eased into; 0 clips them."),
        numeric("look.saturation", BUDDHABROT_MEMBER(look.saturation), {0, 3}, "0 is gray; 1 leaves colours alone."),
        numeric("look.denoise", BUDDHABROT_MEMBER(look.denoise), {0, 2},
                "Removes grain: 0 not at all, 1 to come closest to the finished picture, 2 smoother still."),
        numeric("look.stretch", BUDDHABROT_MEMBER(look.stretch), {0, 1},
                "How far automatic levels bring out faint structure in haze."),
        numeric("look.glow", BUDDHABROT_MEMBER(look.glow), {0, 4}, "How much light the highlights spread around them."),
        numeric("look.glow_radius", BUDDHABROT_MEMBER(look.glow_radius), {0.01, 0.5, true},
                "How far the glow reaches, as a share of the picture's shorter side."),
        choice("look.filter", BUDDHABROT_MEMBER(look.filter), {"box", "tent", "smooth"},
               "Box leaves pixels as they are, tent blends each with its neighbours, and smooth takes the stair-steps "
               "out of bright edges."),
        choice("look.colormap", BUDDHABROT_MEMBER(look.colormap), {kColormapNames.begin(), kColormapNames.end()},
               "The colours from dark to bright."),
        flag("look.reversed", BUDDHABROT_MEMBER(look.reversed), "Runs the colormap backwards."),
        numeric("look.gradient", BUDDHABROT_MEMBER(look.gradient), {0, 1},
                "The stops of the colormap \"gradient\", each a position and a colour.",
                {.columns = 4, .least_rows = 1, .most_rows = kMostGradientStops, .ends_in_color = true}),
        flag("look.boundary", BUDDHABROT_MEMBER(look.boundary), "Draws the set's boundary in red."),
        numeric("look.background", BUDDHABROT_MEMBER(look.background), {0, 1},
                "Shows where there is no light. Dark layers on white are ink on paper.",
                {.columns = 3, .ends_in_color = true}),
        flag("look.transparent", BUDDHABROT_MEMBER(look.transparent),
             "Saved PNG, TIFF and EXR pictures are transparent in place of the background."),

        numeric("layer.color", BUDDHABROT_MEMBER(look.layers.at(layer).color), {0, 1},
                "The layer's colour in a mix, in sRGB.", {.columns = 3, .ends_in_color = true}),
        moving(Motion::kEven, numeric("layer.gain", BUDDHABROT_MEMBER(look.layers.at(layer).gain), {0, 100, true},
                                      "Scales the layer's light.")),
        numeric("layer.gamma", BUDDHABROT_MEMBER(look.layers.at(layer).gamma), {0.2, 5, true},
                "Above 1 lifts the middle tones of this layer alone."),
        flag("layer.visible", BUDDHABROT_MEMBER(look.layers.at(layer).visible),
             "A hidden layer is still sampled, so it can be shown again at once."),
        numeric("layer.levels", BUDDHABROT_MEMBER(look.layers.at(layer).levels), {-1e39, 1e39},
                "The densities at the two ends of the layer's range. Automatic: measured from the picture.",
                {.columns = 2}),
        numeric("layer.quantiles", BUDDHABROT_MEMBER(look.layers.at(layer).quantiles), {-1e39, 1e39},
                "What equalize goes by: evenly spaced quantiles of the lit picture, as shares of the range.",
                {.least_rows = 2, .most_rows = 1025}),
    };
    return settings;
}

Look plain_look(const Subject& subject) {
    const std::vector<Layer>& layers = subject.layers;
    const auto has = [&](Weight weight) { return std::ranges::count(layers, weight, &Layer::weight) > 0; };
    Look look;
    if (has(Weight::kCRe) && has(Weight::kCIm)) {
        look.coloring = Coloring::kOrigin;
    } else if (layers.size() > 1) {
        look.coloring = Coloring::kMix;
    }

    // Escaping orbits make a glow that needs all the contrast it can get. Bounded ones pile up on their cycles.
    const auto escaping = std::ranges::count(layers, Orbits::kEscaping, &Layer::orbits);
    if (escaping == 0) {
        look.curve = Curve::kLog;
        look.compression = 200;
        look.exposure = -0.5;
    } else {
        look.curve = Curve::kLinear;
        look.gamma = escaping == std::ssize(layers) && look.coloring != Coloring::kOrigin ? 0.85 : 1.15;
    }

    std::array<unsigned, kMaxLayers> colors{0xff4010, 0x50b870, 0x1048f0, 0x909090,
                                            0xb040c0, 0xc0a020, 0x20a0b0, 0xc05070};
    if (layers.size() <= 2) std::ranges::copy(std::array{0xff9030U, 0x2080ffU, colors[1]}, colors.begin());
    for (int layer = 0; layer < kMaxLayers; ++layer) look.layers[layer].color = hex_color(colors[layer]);
    return look;
}

Look default_look(const Subject& subject) {
    Look look = plain_look(subject);
    if (!is_julia(subject.fractal)) return look;
    // Orbits crowd around those of the critical points, so the usual curves would leave the rest black.
    look.curve = Curve::kEqualize;
    look.compression = Look{}.compression;
    look.exposure = 0;
    look.gamma = look.coloring == Coloring::kMix ? 0.85 : 0.4;
    if (look.coloring != Coloring::kMix) return look;
    look.saturation = 1.15;
    // Set by looking at contact sheets of random values of c near the boundary.
    const auto band = [](unsigned rgb, double gamma) { return LayerLook{hex_color(rgb), 1, gamma, true, {}, {}}; };
    std::ranges::copy(std::array{band(0x1448d0, 0.25), band(0xb01c44, 0.85), band(0xffac28, 1.5), band(0x70e0ff, 0.55)},
                      look.layers.begin());
    if (are_julia_bands(subject.layers)) return look;
    // These all light the same places, so each is kept to a smaller and brighter part than the one before.
    for (int layer = 0; layer < kMaxLayers; ++layer) look.layers[layer].gamma = std::max(0.7 / (1 + layer), 0.2);
    return look;
}

}  // namespace buddhabrot
