#pragma once

#include <optional>
#include <string>

#include "base/errors.hpp"
#include "scene/settings.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

// A refusal that knows its setting, so that a file's reader can add the line.
class SettingError : public InputError {
public:
    SettingError(Slot at_fault, const std::string& message) : InputError(message), slot(at_fault) {}

    Slot slot;
};

// Throws a SettingError unless the value is one that its setting takes.
void validate(const Slot& slot, const Value& value);
// Throws an InputError that names the first setting at fault.
void validate(const Scene& scene);

// Throws an InputError that names the least span, if doubles cannot resolve a pixel of a valid subject.
void check_resolvable(const Subject& subject);

// Why a layer of a valid subject can plot nothing, where that is known without sampling.
std::optional<std::string> why_layer_is_empty(const Subject& subject, int layer);
// The same for the subject, if it holds for all of its layers.
std::optional<std::string> why_empty(const Subject& subject);

// The first setting in which they differ, as "view.span is 3, not 0.5". Unset if they are equal.
std::optional<std::string> subject_difference(const Subject& subject, const Subject& expected);

// Formulas such as c*z*(1 - z) or c*z*log(z), whose orbits go nowhere from their z₀.

struct DeadStart {
    bool is_fixed_point;      // else the formula has no finite value there
    std::string_view remedy;  // a value of `first` from which orbits were seen to move and escape, or empty

    std::string message() const;
};

std::optional<DeadStart> dead_start_of(const Fractal& fractal);

}  // namespace buddhabrot
