// A place in a fractal, as other programs store it.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/errors.hpp"
#include "scene/scene.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

inline constexpr std::size_t kMaxPlaceBytes = std::size_t{16} << 20;
inline constexpr std::size_t kMaxPlaceEntries = 10'000;

struct Place {
    std::string name;  // of an entry in a file of several
    View view{{0, 0}, 4, 0};
    bool is_whole = false;  // the whole figure is shown instead of `view`
    double limit = 0;
    Fractal fractal;
    std::optional<Complex> julia;    // the c of a Julia set
    std::vector<std::string> notes;  // on what could not be taken as it was
    // If either is set, it cannot be opened.
    std::string other_formula;
    std::string fault;

    // After fractal.power and fractal.a. Without an escape radius, it gets one that suits the formula.
    void set_formula(std::string_view text, std::optional<double> radius = {}, bool may_be_named = true);
    void refuse_formula(std::string_view its_name, std::string_view reason);
    // After the formula. z₀ is `z`, or c + `z`.
    void start_at(Complex z, bool adds_c);
    // For a view of a transformed plane, whose points `to_plane` takes to ours.
    void leave_plane(std::string_view plane, const std::function<Complex(Complex)>& to_plane);
};

// Each takes text as decode_text() gives it.
Place read_kalles_fraktaler(std::string_view text);
Place read_fraktaler(std::string_view text);
Place read_xaos(std::string_view text);
std::vector<Place> read_fractint(std::string_view text);

// An address with XaoS's commands after its question mark.
bool is_xaos_link(std::string_view text);

// By the extension, in lower case, or else by the text. Empty if it is of none of these programs.
std::vector<Place> read_places(std::string_view text, std::string_view extension);

// The parts of FILE#ENTRY, if FILE has this extension and no file has that whole name.
std::pair<std::string, std::string> file_and_entry(const std::string& source, std::string_view extension);

// The default scene at that place. What it had to change goes to `notes`. Errors and notes start with `origin`.
Scene scene_at(const Place& place, std::string_view origin, std::vector<std::string>& notes);

// For the readers. A number can have any count of digits, and what is out of range becomes 0 or infinite. If it is no
// number, that becomes the place's fault.
double number_for(Place& place, std::string_view key, std::string_view text);
// A name in another program's formulas, and ours for it. $1 to $3 stand for a function's arguments.
struct Spelling {
    std::string_view theirs;
    std::string_view ours;
};
std::string rewritten(std::string_view text, std::span<const Spelling> spellings);
// Each level of nesting can double a formula's length. One that is too long stays so, and is refused when it is parsed.
std::string cut_short(const std::string& formula);
inline constexpr std::string_view kTakesTurns = "several formulas take turns in it";
inline constexpr std::string_view kKeepsMoreThanZ = "its orbits carry a second number, which prev cannot stand for";
inline constexpr std::string_view kEndsByConverging = "its orbits also end by converging; here those count as bounded";
// Printable, and cut to a few words.
std::string excerpt(std::string_view text);

// Coordinates as people copy them.
struct PastedView {
    View view;
    std::string note{};  // if it had to guess
};

// The centre's two numbers and the span, exactly.
std::string coordinates_text(const View& view);

// Moves `view` to a centre, with or without a span or a zoom, or to a box. docs/viewer.md has them. Unset for any
// other text.
std::optional<PastedView> with_coordinates(View view, std::string_view text);

}  // namespace buddhabrot
