// Lines of "Key: value". The image is 4 / Zoom high, and Im points down unless ImagPointsUp is set.
#include <fmt/format.h>

#include <array>
#include <map>

#include "base/text.hpp"
#include "io/places/place.hpp"

namespace buddhabrot {

Place read_kalles_fraktaler(std::string_view text) {
    std::map<std::string, std::string_view, std::less<>> values;
    for (const std::string_view line : split(text, "\n")) {
        const std::size_t colon = line.find(':');
        if (colon < 32) values.emplace(lower_case(trimmed(line.substr(0, colon))), line.substr(colon + 1));
    }
    Place place;
    const auto number = [&](std::string_view key, double otherwise) {
        const auto found = values.find(lower_case(key));
        return found == values.end() ? otherwise : number_for(place, key, found->second);
    };
    if (!values.contains("re") || !values.contains("im"))
        place.fault = "it has no Re: and Im: lines, so it names no place";
    place.view.center = {number("Re", 0), number("Im", 0)};
    place.view.span = 4 / number("Zoom", 1);
    place.view.rotation = number("RotateAngle", 0) * (number("ImagPointsUp", 0) != 0 ? -1 : 1);
    place.limit = number("Iterations", 0);
    place.power = number("Power", 2);

    constexpr std::array kNames{"Mandelbrot",
                                "Burning Ship",
                                "Buffalo",
                                "Celtic",
                                "Mandelbar",
                                "Mandelbar Celtic",
                                "Perpendicular Mandelbrot",
                                "Perpendicular Burning Ship",
                                "Perpendicular Celtic",
                                "Perpendicular Buffalo"};
    const double type = number("FractalType", 0);
    if (number("UseHybridFormula", 0) != 0) {
        place.other_formula = "a hybrid";
    } else if (type == 1 || type == 4) {
        place.formula = type == 1 ? kBurningShip : kTricorn;
    } else if (type != 0) {
        place.other_formula = fmt::format("FractalType {}", type);
        if (type > 0 && type < kNames.size())
            place.other_formula = fmt::format("{} ({})", kNames[static_cast<std::size_t>(type)], place.other_formula);
    }
    return place;
}

}  // namespace buddhabrot
