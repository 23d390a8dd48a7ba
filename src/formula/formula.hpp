#pragma once

#include <array>
#include <string_view>

namespace buddhabrot {

enum class Fold { kKeep, kNegate, kAbs };

struct Folds {
    Fold re = Fold::kKeep;
    Fold im = Fold::kKeep;

    bool operator==(const Folds&) const = default;
};

// The step z ← after(before(z)^power) + c.
struct Formula {
    std::string_view name;
    Folds before;
    Folds after;

    bool operator==(const Formula&) const = default;
};

// A new formula is one more row: the kernels, the shortcuts, scene files and the viewer all read this table.
inline constexpr std::array kFormulas{
    Formula{"mandelbrot", {}, {}},
    Formula{"tricorn", {Fold::kKeep, Fold::kNegate}, {}},
    Formula{"burning-ship", {Fold::kAbs, Fold::kAbs}, {}},
};

inline constexpr Formula kMandelbrot = kFormulas[0];
inline constexpr Formula kTricorn = kFormulas[1];
inline constexpr Formula kBurningShip = kFormulas[2];

}  // namespace buddhabrot
