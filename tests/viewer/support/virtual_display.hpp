// A real X server with no screen, for tests and the benchmark.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "scene/subject.hpp"
#include "support/process.hpp"

namespace buddhabrot {

struct RgbImage {
    Size size{0, 0};
    std::vector<std::uint8_t> rgb;  // from the top

    // The mean of all channels, from 0 to 255, in the middle third of the width and the height.
    double middle_brightness() const;
};

RgbImage read_png(const std::filesystem::path& path);
// The largest difference in any channel, or 256 if the sizes differ.
int largest_difference(const RgbImage& first, const RgbImage& second);

class VirtualDisplay {
public:
    // Starts Xvfb. It becomes the display of this process and its children, which also get a home folder of their own.
    explicit VirtualDisplay(Size size);
    ~VirtualDisplay();

    RgbImage screen() const;
    // Runs xdotool with these space-separated arguments, and returns what it prints.
    std::string xdotool(const std::string& arguments) const;
    // Waits for the viewer's window, and gives it the keyboard, as a window manager would. Returns its id.
    std::string focus_viewer() const;

    // As at a logout.
    void end() const;
    const TempFolder& home() const { return home_; }

private:
    TempFolder home_;
    TempFolder framebuffer_;
    Size size_;
    Process server_;
};

// Makes `folder` the home of this process and its children.
void use_home(const std::filesystem::path& folder);

}  // namespace buddhabrot
