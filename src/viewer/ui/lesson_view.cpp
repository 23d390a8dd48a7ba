// "How it works", in the window: the picture, what is plotted over it, and a panel in large type.
#include <GLFW/glfw3.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "scene/julia.hpp"
#include "tone/resample.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/plot.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

struct LessonStep {
    std::string_view title;
    int first;
};
constexpr std::array kLessonSteps{LessonStep{"One orbit", kEscapingOrbit}, LessonStep{"Many orbits", kRainOfOne},
                                  LessonStep{"Limits and colour", kLowLimit},
                                  LessonStep{"The fourth dimension", kPlaneOfZ}};

float large_row() {
    return std::max(px(44), std::round(1.8F * ImGui::GetFontSize()));
}

// One of `count` that share the rest of the line.
bool large_button(std::string_view label, int count, std::string_view keys, Emphasis emphasis = Emphasis::kPlain) {
    const bool is_used =
        button(label, widget_memory().is_touch ? "" : keys, shared_width(count), emphasis, large_row());
    if (count > 1) ImGui::SameLine();
    return is_used;
}

// A picture of the plane of z, wherever the plot's view has that now.
void lay_picture(const Plot& plot, const Texture& texture, const Subject& pictured, double opacity) {
    const Viewport viewport(pictured.view, pictured.size);
    const auto corner = [&](int right, int down) {
        const auto [re, im] = viewport.to_plane({1.0 * right * pictured.size.width, 1.0 * down * pictured.size.height});
        return to_im(plot.framing.to_window(plot.pixel_of({re, im}, 0)));
    };
    if (opacity <= 0) return;
    plot.list.AddImageQuad(im_texture(texture), corner(0, 0), corner(1, 0), corner(1, 1), corner(0, 1), {0, 0}, {1, 0},
                           {1, 1}, {0, 1}, to_im_color({1, 1, 1}, static_cast<float>(opacity)));
}

void draw_pin(const Plot& plot, const Lesson& lesson) {
    const auto& [point, trace] = lesson.pinned();
    plot.orbit(trace, lesson.steps_shown());
    const Point pixel = plot.pixel_of(point, 0);
    if (const std::optional<ImVec2> at = plot.place(pixel))
        plot.list.AddCircle(*at, 0.6F * plot.em, kWarmColor, 24, plot.em / 8);
    if (!is_julia(plot.subject.fractal))
        plot.label({pixel[0] + 0.3 * plot.em, pixel[1] - 1.5 * plot.em}, "c", kWarmColor);
}

void draw_rain(const Plot& plot, const Lesson& lesson, float opacity) {
    // A draw list has room for 65,536.
    constexpr int kMostVertices = 55'000;
    constexpr Color kThrownAway{1, 0.35, 0.3};
    const std::span<const Drop> drops = lesson.drops();
    const bool is_shower = lesson.slide() >= kRainOfThousand;
    const double seconds_shown = lesson.slide() == kRainOfOne ? 4 : is_shower ? 0.7 : 2.5;
    for (int index = 0; index < std::ssize(drops) && plot.list.VtxBuffer.Size < kMostVertices; ++index) {
        const auto& [point, trace] = drops[index];
        const double share = std::min(lesson.age_of(index) / seconds_shown, 1.0);
        const double steps = std::min(1.5 * share, 1.0) * std::min(trace.plain_at, 30);
        if (share < 1 && (!is_shower || index % 40 == 0))
            plot.orbit(trace, steps, trace.escaped ? kOrbitColor : kThrownAway, false);
        const std::optional<ImVec2> at = plot.place(plot.pixel_of(point, 0));
        if (at && share < 1 && !is_shower) {
            // A ring closes in on where it lands.
            const auto height = static_cast<float>(std::max(1 - 3 * lesson.age_of(index), 0.0));
            plot.list.AddCircle(*at, (0.6F + 3 * height) * plot.em, kWarmColor, 32, plot.em / 8);
        }
        if (!trace.escaped && at && (share < 1 || !is_shower)) {
            // It drops out of the picture.
            const auto fall = static_cast<float>(is_shower ? share * share : 0);
            const float arm = plot.em / 3;
            for (const float side : {-arm, arm}) {
                plot.list.AddLine(shifted(*at, side, 12 * arm * fall - arm), shifted(*at, -side, 12 * arm * fall + arm),
                                  to_im_color(kThrownAway, 1 - fall), plot.em / 10);
            }
        }
        const float half = std::max(plot.em / (is_shower ? 20.0F : 8.0F), px(1));
        for (int step = 1; trace.escaped && step < trace.plain_at && (share == 1 || step <= steps); ++step) {
            if (const std::optional<ImVec2> dot = plot.place(plot.pixel_of(trace.points[step], 0)))
                plot.list.AddRectFilled(shifted(*dot, -half, -half), shifted(*dot, half, half),
                                        to_im_color(kOrbitColor, opacity));
        }
    }
}

// Fills `rows` lines with the numbers of the slide.
void lesson_numbers(const Lesson& lesson, int rows) {
    const auto& [point, trace] = lesson.pinned();
    const std::span<const Drop> drops = lesson.drops();
    if (lesson.slide() <= kBoundedOrbit) {
        const auto last = static_cast<int>(lesson.steps_shown());
        paragraph("c = " + complex_text(trace.c, 3), point == trace.c ? kWarmColor : kLabelColor);
        for (int step = std::max(last + 1 - std::max(rows - 2, 1), 0); step <= last; ++step)
            paragraph(point_name(step) + " = " + complex_text(trace.points[step], 3),
                      to_im_color(kOrbitColor, step == last ? 1 : 0.7F));
        if (last >= trace.plain_at) paragraph("It " + fate_text(trace) + ".", kWarmColor);
    } else if (lesson.slide() < kRainOfMillion) {
        paragraph(fmt::format("{} orbit{}", drops.size(), drops.size() == 1 ? "" : "s"), to_im_color(kOrbitColor));
        const auto thrown = std::ranges::count_if(drops, [](const Drop& drop) { return !drop.trace.escaped; });
        if (thrown > 0) paragraph(fmt::format("{} thrown away", thrown), kErrorColor);
    } else if (const auto& rain = lesson.rain_picture(); lesson.slide() == kRainOfMillion) {
        const std::uint64_t thousands = rain ? rain->orbits / 1000 : 1;
        paragraph(thousands >= 1000 ? "A million orbits" : fmt::format("{} 000 orbits", thousands),
                  to_im_color(kOrbitColor));
    } else if (const LiveStatus status = lesson.status(); status.failure || status.dark) {
        paragraph(status.failure.value_or("This formula has no such orbits."), kWarmColor);
    }
}

void lesson_panel(Lesson& lesson) {
    const int slide = lesson.slide();
    std::size_t present = 0;
    while (present + 1 < kLessonSteps.size() && kLessonSteps[present + 1].first <= slide) ++present;
    for (int step = 0; step < std::ssize(kLessonSteps); ++step) {
        if (large_button(std::to_string(step + 1), 5 - step, kLessonSteps[step].title,
                         std::cmp_equal(step, present) ? Emphasis::kStrong : Emphasis::kPlain))
            lesson.go_to(kLessonSteps[step].first);
    }
    if (large_button("×", 1, "Back to your picture (Esc)")) lesson.close();

    // The buttons stay where they are, however long the words.
    const float buttons = (slide <= kBoundedOrbit ? 2.0F : 1.0F) * (large_row() + ImGui::GetStyle().ItemSpacing.y);
    ImGui::BeginChild("words", {0, std::max(ImGui::GetContentRegionAvail().y - buttons, 1.0F)});
    ImGui::PushStyleVar(ImGuiStyleVar_ItemSpacing, {0, 0});
    const ImVec2 gap{0, ImGui::GetContentRegionAvail().y / 40};
    ImGui::Dummy(gap);
    paragraph(kLessonSteps[present].title, kAccentColor);
    ImGui::Dummy(gap);
    paragraph(lesson.words(), kTextColor);
    ImGui::Dummy(gap);
    lesson_numbers(lesson, static_cast<int>(ImGui::GetContentRegionAvail().y / ImGui::GetFontSize()));
    ImGui::PopStyleVar();
    ImGui::EndChild();

    if (slide <= kBoundedOrbit) {
        if (large_button("− Step", 3, "↓")) lesson.step_by(-1);
        if (large_button(lesson.playing() ? "Pause" : "Play", 2, "Space")) lesson.play_or_pause();
        if (large_button("+ Step", 1, "↑")) lesson.step_by(1);
    }
    if (large_button("Back", 2, "←", slide > 0 ? Emphasis::kPlain : Emphasis::kDisabled)) lesson.go_to(slide - 1);
    const bool is_last = slide == kBifurcations;
    if (large_button(is_last ? "Explore" : "Next", 1, is_last ? "Esc" : "→", Emphasis::kStrong))
        is_last ? lesson.close() : lesson.go_to(slide + 1);
}

}  // namespace

void LessonView::draw_slide(Lesson& lesson, const Framing& framing) {
    const double position = lesson.position();
    const Scene scene = lesson.scene_at(position);
    const Plot plot{scene.subject, framing};
    if (position > kRainOfMillion && lesson.snapshot()) {
        if (std::exchange(snapshot_, lesson.snapshot()) != lesson.snapshot()) picture_.replace(*snapshot_);
        picture_.draw(lesson.scene_at(std::max<double>(position, kLowLimit)), framing);
        is_gliding_ = picture_.is_gliding();
    } else {
        plot.list.AddRectFilled({0, 0}, ImGui::GetIO().DisplaySize, IM_COL32_BLACK);
    }
    if (position >= kPlaneOfZ) plot.axes();
    if (position >= kLowLimit) return;

    // The set dims as the rain begins, and is gone when the figure comes.
    constexpr int kLongestChartSide = 1400;
    const Subject set = lesson.scene_at(std::min(lesson.slide(), kRainOfTen)).subject;
    chart_.refresh({set.fractal, set.view, fitted_size(set.size, kLongestChartSide), {{kRainLimit}}});
    const auto fading = [position](int from) { return std::clamp(from + 1 - position, 0.0, 1.0); };
    if (chart_.shown.fractal == set.fractal && chart_.texture.size().pixels() > 0)
        lay_picture(plot, chart_.texture, chart_.shown,
                    std::lerp(0.45, 0.9, fading(kBoundedOrbit)) * fading(kRainOfTen));
    if (const std::shared_ptr<const RainPicture>& rain = lesson.rain_picture()) {
        if (std::exchange(rain_shown_, rain) != rain) rain_.upload(rain->subject.size, rain->rgb.data());
        lay_picture(plot, rain_, rain->subject, fading(kRainOfMillion) * (1 - fading(kRainOfThousand)));
    }
    if (position >= kRainOfMillion) return;
    plot.axes();
    plot.escape_circle();
    lesson.slide() <= kBoundedOrbit ? draw_pin(plot, lesson)
                                    : draw_rain(plot, lesson, static_cast<float>(0.8 * fading(kRainOfThousand)));
}

void LessonView::draw(const Workspace& workspace, Lesson& lesson) {
    const ImVec2 window = ImGui::GetIO().DisplaySize;
    is_gliding_ = false;
    if (!lesson.is_ready()) return ImGui::GetBackgroundDrawList()->AddRectFilled({0, 0}, window, IM_COL32_BLACK);
    // The type grows with the window, for a projector. The panel is beside the picture, or in an upright window below.
    const float em =
        std::max(std::min(std::max(window.x, window.y) / 44, std::min(window.x, window.y) / 25), px(kFontSize + 1.5F));
    const bool is_upright = window.y > window.x;
    const ImVec2 panel = is_upright ? ImVec2(window.x, std::min(19 * em, 0.6F * window.y))
                                    : ImVec2(std::min(std::max(15 * em, px(340)), 0.6F * window.x), window.y);
    const Insets insets =
        is_upright ? Insets{.bottom = static_cast<int>(panel.y)} : Insets{.left = static_cast<int>(panel.x)};
    const Size whole{static_cast<int>(window.x), static_cast<int>(window.y)};
    const Size size{whole.width - insets.left, whole.height - insets.bottom};
    const Framing framing(size, whole, insets);
    lesson.set_size(size);

    ImFont& font = *widget_memory().large;
    font.Scale = em / font.FontSize;
    ImGui::PushFont(&font);
    const auto begin_part = [](const char* name, ImVec2 corner, ImVec2 sides, float padding, ImGuiWindowFlags flags) {
        ImGui::SetNextWindowPos(corner);
        ImGui::SetNextWindowSize(sides);
        ImGui::PushStyleVar(ImGuiStyleVar_WindowPadding, {padding, padding});
        ImGui::PushStyleVar(ImGuiStyleVar_WindowRounding, 0);
        ImGui::SetNextWindowBgAlpha(1);
        ImGui::Begin(name, nullptr,
                     flags | ImGuiWindowFlags_NoDecoration | ImGuiWindowFlags_NoMove | ImGuiWindowFlags_NoNav);
        ImGui::PopStyleVar(2);
    };
    begin_part("lesson's picture", to_im(framing.to_window({0, 0})), to_im({1.0 * size.width, 1.0 * size.height}), 0,
               ImGuiWindowFlags_NoBackground);
    const Area picture = area("picture", 0, static_cast<float>(size.height), "");
    const ImGuiIO& io = ImGui::GetIO();
    if (picture.held && !picture.pressed && io.MouseDelta.x != 0) lesson.turn_by(1.5 * io.MouseDelta.x / size.width);
    if (picture.held && lesson.slide() <= kBoundedOrbit) {
        const auto [column, row] = framing.to_image({io.MousePos.x, io.MousePos.y});
        const auto [re, im] =
            Viewport(lesson.scene_at(lesson.position()).subject.view, size)
                .to_plane({std::clamp<double>(column, 1, size.width), std::clamp<double>(row, 1, size.height)});
        lesson.pin(Complex(std::round(1000 * re), std::round(1000 * im)) / 1000.0);
    }
    ImGui::End();
    begin_part("lesson", {0, window.y - panel.y}, panel, std::round(0.6F * em), ImGuiWindowFlags_None);
    lesson_panel(lesson);
    ImGui::End();
    draw_slide(lesson, framing);
    ImGui::PopFont();
    messages(workspace, "", static_cast<float>(insets.left), static_cast<float>(size.height) - px(kMargin));
}

void lesson_key(const Workspace& workspace, Lesson& lesson, const KeyEvent& event) {
    const int key = event.printed;
    const auto is = [key](auto... keys) { return ((key == keys) || ...); };
    const int right = (is(GLFW_KEY_RIGHT) ? 1 : 0) - (is(GLFW_KEY_LEFT) ? 1 : 0);
    const int up = (is(GLFW_KEY_UP) ? 1 : 0) - (is(GLFW_KEY_DOWN) ? 1 : 0);
    if (event.action == GLFW_RELEASE) return;
    if (is(GLFW_KEY_F, GLFW_KEY_F11, GLFW_KEY_Q)) return run_shortcut(workspace, event);
    if (is(GLFW_KEY_ESCAPE)) return lesson.close();
    if (!lesson.is_ready() || (event.modifiers & ~GLFW_MOD_SHIFT) != 0) return;
    const bool has_pin = lesson.slide() <= kBoundedOrbit;
    if (event.modifiers == GLFW_MOD_SHIFT && (right != 0 || up != 0))
        return has_pin ? lesson.pin(lesson.pinned().point + Complex(right, up) / 100.0) : lesson.turn_by(right / 40.0);
    if (has_pin && up != 0) lesson.step_by(up);
    if (event.action == GLFW_REPEAT) return;
    // A presenter's clicker sends Page Down and Page Up.
    if (is(GLFW_KEY_RIGHT, GLFW_KEY_PAGE_DOWN, GLFW_KEY_ENTER)) lesson.go_to(lesson.slide() + 1);
    if (is(GLFW_KEY_LEFT, GLFW_KEY_PAGE_UP, GLFW_KEY_BACKSPACE)) lesson.go_to(lesson.slide() - 1);
    if (is(GLFW_KEY_SPACE)) has_pin ? lesson.play_or_pause() : lesson.go_to(lesson.slide());
    if (key >= GLFW_KEY_1 && key <= GLFW_KEY_4) lesson.go_to(kLessonSteps[key - GLFW_KEY_1].first);
}

}  // namespace buddhabrot
