// What lies over the picture and tells about it: toasts, the status line, and the sources of a feature's light.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/files.hpp"
#include "base/text.hpp"
#include "guide/sources.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

// Stacks toasts upward, centred over the picture.
class Toasts {
public:
    Toasts(float left, float bottom) : left_(left), bottom_(bottom) {}

    // Text alone, which the mouse passes through.
    void note(const std::string& text, ImU32 color) {
        const ImVec2 padding{px(14), px(8)};
        const float wrap = std::max(std::min(room() - 2 * padding.x, px(620)), px(40));
        const ImVec2 size = ImGui::CalcTextSize(text.c_str(), nullptr, false, wrap);
        const ImVec2 corner{std::round(middle(size.x + 2 * padding.x) - size.x / 2), bottom_ - padding.y - size.y};
        const Rect toast{shifted(corner, -padding.x, -padding.y),
                         shifted(corner, size.x + padding.x, size.y + padding.y)};
        ImDrawList* list = ImGui::GetForegroundDrawList();
        list->AddRectFilled(toast.min, toast.max, kPopupColor, px(8));
        list->AddRect(toast.min, toast.max, kLineColor, px(8));
        list->AddText(ImGui::GetFont(), ImGui::GetFontSize(), corner, color, text.c_str(), nullptr, wrap);
        bottom_ = toast.min.y - px(6);
    }

    template <class Contents>
    void panel(const std::string& id, float width, const Contents& contents) {
        width = std::min(width, room());
        ImGui::PushStyleVar(ImGuiStyleVar_WindowPadding, {px(8), px(8)});
        begin_panel(id.c_str(), {middle(width), bottom_}, {0.5F, 1}, width, FLT_MAX,
                    ImGuiWindowFlags_NoFocusOnAppearing);
        ImGui::PopStyleVar();
        contents();
        bottom_ -= ImGui::GetWindowHeight() + px(6);
        ImGui::End();
    }

private:
    float room() const { return ImGui::GetIO().DisplaySize.x - left_ - px(kMargin); }
    float middle(float width) const { return std::max(ImGui::GetIO().DisplaySize.x / 2, left_ + width / 2); }

    float left_;
    float bottom_;
};

void export_toast(const Workspace& workspace, WindowObserver& job) {
    const WindowObserver::Status progress = job.status();
    const bool can_finish = job.can_finish_early || !progress.unwritten.empty();
    const float buttons = px(can_finish ? 172 : 76);
    const Rect bar = area("progress", -buttons, px(row_height()), progress.text).rect;
    ImDrawList* list = ImGui::GetWindowDrawList();
    list->AddRectFilled(bar.min, bar.max, kFieldColor, px(kRounding));
    list->AddRectFilled(bar.min, {bar.x_at(progress.share), bar.max.y}, kAccentFillColor, px(kRounding));
    draw_text(bar, progress.text, kTextColor);
    if (can_finish) ImGui::SameLine();
    if (!progress.unwritten.empty()) {
        if (button("Save as…", "Asks for another place, and writes the image there", px(92), Emphasis::kStrong)) {
            workspace.choose_file(
                {{"Export the image as", {extension_of(progress.unwritten)}, progress.unwritten.filename().string()},
                 [&jobs = workspace.session.jobs](const auto& path) {
                     if (jobs.exporting() != nullptr) jobs.exporting()->redirect(path);
                 }});
        }
    } else if (can_finish && button("Finish now", "Writes the image with the samples so far", px(92))) {
        job.stop(StopReason::kFinish);
    }
    ImGui::SameLine();
    if (button("Cancel", "Stops the export")) job.stop(StopReason::kCancel);
    if (!progress.trouble.empty()) paragraph(progress.trouble, kErrorColor);
}

void unfinished_export_toast(Session& session) {
    const std::filesystem::path image = session.jobs.unfinished().back().outputs[0];
    const float buttons = px(2 * 72 + row_height() + 3 * kGap);
    text_row("Unfinished export: " + image.filename().string(), kTextColor, -buttons, short_path(image));
    ImGui::SameLine();
    const bool resumes =
        button("Go on", "Samples on from its last checkpoint, and then writes the image", px(72), Emphasis::kStrong);
    ImGui::SameLine();
    const bool discards = button("Discard", "Deletes its samples", px(72));
    ImGui::SameLine();
    if (icon_button(Icon::kClose, "Not now. The next start offers it again.") || discards)
        session.jobs.dismiss_unfinished(discards);
    if (resumes) session.notices.attempt([&] { session.jobs.resume_unfinished(); });
}

void last_run_toast(const Workspace& workspace) {
    if (button("Reopen the last scene",
               kIsWebBuild ? "Brings back what was open the last time"
                           : "Brings back what was open when you last quit (Ctrl+L)",
               width_before_icon(), Emphasis::kStrong)) {
        run_command(workspace, "Reopen last scene");
    }
    ImGui::SameLine();
    if (icon_button(Icon::kClose, "Not now. The menu keeps it.")) workspace.panels.offers_last_run_until = 0;
}

void lesson_toast(Session& session) {
    if (button("New here? See how it works", "From one orbit to this picture, in four steps. Help has it too.",
               width_before_icon(), Emphasis::kStrong))
        open_lesson(session);
    ImGui::SameLine();
    if (icon_button(Icon::kClose, "Not now. Help keeps it.")) session.offers_lesson_until = 0;
}

void haze_toast(const Workspace& workspace) {
    const bool has_sights = !why_no_sights(workspace.session.document.scene().subject);
    text_row(has_sights ? "There is only haze here" : "There is only haze here. A wider view may show a figure.",
             kLabelColor, has_sights ? -px(190) : 0);
    if (!has_sights) return;
    ImGui::SameLine();
    if (button("Fly to the nearest sight", "A small Buddhabrot, as near as there is one (G)"))
        run_command(workspace, "Next sight");
}

void dead_start_toast(Session& session, std::string_view first) {
    if (!button("Start at " + std::string(first), "Sets First, in the Fractal tab", 0, Emphasis::kStrong)) return;
    Scene scene = session.document.scene();
    scene.subject.fractal.first = Expression(first, false);
    session.notices.attempt([&] { session.document.adjust(scene); });
}

std::optional<std::string> trouble_with_picture(const Session& session) {
    const LiveStatus status = session.live.status();
    if (status.failure) return "Sampling has stopped: " + *status.failure;
    return why_black(session.document.scene(), status.dark);
}

struct Figure {
    std::string text;
    ImU32 color = kLabelColor;
    float least_width = 0;  // so that changing digits do not shove their neighbours

    float width() const { return std::max(px(least_width), text_width(text) + px(16)); }
};

float total_width(const std::vector<Figure>& figures) {
    float width = 0;
    for (const Figure& figure : figures) width += figure.width();
    return width;
}

void draw_figures(const std::vector<Figure>& figures, float left, float top) {
    if (figures.empty()) return;
    ImDrawList* list = ImGui::GetBackgroundDrawList();
    list->AddRectFilled({left, top}, {left + total_width(figures) + px(6), top + px(kStatusHeight)},
                        IM_COL32(19, 20, 26, 215), px(8));
    for (const Figure& figure : figures) {
        list->AddText({left + px(11), top + std::round((px(kStatusHeight) - ImGui::GetFontSize()) / 2)}, figure.color,
                      figure.text.c_str());
        left += figure.width();
    }
}

// The denoiser makes a picture look finished long before its faint shapes have come through.
std::optional<std::string> clearing_text(double noise, double seconds) {
    constexpr double kNoiseWhenClear = 0.1;
    const double left = seconds * (std::pow(noise / kNoiseWhenClear, 2) - 1);
    if (!(left > 1)) return std::nullopt;
    // In coarse steps, since the estimate is rough and must not flicker.
    for (const int about : {2, 5, 10, 20, 40}) {
        if (left <= about) return fmt::format("Clearing, about {} s", about);
    }
    return left < 90 ? "Clearing, about a minute" : "Clearing, for some minutes";
}

// The most telling first: a narrow window drops them from the end.
std::vector<Figure> sampling_figures(const Session& session) {
    const LiveStatus status = session.live.status();
    const bool paused = session.live.paused();
    std::vector<Figure> figures;
    if (has_nearby_light(session.document.scene().subject)) figures.push_back({"Nearby light only", kWarmColor});
    if (has_one_source(session.document.scene().subject)) figures.push_back({"One source only", kWarmColor});
    if (const Device device = session.live.device(); device == Device::kBoth && !status.gpu.absence.empty()) {
        figures.push_back({"CPU only", kWarmColor});
    } else if (device != Device::kCpu) {
        figures.push_back({device == Device::kGpu ? "GPU" : "CPU + GPU"});
    }
    // A draft's figures start again many times a second.
    if (status.draft) {
        figures.push_back({"Draft"});
        return figures;
    }
    const bool is_clean = session.has_rested && status.noise.value_or(1) <= kCleanNoise;
    if (paused) figures.push_back(is_clean ? Figure{"Clean", kAccentColor} : Figure{"Paused", kWarmColor});
    if (session.live.raw()) figures.push_back({"Raw", kWarmColor});
    if (const auto clearing = clearing_text(status.noise.value_or(0), status.seconds); clearing && !paused)
        figures.push_back({*clearing, kTextColor, 150});
    figures.push_back({status.noise ? fmt::format("Noise {:.1f}%", 100 * *status.noise) : "Noise –", kTextColor, 94});
    if (status.noise && !status.empty_layers.empty())
        figures.push_back({empty_layers_text(status.empty_layers), kWarmColor});
    figures.push_back({duration_text(status.seconds), kLabelColor, 50});
    figures.push_back({count_text(static_cast<double>(status.samples)) + " samples", kLabelColor, 116});
    if (!paused) figures.push_back({count_text(status.samples_per_second) + "/s", kLabelColor, 74});
    if (session.document.pinned()) {
        figures.push_back({fmt::format("{} × {}", session.document.size().width, session.document.size().height)});
    }
    return figures;
}

constexpr float kSourcePanelWidth = 290;
constexpr float kSourceRingRadius = 7;
constexpr std::size_t kMostSourcesListed = 5;

ImU32 source_color(bool is_lit) {
    return is_lit ? kWarmColor : kTextColor;
}

// Returns the source whose ring the mouse is on.
std::optional<std::size_t> mark_sources(const PlaneArea& map, const Lighting& lighting, std::size_t count,
                                        std::optional<std::size_t> lit) {
    ImDrawList* list = ImGui::GetWindowDrawList();
    for (const Complex c : lighting.samples) {
        const ImVec2 dot = map.place_of(c);
        list->AddRectFilled(shifted(dot, -px(1), -px(1)), shifted(dot, px(1), px(1)), IM_COL32(255, 160, 60, 110));
    }
    std::optional<std::size_t> hovered;
    // The strongest is drawn last, and takes the mouse.
    for (std::size_t index = count; index-- > 0;) {
        const SourceRegion& source = lighting.sources[index];
        const ImVec2 middle = map.place_of(source.c);
        const float radius = std::max(px(kSourceRingRadius), map.place_of(source.c + source.reach).x - middle.x);
        const ImVec2 mouse = ImGui::GetIO().MousePos;
        if (map.hovered && std::hypot(mouse.x - middle.x, mouse.y - middle.y) < radius + px(2)) hovered = index;
        list->AddCircle(middle, radius, IM_COL32(0, 0, 0, 200), 24, px(3.2F));
        list->AddCircle(middle, radius, source_color(index == lit), 24, px(1.3F));
        const std::string number = std::to_string(index + 1);
        const ImVec2 corner = shifted(middle, radius + px(2), -ImGui::GetFontSize() / 2);
        list->AddText(shifted(corner, px(1), px(1)), IM_COL32_BLACK, number.c_str());
        list->AddText(corner, source_color(index == lit), number.c_str());
    }
    return hovered;
}

Area source_row(const SourceRegion& source, std::size_t index, bool is_lit) {
    const std::string help = fmt::format("Keeps only the light from around c = {:.10g}{:+.10g}i{}", source.c.real(),
                                         source.c.imag(), index == 0 ? " (Enter)" : "");
    const Area row = field(fmt::format("source {}", index), 0, help);
    draw_text(row.rect, std::to_string(index + 1), source_color(is_lit));
    draw_text({shifted(row.rect.min, px(22), 0), row.rect.max},
              fmt::format("{:.0f}% of the light", std::max(100 * source.share, 1.0)), source_color(is_lit));
    const std::string detail = source.step > 0 ? fmt::format("at step {}", source.step)
                                               : fmt::format("{:.2f}{:+.2f}i", source.c.real(), source.c.imag());
    draw_text(row.rect, detail, kMutedColor, Align::kRight);
    return row;
}

}  // namespace

void messages(const Workspace& workspace, const std::string& caption, float left, float bottom) {
    Session& session = workspace.session;
    Panels& panels = workspace.panels;
    Toasts toasts(left, bottom);
    const bool is_covered = panels.has_dialog() || shown_lesson(session) != nullptr;
    // An export that waits for an answer shows without the panels too.
    if (WindowObserver* job = session.jobs.exporting();
        job != nullptr && !is_covered && (panels.shown || !job->status().unwritten.empty()))
        toasts.panel("export", px(600), [&] { export_toast(workspace, *job); });
    if (panels.shown && !is_covered) {
        if (!session.jobs.unfinished().empty())
            toasts.panel("unfinished export", px(480), [&] { unfinished_export_toast(session); });
        if (clock_seconds() < panels.offers_last_run_until) {
            toasts.panel("last run", px(220), [&] { last_run_toast(workspace); });
        }
        if (session.offers_lesson_until) toasts.panel("lesson", px(260), [&] { lesson_toast(session); });
        if (const Fractal& fractal = session.document.scene().subject.fractal; fractal != panels.judged_fractal) {
            panels.dead_start = dead_start_of(fractal);
            panels.judged_fractal = fractal;
        }
        if (const std::optional<DeadStart>& dead = panels.dead_start; dead && !dead->remedy.empty())
            toasts.panel("dead start", px(220), [&] { dead_start_toast(session, dead->remedy); });
        if (session.shows_only_haze && !session.source_finder.asked_pixel())
            toasts.panel("haze", px(400), [&] { haze_toast(workspace); });
    }
    if (!caption.empty()) toasts.note(caption, kTextColor);
    if (session.jobs.saves() > 0) toasts.note("Saving…", kLabelColor);
    if (session.opening.busy() && clock_seconds() - session.touched_at > 0.2) toasts.note("Opening…", kLabelColor);
    const std::deque<Notice>& notices = session.notices.shown();
    std::for_each(notices.rbegin(), notices.rend(),
                  [&](const Notice& notice) { toasts.note(notice.text, notice.is_error ? kErrorColor : kTextColor); });
    if (is_covered || ImGui::IsPopupOpen("", ImGuiPopupFlags_AnyPopup)) return;

    if (session.document.at_deepest_zoom()) {
        toasts.note(fmt::format("The deepest zoom: below a span of {:.2g}, doubles cannot tell a pixel from the next.",
                                session.document.view().span),
                    kWarmColor);
    }
    if (const std::optional<std::string> trouble = trouble_with_picture(session)) {
        Toasts(left, ImGui::GetIO().DisplaySize.y / 2 + px(24)).note(*trouble, kWarmColor);
    }
}

void status_line(const Session& session, std::optional<Point> cursor, ImVec2 corner) {
    std::vector<Figure> sampling = sampling_figures(session);
    std::vector<Figure> place{{"Zoom " + zoom_text(session.document.view()), kTextColor}};
    if (cursor) place.insert(place.begin(), {position_text(session.document.scene().subject, *cursor)});

    const float right = ImGui::GetIO().DisplaySize.x - px(kMargin + 6);
    const auto fits = [&] { return corner.x + px(kMargin) + total_width(sampling) + total_width(place) < right; };
    while (!fits() && sampling.size() > 2) sampling.pop_back();
    while (!fits() && !place.empty()) place.erase(place.begin());
    draw_figures(sampling, corner.x, corner.y);
    draw_figures(place, right - total_width(place), corner.y);
}

void source_panel(const Workspace& workspace, ImVec2 corner) {
    SourceFinder& finder = workspace.session.source_finder;
    Panels& panels = workspace.panels;
    begin_panel("sources", corner, {1, 1}, px(kSourcePanelWidth), corner.y - px(kMargin),
                ImGuiWindowFlags_NoFocusOnAppearing);
    if (title_row(finder.answer() ? "Where this light comes from" : "Tracing the light…")) finder.dismiss();

    const PlaneArea map = panels.source_map.draw_set(workspace.session.document.scene().subject.fractal, "");
    if (const std::optional<Lighting>& lighting = finder.answer()) {
        const std::size_t count = std::min(lighting->sources.size(), kMostSourcesListed);
        const std::optional<std::size_t> lit = panels.hovered_source ? panels.hovered_source : finder.kept();
        panels.hovered_source = mark_sources(map, *lighting, count, lit);
        bool is_clicked = map.clicked;
        for (std::size_t index = 0; index < count; ++index) {
            const Area row = source_row(lighting->sources[index], index, index == lit);
            if (row.hovered) panels.hovered_source = index;
            is_clicked = is_clicked || row.clicked;
        }
        if (is_clicked && panels.hovered_source) finder.keep_alone(*panels.hovered_source);
        paragraph("A click, or Enter, keeps one alone.");
    }
    ImGui::End();
}

}  // namespace buddhabrot
