#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "scene/julia.hpp"
#include "tone/tone.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

constexpr int kSwatchColors = 49;
constexpr int kStopsOfCopy = 6;

Color color_of(const glm::vec3& rgb) {
    const auto in_8_bits = [](float part) { return std::round(part * 255.0) / 255; };
    return {in_8_bits(rgb.x), in_8_bits(rgb.y), in_8_bits(rgb.z)};
}

void draw_swatch(const Rect& rect, std::string_view name, const Look& look) {
    const std::vector<glm::vec3> colors = colormap_colors(name, look, kSwatchColors);
    const auto x = [&](int index) { return std::round(rect.x_at(static_cast<double>(index) / (kSwatchColors - 1))); };
    ImDrawList* list = ImGui::GetWindowDrawList();
    for (int index = 0; index + 1 < kSwatchColors; ++index) {
        const ImU32 left = to_im_color(color_of(colors[index]));
        const ImU32 right = to_im_color(color_of(colors[index + 1]));
        list->AddRectFilledMultiColor({x(index), rect.min.y}, {x(index + 1), rect.max.y}, left, right, right, left);
    }
    list->AddRect(rect.min, rect.max, kLineColor);
}

Rect swatch_in(const Rect& row, float right_inset) {
    return {{row.min.x + px(112), row.min.y + px(6)}, {row.max.x - right_inset, row.max.y - px(6)}};
}

void copy_into_gradient(Look& look) {
    const std::vector<glm::vec3> colors = colormap_colors(look.colormap, look, kStopsOfCopy);
    look.gradient.clear();
    for (int stop = 0; stop < kStopsOfCopy; ++stop) {
        look.gradient.push_back({static_cast<double>(stop) / (kStopsOfCopy - 1), color_of(colors[stop])});
    }
    look.colormap = kGradientName;
    look.reversed = false;
}

// Picks the stop at a place on the bar, or else makes one there.
int stop_at(Look& look, double position, double reach) {
    const auto distance = [position](const GradientStop& stop) { return std::abs(stop.position - position); };
    const auto nearest = std::ranges::min_element(look.gradient, {}, distance);
    if (distance(*nearest) < reach || std::ssize(look.gradient) >= setting("look.gradient").shape.most_rows) {
        return static_cast<int>(nearest - look.gradient.begin());
    }
    Look forward = look;
    forward.reversed = false;
    const glm::vec3 color = colormap_colors(kGradientName, forward, 101)[std::lround(position * 100)];
    look.gradient.push_back({position, color_of(color)});
    return static_cast<int>(look.gradient.size()) - 1;
}

void gradient_bar(Look& look, int& selected) {
    const Area self = area("gradient", 0, px(40), "Click the bar to add a stop, and drag a stop to move it.");
    const Rect bar{shifted(self.rect.min, px(7), px(2)), shifted(self.rect.max, -px(7), -px(16))};
    const auto flipped = [&](double share) { return look.reversed ? 1 - share : share; };
    const double position =
        std::round(flipped(std::clamp(bar.share_at(ImGui::GetIO().MousePos.x), 0.0, 1.0)) * 100) / 100;
    if (self.pressed) selected = stop_at(look, position, px(8) / bar.width());
    if (self.held && ImGui::IsMouseDragging(ImGuiMouseButton_Left, px(2))) look.gradient[selected].position = position;

    draw_swatch(bar, kGradientName, look);
    ImDrawList* list = ImGui::GetWindowDrawList();
    for (int index = 0; index < std::ssize(look.gradient); ++index) {
        // The stops of a palette would hide each other.
        if (look.gradient.size() > 32 && index != selected) continue;
        const GradientStop& stop = look.gradient[index];
        const ImVec2 middle{bar.x_at(flipped(stop.position)), bar.max.y + px(8)};
        list->AddCircleFilled(middle, px(index == selected ? 7 : 6), index == selected ? kTextColor : kMutedColor);
        list->AddCircleFilled(middle, px(5), to_im_color(stop.color));
    }
}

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
        const IdScope scope(layer);
        layer_chip(scene, layer);
        setting_slider(fmt::format("Gain of layer {}", layer + 1), {scene, "layer.gain", layer},
                       SliderScale{0.1, 10, true});
        setting_slider(fmt::format("Gamma of layer {}", layer + 1), {scene, "layer.gamma", layer});
    }
}

void background_row(Scene& scene) {
    const IdScope scope("background");
    const float half = shared_width(2);
    color_chip(scene.look.background, setting("look.background").help);
    ImGui::SameLine();
    text_row("Background", kLabelColor, -half - px(kGap), setting("look.background").help);
    ImGui::SameLine();
    setting_toggle("Transparent", {scene, "look.transparent"});
}

void spectrum_keys(Scene& scene) {
    const std::array options{
        Option{"Escape time", "Short orbits take the first colours, and long ones the last"},
        Option{"Step", "Each orbit runs through the colours from its start to its end"},
        Option{"Period", "The cycles on which bounded orbits end, by their length"},
    };
    const std::optional<SpectrumKey> key = spectrum_key(scene.subject.layers);
    int chosen = key ? static_cast<int>(*key) : -1;
    const IdScope scope("spectrum");
    if (segments(options, chosen)) set_spectrum(scene, static_cast<SpectrumKey>(chosen));
}

void gradient_editor(Look& look, int& selected_stop) {
    if (look.colormap != kGradientName) {
        if (button("Edit as a gradient", "Makes a copy of this colormap whose colours you can change"))
            copy_into_gradient(look);
        return;
    }
    selected_stop = std::min(selected_stop, static_cast<int>(look.gradient.size()) - 1);
    gradient_bar(look, selected_stop);
    GradientStop& stop = look.gradient[selected_stop];
    color_chip(stop.color, "The colour of the selected stop");
    ImGui::SameLine();
    slider("Position", stop.position, {}, "Where the selected stop lies, from dark to bright.", width_before_icon());
    ImGui::SameLine();
    if (icon_button(Icon::kClose, "Removes the selected stop",
                    look.gradient.size() > 2 ? Emphasis::kPlain : Emphasis::kDisabled)) {
        look.gradient.erase(look.gradient.begin() + selected_stop);
    }
}

}  // namespace

void colormap_picker(Look& look) {
    const Area opener = field("colormap", 0, setting("look.colormap").help);
    draw_text(opener.rect, look.colormap, kTextColor);
    draw_swatch(swatch_in(opener.rect, px(26)), look.colormap, look);
    draw_icon(Icon::kDown, {opener.rect.max.x - px(13), opener.rect.middle().y}, kMutedColor);
    if (begin_menu("colormap", opener, opener.rect.width())) {
        for (const std::string_view name : kColormapNames) {
            const std::string_view help = name == kGradientName ? "Your own colours, which the Colour tab edits" : "";
            if (menu_item(name, "", help, name == look.colormap ? Emphasis::kStrong : Emphasis::kPlain))
                look.colormap = name;
            draw_swatch(swatch_in({ImGui::GetItemRectMin(), ImGui::GetItemRectMax()}, px(6)), name, look);
        }
        end_menu();
    }
    toggle("Reversed", look.reversed, setting("look.reversed").help);
}

void color_tab(const Workspace& workspace, Scene& scene) {
    ImGui::Dummy({0, px(4)});
    workspace.panels.looks.draw(scene, workspace.session.notices);
    setting_slider("Glow", {scene, "look.glow"});
    if (scene.look.glow > 0)
        setting_slider("Glow radius", {scene, "look.glow_radius"}, SliderScale{0.01, 0.5, true, 0.001});

    heading("Colours");
    background_row(scene);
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
