#include "guide/copies.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <tuple>

namespace buddhabrot {
namespace {

// In steps of z² + c.
constexpr double kStepsOfGrid = 1.2e6;
constexpr double kStepsOfSolving = 1.5e6;
constexpr int kMostCellsPerSide = 48;
constexpr int kGuessesPerCell = 2;

// The orbit of 0, with its derivative by c.
template <class Real>
struct CriticalOrbit {
    int power;
    std::complex<Real> c;
    Jet<Real, 1> jet{};

    std::complex<Real> z() const { return jet.value; }
    std::complex<Real> slope() const { return jet.tangents[0]; }
    // Returns the step's derivative by z.
    std::complex<Real> step() { return step_jet(kMandelbrot, power, jet, {c, {1}}); }
    bool has_escaped() const { return !(std::norm(z()) < 64); }
    // Whether Newton's method puts a root of z this close to c.
    bool has_root_within(Real distance) const { return std::norm(z()) < distance * distance * std::norm(slope()); }
};

struct Guess {
    int period;
    Complex c;
};

// A nucleus of period p is where |z_p| is the least so far, and 0.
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

// Adds its steps to `work`.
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

// Unset if its true period is lower.
std::optional<Copy> copy_at(int power, int period, Complex nucleus) {
    CriticalOrbit<double> orbit{power, nucleus};
    orbit.step();
    Complex multiplier = 1;
    for (int n = 1; n < period; ++n) {
        if (period % n == 0 && orbit.has_root_within(1e-14)) return std::nullopt;
        multiplier = product(multiplier, orbit.step());
    }
    const Complex root = power == 2 ? multiplier : std::pow(multiplier, 1.0 / (power - 1));
    const Copy copy{period, nucleus, 1.0 / (orbit.slope() * root), orbit.slope() / multiplier};
    return std::isnormal(std::abs(copy.size)) ? std::optional(copy) : std::nullopt;
}

// A bulb has its parent beside it, where a copy has only filaments.
bool is_bulb(int power, const Copy& copy, double& work) {
    const auto stays = [&](Complex place) {
        const int patience = 30 * copy.period;
        CriticalOrbit<double> orbit{power, copy.nucleus + copy.size * place};
        int n = 0;
        for (; n < patience && !orbit.has_escaped(); ++n) {
            orbit.jet.tangents = {};
            orbit.step();
        }
        work += n;
        return n == patience;
    };
    // Beyond the one cusp, and off the filament that can run into it.
    if (power == 2) return stays({0.85, 0.15});
    constexpr int kPlaces = 12;
    int staying = 0;
    for (int turn = 0; turn < kPlaces && staying < 2; ++turn)
        staying += stays(std::polar(1.8, 2 * std::numbers::pi * (turn + 0.3) / kPlaces)) ? 1 : 0;
    return staying == 2;
}

std::vector<Guess> guesses_on_grid(int power, Complex middle, double reach, int longest_period) {
    // The lowest period around says how long the orbits have to be, and so how many there can be.
    int lowest = longest_period;
    for (const Complex offset : {Complex(0.01, 0.02), Complex(0.3, 0.1), Complex(-0.1, -0.3)}) {
        for (const Guess& guess : guesses_near(power, middle + reach * offset, reach, lowest, 1)) lowest = guess.period;
    }
    const int longest = std::min(lowest == longest_period ? 1000 : 7 * lowest + 150, longest_period);
    // With no root near, the grid is most likely inside a bulb or in empty space.
    const double steps = kStepsOfGrid / (lowest == longest_period ? 8 : 1) / (power - 1);
    const int side = std::clamp(static_cast<int>(std::sqrt(steps / longest)), 6, kMostCellsPerSide);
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

std::vector<Copy> find_copies(int power, Complex middle, double reach, int longest_period) {
    std::vector<Copy> copies;
    double work = 0;
    for (const Guess& guess : guesses_on_grid(power, middle, reach, longest_period)) {
        if (work * (power - 1) > kStepsOfSolving) break;
        const std::optional<Complex> nucleus = nucleus_from(power, guess.period, guess.c, work);
        const std::optional<Copy> copy = nucleus ? copy_at(power, guess.period, *nucleus) : std::nullopt;
        if (!copy || std::abs(copy->nucleus - middle) > 2 * reach) continue;
        const auto is_same = [&](const Copy& other) {
            return other.period == copy->period && std::abs(other.nucleus - copy->nucleus) < 1e-14;
        };
        if (std::ranges::any_of(copies, is_same)) continue;
        copies.emplace_back(*copy).is_bulb = is_bulb(power, *copy, work);
    }
    return copies;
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

}  // namespace buddhabrot
