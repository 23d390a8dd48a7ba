#include <fmt/core.h>

#include <cmath>

#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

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
