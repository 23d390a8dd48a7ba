#pragma once

#include <sstream>
#include <string>
#include <vector>

#include <numeric>
#include "io/rendering.hpp"
#include "support/catch.hpp"
#include "support/process.hpp"

namespace buddhabrot {

// NVIDIA's driver would take no notice of Mesa's variables.
inline const std::string kOnlyMesa = "__EGL_VENDOR_LIBRARY_FILENAMES=/usr/share/glvnd/egl_vendor.d/50_mesa.json";
inline const std::vector<std::string> kInSoftware{"env", "LIBGL_ALWAYS_SOFTWARE=1", "DRI_PRIME=0", kOnlyMesa};

struct Outcome {
    int status = 0;
    std::string output;
    std::string errors;

    // A number in the output of --json.
    double operator[](const std::string& key) const {
        const std::size_t at = output.find('"' + key + "\": ");
        if (at == std::string::npos) throw std::runtime_error("no " + key + " in: " + output + errors);
        return std::stod(output.substr(at + key.size() + 4));
    }
};

// A folder to run the program in. It holds flat.toml, whose density is exactly 1 in every pixel, small.toml, and
// animation.toml of six frames.
class Workplace : public TempFolder {
public:
    Workplace() {
        write("flat.toml",
              "view = {center = [0, 0], span = 2}\nimage.size = [16, 16]\nlayer = [{orbits = 'all', max_iterations = "
              "1}]");
        write("small.toml", "image.size = [48, 32]\nlayer.max_iterations = 100");
        write("animation.toml",
              "fps = 5\nframe_samples = 20000\nimage.size = [48, 32]\nlayer = [{max_iterations = 100}]\n"
              "keyframe = [{time = 0}, {time = 1, view.span = 2}]");
    }

    // `launcher` comes before the program, and `arguments` are split at spaces.
    Process start(const std::string& arguments, std::vector<std::string> launcher = {}) const {
        launcher.emplace_back(BUDDHABROT_PROGRAM);
        std::istringstream words(arguments);
        for (std::string word; words >> word;) launcher.push_back(word);
        // Mesa's cache of shaders is shared, since filling it takes seconds.
        const std::string cache = "XDG_CACHE_HOME=" BUDDHABROT_PROGRAM "-cache";
        return Process(launcher,
                       {"DISPLAY", "WAYLAND_DISPLAY", "HOME=" + home.path().string(), "XDG_STATE_HOME", cache}, path());
    }

    Outcome run(const std::string& arguments, const std::vector<std::string>& launcher = {}) const {
        Process process = start(arguments, launcher);
        const int status = process.wait();
        return {status, process.output(), process.errors()};
    }

    bool has(const std::string& name) const { return std::filesystem::exists(*this / name); }

    TempFolder home;
};

inline const std::string kEndless = "render small.toml --samples 1e17 --checkpoint a.ckpt ";

inline double mean_of(const Rendering& rendering) {
    const Density::Values& values = rendering.estimate.density.values;
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

inline void check_refusal(const Outcome& outcome, const std::string& cause) {
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.errors, ContainsSubstring(cause));
}

}  // namespace buddhabrot
