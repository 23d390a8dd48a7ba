#include "scene/validate.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "scene/orbit.hpp"
#include "scene/random.hpp"
#include "scene/viewport.hpp"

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

// Below these, a pixel's area or an axis's square underflows.
constexpr double kLeastRadius = 1e-100;
constexpr double kLeastAxisLength = 1e-12;

bool fits(const Setting& setting, const Numbers& numbers) {
    if (!setting.shape.holds(numbers.size())) return false;
    const Bounds& bounds = setting.bounds;
    return std::all_of(numbers.begin(), numbers.end(), [&](double number) {
        return (bounds.above_least ? number > bounds.least : number >= bounds.least) && number <= bounds.most &&
               (setting.kind != ValueKind::kWhole || number == std::floor(number));
    });
}

[[noreturn]] void refuse(std::string_view key, int layer, const std::string& cause) {
    const Slot slot{&setting(key), layer};
    const std::string label =
        slot.setting->per_layer() ? fmt::format("layer {}: {}", layer + 1, slot.setting->name()) : slot.key();
    throw SettingError(slot, label + " " + cause);
}

void validate_box(std::string_view key, const Box& box) {
    if (box.width() >= 0 && box.height() >= 0) return;
    const bool re = box.width() < 0;
    refuse(key, 0,
           fmt::format("has {0}_min ({1}) above {0}_max ({2}); the order is re_min, im_min, re_max, im_max",
                       re ? "re" : "im", re ? box.re_min : box.im_min, re ? box.re_max : box.im_max));
}

void validate_axes(const Axes& axes) {
    double first = 0;
    double second = 0;
    double area = 0;  // all three squared
    for (int i = 0; i < 4; ++i) {
        first += axes[0][i] * axes[0][i];
        second += axes[1][i] * axes[1][i];
        for (int j = 0; j < i; ++j) area += std::pow(axes[0][i] * axes[1][j] - axes[0][j] * axes[1][i], 2);
    }
    if (std::sqrt(std::min(first, second)) < kLeastAxisLength) {
        refuse("view.axes", 0, "is degenerate: a row is zero, or nearly so; give two independent rows");
    }
    constexpr double kLeastSine = 1e-12;
    if (std::sqrt(area / (first * second)) < kLeastSine) {
        refuse("view.axes", 0, "is degenerate: its rows are parallel; give two independent rows");
    }
}

double least_norm(const Box& box) {
    return std::hypot(std::clamp(0.0, box.re_min, box.re_max), std::clamp(0.0, box.im_min, box.im_max));
}

double greatest_norm(const Box& box) {
    return std::hypot(std::max(-box.re_min, box.re_max), std::max(-box.im_min, box.im_max));
}

// Whether the view is clear of everything that can be plotted: z in the escape circle, and c in the region.
bool view_is_out_of_reach(const Subject& subject) {
    const View& view = subject.view;
    const double half_diagonal =
        Viewport(view, subject.size).pixel() * std::hypot(subject.size.width, subject.size.height) / 2;
    for (int row = 0; row < 2; ++row) {
        const auto& axis = view.axes[row];
        const double reach = std::hypot(axis[0], axis[1]) * subject.fractal.escape_radius +
                             std::hypot(axis[2], axis[3]) * greatest_norm(subject.fractal.region_of_c());
        if (std::abs(view.center[row]) - half_diagonal > reach) return true;
    }
    return false;
}

// The bulb is convex, and so is the cardioid left of its cusp, so a box in either is known by its corners.
bool lies_in_cardioid_or_bulb(const Box& box) {
    const bool is_in_convex_part = box.re_max < -0.75 || (box.re_min > -0.75 && box.re_max <= 0.25);
    return is_in_convex_part && std::ranges::all_of(std::array{box.re_min, box.re_max}, [&](double re) {
               return in_cardioid_or_bulb({re, box.im_min}) && in_cardioid_or_bulb({re, box.im_max});
           });
}

bool nothing_escapes(const Fractal& fractal) {
    if (has_known_interior(fractal) && lies_in_cardioid_or_bulb(fractal.region_of_c())) return true;
    if (fractal.is_typed()) return false;
    // Every named formula keeps |z| under r if r^power + |c| ≤ r, which is easiest at this r.
    const double r = std::min(fractal.escape_radius, std::pow(fractal.power, -1 / (fractal.power - 1)));
    return greatest_norm(fractal.start) <= r && std::pow(r, fractal.power) + greatest_norm(fractal.region_of_c()) <= r;
}

std::optional<std::string> why_all_layers_are_empty(const Subject& subject) {
    const Fractal& fractal = subject.fractal;
    if (!fractal.is_typed() &&
        least_norm(fractal.region_of_c()) - std::pow(greatest_norm(fractal.start), fractal.power) >
            fractal.escape_radius) {
        return "the region of c lies outside the escape circle, so every orbit escapes before its first point";
    }
    if (view_is_out_of_reach(subject)) return "no orbit reaches the view: it lies outside the escape circle or region";
    return std::nullopt;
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

void validate(const Slot& slot, const Value& value) {
    const Setting& setting = *slot.setting;
    bool valid = setting.optional;
    if (const auto* numbers = std::get_if<Numbers>(&value)) {
        valid = (setting.kind == ValueKind::kReal || setting.kind == ValueKind::kWhole) && fits(setting, *numbers);
    } else if (const auto* name = std::get_if<std::string>(&value);
               name != nullptr && setting.kind == ValueKind::kExpression) {
        try {
            Scene scratch;
            return slot.set(scratch, value);
        } catch (const ExpressionError& error) {
            refuse(setting.key, slot.layer, fmt::format("cannot be read at {}", error.what()));
        }
    } else if (name != nullptr) {
        valid = std::find(setting.choices.begin(), setting.choices.end(), *name) != setting.choices.end();
    } else if (std::holds_alternative<bool>(value)) {
        valid = setting.kind == ValueKind::kFlag;
    }
    if (!valid) {
        constexpr std::size_t kLongestValue = 80;
        std::string given = value_text(setting, value);
        if (given.size() > kLongestValue && std::holds_alternative<Numbers>(value))
            given = given.substr(0, kLongestValue) + "…";
        refuse(setting.key, slot.layer, fmt::format("must be {}, not {}", allowed_values(setting), given));
    }
}

void validate(const Scene& scene) {
    const Subject& subject = scene.subject;
    if (subject.layers.empty() || subject.layers.size() > kMaxLayers) {
        throw InputError("a scene has 1 to {} layers, not {}", kMaxLayers, subject.layers.size());
    }
    for (const Slot& slot : slots(subject.layers.size())) validate(slot, slot.get(scene));
    if (subject.fractal.escape_radius < kLeastRadius) {
        refuse("fractal.escape_radius", 0, fmt::format("is too small for doubles; the least is {}", kLeastRadius));
    }
    validate_box("fractal.region", subject.fractal.region_of_c());
    validate_box("fractal.start", subject.fractal.start);
    validate_axes(subject.view.axes);
    for (int index = 0; index < static_cast<int>(subject.layers.size()); ++index) {
        const Layer& layer = subject.layers[index];
        if (layer.min_iterations > layer.max_iterations) {
            refuse("layer.min_iterations", index,
                   fmt::format("({}) is above max_iterations ({}); lower it or raise the limit", layer.min_iterations,
                               layer.max_iterations));
        }
        if (layer.periods[0] > layer.periods[1])
            refuse("layer.periods", index, "has its least above its most; swap the two numbers");
        if (const auto& levels = scene.look.layers[index].levels; levels && (*levels)[0] > (*levels)[1]) {
            refuse("layer.levels", index, "has its black above its white; swap the two numbers");
        }
        if (const auto& quantiles = scene.look.layers[index].quantiles;
            quantiles && !std::ranges::is_sorted(*quantiles))
            refuse("layer.quantiles", index, "must not fall; give them from the darkest to the brightest");
    }
}

void check_resolvable(const Subject& subject) {
    const double least = least_span(subject.view, subject.size);
    if (subject.view.span >= least) return;
    // Raised by more than the rounding takes off, so that the span which the message names is accepted.
    refuse("view.span", 0,
           fmt::format("({}) is too small: doubles cannot tell its pixels apart. The least span at {}x{} is {:.3g}",
                       subject.view.span, subject.size.width, subject.size.height, least * 1.006));
}

std::optional<std::string> why_layer_is_empty(const Subject& subject, int layer) {
    if (auto cause = why_all_layers_are_empty(subject)) return cause;
    const Layer& rule = subject.layers.at(layer);
    const bool escaping = rule.orbits == Orbits::kEscaping;
    if (escaping && rule.max_iterations == 1) {
        return "an escaping orbit is plotted only before it escapes, so max_iterations must be 2 or more";
    }
    if (const auto dead = dead_start_of(subject.fractal); dead && (escaping || !dead->is_fixed_point))
        return dead->message();
    if (rule.orbits != Orbits::kCycle && rule.skip >= rule.max_iterations - (escaping ? 1 : 0)) {
        return fmt::format("skip ({}) leaves no point within max_iterations ({})", rule.skip, rule.max_iterations);
    }
    if (rule.orbits != Orbits::kCycle && rule.skip >= rule.last_step)
        return fmt::format("skip ({}) leaves no point up to last_step ({})", rule.skip, rule.last_step);
    if (escaping && nothing_escapes(subject.fractal))
        return "it takes escaping orbits, and nothing in the region escapes";
    if (greatest_weight(rule.weight, subject.fractal.region_of_c()) == 0) return "its weight is 0 all over the region";
    return std::nullopt;
}

std::optional<std::string> why_empty(const Subject& subject) {
    if (auto cause = why_all_layers_are_empty(subject)) return cause;
    std::vector<std::string> causes;
    std::optional<std::string> first = why_layer_is_empty(subject, 0);
    bool are_alike = true;
    for (int layer = 0; layer < static_cast<int>(subject.layers.size()); ++layer) {
        const auto cause = why_layer_is_empty(subject, layer);
        if (!cause) return std::nullopt;
        are_alike = are_alike && cause == first;
        causes.push_back(fmt::format("layer {}: {}", layer + 1, *cause));
    }
    if (causes.size() > 1 && are_alike) return first;
    return fmt::format("{}", fmt::join(causes, "; "));
}

std::optional<std::string> subject_difference(const Subject& subject, const Subject& expected) {
    if (subject.layers.size() != expected.layers.size()) {
        return fmt::format("the number of layers is {}, not {}", subject.layers.size(), expected.layers.size());
    }
    Scene first{subject, {}};
    Scene second{expected, {}};
    // An automatic region and the same square written out are one subject.
    for (Fractal* fractal : {&first.subject.fractal, &second.subject.fractal}) fractal->region = fractal->region_of_c();
    for (const Slot& slot : slots(subject.layers.size())) {
        if (slot.get(first) == slot.get(second)) continue;
        return fmt::format("{} is {}, not {}", slot.key(), value_text(*slot.setting, slot.get(first)),
                           value_text(*slot.setting, slot.get(second)));
    }
    return std::nullopt;
}

}  // namespace buddhabrot
