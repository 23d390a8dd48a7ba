#include <algorithm>

#include "scene/framing.hpp"
#include "scene/julia.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

// A side that is typed past its opposite takes that along.
bool range_fields(std::string_view label, double& least, double& most, std::string_view help) {
    ImGui::PushID(label.data(), label.data() + label.size());
    const bool low = number_field(label, least, help, shared_width(2));
    if (low) most = std::max(least, most);
    ImGui::SameLine();
    const bool high = number_field("to", most, help);
    if (high) least = std::min(least, most);
    ImGui::PopID();
    return low || high;
}

bool box_fields(std::string_view key, Box& box) {
    ImGui::PushID(key.data(), key.data() + key.size());
    const bool re = range_fields("Re from", box.re_min, box.re_max, setting(key).help);
    const bool im = range_fields("Im from", box.im_min, box.im_max, setting(key).help);
    ImGui::PopID();
    return re || im;
}

void region_section(const Workspace& workspace, Scene& scene) {
    Fractal& fractal = scene.subject.fractal;
    if (is_julia(fractal)) {
        heading("The Julia set of c");
        workspace.panels.region_map.draw_point(fractal);
        double re = fractal.region_of_c().re_min;
        double im = fractal.region_of_c().im_min;
        number_field("Re", re, "The real part of c", shared_width(2));
        ImGui::SameLine();
        number_field("Im", im, "The imaginary part of c");
        fractal.region = box_around({re, im}, 0);
        return;
    }
    heading("Region of c");
    workspace.panels.region_map.draw(fractal);
    bool is_nearby = has_nearby_light(scene.subject);
    if (scene.subject.view.axes == kBuddhabrotAxes &&
        toggle("Nearby light only", is_nearby,
               "Keeps the region around the view as it moves. That removes the haze, and is a different picture.")) {
        fractal.region = is_nearby ? nearby_region(scene.subject.view) : whole_region(fractal);
    }
    Box region = fractal.region_of_c();
    if (box_fields("fractal.region", region)) fractal.region = region;
    if (button("All of it", "Takes c from the whole square around the escape circle", shared_width(2),
               fractal.region ? Emphasis::kPlain : Emphasis::kDisabled)) {
        fractal.region.reset();
    }
    ImGui::SameLine();
    bool edges = fractal.source == Source::kEdges;
    if (toggle("Edges only", edges, setting("fractal.source").help)) {
        fractal.source = edges ? Source::kEdges : Source::kRegion;
    }
    if (!edges) return;
    paragraph("A different picture by intent: only the cells on the set's boundary cast light.", kWarmColor);
    setting_slider("Cells a side", {scene, "fractal.edge_grid"});
    setting_slider("Edge iterations", {scene, "fractal.edge_iterations"});
}

}  // namespace

void fractal_tab(const Workspace& workspace, Scene& scene) {
    ImGui::Dummy({0, px(4)});
    workspace.panels.formula_editor.draw(scene);
    setting_slider("Escape radius", {scene, "fractal.escape_radius"}, SliderScale{0.1, 1000, true});
    region_section(workspace, scene);
    heading("Where orbits start");
    box_fields("fractal.start", scene.subject.fractal.start);
    if (button(is_julia(scene.subject.fractal) ? "Back to all values of c" : "Julia Buddhabrot",
               "Fixes c and spreads out the starts, or goes back. J does so for the c under the cursor.")) {
        run_command(workspace, "Julia Buddhabrot, and back");
    }
}

}  // namespace buddhabrot
