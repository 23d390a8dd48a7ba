// A scene: a subject, and the look, which is everything that decides the colours of its density.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "scene/subject.hpp"

namespace buddhabrot {

// sRGB, 0 to 1.
using Color = std::array<double, 3>;

constexpr Color hex_color(unsigned rgb) {
    return {(rgb >> 16) / 255.0, (rgb >> 8 & 255) / 255.0, (rgb & 255) / 255.0};
}

enum class Coloring {
    kColormap,  // the visible layers together, through a colormap
    kMix,       // each layer in its own colour, added in linear light
    kOrigin,    // a c_re and a c_im layer as a vector: its length is the brightness, its angle the hue
    kSpectrum,  // a mix of what each layer adds to its neighbour, in colours from along the colormap
};
inline bool uses_colormap(Coloring coloring) {
    return coloring == Coloring::kColormap || coloring == Coloring::kSpectrum;
}

enum class Curve { kLinear, kPower, kLog, kLogSquared, kAsinh, kEqualize };
enum class Filter { kBox, kTent, kSmooth };

// The values of Look::colormap: the tables in assets/colormaps, then the look's own gradient.
inline constexpr std::string_view kGradientName = "gradient";
inline constexpr auto kColormapNames = std::to_array<std::string_view>(
    {"gray", "cubehelix", "inferno", "magma", "viridis", "twilight", "afmhot", "nipy_spectral", "coolwarm", "PuBu",
     "winter", "gist_earth", "hsv", "bone", kGradientName});

struct GradientStop {
    double position = 0;
    Color color{};

    bool operator==(const GradientStop&) const = default;
};

inline constexpr int kMostGradientStops = 1024;

struct LayerLook {
    Color color{1, 1, 1};
    double gain = 1;
    double gamma = 1;  // on top of the look's
    bool visible = true;
    // The densities at the two ends of the layer's range. Automatic if unset.
    std::optional<std::array<double, 2>> levels;
    // What `equalize` goes by: evenly spaced quantiles of the lit picture, as shares of the range.
    std::optional<std::vector<double>> quantiles;

    bool operator==(const LayerLook&) const = default;
};

struct Look {
    double denoise = 1;
    double stretch = 1;  // of a flat picture, by automatic levels
    Coloring coloring = Coloring::kColormap;
    Curve curve = Curve::kPower;
    double exponent = 0.5;    // of the power curve
    double compression = 50;  // of the log, log squared and asinh curves
    double gamma = 1;         // after any curve: above 1 lifts the middle tones
    double exposure = 0;      // stops
    // Shares of each layer's range.
    double black_point = 0;
    double white_point = 1;
    double roll_off = 0.4;  // the share of the tones, from the top, that highlights are eased into; 0 clips them
    double saturation = 1;
    double glow = 0;
    double glow_radius = 0.025;  // a share of the image's shorter side
    Filter filter = Filter::kSmooth;
    std::string colormap = "inferno";
    bool reversed = false;
    std::vector<GradientStop> gradient{{0, {0, 0, 0}}, {1, {1, 1, 1}}};  // in any order
    bool boundary = false;
    Color background{};
    bool transparent = false;
    std::array<LayerLook, kMaxLayers> layers;

    bool operator==(const Look&) const = default;
};

inline void unlock_levels(Look& look) {
    for (LayerLook& layer : look.layers) {
        layer.levels.reset();
        layer.quantiles.reset();
    }
}

struct Scene {
    Subject subject;  // a change restarts sampling
    Look look;        // a change costs one frame
    // That its size was only that of a window. It is set only on the way to a file, and open_source() clears it.
    bool fills_window = false;

    bool operator==(const Scene&) const = default;
};

}  // namespace buddhabrot
