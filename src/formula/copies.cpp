#include "formula/copies.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>
#include <set>
#include <tuple>

#include "formula/step.hpp"

namespace buddhabrot {
namespace {

// The orbit of 0, with its derivative by c.
template <class Real>
struct CriticalOrbit {
    int power;
    std::complex<Real> c;
    Jet<Real, 1> jet{};

    std::complex<Real> z() const { return jet.value; }
    std::complex<Real> slope() const { return jet.tangents[0]; }
    // Returns the step's derivative by z. Flattened, since this folder is optimised only lightly.
    [[gnu::flatten]] std::complex<Real> step() { return step_jet(kMandelbrot, power, jet, {c, {1}}); }
    bool has_escaped() const { return !(std::norm(z()) < 64); }
    // Whether Newton's method puts a root of z this close to c.
    bool has_root_within(Real distance) const { return std::norm(z()) < distance * distance * std::norm(slope()); }
};

// The work of one search, in steps of z² + c: about 10 ms each.
constexpr double kStepsOfGrid = 1.2e6;
constexpr double kStepsOfSolving = 1.5e6;
// Of the grid from which Newton's method starts.
constexpr int kLeastCellsPerSide = 6;
constexpr int kMostCellsPerSide = 48;
constexpr int kGuessesPerCell = 2;

struct Guess {
    int period;
    Complex c;
};

// Near a nucleus of period p, |z_p| is the least of the orbit so far (the atom domains). Each such step whose root is
// within `distance` gives a guess.
std::vector<Guess> guesses_near(int power, Complex c, double distance, int longest, std::size_t most) {
    std::vector<Guess> guesses;
    CriticalOrbit<double> orbit{power, c};
    double least = HUGE_VAL;
    for (int n = 1; n <= longest && guesses.size() < most && !orbit.has_escaped(); ++n) {
        orbit.step();
        if (!(std::norm(orbit.z()) < least)) continue;
        least = std::norm(orbit.z());
        if (orbit.has_root_within(distance)) guesses.push_back({n, c - orbit.z() / orbit.slope()});
    }
    return guesses;
}

// Newton's method for z_period(c) = 0. Adds its steps to `work`.
template <class Real>
std::optional<std::complex<Real>> nucleus_from(int power, int period, std::complex<Real> c, double& work) {
    constexpr int kMostRounds = 16;
    for (int round = 0; round < kMostRounds; ++round) {
        CriticalOrbit<Real> orbit{power, c};
        for (int n = 0; n < period; ++n) orbit.step();
        work += period;
        const std::complex<Real> move = orbit.z() / orbit.slope();
        if (!(std::abs(move) < 1)) return std::nullopt;
        c -= move;
        if (std::abs(move) < 16 * std::numeric_limits<Real>::epsilon()) return c;
    }
    return std::nullopt;
}

// Unset if the nucleus has a lower period, which divides this one.
std::optional<Copy> copy_at(int power, int period, Complex nucleus) {
    CriticalOrbit<double> orbit{power, nucleus};
    orbit.step();
    Complex multiplier = 1;
    for (int n = 1; n < period; ++n) {
        if (period % n == 0 && orbit.has_root_within(kSameNucleus)) return std::nullopt;
        multiplier = product(multiplier, orbit.step());
    }
    const Complex root = power == 2 ? multiplier : std::pow(multiplier, 1.0 / (power - 1));
    const Copy copy{period, nucleus, 1.0 / (orbit.slope() * root), orbit.slope() / multiplier};
    return std::isnormal(std::abs(copy.size)) ? std::optional(copy) : std::nullopt;
}

std::optional<Copy> solved(int power, const Guess& guess, double& work) {
    const std::optional<Complex> nucleus = nucleus_from(power, guess.period, guess.c, work);
    return nucleus ? copy_at(power, guess.period, *nucleus) : std::nullopt;
}

// A bulb has its parent's bounded orbits beside it, where a copy has only filaments. Places are in units of its size.
bool is_bulb(int power, const Copy& copy, double& work) {
    const auto stays = [&](Complex place) {
        constexpr int kPeriodsToStay = 30;
        const int patience = kPeriodsToStay * copy.period;
        CriticalOrbit<double> orbit{power, copy.nucleus + copy.size * place};
        int n = 0;
        for (; n < patience && !orbit.has_escaped(); ++n) {
            orbit.jet.tangents = {};
            orbit.step();
        }
        work += n;
        return n == patience;
    };
    // The parent would lie beyond the cusp at 0.25. The place is off the axis, along which a filament can run.
    if (power == 2) return stays({0.85, 0.15});
    // Higher powers have several cusps, so a ring is tried. One place that stays may be on a filament.
    constexpr int kPlaces = 12;
    int staying = 0;
    for (int turn = 0; turn < kPlaces && staying < 2; ++turn)
        staying += stays(std::polar(1.8, 2 * std::numbers::pi * (turn + 0.3) / kPlaces)) ? 1 : 0;
    return staying == 2;
}

std::vector<Guess> guesses_on_grid(int power, Complex middle, double reach, int longest_period, double thoroughness) {
    // The lowest period around says how long the orbits have to be, and so how many there can be.
    int lowest = longest_period;
    for (const Complex offset : {Complex(0.01, 0.02), Complex(0.3, 0.1), Complex(-0.1, -0.3)}) {
        for (const Guess& guess : guesses_near(power, middle + reach * offset, reach, lowest, 1)) lowest = guess.period;
    }
    // With no root near, the grid is most likely inside a bulb or in empty space, and gets an eighth of the work.
    const bool has_root = lowest < longest_period;
    // Periods far above the lowest belong to copies too small to matter here.
    const int longest = std::min(has_root ? 7 * lowest + 150 : 1000, longest_period);
    const double steps = thoroughness * kStepsOfGrid / (has_root ? 1 : 8) / (power - 1);
    const int side = std::clamp(static_cast<int>(std::sqrt(steps / longest)), kLeastCellsPerSide, kMostCellsPerSide);
    const double cell = 2 * reach / side;

    std::vector<Guess> guesses;
    std::set<std::tuple<int, long, long>> seen;
    for (int index = 0; index < side * side; ++index) {
        const int row = index / side;
        const Complex c = middle + Complex((index % side + 0.5) * cell - reach, (row + 0.5) * cell - reach);
        for (const Guess& guess : guesses_near(power, c, cell, longest, kGuessesPerCell)) {
            const Complex place = (guess.c - middle) / cell * 2.0;
            if (seen.emplace(guess.period, std::lround(place.real()), std::lround(place.imag())).second)
                guesses.push_back(guess);
        }
    }
    std::stable_sort(guesses.begin(), guesses.end(),
                     [](const Guess& a, const Guess& b) { return a.period < b.period; });
    return guesses;
}

}  // namespace

CopyFigure own_figure(const Copy& copy) {
    return {1, copy.nucleus, copy.size, copy.size * copy.twist};
}

double gain_of(const CopyFigure& figure, const Copy& copy) {
    return std::max(std::abs(figure.by_c), std::abs(figure.by_z)) / std::abs(copy.size);
}

std::vector<CopyFigure> figures_of(int power, const Copy& copy, double most_gain) {
    std::vector<CopyFigure> figures;
    CriticalOrbit<double> orbit{power, copy.nucleus};
    orbit.step();
    Complex by_z = copy.size * copy.twist;
    const double largest = std::norm(most_gain * copy.size);
    for (int step = 2; step <= copy.period; ++step) {
        by_z = product(by_z, orbit.step());
        const Complex by_c = product(copy.size, orbit.slope());
        if (std::norm(by_c) <= largest && std::norm(by_z) <= largest) figures.push_back({step, orbit.z(), by_c, by_z});
    }
    figures.push_back(own_figure(copy));
    return figures;
}

std::vector<Copy> find_copies(int power, Complex middle, double reach, int longest_period, double thoroughness) {
    std::vector<Copy> copies;
    double work = 0;
    for (const Guess& guess : guesses_on_grid(power, middle, reach, longest_period, thoroughness)) {
        if (work * (power - 1) > thoroughness * kStepsOfSolving) break;
        const std::optional<Copy> copy = solved(power, guess, work);
        if (!copy || std::abs(copy->nucleus - middle) > 2 * reach) continue;
        const auto is_same = [&](const Copy& other) {
            return other.period == copy->period && std::abs(other.nucleus - copy->nucleus) < kSameNucleus;
        };
        if (std::ranges::any_of(copies, is_same)) continue;
        copies.emplace_back(*copy).is_bulb = is_bulb(power, *copy, work);
    }
    return copies;
}

std::vector<Copy> copies_around(int power, Complex c, double distance, int longest_period) {
    constexpr std::size_t kMostDomains = 16;
    std::vector<Copy> copies;
    double work = 0;
    for (const Guess& guess : guesses_near(power, c, distance, longest_period, kMostDomains)) {
        if (const std::optional<Copy> copy = solved(power, guess, work)) copies.push_back(*copy);
    }
    return copies;
}

bool is_bulb(int power, const Copy& copy) {
    double work = 0;
    return is_bulb(power, copy, work);
}

// In the plane of the parent's multiplier, the bulb at k / q of a turn has a radius of about 1 / q².
std::vector<Copy> bulbs_on(const Copy& parent, double least_size, int longest_period) {
    std::vector<Copy> bulbs;
    double work = 0;
    for (int q = 2; q * parent.period <= longest_period && std::abs(parent.size) > least_size * q * q; ++q) {
        for (int k = 1; k < q; ++k) {
            if (std::gcd(k, q) > 1) continue;
            const Complex half = std::polar(0.5 + 0.5 / (q * q), 2 * std::numbers::pi * k / q);
            const Complex place = parent.is_bulb ? half : half - half * half;
            if (const auto bulb = solved(2, {q * parent.period, parent.nucleus + parent.size * place}, work))
                bulbs.emplace_back(*bulb).is_bulb = true;
        }
    }
    return bulbs;
}

Copy polished(int power, Copy copy) {
    const bool is_real = std::abs(copy.nucleus.imag()) < 0.01 * std::abs(copy.size);
    const std::complex<long double> rough(copy.nucleus.real(), is_real ? 0 : copy.nucleus.imag());
    double work = 0;
    const Complex exact(nucleus_from(power, copy.period, rough, work).value_or(rough));
    Copy better = copy_at(power, copy.period, {exact.real(), exact.imag() + 0.0}).value_or(copy);
    better.is_bulb = copy.is_bulb;
    return better;
}

CyclePoint cycle_point_near(int power, int period, Complex z, Complex c) {
    CriticalOrbit<double> orbit{power, c, {z}};
    Complex multiplier = 1;
    for (int n = 0; n < period; ++n) multiplier = product(multiplier, orbit.step());
    return {z + (orbit.z() - z) / (1.0 - multiplier), orbit.slope() / (1.0 - multiplier), multiplier};
}

}  // namespace buddhabrot
