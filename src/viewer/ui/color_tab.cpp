#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "scene/julia.hpp"
#include "tone/tone.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

// The plot's axis is linear near black and logarithmic above, since most of a picture is faint.
constexpr double kAxisKnee = 0.02;
constexpr double kAxisLeast = -0.04;
constexpr double kAxisMost = 6;
constexpr int kBars = 72;

double level_at(double share) {
    return kAxisKnee *
           std::sinh(std::lerp(std::asinh(kAxisLeast / kAxisKnee), std::asinh(kAxisMost / kAxisKnee), share));
}

double share_of(double level) {
    const double least = std::asinh(kAxisLeast / kAxisKnee);
    return std::clamp((std::asinh(level / kAxisKnee) - least) / (std::asinh(kAxisMost / kAxisKnee) - least), 0.0, 1.0);
}

void draw_histogram(const Rect& rect, const std::vector<float>& shares, const Color& color) {
    // The surround would dwarf the figure, so the tallest few bars run off the top.
    std::vector<float> sorted = shares;
    std::ranges::sort(sorted, std::greater{});
    const float tallest = std::max(1.2F * sorted[3], 0.01F);
    ImDrawList* list = ImGui::GetWindowDrawList();
    for (int bar = 0; bar < kBars; ++bar) {
        const float top = rect.max.y - rect.height() * std::sqrt(std::clamp(shares[bar] / tallest, 0.0F, 1.0F));
        const float left = std::round(rect.x_at(static_cast<double>(bar) / kBars));
        const float right = std::round(rect.x_at((bar + 1.0) / kBars));
        list->AddRectFilled({left, top}, {right, rect.max.y}, to_im_color(color, 0.2F));
        list->PathLineTo({(left + right) / 2, top});
    }
    list->PathStroke(to_im_color(color, 0.9F), ImDrawFlags_None, px(1));
}

void levels_plot(Scene& scene, const Levels& levels, int& handle) {
    Look& look = scene.look;
    const Area self =
        area("levels", 0, px(84), "How much of the picture has each density. Drag the black point or the white point.");
    const Rect plot{self.rect.min, shifted(self.rect.max, 0, -px(12))};
    const double cursor = std::clamp(plot.share_at(ImGui::GetIO().MousePos.x), 0.0, 1.0);
    if (self.pressed) handle = cursor > (share_of(look.black_point) + share_of(look.white_point)) / 2 ? 1 : 0;
    if (self.held) {
        const double level = std::round(level_at(cursor) * 1000) / 1000 + 0.0;
        if (handle == 0) look.black_point = std::min({level, look.white_point - 0.001, 1.0});
        if (handle == 1) look.white_point = std::max({level, look.black_point + 0.001, 0.001});
    }
    if (self.hovered) ImGui::SetMouseCursor(ImGuiMouseCursor_ResizeEW);

    ImDrawList* list = ImGui::GetWindowDrawList();
    list->AddRectFilled(plot.min, plot.max, IM_COL32(0, 0, 0, 110), px(kRounding));
    const std::vector<Color> colors = band_colors(scene);
    std::array<double, kBars + 1> edges{};
    for (int edge = 0; edge <= kBars; ++edge) edges[edge] = level_at(static_cast<double>(edge) / kBars);
    for (int layer = 0; layer < std::ssize(scene.subject.layers); ++layer) {
        if (!look.layers[layer].visible) continue;
        const bool has_color = look.coloring == Coloring::kMix || look.coloring == Coloring::kSpectrum;
        Color color = has_color ? colors[layer] : Color{0.6, 0.68, 1};
        for (double& part : color) part = std::lerp(part, 1.0, 0.25);
        draw_histogram({shifted(plot.min, 0, px(4)), plot.max}, level_histogram(look, levels, layer, edges), color);
    }
    for (const bool white : {false, true}) {
        const ImVec2 tip{std::round(plot.x_at(share_of(white ? look.white_point : look.black_point))), plot.max.y};
        const std::array corners{tip, shifted(tip, px(6), px(10)), shifted(tip, -px(6), px(10))};
        list->AddRectFilled({tip.x, plot.min.y}, shifted(tip, px(1), 0), IM_COL32(255, 255, 255, 110));
        list->AddTriangleFilled(corners[0], corners[1], corners[2], white ? kTextColor : IM_COL32_BLACK);
        list->AddTriangle(corners[0], corners[1], corners[2], kLabelColor);
    }
}

void levels_section(const Workspace& workspace, Scene& scene) {
    heading("Levels");
    levels_plot(scene, workspace.session.levels, workspace.panels.levels_handle);
    setting_slider("Black point", {scene, "look.black_point"}, SliderScale{-0.1, 0.5, false, 0.002});
    setting_slider("White point", {scene, "look.white_point"}, SliderScale{0.01, 16, true, 0.001});
    setting_slider("Lift from haze", {scene, "look.stretch"});
    bool locked = levels_locked(scene.look);
    if (toggle("Lock the levels", locked,
               "Locked levels no longer follow the picture, so that views can be compared (L)")) {
        run_command(workspace, "Lock the levels");
    }
}

void curve_section(Scene& scene) {
    const Curve curve = scene.look.curve;
    heading("Tones");
    setting_choice("Curve", {scene, "look.curve"});
    if (curve == Curve::kPower) setting_slider("Exponent", {scene, "look.exponent"});
    if (curve == Curve::kLog || curve == Curve::kLogSquared || curve == Curve::kAsinh) {
        setting_slider("Compression", {scene, "look.compression"});
    }
    setting_slider("Highlight roll-off", {scene, "look.roll_off"});
    setting_slider("Denoise", {scene, "look.denoise"});
    setting_choice("Filter", {scene, "look.filter"});
    setting_toggle("Boundary", {scene, "look.boundary"});
}

void layer_colors(Scene& scene) {
    for (int layer = 0; layer < std::ssize(scene.subject.layers); ++layer) {
        ImGui::PushID(layer);
        if (scene.look.coloring == Coloring::kMix) {
            color_chip(scene.look.layers[layer].color, setting("layer.color").help);
            ImGui::SameLine();
        }
        setting_slider(fmt::format("Gain of layer {}", layer + 1), {scene, "layer.gain", layer},
                       SliderScale{0.1, 10, true});
        setting_slider(fmt::format("Gamma of layer {}", layer + 1), {scene, "layer.gamma", layer});
        ImGui::PopID();
    }
}

void spectrum_keys(Scene& scene) {
    const std::array options{
        Option{"Escape time", "Short orbits take the first colours, and long ones the last"},
        Option{"Step", "Each orbit runs through the colours from its start to its end"},
        Option{"Period", "The cycles on which bounded orbits end, by their length"},
    };
    const std::optional<SpectrumKey> key = spectrum_key(scene.subject.layers);
    int chosen = key ? static_cast<int>(*key) : -1;
    ImGui::PushID("spectrum");
    if (segments(options, chosen)) set_spectrum(scene, static_cast<SpectrumKey>(chosen));
    ImGui::PopID();
}

}  // namespace

void color_tab(const Workspace& workspace, Scene& scene) {
    ImGui::Dummy({0, px(4)});
    workspace.panels.looks.draw(scene, workspace.session.notices);
    setting_slider("Glow", {scene, "look.glow"});
    if (scene.look.glow > 0) setting_slider("Glow radius", {scene, "look.glow_radius"}, SliderScale{0.01, 0.5, true, 0.001});

    heading("Colours");
    const float half = shared_width(2);
    ImGui::PushID("background");
    color_chip(scene.look.background, setting("look.background").help);
    ImGui::SameLine();
    draw_text(area("label", ImGui::GetContentRegionAvail().x - half - px(kGap), px(kRowHeight),
                   setting("look.background").help)
                  .rect,
              "Background", kLabelColor);
    ImGui::SameLine();
    setting_toggle("Transparent", {scene, "look.transparent"});
    ImGui::PopID();
    const std::array options{
        Option{"Colormap", "The layers together, through a colormap"},
        Option{"Mix", "Each layer in its own colour, added in linear light"},
        Option{"Origin", "The hue tells which c the light came from. This takes a layer for each part of c."},
        Option{"Spectrum", "Each point takes its colour from the colormap, by its orbit's escape time, step or period"},
    };
    auto coloring = static_cast<int>(scene.look.coloring);
    if (segments(options, coloring)) set_coloring(scene, static_cast<Coloring>(coloring));
    if (scene.look.coloring == Coloring::kSpectrum && !is_julia(scene.subject.fractal)) spectrum_keys(scene);
    if (uses_colormap(scene.look.coloring)) {
        colormap_picker(scene.look);
        gradient_editor(scene.look, workspace.panels.gradient_stop);
    }
    if (scene.look.coloring == Coloring::kMix ||
        (uses_colormap(scene.look.coloring) && scene.subject.layers.size() > 1)) {
        layer_colors(scene);
    }
    levels_section(workspace, scene);
    curve_section(scene);
}

}  // namespace buddhabrot
