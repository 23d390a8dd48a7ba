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
    std::string_view expression;  // the same, as it would be typed

    bool operator==(const Formula&) const = default;
};

// A new formula is one more row: the kernels, the shortcuts, scene files and the viewer all read this table.
inline constexpr std::array kFormulas{
    Formula{"mandelbrot", {}, {}, "z^power + c"},
    Formula{"tricorn", {Fold::kKeep, Fold::kNegate}, {}, "conj(z)^power + c"},
    Formula{"burning-ship", {Fold::kAbs, Fold::kAbs}, {}, "(abs(re(z)) + i*abs(im(z)))^power + c"},
};

inline constexpr Formula kMandelbrot = kFormulas[0];
inline constexpr Formula kTricorn = kFormulas[1];
inline constexpr Formula kBurningShip = kFormulas[2];
// Stands for an expression.
inline constexpr Formula kTypedFormula{"typed", {}, {}, ""};

}  // namespace buddhabrot
