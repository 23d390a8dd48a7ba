#include <fmt/core.h>

#include <algorithm>

#include "scene/orbit.hpp"
#include "scene/validate.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

// Returns whether the user asked to remove it.
bool layer_row(Scene& scene, int layer, int& selected) {
    LayerLook& look = scene.look.layers[layer];
    const Layer& own = scene.subject.layers[layer];
    ImGui::PushID(layer);
    if (icon_button(look.visible ? Icon::kEye : Icon::kClosedEye, setting("layer.visible").help))
        look.visible = !look.visible;
    ImGui::SameLine();
    if (scene.look.coloring == Coloring::kMix) {
        color_chip(look.color, setting("layer.color").help);
        ImGui::SameLine();
    }
    const Area row =
        field("layer", ImGui::GetContentRegionAvail().x - px(kRowHeight + kGap), "Click to edit this layer below");
    if (row.clicked) selected = layer;
    if (layer == selected)
        ImGui::GetWindowDrawList()->AddRectFilled(row.rect.min, row.rect.max, kAccentFillColor, px(kRounding));
    const std::string_view orbits = setting("layer.orbits").choices[static_cast<std::size_t>(own.orbits)];
    draw_text(row.rect, fmt::format("{}   {}", layer + 1, orbits), look.visible ? kTextColor : kMutedColor);
    draw_text(row.rect, std::to_string(own.max_iterations), kLabelColor, Align::kRight);
    ImGui::SameLine();
    const bool removed = icon_button(Icon::kClose, "Removes this layer",
                                     scene.subject.layers.size() > 1 ? Emphasis::kPlain : Emphasis::kDisabled);
    ImGui::PopID();
    return removed;
}

void periods_sliders(std::array<int, 2>& periods) {
    for (const int end : {0, 1}) {
        double period = periods[end];
        if (!slider(end == 0 ? "Least period" : "Most period", period, {1, kMaxIterations, true, 1, end == 1},
                    setting("layer.periods").help))
            continue;
        periods[end] = static_cast<int>(std::clamp<double>(period, 1, kMaxIterations));
        if (periods[0] > periods[1]) periods[1 - end] = periods[end];
    }
}

void layer_editor(Scene& scene, int layer) {
    heading(fmt::format("Layer {}", layer + 1));
    ImGui::PushID(kMaxLayers + layer);
    setting_choice("Orbits", {scene, "layer.orbits", layer});
    setting_slider("Most iterations", {scene, "layer.max_iterations", layer});
    if (takes_escaping(scene.subject.layers[layer])) {
        setting_slider("Fewest iterations", {scene, "layer.min_iterations", layer});
    }
    if (Layer& own = scene.subject.layers[layer]; own.orbits == Orbits::kCycle) {
        periods_sliders(own.periods);
    } else {
        setting_slider("Points skipped", {scene, "layer.skip", layer});
        setting_slider("Last point", {scene, "layer.last_step", layer}, SliderScale{1, kMaxIterations, true, 1, true});
    }
    setting_choice("Weight", {scene, "layer.weight", layer});
    setting_slider("Gain", {scene, "layer.gain", layer}, SliderScale{0.1, 10, true});
    ImGui::PopID();
}

}  // namespace

void layers_tab(const Workspace& workspace, Scene& scene) {
    const std::vector<Layer>& layers = scene.subject.layers;
    int& selected = workspace.panels.layer;
    ImGui::Dummy({0, px(4)});
    for (int layer = 0; layer < std::ssize(layers); ++layer) {
        if (layer_row(scene, layer, selected)) remove_layer(scene, layer);
    }
    if (button("Add a layer", "Up to eight layers are gathered in one pass, and can be shown alone or mixed", 0,
               layers.size() < kMaxLayers ? Emphasis::kPlain : Emphasis::kDisabled)) {
        add_layer(scene);
        selected = kMaxLayers;
    }
    selected = std::min(selected, static_cast<int>(layers.size()) - 1);
    layer_editor(scene, selected);

    const Subject& valid = workspace.session.document.scene().subject;
    if (selected >= std::ssize(valid.layers)) return;
    if (const auto reason = why_layer_is_empty(valid, selected)) paragraph("Plots nothing: " + *reason, kWarmColor);
}

}  // namespace buddhabrot
