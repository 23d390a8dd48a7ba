// Entries of "NAME { key=value ... }". A semicolon starts a comment, and a backslash joins two lines.
#include <cmath>
#include <complex>
#include <map>
#include <numbers>

#include "base/text.hpp"
#include "io/places/place.hpp"

namespace buddhabrot {
namespace {

std::string without_comments_and_breaks(std::string_view text) {
    std::string plain;
    for (std::string_view line : split(text, "\n")) {
        line = trimmed(line.substr(0, line.find(';')));
        const bool goes_on = line.ends_with('\\');
        plain += line.substr(0, line.size() - (goes_on ? 1 : 0));
        if (!goes_on) plain += '\n';
    }
    return plain;
}

// Re and Im of the top left and the bottom right, in the order left, right, bottom, top, and then the bottom left.
View view_of_corners(const std::vector<double>& corners) {
    const std::complex top_left(corners[0], corners[3]);
    const std::complex bottom_right(corners[1], corners[2]);
    const std::complex bottom_left =
        corners.size() >= 6 ? std::complex(corners[4], corners[5]) : std::complex(corners[0], corners[2]);
    const std::complex middle = (top_left + bottom_right) / 2.0;
    return {{middle.real(), middle.imag()},
            std::min(std::abs(bottom_right - bottom_left), std::abs(top_left - bottom_left)),
            std::arg(bottom_right - bottom_left) * 180 / std::numbers::pi};
}

Place fractint_entry(std::string_view name, std::string_view body) {
    std::map<std::string, std::string_view> values;
    for (const std::string_view word : split(body, " \t\n")) {
        const std::size_t equals = word.find('=');
        if (equals < 32) values[lower_case(word.substr(0, equals))] = word.substr(equals + 1);
    }
    Place place;
    place.name = excerpt(name);
    const auto numbers = [&](const std::string& key, std::size_t least) {
        std::vector<double> list;
        for (const std::string_view part : split(values[key], "/")) list.push_back(number_for(place, key, part));
        if (!list.empty() && list.size() < least) place.fault = "its " + key + " has too few numbers";
        return list.size() < least ? std::vector<double>() : list;
    };
    place.view = {{-0.5, 0}, 3, 0};
    if (const std::vector<double> corners = numbers("corners", 4); !corners.empty())
        place.view = view_of_corners(corners);
    // Re, Im, the magnification, that of the width alone, and the rotation.
    if (const std::vector<double> mag = numbers("center-mag", 3); !mag.empty())
        place.view = {{mag[0], mag[1]}, 2 / mag[2], mag.size() > 4 ? -mag[4] : 0};
    if (const std::vector<double> limit = numbers("maxiter", 1); !limit.empty()) place.limit = limit[0];

    const std::string type = values["type"].empty() ? "mandel" : lower_case(values["type"]);
    if (type == "mandel4") {
        place.power = 4;
    } else if (type != "mandel" && type != "mandelfp") {
        place.other_formula =
            excerpt(type == "formula" && !values["formulaname"].empty() ? values["formulaname"] : type);
    }
    return place;
}

}  // namespace

std::vector<Place> read_fractint(std::string_view text) {
    const std::string whole = without_comments_and_breaks(text);
    std::vector<Place> entries;
    for (const std::string_view entry : split(whole, "}")) {
        const std::size_t open = entry.find('{');
        if (open == std::string_view::npos) continue;
        const std::string_view before = trimmed(entry.substr(0, open));
        const std::string_view name = before.substr(before.find_last_of('\n') + 1);
        // The rest are comments, and formulas such as frm:NAME.
        if (name.empty() || lower_case(name) == "comment" || name.find(':') == 3) continue;
        if (entries.size() == kMaxPlaceEntries) throw InputError("it has more than 10,000 entries");
        entries.push_back(fractint_entry(name, entry.substr(open + 1)));
    }
    return entries;
}

}  // namespace buddhabrot
