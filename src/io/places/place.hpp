// A place in the Mandelbrot set, as other programs store it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/errors.hpp"
#include "scene/scene.hpp"

namespace buddhabrot {

inline constexpr std::size_t kMaxPlaceBytes = std::size_t{16} << 20;
inline constexpr std::size_t kMaxPlaceEntries = 10'000;

struct Place {
    std::string name;  // of an entry in a file of several
    View view{{0, 0}, 4, 0};
    double limit = 0;
    Formula formula = kMandelbrot;
    double power = 2;
    // If either is set, it cannot be opened.
    std::string other_formula;
    std::string fault;
};

// Each takes text as decode_text() gives it.
Place read_kalles_fraktaler(std::string_view text);
Place read_xaos(std::string_view text);
std::vector<Place> read_fractint(std::string_view text);

// By the extension, in lower case, or else by the text. Empty if it is of none of these programs.
std::vector<Place> read_places(std::string_view text, std::string_view extension);

// The default scene at that place. What it had to change goes to `notes`. Errors and notes start with `origin`.
Scene scene_at(const Place& place, std::string_view origin, std::vector<std::string>& notes);

// For the readers. A number can have any count of digits, and what is out of range becomes 0 or infinite. If it is no
// number, that becomes the place's fault.
double number_for(Place& place, std::string_view key, std::string_view text);
// Printable, and cut to a few words.
std::string excerpt(std::string_view text);

}  // namespace buddhabrot
