#include <fmt/core.h>

#include <array>

#include "scene/julia.hpp"
#include "scene/spectrum.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

void mode_buttons(Session& session, Scene& scene) {
    const std::array options{
        Option{"Buddhabrot", "The orbits that escape, through a colormap (1)"},
        Option{"Nebulabrot", "Three limits of iterations, each in its own colour (2)"},
        Option{"Anti", "The Anti-Buddhabrot: the orbits that never escape (3)"},
    };
    const std::optional<Mode> mode = mode_of(scene);
    int chosen = mode ? static_cast<int>(*mode) : -1;
    ImGui::Dummy({0, px(4)});
    if (segments(options, chosen)) scene = session.modes.switched(scene, static_cast<Mode>(chosen));
}

// All the bands follow the highest limit.
void spectrum_slider(Scene& scene, SpectrumKey key) {
    std::vector<Layer>& layers = scene.subject.layers;
    const int before = layers.back().max_iterations;
    setting_slider("Limit", {scene, "layer.max_iterations", static_cast<int>(layers.size()) - 1});
    const int limit = layers.back().max_iterations;
    if (limit != before) layers = spectrum_layers(key, limit, layers.front().skip, layers.front().min_iterations);
}

void julia_slider(Scene& scene) {
    Scene dragged = scene;
    if (setting_slider("Limit", {dragged, "layer.max_iterations", 3}))
        scale_julia_bands(scene.subject.layers, dragged.subject.layers.back().max_iterations);
}

void iteration_sliders(Scene& scene) {
    if (are_julia_bands(scene.subject.layers)) return julia_slider(scene);
    const std::optional<SpectrumKey> key = spectrum_key(scene.subject.layers);
    if (key && scene.look.coloring == Coloring::kSpectrum) return spectrum_slider(scene, *key);
    const auto layers = static_cast<int>(scene.subject.layers.size());
    for (int layer = 0; layer < layers; ++layer) {
        ImGui::PushID(layer);
        if (scene.look.coloring == Coloring::kMix) {
            color_chip(scene.look.layers[layer].color, setting("layer.color").help);
            ImGui::SameLine();
        }
        setting_slider(layers == 1 ? "Limit" : fmt::format("Layer {}", layer + 1),
                       {scene, "layer.max_iterations", layer});
        ImGui::PopID();
    }
}

}  // namespace

void main_tab(const Workspace& workspace, Scene& scene) {
    mode_buttons(workspace.session, scene);
    heading("Iterations");
    iteration_sliders(scene);

    heading("Light");
    setting_slider("Exposure", {scene, "look.exposure"}, SliderScale{-5, 5, false, 0.05});
    setting_slider("Gamma", {scene, "look.gamma"});
    setting_slider("Saturation", {scene, "look.saturation"}, SliderScale{0, 2, false, 0.02});
    setting_choice("Curve", {scene, "look.curve"});
    if (uses_colormap(scene.look.coloring)) colormap_picker(scene.look);
}

}  // namespace buddhabrot
