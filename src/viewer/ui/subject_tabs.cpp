// The tabs that edit the subject: Main, Layers, Fractal and View.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "scene/julia.hpp"
#include "scene/orbit.hpp"
#include "scene/spectrum.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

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
        const IdScope scope(layer);
        layer_chip(scene, layer);
        setting_slider(layers == 1 ? "Limit" : fmt::format("Layer {}", layer + 1),
                       {scene, "layer.max_iterations", layer});
    }
}

// Returns whether the user asked to remove it.
bool layer_row(Scene& scene, int layer, int& selected) {
    LayerLook& look = scene.look.layers[layer];
    const Layer& own = scene.subject.layers[layer];
    const IdScope scope(layer);
    if (icon_button(look.visible ? Icon::kEye : Icon::kClosedEye, setting("layer.visible").help))
        look.visible = !look.visible;
    ImGui::SameLine();
    layer_chip(scene, layer);
    const Area row = field("layer", width_before_icon(), "Click to edit this layer below");
    if (row.clicked) selected = layer;
    if (layer == selected)
        ImGui::GetWindowDrawList()->AddRectFilled(row.rect.min, row.rect.max, kAccentFillColor, px(kRounding));
    const std::string_view orbits = setting("layer.orbits").choices[static_cast<std::size_t>(own.orbits)];
    draw_text(row.rect, fmt::format("{}   {}", layer + 1, orbits), look.visible ? kTextColor : kMutedColor);
    draw_text(row.rect, std::to_string(own.max_iterations), kLabelColor, Align::kRight);
    ImGui::SameLine();
    return icon_button(Icon::kClose, "Removes this layer",
                       scene.subject.layers.size() > 1 ? Emphasis::kPlain : Emphasis::kDisabled);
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
    const IdScope scope(kMaxLayers + layer);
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
}

// The text before a column.
std::string_view up_to_column(std::string_view text, int column) {
    const auto end = std::ranges::find_if(text, [&](char byte) { return (byte & 0xC0) != 0x80 && --column == 0; });
    return {text.begin(), end};
}

void named_formula_menu(Fractal& fractal) {
    const std::array options{Option{"Mandelbrot"}, Option{"Tricorn"}, Option{"Burning ship"}};
    static_assert(options.size() == kFormulas.size());
    auto chosen = static_cast<int>(std::ranges::find(kFormulas, fractal.formula) - kFormulas.begin());
    if (!choice("Formula", options, chosen, "The step of an orbit. Type any other below.")) return;
    set_formula(fractal, kFormulas[chosen].name);
    fractal.first = {};
}

void parameter_plane(std::string_view name, std::array<double, 2>& value) {
    const float side = px(3 * row_height() + 2 * kGap);
    const IdScope scope(name);
    const PlaneArea self{
        area("plane", side, side, "Drag the parameter over its plane, from −2 to 2. Shift drags it finely."),
        {-2, -2, 2, 2},
        100};
    const Rect& rect = self.rect;
    const Complex dragged = self.dragged({value[0], value[1]});
    value = {dragged.real(), dragged.imag()};
    ImDrawList* list = ImGui::GetWindowDrawList();
    list->AddRectFilled(rect.min, rect.max, self.hovered || self.held ? kHoverColor : kFieldColor, px(kRounding));
    list->AddLine({rect.min.x, rect.middle().y}, {rect.max.x, rect.middle().y}, kLineColor);
    list->AddLine({rect.middle().x, rect.min.y}, {rect.middle().x, rect.max.y}, kLineColor);
    list->AddCircle(rect.middle(), side / 4, kLineColor, 32);
    list->AddCircleFilled(self.place_of(dragged), px(4), kAccentColor);
    ImGui::SameLine();
    ImGui::BeginGroup();
    text_row("Parameter " + std::string(name), kMutedColor);
    number_field("Re", value[0], "The parameter's real part");
    number_field("Im", value[1], "The parameter's imaginary part");
    ImGui::EndGroup();
}

// A side that is typed past its opposite takes that along.
bool range_fields(std::string_view label, double& least, double& most, std::string_view help) {
    const IdScope scope(label);
    const bool low = number_field(label, least, help, shared_width(2));
    if (low) most = std::max(least, most);
    ImGui::SameLine();
    const bool high = number_field("to", most, help);
    if (high) least = std::min(least, most);
    return low || high;
}

bool box_fields(std::string_view key, Box& box) {
    const IdScope scope(key);
    const bool re = range_fields("Re from", box.re_min, box.re_max, setting(key).help);
    return range_fields("Im from", box.im_min, box.im_max, setting(key).help) || re;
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

constexpr SliderScale kAngleScale{-180, 180, false, 1};

void place_section(const Workspace& workspace, Scene& scene) {
    View& view = scene.subject.view;
    ImGui::Dummy({0, px(4)});
    command_button(workspace, "Back", Icon::kBack);
    ImGui::SameLine();
    command_button(workspace, "Forward", Icon::kForward);
    ImGui::SameLine();
    if (button("Copy", "Copies the exact centre and span", shared_width(2))) {
        run_command(workspace, "Copy coordinates");
    }
    ImGui::SameLine();
    if (button("Paste", "Goes to the centre and span on the clipboard, such as −0.16, −1.03, 0.01 (Ctrl+V)")) {
        run_command(workspace, "Paste");
    }
    const bool is_z = view.axes == kBuddhabrotAxes;
    // As many as tell a pixel from the next.
    const int digits = std::clamp(static_cast<int>(5 - std::log10(view.span)), 4, 17);
    number_field(is_z ? "Centre Re" : "Centre u", view.center[0], setting("view.center").help, 0, digits);
    number_field(is_z ? "Centre Im" : "Centre v", view.center[1], setting("view.center").help, 0, digits);
    number_field("Span", view.span, setting("view.span").help);
    double rotation = std::remainder(view.rotation, 360);
    if (slider("Rotation", rotation, {-180, 180, false, 5}, setting("view.rotation").help, 0, "°"))
        view.rotation = rotation;
}

void plane_buttons(Session& session, Scene& scene) {
    const std::array options{
        Option{"Buddhabrot", "Glides to the plane of z, where the orbits go"},
        Option{"Mandelbrot", "Glides to the plane of c, where they come from"},
        Option{"Logistic", "Glides to the logistic map's bifurcation diagram: real c only, against Re z"},
    };
    int chosen = -1;
    for (int plane = 0; plane < std::ssize(options); ++plane) {
        if (angles_of(view_of(static_cast<NamedPlane>(plane)).axes) == angles_of(scene.subject.view.axes))
            chosen = plane;
    }
    if (!segments(options, chosen)) return;
    const auto plane = static_cast<NamedPlane>(chosen);
    if (on_real_line(scene.subject.fractal) != (plane == NamedPlane::kLogistic))
        session.modes.set_real_line(scene, plane == NamedPlane::kLogistic);
    session.tour.glide_to(view_of(plane));
}

void tilt_section(Session& session, Scene& scene) {
    constexpr std::array<std::array<std::string_view, 2>, kTiltAngleCount> kPlanes{
        {{"Re z", "Re c"}, {"Im z", "Im c"}, {"Re z", "Im c"}, {"Im z", "Re c"}, {"Re z", "Im z"}}};
    View& view = scene.subject.view;
    heading("Four dimensions");
    if (!is_julia(scene.subject.fractal)) plane_buttons(session, scene);
    TiltAngles angles = session.tilt.angles(view);
    for (std::size_t angle = 0; angle < angles.size(); ++angle) {
        const auto [from, to] = kPlanes[angle];
        const std::string help = fmt::format("Turns the figure from {} toward {}.{}", from, to,
                                             angle <= kZImToCIm ? " So does Ctrl+drag on the picture." : "");
        if (slider(fmt::format("{} → {}", from, to), angles[angle], kAngleScale, help, 0, "°")) {
            view = session.tilt.turned(view, angles);
        }
    }
    double aspect = aspect_of(view.axes);
    if (slider("Aspect", aspect, {0.1, 10, true}, "Scales the first axis against the second.")) {
        view = with_aspect(view, aspect);
    }
    bool real = on_real_line(scene.subject.fractal);
    if (!is_julia(scene.subject.fractal) &&
        toggle("Real c only", real, "Takes c from the real line alone, which gives the bifurcation diagram")) {
        session.modes.set_real_line(scene, real);
        if (real && view.axes == kBuddhabrotAxes) session.tour.glide_to(view_of(NamedPlane::kLogistic));
    }
}

bool side_field(std::string_view label, int& side, std::string_view help, float width) {
    const Bounds& bounds = setting("image.size").bounds;
    double typed = side;
    if (!number_field(label, typed, help, width)) return false;
    side = static_cast<int>(std::lround(std::clamp(typed, bounds.least, bounds.most)));
    return true;
}

void shape_section(Document& document) {
    const std::optional<Size> shape = document.shape();
    std::vector<Option> options{{"The window's"}};
    int chosen = shape ? -1 : 0;
    for (const NamedShape& named : kShapes) {
        if (shape && shape_of(*shape) == named.ratio) chosen = static_cast<int>(options.size());
        options.push_back({std::string(named.name)});
    }
    options.push_back({"Any ratio"});
    if (chosen < 0) chosen = static_cast<int>(kShapes.size()) + 1;
    ImGui::Dummy({0, px(4)});
    if (choice("Shape", options, chosen, "The frame of the window, of saved and exported pictures, and of videos")) {
        if (chosen == 0) document.set_shape(std::nullopt);
        if (chosen > 0) document.set_shape(chosen > std::ssize(kShapes) ? Size{3, 2} : kShapes[chosen - 1].ratio);
    }
    if (!shape) return;
    bool pinned = document.pinned();
    Size size = *shape;
    const std::string_view help = pinned ? "In pixels" : "In any unit: only their ratio counts";
    bool is_typed = side_field("Width", size.width, help, shared_width(2));
    ImGui::SameLine();
    is_typed = side_field("Height", size.height, help, 0) || is_typed;
    if (is_typed) pinned ? document.pin(size) : document.set_shape(size);
    if (toggle("Pin the size", pinned, "A pinned image is shown scaled, and loses nothing when the window is resized"))
        document.pin(pinned ? std::optional(document.size()) : std::nullopt);
}

void device_section(Session& session) {
    const std::array options{
        Option{"CPU", "Samples on the processor"},
        Option{"GPU", "Samples on the GPU alone, which cannot do deep zooms"},
        Option{"Both", "Samples on both. What the GPU cannot do stays on the processor."},
        Option{"Auto", "Adds the GPU where that is faster"},
    };
    heading("Sample on");
    auto chosen = static_cast<int>(session.live.device());
    if (segments(options, chosen)) session.live.use_device(static_cast<Device>(chosen));
    if (session.live.device() == Device::kCpu) return;
    const GpuReport gpu = session.live.status().gpu;
    paragraph(gpu.absence.empty() ? gpu.name : "Not on the GPU: " + gpu.absence);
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

void FormulaEditor::Field::draw(std::string_view label, const Slot& slot, Scene& scene, const std::string& shown) {
    if (shown != taken) *this = {shown, shown, std::nullopt};
    const IdScope scope(label);
    text_row(label, kLabelColor, px(52), slot.setting->help);
    ImGui::SameLine();
    ImGui::SetNextItemWidth(ImGui::GetContentRegionAvail().x);
    if (text_field(typed)) {
        try {
            slot.set(scene, typed);
            taken = std::get<std::string>(slot.get(scene));
            error.reset();
        } catch (const ExpressionError& fault) {
            error = fault;
        }
    }
    tooltip(slot.setting->help);
    if (!error) return;
    const Rect rect{ImGui::GetItemRectMin(), ImGui::GetItemRectMax()};
    const float left = rect.min.x + ImGui::GetStyle().FramePadding.x + text_width(up_to_column(typed, error->column));
    // In a text that has scrolled, only the message can say where.
    if (text_width(typed) < rect.width() - px(2 * kInset))
        ImGui::GetWindowDrawList()->AddRectFilled({left, rect.max.y - px(4)}, {left + px(8), rect.max.y - px(2)},
                                                  kErrorColor);
    paragraph(std::string("At ") + error->what(), kErrorColor);
}

void FormulaEditor::draw(Scene& scene) {
    Fractal& fractal = scene.subject.fractal;
    named_formula_menu(fractal);
    const bool is_named = fractal.formula != kTypedFormula;
    formula_.draw("z ←", {&setting("fractal.formula")}, scene,
                  is_named ? std::string(fractal.formula.expression) : fractal.typed.text());
    // What a name stands for runs on that name's own kernels.
    const auto named = std::ranges::find(kFormulas, fractal.typed.text(), &Formula::expression);
    if (named != kFormulas.end()) set_formula(fractal, named->name);
    if (fractal.is_typed()) first_.draw("First", {&setting("fractal.first")}, scene, fractal.first.text());

    const auto uses = [&](Operation operation) {
        return fractal.typed.uses(operation) || fractal.first.uses(operation);
    };
    if (uses(Operation::kA)) parameter_plane("a", fractal.a);
    if (uses(Operation::kB)) parameter_plane("b", fractal.b);
    double& power = fractal.power;
    // Whole powers are the ones that people look for, and several times faster.
    if ((is_named || uses(Operation::kPower)) &&
        setting_slider("Power", {scene, "fractal.power"}, SliderScale{1.1, 16, true}) &&
        ImGui::IsMouseDown(ImGuiMouseButton_Left) && std::abs(power / std::round(power) - 1) < 0.02) {
        power = std::round(power);
    }
}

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

void view_tab(const Workspace& workspace, Scene& scene) {
    workspace.session.notices.attempt([&] { shape_section(workspace.session.document); });
    place_section(workspace, scene);
    tilt_section(workspace.session, scene);
    if (!kIsWebBuild) device_section(workspace.session);
}

}  // namespace buddhabrot
