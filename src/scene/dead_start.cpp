#include "scene/dead_start.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "scene/orbit.hpp"

namespace buddhabrot {
namespace {

// How many of some unrelated values of c in the region pass a test.
template <class Test>
int count_in_region(const Fractal& fractal, int values, Test test) {
    const Box region = fractal.region_of_c();
    int passed = 0;
    for (int index = 0; index < values; ++index) {
        // Every other one is near the middle, where the orbits of a wide region last.
        const auto share = [&](int side) {
            return 0.5 + (unit_fraction(mix(side, index)) - 0.5) / (index % 2 * 7 + 1);
        };
        const Complex c(std::lerp(region.re_min, region.re_max, share(0)),
                        std::lerp(region.im_min, region.im_max, share(1)));
        passed += test(c) ? 1 : 0;
    }
    return passed;
}

// Whether the formula's derivative is 0 at z₀, from where orbits draw the classic figure.
bool starts_at_critical_point(const Fractal& fractal) {
    constexpr double kNudge = 1e-5;
    return count_in_region(fractal, 2, [&](Complex c) {
               const auto from = [&](double nudge) {
                   return Orbit(fractal, middle_of(fractal.start) + nudge, c).step();
               };
               return std::abs(from(kNudge) - from(-kNudge)) < 1e-4 * kNudge;
           }) == 2;
}

// Whether some orbits escape, with at least so many points before.
bool casts_light(const Fractal& fractal, int points) {
    constexpr int kSteps = 30;
    return count_in_region(fractal, 64, [&](Complex c) {
               const int time = escape_time(fractal, middle_of(fractal.start), c, kSteps);
               return time > points && time <= kSteps;
           }) > 1;
}

std::string_view working_first(Fractal fractal) {
    constexpr std::array kCandidates{"0.5", "1",         "-1", "i",       "1/e",     "pi/2",    "pi/2*i",  "1/3",
                                     "2/3", "1/sqrt(3)", "c",  "sqrt(c)", "c^(1/3)", "c^(1/4)", "c^(1/6)", "0.1"};
    // From the best to the least that will do.
    for (const auto& [must_be_critical, points] : {std::pair(true, 3), std::pair(false, 3), std::pair(false, 1)}) {
        for (const char* const candidate : kCandidates) {
            fractal.first = Expression(candidate, false);
            if ((!must_be_critical || starts_at_critical_point(fractal)) && casts_light(fractal, points))
                return candidate;
        }
    }
    return {};
}

}  // namespace

std::string DeadStart::message() const {
    return fmt::format("the formula {}; set fractal.first to {}",
                       is_fixed_point ? "leaves z where it starts" : "has no value where z starts",
                       remedy.empty() ? "another start" : remedy);
}

std::optional<DeadStart> dead_start_of(const Fractal& fractal) {
    constexpr int kValues = 8;
    if (!fractal.is_typed() || fractal.start.width() > 0 || fractal.start.height() > 0) return std::nullopt;
    const Complex start = middle_of(fractal.start);
    const auto stays = [&](Complex c) {
        Orbit orbit(fractal, start, c);
        const Complex first = orbit.z();
        // The second step is the first that has it as `prev` too.
        return std::abs(first) <= fractal.escape_radius && orbit.step() == first && orbit.step() == first;
    };
    const auto has_no_value = [&](Complex c) { return !std::isfinite(std::abs(Orbit(fractal, start, c).step())); };
    const bool is_fixed_point = count_in_region(fractal, kValues, stays) == kValues;
    if (!is_fixed_point && count_in_region(fractal, kValues, has_no_value) < kValues) return std::nullopt;
    return DeadStart{is_fixed_point, working_first(fractal)};
}

}  // namespace buddhabrot
