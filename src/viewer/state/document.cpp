#include "viewer/state/document.hpp"

#include <algorithm>
#include <cmath>

#include "animation/interpolate.hpp"
#include "base/errors.hpp"
#include "guide/sights.hpp"
#include "guide/sources.hpp"
#include "scene/julia.hpp"
#include "scene/orbit.hpp"
#include "scene/presets.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"
#include "tone/looks.hpp"
#include "viewer/state/modes.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {
namespace {

bool is_same_formula(const Fractal& one, const Fractal& other) {
    return formula_text(one) == formula_text(other) && one.power == other.power && one.first == other.first &&
           one.a == other.a && one.b == other.b;
}

}  // namespace

Document::Document(std::string title, const Scene& scene, bool pinned, Size window, std::optional<Size> shape)
    : window_(window), state_(fitted(opened(std::move(title), scene, pinned, shape))), edits_(state_), views_(stop()) {}

Document::State Document::opened(std::string title, const Scene& scene, bool pinned, std::optional<Size> shape) {
    const Subject& subject = scene.subject;
    // A file's view is the user's, wherever it came from.
    const bool is_framed =
        find_preset(title) != nullptr && (is_julia(subject.fractal) || subject.view == whole_view(subject.fractal));
    return {std::move(title), scene, pinned, scene, shape, is_framed ? std::optional(subject.view) : std::nullopt};
}

void Document::reframe(State& state) const {
    Subject& subject = state.scene.subject;
    if (state.framed == subject.view)
        state.framed = subject.view = whole_view(subject.fractal, fitted(state).scene.subject.size);
}

Document::State Document::fitted(State state) const {
    Subject& subject = state.scene.subject;
    if (!state.pinned) subject.size = fitted_into(state.shape.value_or(window_), window_);
    const bool is_nearby = has_nearby_light(subject);
    if (subject.view.span > 0) subject.view.span = std::max(subject.view.span, least_span(subject.view, subject.size));
    if (is_nearby) subject.fractal.region = nearby_region(subject.view);
    return state;
}

void Document::adopt(const State& state) {
    State next = fitted(state);
    validate(next.scene);
    const Subject& subject = next.scene.subject;
    const auto bins = [](const Subject& of) { return of.size.pixels() * of.layers.size(); };
    if (next.pinned && bins(subject) > bins(scene().subject)) check_fits_in_memory(subject, 0, {.live = true});
    state_ = std::move(next);
}

bool Document::at_deepest_zoom() const {
    return view().span < 1.01 * least_span(view(), size());
}

bool Document::edited() const {
    Scene titled = state_.titled;
    titled.subject.size = size();
    return titled != scene();
}

Size Document::stated_size() const {
    const Size stated = state_.titled.subject.size;
    return !pinned() && shape() && stated.pixels() > size().pixels() && has_shape(stated, *shape()) ? stated : size();
}

Scene Document::stated() const {
    Scene scene = stored();
    scene.subject.size = stated_size();
    return scene;
}

void Document::saved_as(std::string title) {
    settle();
    state_.title = std::move(title);
    const Size stated = stated_size();
    state_.titled = scene();
    state_.titled.subject.size = stated;
    state_.framed.reset();
    edits_.amend(state_);
}

Document::State Document::edited_to(const Scene& scene) const {
    State next = state_;
    next.scene = scene;
    const Subject& before = state_.scene.subject;
    Subject& subject = next.scene.subject;
    follow_julia_view(subject, before);
    if (subject.fractal.region != before.fractal.region) next.source_kept_at.reset();
    if (has_nearby_light(before) && subject.fractal.region == before.fractal.region) {
        const bool can_follow = subject.view.axes == kBuddhabrotAxes;
        subject.fractal.region = can_follow ? nearby_region(subject.view) : whole_region(subject.fractal);
    }
    return next;
}

void Document::edit(const Scene& scene) {
    adopt(edited_to(scene));
}

void Document::adjust(Scene scene) {
    const Scene& before = state_.scene;
    Subject& subject = scene.subject;
    const Fractal& old = before.subject.fractal;
    Fractal& fractal = subject.fractal;
    const View view = subject.view;
    const bool is_framed = state_.framed == view;
    reconcile_layers(scene, before);
    refit_julia(scene, before);
    if (!is_framed) subject.view = view;
    // Parameters are dragged to watch the figure change, so the view stays for them.
    const bool is_new_figure = !is_julia(fractal) && (formula_text(fractal) != formula_text(old) ||
                                                      fractal.first != old.first || fractal.power != old.power);
    if (is_new_figure && old.region == whole_region(old)) fractal.region = whole_region(fractal);
    State next = edited_to(scene);
    if (is_framed) next.framed = subject.view;
    if (is_new_figure) reframe(next);
    adopt(next);
}

Scene Document::preview(Scene scene) const try {
    scene.subject.size = size();
    scene = fitted(edited_to(scene)).scene;
    validate(scene);
    return scene;
} catch (const InputError&) {
    return state_.scene;
}

void Document::set_view(const View& view) {
    Scene moved = scene();
    Subject& subject = moved.subject;
    subject.view = view;
    std::optional<Home> home = state_.home;
    const double from = this->view().span;
    std::optional<Subject> kept_at = state_.source_kept_at;
    if (home && !kept_at && has_one_source(scene().subject)) kept_at = scene().subject;
    if (kept_at && view.axes == kept_at->view.axes) subject.fractal.region = source_region_for(*kept_at, view);
    if (home && view.span > from) {
        const double whole = whole_view(subject.fractal).span;
        const double share = view.span < whole ? std::log(view.span / from) / std::log(whole / from) : 1;
        const auto same_kind = [](const Layer& a, const Layer& b) {
            return a.orbits == b.orbits && a.weight == b.weight;
        };
        if (std::ranges::equal(home->layers, subject.layers, same_kind)) {
            Scene at_home = moved;
            at_home.subject.layers = home->layers;
            subject.layers = move_toward(moved, at_home, share).subject.layers;
        }
        if (share == 1 && (kept_at || has_nearby_light(scene().subject))) subject.fractal.region = home->region;
        if (share == 1) home.reset();
    }
    edit(moved);
    state_.home = home;
    state_.source_kept_at = home ? kept_at : std::nullopt;
}

void Document::begin_trip() {
    settle();
    const Subject& subject = scene().subject;
    if (state_.home) return;
    const bool is_whole = zoom_factor(view()) < 2 && !has_nearby_light(subject);
    state_.home = is_whole ? Home{subject.layers, subject.fractal.region}
                           : Home{whole_scene(scene()).subject.layers, whole_region(subject.fractal)};
}

Scene Document::at_home() const {
    Scene whole = whole_scene(scene());
    if (state_.home && state_.home->layers.size() == whole.subject.layers.size()) {
        whole.subject.layers = state_.home->layers;
        whole.subject.fractal.region = state_.home->region;
    }
    return whole;
}

void Document::open(std::string title, const Scene& scene, bool pinned, std::optional<Size> shape) {
    settle();
    adopt(opened(std::move(title), scene, pinned, shape));
    left_julia_.reset();
    settle();
}

void Document::pin(std::optional<Size> size) {
    State state = state_;
    state.pinned = size.has_value();
    if (size && state.shape) state.shape = shape_of(*size);
    state.scene.subject.size = size.value_or(window_);
    adopt(state);
}

void Document::set_shape(std::optional<Size> shape) {
    State state = state_;
    state.shape = shape;
    state.pinned = pinned() && shape;
    state.scene.subject.size = reshaped(size(), shape.value_or(window_));
    reframe(state);
    adopt(state);
}

void Document::enter_julia(Complex c) {
    settle();
    Scene julia = julia_scene(scene(), c);
    keep_own_colors(julia, scene());
    if (left_julia_ && scene().look == look_after_julia_) julia = recolored(julia, look_of(*left_julia_));
    adopt({"Julia Buddhabrot",
           julia,
           pinned(),
           julia,
           state_.shape,
           julia.subject.view,
           {},
           {},
           std::make_shared<const State>(state_)});
    settle();
}

void Document::leave_julia() {
    settle();
    State back =
        state_.before_julia ? *state_.before_julia : State{"Whole set", preset_scene(kDefaultPreset), pinned(), {}};
    Subject& subject = back.scene.subject;
    const Fractal& now = scene().subject.fractal;
    if (!state_.before_julia || !is_same_formula(now, subject.fractal)) {
        subject.fractal = now;
        subject.fractal.start = {};
        subject.fractal.region = whole_region(now);
        subject.view = whole_view(subject.fractal, size());
        if (!state_.before_julia) keep_own_colors(back.scene, scene());
        back = {"Whole set", back.scene, pinned(), back.scene, {}, subject.view};
    }
    back.pinned = pinned();
    back.shape = state_.shape;
    back.scene.subject.size = size();
    left_julia_ = scene();
    look_after_julia_ = back.scene.look;
    adopt(back);
    settle();
}

void Document::set_window(Size window) {
    if (window == window_) return;
    window_ = window;
    state_ = fitted(state_);
}

void Document::reset_view() {
    const Fractal& titled = state_.titled.subject.fractal;
    const Fractal& fractal = scene().subject.fractal;
    const View& titled_view = state_.titled.subject.view;
    const bool is_other_figure = is_julia(fractal)
                                     ? fractal != titled
                                     : formula_text(fractal) != formula_text(titled) || fractal.power != titled.power;
    const bool is_at_zoom = view() == titled_view && zoom_factor(view()) > 2;
    if (!is_at_zoom && !(is_other_figure && titled_view.axes == kBuddhabrotAxes)) return set_view(titled_view);
    set_view(whole_view(fractal, size()));
    state_.framed = view();
}

void Document::settle() {
    if (unsettled()) edits_.record(state_);
    views_.record(stop());
    views_.amend(stop());
}

void Document::restore(const State& state) {
    state_ = fitted(state);
    views_.record(stop());
}

void Document::undo() {
    settle();
    restore(edits_.back());
}

void Document::redo() {
    settle();
    restore(edits_.forward());
}

void Document::return_to(const Stop& stop) {
    State next = state_;
    Subject& subject = next.scene.subject;
    const bool was_on_trip = stop.home || state_.home;
    if (!was_on_trip || stop.subject.layers.size() != subject.layers.size()) return set_view(stop.subject.view);
    subject.view = stop.subject.view;
    subject.layers = stop.subject.layers;
    subject.fractal.region = stop.subject.fractal.region;
    next.home = stop.home;
    next.source_kept_at = stop.source_kept_at;
    adopt(next);
}

void Document::go_back() {
    settle();
    return_to(views_.back());
}

void Document::go_forward() {
    settle();
    return_to(views_.forward());
}

}  // namespace buddhabrot
