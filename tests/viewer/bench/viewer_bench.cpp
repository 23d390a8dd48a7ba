// Measures the viewer under Xvfb. Run it with no arguments for every part, or name some of those in main().
#include <GLFW/glfw3.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <fstream>
#include <thread>

#include "scene/presets.hpp"
#include "support/temp_folder.hpp"
#include "viewer/bench/rig.hpp"
#include "viewer/state/readout.hpp"

namespace buddhabrot {
namespace {

void print_times(std::string_view what, std::vector<double> seconds) {
    std::ranges::sort(seconds);
    fmt::print("{:<58}{:6.0f} ms (median of {}; longest {:.0f})\n", what, 1000 * seconds[seconds.size() / 2],
               seconds.size(), 1000 * seconds.back());
}

void measure_launch() {
    const VirtualDisplay display(kWindow);
    std::vector<double> seconds;
    for (int run = 0; run < 6; ++run) {
        eventually([&] { return display.screen().middle_brightness() == 0; });
        const double start = clock_seconds();
        const Process viewer({BUDDHABROT_PROGRAM});
        while (display.screen().middle_brightness() < 10 && clock_seconds() - start < 20) {
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
        seconds.push_back(clock_seconds() - start);
    }
    print_times("launch to first picture, with no shader cache", {seconds.front()});
    print_times("launch to first picture", {seconds.begin() + 1, seconds.end()});
}

void measure_drag() {
    const VirtualDisplay display(kWindow);
    Rig rig;
    rig.run_for(1.5);
    rig.window.events() = {MoveEvent{kMiddle}, ButtonEvent{GLFW_MOUSE_BUTTON_LEFT, true, 0}};
    rig.run_for(0.2);
    constexpr double kSeconds = 4;
    int frames = 0;
    int drafts = 0;
    for (const double start = clock_seconds(); clock_seconds() - start < kSeconds;) {
        const double angle = 3 * (clock_seconds() - start);
        rig.window.events().emplace_back(
            MoveEvent{{kMiddle[0] + 150 * std::sin(angle), kMiddle[1] + 100 * std::sin(2 * angle)}});
        const Subject before = rig.screen.pictured().subject;
        frames += rig.screen.step(0.008) ? 1 : 0;
        drafts += rig.screen.pictured().subject != before ? 1 : 0;
    }
    fmt::print("{:<58}{:6.1f} frames a second, {:.1f} of them with a new draft\n", "dragging", frames / kSeconds,
               drafts / kSeconds);
}

void measure_slider() {
    constexpr double kSeconds = 3;
    const VirtualDisplay display(kWindow);
    Rig rig;
    for (const int wheel_steps : {0, 8}) {
        zoom_by(rig.session, {600, 250}, std::pow(1.3, wheel_steps));
        rig.run_for(3);
        Scene scene = rig.session.document.scene();
        int pictures = 0;
        for (const double start = clock_seconds(); clock_seconds() - start < kSeconds;) {
            scene.subject.layers[0].max_iterations =
                static_cast<int>(5000 * std::pow(3, std::sin(2 * (clock_seconds() - start))));
            edit_scene(rig.session, scene);
            const Subject before = rig.screen.pictured().subject;
            rig.screen.step(0.008);
            pictures += rig.screen.pictured().subject != before ? 1 : 0;
        }
        fmt::print("{:<58}{:6.1f} new pictures a second\n", "dragging a limit at " + zoom_text(scene.subject.view),
                   pictures / kSeconds);
    }
}

void measure_rest() {
    constexpr double kSeconds = 8;
    const VirtualDisplay display(kWindow);
    Rig rig;
    rig.run_for(kSeconds);
    const double live_rate = rig.session.live.status().samples_per_second;

    rig.session.live.set_paused(true);
    rig.run_for(1);
    const std::clock_t start = std::clock();
    rig.run_for(3);
    const double paused_share = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / 3;

    Render headless(rig.session.document.scene().subject, {});
    headless.run({kSeconds, std::nullopt, std::nullopt});
    const double headless_rate = static_cast<double>(headless.progress().samples) / headless.progress().seconds;
    fmt::print("{:<58}{:6.0f} % of the headless sampling rate\n", "left alone, over its first 8 s",
               100 * live_rate / headless_rate);
    fmt::print("{:<58}{:6.2f} % of a core\n", "paused", 100 * paused_share);
}

void measure_response() {
    constexpr int kRuns = 5;
    const VirtualDisplay display(kWindow);
    Rig rig;
    const Scene usual = rig.session.document.scene();
    const auto with_limit = [&](int iterations) {
        Scene scene = usual;
        scene.subject.layers[0].max_iterations = iterations;
        return scene;
    };
    rig.run_for(0.5);
    for (const auto& [from, to] :
         {std::pair{5000, 2000}, {1'000'000, 5000}, {5000, 1'000'000}, {kMaxIterations, 5000}}) {
        std::vector<double> seconds;
        for (int run = 0; run < kRuns; ++run) {
            edit_scene(rig.session, with_limit(from));
            rig.run_for(0.6 + 0.05 * run);
            edit_scene(rig.session, with_limit(to));
            seconds.push_back(rig.seconds_to_picture());
        }
        print_times(fmt::format("from {} iterations to a picture of {}", from, to), seconds);
    }

    edit_scene(rig.session, usual);
    for (const View& view : {View{}, View{{-0.1592, -1.0317}, 0.0125}, View{{0.443108035, 0.345012263}, 0.00025},
                             View{{-0.1011153731387946, 0.9562964985177921}, 3e-9}}) {
        std::vector<double> first;
        std::vector<double> clear;
        for (int run = 0; run < kRuns; ++run) {
            set_view(rig.session, view);
            rig.run_for(0.4);
            for (int step = 0; step < 3; ++step) {
                rig.run_for(0.05);
                rig.window.events().insert(rig.window.events().end(), {MoveEvent{kMiddle}, WheelEvent{1}});
            }
            first.push_back(rig.seconds_to_picture());
            clear.push_back(first.back() + rig.seconds_to_picture(0.3));
        }
        print_times(fmt::format("last wheel step at {} to a picture", zoom_text(view)), first);
        print_times("    and to one with under 30% noise", clear);
    }
}

// For scripts/benchmark, which reads the lines.
void measure_tasks(Size size) {
    const VirtualDisplay display(kWindow);
    const TempFolder folder;
    Rig rig;
    rig.session.screenshot_folder = folder.path();
    const auto show = [&](std::string_view preset) {
        Scene scene = preset_scene(preset);
        scene.subject.size = size;
        rig.session.document.pin(size);
        edit_scene(rig.session, scene);
        return rig.seconds_to_picture();
    };
    const auto seconds_of_job = [&](const auto& start) {
        const double began = clock_seconds();
        start();
        while (rig.session.jobs.busy()) rig.screen.step(0.01);
        return clock_seconds() - began;
    };
    show("cubic");
    rig.run_for(1);
    fmt::print("preset switch: {}\n", show("nebulabrot"));
    rig.run_for(2);
    fmt::print("S: {}\n", seconds_of_job([&] { save_picture(rig.session); }));
    const JobSpec job{rig.session.document.scene(), {folder / "export.png"}, {.noise = 0.02}};
    fmt::print("Export: {}\n", seconds_of_job([&] { rig.session.jobs.export_image(job); }));
}

// Linux alone says this of another process.
double peak_megabytes(const Process& process) {
    std::ifstream status(fmt::format("/proc/{}/status", process.id()));
    std::string word;
    while (status >> word && word != "VmHWM:") {
    }
    double kibibytes = 0;
    status >> kibibytes;
    return kibibytes * 1024 / 1e6;
}

void measure_memory() {
    const VirtualDisplay display({1920, 1080});
    const Process viewer({BUDDHABROT_PROGRAM, "--size", "1920x1080"});
    display.focus_viewer();
    display.xdotool("sleep 12");
    fmt::print("{:<58}{:6.0f} MB at the peak\n", "a full HD Nebulabrot", peak_megabytes(viewer));
    display.xdotool("mousemove 900 500 click --repeat 3 4 sleep 2 click 5 sleep 2");
    fmt::print("{:<58}{:6.0f} MB at the peak\n", "    after zooming, with the earlier renders cached",
               peak_megabytes(viewer));
}

}  // namespace
}  // namespace buddhabrot

int main(int count, char** arguments) try {
    using namespace buddhabrot;
    const std::vector<std::string_view> named(arguments + 1, arguments + count);
    if (count == 4 && named[0] == "tasks") {
        measure_tasks({std::stoi(arguments[2]), std::stoi(arguments[3])});
        return 0;
    }
    const auto parts = std::to_array<std::pair<std::string_view, void (*)()>>({{"launch", measure_launch},
                                                                               {"drag", measure_drag},
                                                                               {"slider", measure_slider},
                                                                               {"wheel", measure_wheel},
                                                                               {"setbacks", measure_setbacks},
                                                                               {"step", measure_step},
                                                                               {"rest", measure_rest},
                                                                               {"response", measure_response},
                                                                               {"memory", measure_memory}});
    int measured = 0;
    for (const auto& [name, measure] : parts) {
        if (!named.empty() && std::ranges::count(named, name) == 0) continue;
        measure();
        ++measured;
    }
    if (measured == 0)
        throw std::invalid_argument(
            "usage: viewer_bench [launch] [drag] [slider] [wheel] [setbacks] [step] [rest] [response] [memory]");
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
