// Everything that decides the colours of a density.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "scene/subject.hpp"

namespace buddhabrot {

// sRGB, 0 to 1.
using Color = std::array<double, 3>;

enum class Coloring {
    kColormap,  // the visible layers together, through a colormap
    kMix,       // each layer in its own colour, added in linear light
    kOrigin,    // a c_re and a c_im layer as a vector: its length is the brightness, its angle the hue
};
enum class Curve { kLinear, kPower, kLog, kLogSquared, kAsinh, kEqualize };
enum class Filter { kBox, kTent };

struct GradientStop {
    double position = 0;
    Color color{};

    bool operator==(const GradientStop&) const = default;
};

struct LayerLook {
    Color color{1, 1, 1};
    double gain = 1;
    bool visible = true;
    // The densities at the two ends of the layer's range. Automatic if unset.
    std::optional<std::array<double, 2>> levels;

    bool operator==(const LayerLook&) const = default;
};

struct Look {
    Coloring coloring = Coloring::kColormap;
    Curve curve = Curve::kPower;
    double gamma = 2;
    double exposure = 0;  // stops
    // Shares of each layer's range.
    double black_point = 0;
    double white_point = 1;
    double saturation = 1;
    Filter filter = Filter::kBox;
    std::string colormap = "inferno";  // "gradient" picks the stops below
    bool reversed = false;
    std::vector<GradientStop> gradient{{0, {0, 0, 0}}, {1, {1, 1, 1}}};
    bool boundary = false;
    std::array<LayerLook, kMaxLayers> layers;

    bool operator==(const Look&) const = default;
};

}  // namespace buddhabrot
