#include <fmt/core.h>

#include <array>
#include <cmath>

#include "scene/julia.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

constexpr SliderScale kAngleScale{-180, 180, false, 1};

void place_section(const Workspace& workspace, Scene& scene) {
    View& view = scene.subject.view;
    ImGui::Dummy({0, px(4)});
    command_button(workspace, "Back", Icon::kBack);
    ImGui::SameLine();
    command_button(workspace, "Forward", Icon::kForward);
    ImGui::SameLine();
    if (button("Copy", "Copies the exact centre and span (Ctrl+Shift+C)", shared_width(2))) {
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
        Option{"GPU", "Experimental. Samples on the GPU alone, which cannot do deep zooms"},
        Option{"Both", "Experimental. Samples on both. What the GPU cannot do stays on the processor."},
    };
    heading("Sample on");
    auto chosen = static_cast<int>(session.live.device());
    if (segments(options, chosen)) session.live.use_device(static_cast<Device>(chosen));
    if (session.live.device() == Device::kCpu) return;
    const GpuReport gpu = session.live.status().gpu;
    paragraph(gpu.absence.empty() ? "Experimental. " + gpu.name : "Not on the GPU: " + gpu.absence);
}

}  // namespace

void view_tab(const Workspace& workspace, Scene& scene) {
    workspace.session.notices.attempt([&] { shape_section(workspace.session.document); });
    place_section(workspace, scene);
    tilt_section(workspace.session, scene);
    device_section(workspace.session);
}

}  // namespace buddhabrot
