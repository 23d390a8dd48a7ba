#include "scene/julia.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {

void julia_controls(RegionMap& map, float map_height, Fractal& fractal) {
    map.draw_point(fractal, map_height);
    double re = fractal.region_of_c().re_min;
    double im = fractal.region_of_c().im_min;
    number_field("Re", re, "The real part of c", shared_width(2));
    ImGui::SameLine();
    number_field("Im", im, "The imaginary part of c");
    fractal.region = box_around({re, im}, 0);
}

float julia_panel(const Workspace& workspace, ImVec2 corner) {
    constexpr float kWidth = 224;
    constexpr float kMapHeight = 150;
    Session& session = workspace.session;
    begin_panel("julia", corner, {1, 1}, px(kWidth), corner.y - px(kMargin), ImGuiWindowFlags_NoFocusOnAppearing);
    const Rect title = area("title", ImGui::GetContentRegionAvail().x - px(kRowHeight + kGap), px(kRowHeight), "").rect;
    draw_text({shifted(title.min, -px(kInset), 0), title.max}, "The Julia set of c", kTextColor);
    ImGui::SameLine();
    const bool is_closed = icon_button(Icon::kClose, "Back to all values of c (J)");

    const Scene& before = session.document.scene();
    Scene scene = before;
    julia_controls(workspace.panels.julia_map, kMapHeight, scene.subject.fractal);
    if (scene != before) {
        session.timeline.stop();
        session.notices.attempt([&] { session.document.adjust(scene); });
    }
    if (is_closed) run_command(workspace, "Julia Buddhabrot, and back");
    const float top = ImGui::GetWindowPos().y;
    ImGui::End();
    return top;
}

}  // namespace buddhabrot
