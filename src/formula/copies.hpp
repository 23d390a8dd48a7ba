// The small copies of the set of z^power + c, for a whole power.
//
// Near the nucleus c₀ of a copy of period p, every pth point of an orbit follows Z ← Z^power + C, where c = c₀ + size ·
// C. The points that come next lie at c₀ + size · (C + twist · Z^power). With a twist of 1 that is a Buddhabrot, and
// with any other it is one that is turned in four dimensions.
//
// The points that come k − 1 steps after those make another figure, a ghost, at z_k(c₀) + size · (D · C + A · twist ·
// Z^power), where D = dz_k/dc and A = dz_k/dz₁. It is larger by about |D|, and fainter by the square of that.
#pragma once

#include <vector>

#include "formula/expression.hpp"

namespace buddhabrot {

inline constexpr int kLongestPeriod = 200'000;
// Two nuclei that are closer than this are one, found with different rounding.
inline constexpr double kSameNucleus = 1e-14;

struct Copy {
    int period = 1;
    Complex nucleus;
    Complex size{1, 0};  // with its rotation
    Complex twist{1, 0};
    // It is attached to a larger component, so it is a disc and has no cusp, and its figure overlaps its parent's.
    bool is_bulb = false;
};

// Where a copy's orbits are at the steps k, k + period, and so on: at place + by_c · C + by_z · Z^power.
struct CopyFigure {
    int step = 1;  // k: 1 beside the copy itself, and more for a ghost
    Complex place;
    Complex by_c;
    Complex by_z;
};

CopyFigure own_figure(const Copy& copy);
// How many times as large as the copy it is.
double gain_of(const CopyFigure& figure, const Copy& copy);
// Its ghosts with a gain of at most `most_gain`, and then its own figure.
std::vector<CopyFigure> figures_of(int power, const Copy& copy, double most_gain);

// Those of the lowest periods within `reach` of `middle`, along either axis, and some a little beyond. Its work is
// bounded, to about 20 ms times `thoroughness`.
std::vector<Copy> find_copies(int power, Complex middle, double reach, int longest_period = kLongestPeriod,
                              double thoroughness = 1);

// The copies within about `distance` in whose atom domains c lies: those of the periods at which its orbit comes closer
// to 0 than ever before. It leaves `is_bulb` unset, which would take far longer.
std::vector<Copy> copies_around(int power, Complex c, double distance, int longest_period);
bool is_bulb(int power, const Copy& copy);

// Those on a component of z² + c, down to about `least_size`. Only the two largest have an exact outline, so the others
// may lose some of their smallest.
std::vector<Copy> bulbs_on(const Copy& parent, double least_size, int longest_period);

// The same copy, with its nucleus as exact as a double can be.
Copy polished(int power, Copy copy);

// A point of a cycle, which need not attract.
struct CyclePoint {
    Complex z;
    Complex by_c;
    Complex multiplier;
};

// One step of Newton's method from `z` toward a point of that period.
CyclePoint cycle_point_near(int power, int period, Complex z, Complex c);

}  // namespace buddhabrot
