#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "io/formats.hpp"
#include "jobs/parts/part_grid.hpp"
#include "scene/validate.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

struct FormatChoice {
    std::string label;
    std::string_view help;
    std::string_view ending;
    int bits = 8;
};

std::vector<FormatChoice> image_formats() {
    std::vector<FormatChoice> choices;
    for (const Format& format : formats()) {
        if (!format.name.empty()) choices.push_back({std::string(format.name), format.help, format.extension});
        if (!format.help_16_bits.empty())
            choices.push_back({fmt::format("{} 16", format.name), format.help_16_bits, format.extension, 16});
    }
    return choices;
}

const std::array kVideoFormats{
    FormatChoice{"MP4", "Needs ffmpeg", ".mp4"},
    FormatChoice{"WebM", "Needs ffmpeg", ".webm"},
    FormatChoice{"GIF", "Needs ffmpeg", ".gif"},
    FormatChoice{"Frames", "Numbered PNG files, which need no ffmpeg", "-%04d.png"},
};

FormatChoice format_buttons(std::span<const FormatChoice> formats, int& chosen) {
    std::vector<Option> options;
    for (const FormatChoice& format : formats) options.push_back({format.label, std::string(format.help)});
    constexpr std::size_t kMostSideBySide = 5;
    options.size() > kMostSideBySide ? choice("Format", options, chosen, formats[chosen].help)
                                     : segments(options, chosen);
    return formats[chosen];
}

// With a `dpi`, it also offers the sizes of paper.
void size_section(Size& size, Size current, int dpi = 0) {
    std::vector<std::pair<std::string, Size>> named{{"As it is shown", current}, {"HD", {1280, 720}},
                                                    {"Full HD", {1920, 1080}},   {"4K", {3840, 2160}},
                                                    {"8K", {7680, 4320}},        {"16384 square", {16384, 16384}}};
    constexpr std::array kPaperMillimetres{1189, 841, 594, 420, 297, 210};
    for (int paper = 4; dpi > 0 && paper >= 0; --paper) {
        const auto pixels = [&](int side) {
            return static_cast<int>(std::lround(kPaperMillimetres[side] / 25.4 * dpi));
        };
        named.emplace_back(fmt::format("A{} at {} dpi", paper, dpi), Size{pixels(paper + 1), pixels(paper)});
    }
    std::vector<Option> options;
    int chosen = -1;
    for (const auto& [name, each] : named) {
        if (each == size && chosen < 0) chosen = static_cast<int>(options.size());
        options.push_back({name, fmt::format("{} × {}", each.width, each.height)});
    }
    if (choice("Size", options, chosen, "The shorter side always spans what the window's shorter side does")) {
        size = named[chosen].second;
    }
    size_fields(size);
}

void ask_for_file(const Workspace& workspace, std::string title, std::string_view ending,
                  std::function<void(const std::filesystem::path&)> start) {
    const std::string stem = std::filesystem::path(workspace.session.document.title()).stem().string();
    workspace.choose_file(
        {{std::move(title), {std::string(ending.substr(ending.rfind('.')))}, stem + std::string(ending)},
         [workspace, start = std::move(start)](const std::filesystem::path& path) {
             start(path);
             workspace.panels.dialog = Dialog::kNone;
         }});
}

// Shows the memory that it takes, or why it cannot be rendered.
bool can_export(const Workspace& workspace, const Subject& subject, std::string_view ending = ".png") {
    const std::filesystem::path name = fmt::format("image{}", ending);
    try {
        if (workspace.session.jobs.exporting() != nullptr) throw InputError("Another export is still running.");
        check_resolvable(subject);
        check_size(name, subject.size);
        if (is_tiff(name) && needs_parts(subject, {})) {
            paragraph(
                fmt::format("Larger than memory, so it is rendered in {} parts.", choose_grid(subject, 1).count()));
            return true;
        }
        check_fits_in_memory(subject);
    } catch (const InputError& error) {
        paragraph(error.what(), kErrorColor);
        return false;
    }
    paragraph(fmt::format("Takes {} of memory.", bytes_text(static_cast<double>(render_memory_bytes(subject)))));
    return true;
}

bool export_button(bool enabled) {
    ImGui::Dummy({0, px(4)});
    return button("Export…", "Asks for a file, then renders in the background", 0,
                  enabled ? Emphasis::kStrong : Emphasis::kDisabled);
}

// For a setting outside the scene, which nothing else would refuse.
void bounded_slider(std::string_view label, double& value, const SliderScale& scale, std::string_view help,
                    std::string_view unit) {
    if (slider(label, value, scale, help, 0, unit)) value = std::clamp(value, scale.least, scale.most);
}

}  // namespace

bool size_fields(Size& size) {
    const Setting& sides = setting("image.size");
    const auto side_field = [&](std::string_view label, int& side, float width) {
        double typed = side;
        if (!number_field(label, typed, sides.help, width)) return false;
        if (typed < sides.bounds.least || typed > sides.bounds.most) {
            widget_memory().complaint =
                fmt::format("{} must be from {} to {}", label, sides.bounds.least, sides.bounds.most);
            return false;
        }
        side = static_cast<int>(std::lround(typed));
        return true;
    };
    const bool width = side_field("Width", size.width, shared_width(2));
    ImGui::SameLine();
    return side_field("Height", size.height, 0) || width;
}

bool export_image_dialog(const Workspace& workspace) {
    Session& session = workspace.session;
    ExportSettings& settings = workspace.panels.export_settings;
    const bool open = begin_dialog("Export an image", px(380));
    const FormatChoice format = format_buttons(image_formats(), settings.format);
    size_section(settings.size, session.document.size(), settings.dpi);
    double dpi = settings.dpi;
    bounded_slider("Print", dpi, {30, 2400, true, 1}, "Pixels to the inch. A PNG, TIFF or JPEG stores it.", " dpi");
    settings.dpi = static_cast<int>(std::lround(dpi));
    paragraph(fmt::format("Prints at {:.1f} × {:.1f} cm.", 2.54 * settings.size.width / settings.dpi,
                          2.54 * settings.size.height / settings.dpi));
    heading("Stop at the first of");
    bounded_slider("Noise", settings.noise_percent, {0.1, 20, true}, "The grain that is left. At 2% it is hard to see.",
                   "%");
    bounded_slider("Time", settings.minutes, {0.1, 3000, true}, "The longest that the sampling may take.", " min");

    JobSpec image{.scene = session.document.scene(), .bits = format.bits};
    image.scene.subject.size = settings.size;
    image.dpi = settings.dpi;
    image.stop.noise = settings.noise_percent / 100;
    image.stop.seconds = settings.minutes * 60;
    if (export_button(can_export(workspace, image.scene.subject, format.ending))) {
        ask_for_file(workspace, "Export the image as", format.ending, [&session, image](const auto& path) mutable {
            image.outputs = {path};
            image.device = session.live.device();
            session.jobs.export_image(image);
        });
    }
    if (button("Save the samples so far…",
               "Writes the image in the window as it is, in this format, with no new render")) {
        ask_for_file(workspace, "Save the image as", format.ending,
                     [&session, image](const auto& path) { save_as(session, path, image.bits, image.dpi); });
    }
    ImGui::End();
    return open;
}

bool export_video_dialog(const Workspace& workspace) {
    Session& session = workspace.session;
    Animation& animation = session.timeline.settings();
    const bool open = begin_dialog("Export the video", px(380));
    const FormatChoice format = format_buttons(kVideoFormats, workspace.panels.video_format);
    size_section(animation.size, session.document.size());
    bounded_slider("Frames a second", animation.fps, {1, 120, true, 1}, "How smooth the video is.", "");
    double seconds = animation.budget.seconds.value_or(0.5);
    const double before = seconds;
    bounded_slider("Sampling for each frame", seconds, {0.02, 600, true}, "More time leaves less grain.", " s");
    if (seconds != before) animation.budget = {seconds, std::nullopt, std::nullopt};
    const int frames = frame_count(animation);
    paragraph(fmt::format("{} frames, in about {}.", frames, duration_text(frames * seconds)));

    Subject subject = session.timeline.scene().value_or(session.document.scene()).subject;
    subject.size = animation.size;
    if (export_button(can_export(workspace, subject))) {
        ask_for_file(workspace, "Export the video as", format.ending, [&session](const auto& path) {
            session.timeline.stop();
            session.jobs.export_video(session.timeline.animation(), path, session.live.device());
        });
    }
    ImGui::End();
    return open;
}

}  // namespace buddhabrot
