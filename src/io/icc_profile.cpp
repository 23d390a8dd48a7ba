#include "io/icc_profile.hpp"

#include <cmath>
#include <cstdint>
#include <glm/glm.hpp>
#include <glm/gtc/color_space.hpp>
#include <vector>

namespace buddhabrot {
namespace {

std::string big_endian(std::uint64_t number, int bytes = 4) {
    std::string text;
    while (bytes-- > 0) text += static_cast<char>(number >> (8 * bytes));
    return text;
}

std::string xyz_numbers(double x, double y, double z) {
    std::string text;
    for (const double value : {x, y, z}) text += big_endian(std::lround(value * 65536));
    return text;
}

std::string srgb_curve() {
    constexpr int kEntries = 1024;
    std::string text = big_endian(kEntries);
    for (int entry = 0; entry < kEntries; ++entry) {
        const double coded = entry / double{kEntries - 1};
        const double light = glm::convertSRGBToLinear(glm::dvec3(coded)).x;
        text += big_endian(std::lround(light * 65535), 2);
    }
    return text;
}

}  // namespace

std::string srgb_profile() {
    const auto zeros = [](std::size_t count) { return std::string(count, '\0'); };
    struct Tag {
        std::vector<std::string> names;
        std::string type;
        std::string content;
    };
    // The primaries are adapted to D50, the white of every profile.
    const std::string white = xyz_numbers(0.9642, 1, 0.8249);
    const std::vector<Tag> tags{{{"desc"}, "desc", big_endian(5) + "sRGB" + zeros(79)},
                                {{"cprt"}, "text", "No copyright" + zeros(1)},
                                {{"wtpt"}, "XYZ ", white},
                                {{"rXYZ"}, "XYZ ", xyz_numbers(0.43604, 0.22249, 0.01392)},
                                {{"gXYZ"}, "XYZ ", xyz_numbers(0.38511, 0.71690, 0.09707)},
                                {{"bXYZ"}, "XYZ ", xyz_numbers(0.14305, 0.06061, 0.71391)},
                                {{"rTRC", "gTRC", "bTRC"}, "curv", srgb_curve()}};
    constexpr std::size_t kNames = 9;
    constexpr std::size_t kFirstTag = 128 + 4 + 12 * kNames;
    std::string table = big_endian(kNames);
    std::string data;
    for (const Tag& tag : tags) {
        const std::string bytes = tag.type + zeros(4) + tag.content;
        for (const std::string& name : tag.names)
            table += name + big_endian(kFirstTag + data.size()) + big_endian(bytes.size());
        data += bytes + zeros(-bytes.size() % 4);
    }
    const std::string date = big_endian(2026, 2) + big_endian(1, 2) + big_endian(1, 2) + zeros(6);
    return big_endian(kFirstTag + data.size()) + zeros(4) + big_endian(0x02100000) + "mntrRGB XYZ " + date + "acsp" +
           zeros(28) + white + zeros(48) + table + data;
}

}  // namespace buddhabrot
