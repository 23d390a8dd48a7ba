#include "viewer/ui/maps.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "render/render.hpp"
#include "scene/julia.hpp"
#include "scene/orbit.hpp"
#include "scene/presets.hpp"
#include "scene/settings.hpp"
#include "scene/viewport.hpp"
#include "tone/denoise.hpp"
#include "tone/develop.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/ui/thumbnails.hpp"

namespace buddhabrot {
namespace {

constexpr int kMapIterations = 60;

// Only what shapes the set.
Fractal formula_alone(Fractal fractal) {
    fractal.region.reset();
    fractal.start = {};
    fractal.source = Source::kRegion;
    if (!fractal.is_typed()) fractal.escape_radius = 2;
    return fractal;
}

View view_around_set(const Fractal& fractal, Size size) {
    const Box set = bounds_of_set(fractal);
    const double pixel = 1.18 * std::max(set.width() / size.width, set.height() / size.height);
    return {{middle_of(set).real(), middle_of(set).imag()}, pixel * std::min(size.width, size.height), 0};
}

ImU32 map_color(int escape_time, int limit) {
    if (escape_time > limit) return IM_COL32(6, 7, 10, 255);
    const double glow = std::pow(std::min(1.0 * escape_time / kMapIterations, 1.0), 0.8);
    return to_im_color({0.1 + 0.72 * glow, 0.11 + 0.78 * glow, 0.16 + 0.84 * std::pow(glow, 0.75)});
}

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

ImVec2 PlaneArea::place_of(Complex value) const {
    const auto share = [](double part, double whole) { return std::clamp(part / whole, 0.0, 1.0); };
    return {rect.x_at(share(value.real() - bounds.re_min, bounds.width())),
            rect.min.y + rect.height() * static_cast<float>(share(bounds.im_max - value.imag(), bounds.height()))};
}

Complex PlaneArea::value_at(ImVec2 place) const {
    const auto along = [this](double from, double to, double share) {
        return std::round(std::lerp(from, to, std::clamp(share, 0.0, 1.0)) * steps_in_unit) / steps_in_unit + 0.0;
    };
    return {along(bounds.re_min, bounds.re_max, rect.share_at(place.x)),
            along(bounds.im_max, bounds.im_min, (place.y - rect.min.y) / rect.height())};
}

Complex PlaneArea::dragged(Complex value) const {
    constexpr double kFineShare = 0.05;
    const ImGuiIO& io = ImGui::GetIO();
    const Complex moved = pressed ? 0 : Complex(io.MouseDelta.x, -io.MouseDelta.y);
    if (held && widget_memory().is_shift_held) return value + kFineShare * bounds.width() / rect.width() * moved;
    return held && (pressed || moved != 0.0) ? value_at(io.MousePos) : value;
}

void SetChart::refresh(const Subject& wanted) {
    if (charting_.busy() || std::exchange(wanted_, wanted) == wanted) return;
    const auto chart = [subject = wanted](const std::atomic<bool>& abandoned) mutable {
        const Fractal& fractal = subject.fractal;
        if (subject.view.span == 0) subject.view = view_around_set(fractal, subject.size);
        EscapeTest test{middle_of(fractal.start), fractal.escape_radius, highest_limit(subject.layers)};
        if (is_julia(fractal)) test.julia_c = middle_of(fractal.region_of_c());
        const Complex first = test.julia_c ? Orbit(fractal, 0, *test.julia_c).z() : 0;
        const CompiledFormula formula = compile_formula(fractal);
        const Viewport viewport(subject.view, subject.size);
        std::vector<ImU32> texels;
        std::vector<Complex> values(subject.size.width);
        for (int row = 0; row < subject.size.height && !abandoned; ++row) {
            for (int column = 0; column < subject.size.width; ++column) {
                const auto [re, im] = viewport.to_plane({column + 0.5, row + 0.5});
                values[column] = Complex(re, im) - first;
            }
            for (const int time : escape_times(formula, test, values)) texels.push_back(map_color(time, test.limit));
        }
        return std::pair(subject, std::move(texels));
    };
    charting_.start(chart, [this](const auto& fresh) {
        shown = fresh.first;
        texture.upload(shown.size, fresh.second.data());
    });
}

PlaneArea RegionMap::draw_set(const Fractal& fractal, std::string_view help) {
    const Area self = area("map", 0, px(168), help);
    const Size size{static_cast<int>(self.rect.width()), static_cast<int>(self.rect.height())};
    chart_.refresh({formula_alone(fractal), {{0, 0}, 0}, size, {{kMapIterations}}});
    draw_picture(*ImGui::GetWindowDrawList(), chart_.texture, self.rect);
    const Subject& shown = chart_.shown;
    const auto [left, top] = Viewport(shown.view, shown.size).to_plane({0, 0});
    return {self, {left, 2 * shown.view.center[1] - top, 2 * shown.view.center[0] - left, top}};
}

void RegionMap::draw_point(Fractal& fractal) {
    const PlaneArea map = draw_set(fractal, "Drag c. The finest figures lie at the set's edge. Shift drags finely.");
    const Complex c = map.dragged(middle_of(fractal.region_of_c()));
    fractal.region = box_around(c, 0);
    ImDrawList* list = ImGui::GetWindowDrawList();
    list->AddCircleFilled(map.place_of(c), px(4.5F), IM_COL32(0, 0, 0, 200));
    list->AddCircleFilled(map.place_of(c), px(3), kWarmColor);
}

void RegionMap::draw(Fractal& fractal) {
    const PlaneArea self = draw_set(fractal, "Drag a rectangle to see the light that those values of c alone cast.");
    const Rect& rect = self.rect;
    const ImGuiIO& io = ImGui::GetIO();
    if (self.held && ImGui::IsMouseDragging(ImGuiMouseButton_Left, px(2))) {
        const Complex from = self.value_at(io.MouseClickedPos[0]);
        const Complex to = self.value_at(io.MousePos);
        fractal.region = Box{std::min(from.real(), to.real()), std::min(from.imag(), to.imag()),
                             std::max(from.real(), to.real()), std::max(from.imag(), to.imag())};
    }

    ImDrawList* list = ImGui::GetWindowDrawList();
    if (const std::optional<Box>& region = fractal.region) {
        const ImVec2 corner = shifted(self.place_of({region->re_min, region->im_max}), -1, -1);
        const ImVec2 opposite = shifted(self.place_of({region->re_max, region->im_min}), 1, 1);
        for (const Rect& outside : {Rect{rect.min, {rect.max.x, corner.y}}, Rect{{rect.min.x, opposite.y}, rect.max},
                                    Rect{{rect.min.x, corner.y}, {corner.x, opposite.y}},
                                    Rect{{opposite.x, corner.y}, {rect.max.x, opposite.y}}}) {
            list->AddRectFilled(outside.min, outside.max, IM_COL32(19, 20, 26, 130));
        }
        list->AddRect(corner, opposite, kWarmColor);
    }
}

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
