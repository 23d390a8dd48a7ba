#include "viewer/support/virtual_display.hpp"

#include <fmt/core.h>
#include <png.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

#include "base/text.hpp"

namespace buddhabrot {

double RgbImage::middle_brightness() const {
    double sum = 0;
    double count = 0;
    for (std::size_t row = size.height / 3; row < size.height * std::size_t{2} / 3; ++row) {
        for (std::size_t value = size.width; value < size.width * std::size_t{2}; ++value, ++count) {
            sum += rgb[row * size.width * 3 + value];
        }
    }
    return sum / count;
}

RgbImage read_png(const std::filesystem::path& path) {
    png_image png{};
    png.version = PNG_IMAGE_VERSION;
    if (png_image_begin_read_from_file(&png, path.c_str()) == 0) throw std::runtime_error(png.message);
    png.format = PNG_FORMAT_RGB;
    RgbImage image{{static_cast<int>(png.width), static_cast<int>(png.height)}, {}};
    image.rgb.resize(image.size.pixels() * 3);
    if (png_image_finish_read(&png, nullptr, image.rgb.data(), 0, nullptr) == 0) throw std::runtime_error(png.message);
    return image;
}

int largest_difference(const RgbImage& first, const RgbImage& second) {
    if (first.size != second.size) return 256;
    int largest = 0;
    for (std::size_t index = 0; index < first.rgb.size(); ++index) {
        largest = std::max(largest, std::abs(first.rgb[index] - second.rgb[index]));
    }
    return largest;
}

void use_home(const std::filesystem::path& folder) {
    setenv("HOME", folder.c_str(), 1);
    setenv("BUDDHABROT_FILE_DIALOG", "own", 1);
    for (const char* variable : {"XDG_STATE_HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"})
        unsetenv(variable);
}

VirtualDisplay::VirtualDisplay(Size size)
    : size_(size),
      server_({"Xvfb", "-displayfd", "1", "-screen", "0", fmt::format("{}x{}x24", size.width, size.height), "-fbdir",
               framebuffer_.path().string(), "-nolisten", "tcp", "-noreset", "-nocursor"}) {
    // It prints the number that it picked once it is ready.
    eventually([&] { return server_.output().ends_with('\n') || !server_.running(); });
    if (!server_.output().ends_with('\n')) throw std::runtime_error("Xvfb did not start: " + server_.errors());
    setenv("DISPLAY", fmt::format(":{}", trimmed(server_.output())).c_str(), 1);
    unsetenv("WAYLAND_DISPLAY");
    use_home(home_.path());
}

VirtualDisplay::~VirtualDisplay() {
    // Asked to end, it removes its socket.
    if (server_.running()) end();
    eventually([&] { return !server_.running(); }, 10);
}

void VirtualDisplay::end() const {
    server_.signal(SIGTERM);
}

RgbImage VirtualDisplay::screen() const {
    // An XWD file, which ends in the pixels: blue, green, red and a spare byte.
    std::vector<char> bytes(size_.pixels() * 4);
    std::ifstream file(framebuffer_ / "Xvfb_screen0", std::ios::binary);
    file.seekg(-std::ssize(bytes), std::ios::end);
    if (!file.read(bytes.data(), std::ssize(bytes))) throw std::runtime_error("the screen cannot be read");
    RgbImage image{size_, std::vector<std::uint8_t>(size_.pixels() * 3)};
    for (std::size_t pixel = 0; pixel < size_.pixels(); ++pixel) {
        std::reverse_copy(&bytes[4 * pixel], &bytes[4 * pixel + 3], &image.rgb[3 * pixel]);
    }
    return image;
}

std::string VirtualDisplay::xdotool(const std::string& arguments) const {
    std::vector<std::string> command{"xdotool"};
    std::istringstream words(arguments);
    for (std::string word; words >> word;) command.push_back(word);
    Process process(command);
    if (process.wait() != 0) throw std::runtime_error("xdotool " + arguments + " failed: " + process.errors());
    return std::string(trimmed(process.output()));
}

std::string VirtualDisplay::focus_viewer() const {
    std::string window = xdotool("search --sync --onlyvisible --class buddhabrot");
    xdotool("windowfocus " + window);
    return window;
}

}  // namespace buddhabrot
