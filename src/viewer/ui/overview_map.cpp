#include "viewer/ui/overview_map.hpp"

#include <algorithm>

#include "base/allowance.hpp"
#include "render/render.hpp"
#include "scene/framing.hpp"
#include "scene/julia.hpp"
#include "scene/presets.hpp"
#include "scene/settings.hpp"
#include "scene/viewport.hpp"
#include "tone/denoise.hpp"
#include "tone/develop.hpp"
#include "viewer/ui/thumbnails.hpp"

namespace buddhabrot {
namespace {

constexpr float kOverviewSide = 124;
constexpr double kLeastOverviewZoom = 3;

// In the default look and limits, so that it is sampled again only for another figure.
Scene overview_of(const Scene& scene, int side) {
    static const Scene usual = preset_scene(kDefaultPreset);
    Scene overview = usual;
    overview.subject.fractal = scene.subject.fractal;
    overview.subject.view.axes = scene.subject.view.axes;
    overview.subject.size = {side, side};
    if (is_julia(scene.subject.fractal)) return overview;
    // On the real line, or from one c, what there is to see is bounded.
    const Box region = scene.subject.fractal.region_of_c();
    for (Layer& layer : overview.subject.layers) {
        layer.max_iterations = std::min(layer.max_iterations, 1000);
        if (region.width() * region.height() == 0) layer.orbits = Orbits::kAll;
    }
    if (region.width() * region.height() > 0) overview.subject.fractal.region = whole_region(overview.subject.fractal);
    return overview;
}

}  // namespace

OverviewMap::Painting OverviewMap::sample(Scene scene) {
    if (is_julia(scene.subject.fractal)) {
        scene.subject.layers = julia_bands(scene.subject.fractal);
        scene.look = default_look(scene.subject);
    }
    View& view = scene.subject.view;
    view = view.axes == kBuddhabrotAxes ? whole_view(scene.subject.fractal, scene.subject.size)
                                        : View{{-0.5, 0}, 4, 90, view.axes};
    Render render(scene.subject, {});
    render.run({.seconds = 0.3, .samples = 1'500'000});
    Estimate estimate = render.estimate();
    denoise(estimate, 1);
    return {scene, std::move(estimate.density)};
}

void OverviewMap::draw(const Scene& scene, ImVec2 corner) {
    const float side = px(kOverviewSide);
    const Scene overview = overview_of(scene, static_cast<int>(side));
    const Subject& subject = scene.subject;
    if (View{}.span < kLeastOverviewZoom * subject.view.span) return;
    if ((wanted_ != overview || look_ != scene.look) && !painting_.busy()) {
        const auto paint = [overview, scene, is_sampled = wanted_ == overview && shown_.density.layers > 0,
                            old = shown_] {
            work_alone();
            Painting painting = is_sampled ? old : sample(overview);
            const NamedLook look = look_of(scene);
            painting.rgb = develop(painting.density, recolored(painting.scene, {"", look.colors, look.background}));
            return painting;
        };
        wanted_ = overview;
        look_ = scene.look;
        painting_.start(paint, [this](Painting fresh) {
            shown_ = std::move(fresh);
            texture_.upload(shown_.density.size, shown_.rgb.data());
        });
    }
    if (texture_.size().pixels() == 0) return;

    ImDrawList& list = *ImGui::GetBackgroundDrawList();
    const Rect rect{shifted(corner, -side, -side), corner};
    draw_picture(list, texture_, rect);
    list.AddRect(rect.min, rect.max, kHoverColor, px(kRounding));
    const Viewport view(subject.view, subject.size);
    const Viewport map(shown_.scene.subject.view, shown_.density.size);
    // A place that is off the map shows on its edge.
    const auto on_map = [&](double across, double down) {
        const Point pixel = map.to_pixel(view.to_plane({across * subject.size.width, down * subject.size.height}));
        const auto inside = [&](double value) { return static_cast<float>(std::clamp<double>(value, 1, side - 1)); };
        return shifted(rect.min, inside(pixel[0]), inside(pixel[1]));
    };
    const bool is_a_dot = subject.view.span / map.pixel() < px(6);
    for (const auto& [color, width] :
         {std::pair<ImU32, float>{IM_COL32(0, 0, 0, 200), px(3.2F)}, {kTextColor, px(1.3F)}}) {
        if (is_a_dot) {
            list.AddCircle(on_map(0.5, 0.5), px(4.5F), color, 16, width);
        } else {
            list.AddQuad(on_map(0, 0), on_map(1, 0), on_map(1, 1), on_map(0, 1), color, width);
        }
    }
}

}  // namespace buddhabrot
