#include "viewer/state/document.hpp"

#include <algorithm>

#include "io/rendering.hpp"
#include "scene/validate.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {

Document::Document(std::string title, const Scene& scene, bool pinned, Size window)
    : window_(window), state_(fitted({std::move(title), scene, pinned, scene})), edits_(state_), views_(view()) {}

Document::State Document::fitted(State state) const {
    Subject& subject = state.scene.subject;
    if (!state.pinned) subject.size = window_;
    if (subject.view.span > 0) subject.view.span = std::max(subject.view.span, least_span(subject.view, subject.size));
    return state;
}

void Document::adopt(const State& state) {
    State next = fitted(state);
    validate(next.scene);
    const Subject& subject = next.scene.subject;
    const auto bins = [](const Subject& of) { return of.size.pixels() * of.layers.size(); };
    if (next.pinned && bins(subject) > bins(scene().subject)) check_fits_in_memory(subject, 0);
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

void Document::saved_as(std::string title) {
    settle();
    state_.title = std::move(title);
    state_.titled = scene();
    edits_.amend(state_);
}

void Document::edit(const Scene& scene) {
    adopt({state_.title, scene, state_.pinned, state_.titled});
}

void Document::set_view(const View& view) {
    Scene moved = scene();
    moved.subject.view = view;
    edit(moved);
}

void Document::open(std::string title, const Scene& scene, bool pinned) {
    settle();
    adopt({std::move(title), scene, pinned, scene});
    settle();
}

void Document::pin(std::optional<Size> size) {
    State state = state_;
    state.pinned = size.has_value();
    state.scene.subject.size = size.value_or(window_);
    adopt(state);
}

void Document::set_window(Size window) {
    if (window == window_) return;
    window_ = window;
    state_ = fitted(state_);
}

void Document::reset_view() {
    const View home = state_.titled.subject.view;
    set_view(view() == home && zoom_factor(home) > 2 ? View{} : home);
}

void Document::settle() {
    if (unsettled()) edits_.record(state_);
    views_.record(view());
}

void Document::restore(const State& state) {
    state_ = fitted(state);
    views_.record(view());
}

void Document::undo() {
    settle();
    restore(edits_.back());
}

void Document::redo() {
    settle();
    restore(edits_.forward());
}

void Document::go_back() {
    settle();
    set_view(views_.back());
}

void Document::go_forward() {
    settle();
    set_view(views_.forward());
}

}  // namespace buddhabrot
