// The toasts that lie over the picture.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/files.hpp"
#include "scene/validate.hpp"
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

}  // namespace buddhabrot
