// Everything that decides the density. docs/scenes.md defines it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "formula/expression.hpp"
#include "formula/step.hpp"

namespace buddhabrot {

inline constexpr int kMaxLayers = 8;
inline constexpr int kMaxIterations = 100'000'000;

struct Box {
    double re_min = 0;
    double im_min = 0;
    double re_max = 0;
    double im_max = 0;

    double width() const { return re_max - re_min; }
    double height() const { return im_max - im_min; }
    bool operator==(const Box&) const = default;
};

// kEdges is another picture by intent: c comes only from the cells of a grid over the region whose corners disagree
// on escaping within edge_iterations.
enum class Source { kRegion, kEdges };

struct Fractal {
    Formula formula = kMandelbrot;
    double power = 2;
    double escape_radius = 2;
    std::optional<Box> region;
    Box start;
    Source source = Source::kRegion;
    int edge_grid = 512;        // cells a side, 2 to 4096
    int edge_iterations = 200;  // 1 to 10,000
    Expression typed{};         // if the formula is kTypedFormula
    Expression first{};
    std::array<double, 2> a{};
    std::array<double, 2> b{};

    // Whether it is other than the named formulas from their usual start, whose shortcuts then do not hold.
    bool is_typed() const { return formula == kTypedFormula || !first.is_zero(); }
    bool is_quadratic() const { return formula == kMandelbrot && power == 2 && !is_typed(); }
    Box region_of_c() const {
        return region.value_or(Box{-escape_radius, -escape_radius, escape_radius, escape_radius});
    }
    bool operator==(const Fractal&) const = default;
};

// Two rows over (Re z, Im z, Re c, Im c).
using Axes = std::array<std::array<double, 4>, 2>;
inline constexpr Axes kBuddhabrotAxes{{{1, 0, 0, 0}, {0, 1, 0, 0}}};

struct View {
    std::array<double, 2> center{-0.4, 0};
    double span = 3;
    double rotation = 90;
    Axes axes = kBuddhabrotAxes;

    bool operator==(const View&) const = default;
};

struct Size {
    int width = 1920;
    int height = 1080;

    std::size_t pixels() const { return static_cast<std::size_t>(width) * static_cast<std::size_t>(height); }
    bool operator==(const Size&) const = default;
};

enum class Orbits { kEscaping, kBounded, kAll, kCycle };
enum class Weight { kCount, kCRe, kCIm };

struct Layer {
    int max_iterations = 5000;
    Orbits orbits = Orbits::kEscaping;
    int min_iterations = 0;
    int skip = 0;
    Weight weight = Weight::kCount;
    int last_step = kMaxIterations;
    std::array<int, 2> periods{1, kMaxIterations};  // the least and the most, of a cycle

    bool operator==(const Layer&) const = default;
};

struct Subject {
    Fractal fractal;
    View view;
    Size size;
    std::vector<Layer> layers{Layer{}};

    bool operator==(const Subject&) const = default;
};

}  // namespace buddhabrot
