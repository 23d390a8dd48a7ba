#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "io/formats.hpp"
#include "jobs/parts/part_grid.hpp"
#include "scene/validate.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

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
        if (format.write == nullptr) continue;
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

// The window's samples and pictures stay in memory meanwhile.
void check_room_beside_window(const Document& document, const Subject& subject) {
    check_fits_in_memory(subject, kIsWebBuild ? 2 * render_memory_bytes(document.scene().subject, {.live = true}) : 0);
}

bool fits_beside_window(const Document& document, Size size) try {
    Subject subject = document.scene().subject;
    subject.size = size;
    check_room_beside_window(document, subject);
    return true;
} catch (const InputError&) {
    return false;
}

// Asks only how large, since the shape is the window's. With `image`, it also offers paper, and the samples so far.
void size_section(Size& size, const Document& document, ExportSettings* image = nullptr) {
    const Size shape = document.shape().value_or(document.size());
    size = reshaped(size, shape);
    std::vector<std::pair<std::string, Size>> named{{"As in the window", document.size()}};
    if (document.stated_size() != document.size()) named.emplace_back("As in its file", document.stated_size());
    for (const auto& [name, side] :
         {std::pair("HD", 720), {"Full HD", 1080}, {"4K", 2160}, {"8K", 4320}, {"16K", 8640}})
        named.emplace_back(name, reshaped({side, side}, shape));
    constexpr std::array kPaperMillimetres{1189, 841, 594, 420, 297, 210};
    for (int paper = 4; image != nullptr && paper >= 0; --paper) {
        const auto pixels = [&](int side) {
            return static_cast<int>(std::lround(kPaperMillimetres[side] / 25.4 * image->dpi));
        };
        Size sheet{pixels(paper + 1), pixels(paper)};
        if (shape.width > shape.height) std::swap(sheet.width, sheet.height);
        named.emplace_back(fmt::format("A{} at {} dpi", paper, image->dpi),
                           has_shape(sheet, shape) ? sheet : fitted_into(shape, sheet));
    }
    // A page has no TIFF for what is larger than its memory.
    if (kIsWebBuild)
        named.erase(std::remove_if(named.begin() + 1, named.end(),
                                   [&](const auto& each) { return !fits_beside_window(document, each.second); }),
                    named.end());
    const bool is_as_shown = image != nullptr && image->is_as_shown;
    if (is_as_shown) size = document.size();
    std::vector<Option> options;
    int chosen = is_as_shown ? 0 : -1;
    for (const auto& [name, each] : named) {
        if (each == size && !is_as_shown && (image == nullptr || !options.empty()))
            chosen = static_cast<int>(options.size());
        options.push_back({name, fmt::format("{} × {}", each.width, each.height)});
    }
    if (image != nullptr) options[0] = {"As it is now", "With the samples so far, and no new render"};
    if (choice("Size", options, chosen, "Its shape is the one that the window shows, which the View tab sets")) {
        size = named[chosen].second;
        if (image != nullptr) image->is_as_shown = chosen == 0;
    }
    constexpr int kLongest = 1 << 18;
    for (const bool is_width : {true, false}) {
        double side = is_width ? size.width : size.height;
        if (!is_width) ImGui::SameLine();
        if (!number_field(is_width ? "Width" : "Height", side, "In pixels. The other side follows.",
                          is_width ? shared_width(2) : 0))
            continue;
        const auto pixels = static_cast<int>(std::lround(std::clamp<double>(side, 1, kLongest)));
        size = fitted_into(shape, is_width ? Size{pixels, kLongest} : Size{kLongest, pixels});
        if (image != nullptr) image->is_as_shown = false;
    }
}

void ask_for_file(const Workspace& workspace, std::string title, std::string_view ending,
                  std::function<void(const std::filesystem::path&)> start) {
    const std::string stem = std::filesystem::path(workspace.session.document.title()).stem().string();
    workspace.choose_file(
        {{std::move(title), {std::string(ending.substr(ending.rfind('.')))}, stem + std::string(ending)},
         [workspace, start = std::move(start)](const std::filesystem::path& path) {
             start(path);
             put_on_shelf(workspace.session, path);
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
        check_room_beside_window(workspace.session.document, subject);
    } catch (const InputError& error) {
        paragraph(error.what(), kErrorColor);
        return false;
    }
    paragraph(fmt::format("Takes {} of memory.", bytes_text(static_cast<double>(render_memory_bytes(subject)))));
    return true;
}

bool export_button(bool enabled) {
    ImGui::Dummy({0, px(4)});
    return button("Export…",
                  kIsWebBuild ? "Renders in the background, and downloads the file"
                              : "Asks for a file, then renders in the background",
                  0, enabled ? Emphasis::kStrong : Emphasis::kDisabled);
}

// For a setting outside the scene, which nothing else would refuse.
void bounded_slider(std::string_view label, double& value, const SliderScale& scale, std::string_view help,
                    std::string_view unit) {
    if (slider(label, value, scale, help, 0, unit)) value = std::clamp(value, scale.least, scale.most);
}

constexpr float kColumnWidth = 270;

constexpr auto kFingerGestures = std::to_array<std::array<std::string_view, 2>>({
    {"Pan", "Drag"},
    {"Zoom", "Pinch"},
    {"Turn", "Twist two fingers"},
    {"Open or fold a tab", "Tap its name"},
    {"Type a number", "Tap it"},
    {"Learn what a control does", "Hold it"},
});

void help_row(std::string_view action, std::string_view keys, float width) {
    const ImVec2 corner = ImGui::GetCursorScreenPos();
    ImGui::Dummy({width, px(19)});
    const Rect row{shifted(corner, -px(kInset), 0), shifted(corner, width + px(kInset), px(19))};
    draw_text(row, action.substr(0, action.find("…")), kTextColor);
    draw_text(row, keys, kAccentColor, Align::kRight);
}

void help_group(std::string_view group, float width) {
    if (group.empty()) return;
    heading(group);
    if (group == "Mouse") {
        for (const auto& [action, keys] : kGestures) help_row(action, keys, width);
    }
    for (const Command& command : commands()) {
        if (command.group == group && !command.shortcuts.empty()) help_row(command.name, shortcut_text(command), width);
    }
}

}  // namespace

bool export_image_dialog(const Workspace& workspace) {
    Session& session = workspace.session;
    ExportSettings& settings = workspace.panels.export_settings;
    const bool open = begin_dialog("Export an image", px(380));
    const FormatChoice format = format_buttons(image_formats(), settings.format);
    size_section(settings.size, session.document, &settings);
    double dpi = settings.dpi;
    bounded_slider("Print", dpi, {30, 2400, true, 1}, "Pixels to the inch. A PNG, TIFF or JPEG stores it.", " dpi");
    settings.dpi = static_cast<int>(std::lround(dpi));
    paragraph(fmt::format("Prints at {:.1f} × {:.1f} cm.", 2.54 * settings.size.width / settings.dpi,
                          2.54 * settings.size.height / settings.dpi));
    if (settings.is_as_shown) {
        if (export_button(true)) {
            ask_for_file(workspace, "Export the image as", format.ending,
                         [&session, bits = format.bits, dots = settings.dpi](const auto& path) {
                             save_as(session, path, bits, dots);
                         });
        }
        ImGui::End();
        return open;
    }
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
    ImGui::End();
    return open;
}

bool export_video_dialog(const Workspace& workspace) {
    Session& session = workspace.session;
    Animation& animation = shaped_animation(session);
    const bool open = begin_dialog("Export the video", px(380));
    const FormatChoice format = format_buttons(kVideoFormats, workspace.panels.video_format);
    size_section(animation.size, session.document);
    bounded_slider("Frames a second", animation.fps, {1, 120, true, 1}, "How smooth the video is.", "");
    double seconds = animation.budget.seconds.value_or(0.5);
    const double before = seconds;
    bounded_slider("Sampling for each frame", seconds, {0.02, 600, true}, "More time leaves less grain.", " s");
    if (seconds != before) animation.budget = {seconds, std::nullopt, std::nullopt};
    const int frames = frame_count(animation);
    const double sampled = animation.loop == Loop::kBounce ? frames / 2.0 : frames;
    paragraph(fmt::format("{} frames, in about {}.", frames, duration_text(sampled * seconds)));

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

bool entry_dialog(Session& session, const ChoiceError& choice) {
    bool is_open = begin_dialog("Places in " + std::filesystem::path(choice.file).filename().string(), px(440));
    ImGui::PushStyleVar(ImGuiStyleVar_ItemSpacing, {px(kGap), 0});
    for (int index = 0; index < std::ssize(choice.entries); ++index) {
        const Place& place = choice.entries[index];
        const bool opens = place.other_formula.empty() && place.fault.empty();
        const std::string detail = opens                         ? zoom_text(place.view)
                                   : place.other_formula.empty() ? "damaged"
                                                                 : place.other_formula;
        const std::string help = opens ? "" : "It cannot be opened: " + place.fault;
        const IdScope scope(index);
        if (menu_item(place.name, detail, help, opens ? Emphasis::kPlain : Emphasis::kDisabled)) {
            open(session, fmt::format("{}#{}", choice.file, index + 1));
            is_open = false;
        }
    }
    ImGui::PopStyleVar();
    ImGui::End();
    return is_open;
}

bool help_page(const Workspace& workspace) {
    constexpr std::array<std::array<std::string_view, 3>, 3> kColumns{
        {{"Mouse", "View", "Guide"}, {"Picture", "Window"}, {"Files", "Animation"}}};
    const float gap = px(36);
    const float wide = 3 * px(kColumnWidth) + 2 * gap + px(32);
    const bool has_keys = workspace.session.has_keys;
    const bool side_by_side = has_keys && ImGui::GetIO().DisplaySize.x > wide + px(16);
    const bool open = begin_dialog(has_keys ? "Keys and mouse" : "Help", side_by_side ? wide : px(kColumnWidth + 70));
    const bool leaves = button("How it works: from one orbit to this picture", "", 0, Emphasis::kStrong);
    if (leaves) open_lesson(workspace.session);
    const float width =
        side_by_side ? (ImGui::GetContentRegionAvail().x - 2 * gap) / 3 : ImGui::GetContentRegionAvail().x;
    for (const auto& [action, gesture] : std::span(kFingerGestures).first(has_keys ? 0 : kFingerGestures.size()))
        help_row(action, gesture, width);
    for (const auto& groups : std::span(kColumns).first(has_keys ? kColumns.size() : 0)) {
        if (side_by_side && &groups != kColumns.data()) ImGui::SameLine(0, gap);
        ImGui::BeginGroup();
        for (const std::string_view group : groups) help_group(group, width);
        ImGui::EndGroup();
    }
    ImGui::End();
    return open && !leaves;
}

}  // namespace buddhabrot
