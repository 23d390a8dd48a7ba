#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "scene/scene.hpp"

namespace buddhabrot {

// The values that something has had, to step back and forward through.
template <class Value>
class UndoStack {
public:
    explicit UndoStack(Value first) : values_{std::move(first)} {}

    const Value& current() const { return values_[position_]; }
    bool has_back() const { return position_ > 0; }
    bool has_forward() const { return position_ + 1 < values_.size(); }

    // A new value drops those that were stepped back from.
    void record(const Value& value) {
        if (value == current()) return;
        values_.erase(values_.begin() + static_cast<std::ptrdiff_t>(position_) + 1, values_.end());
        values_.push_back(value);
        if (values_.size() > kMostValues) values_.pop_front();
        position_ = values_.size() - 1;
    }

    void amend(const Value& value) { values_[position_] = value; }

    const Value& back() { return values_[has_back() ? --position_ : position_]; }
    const Value& forward() { return values_[has_forward() ? ++position_ : position_]; }

private:
    static constexpr std::size_t kMostValues = 1000;

    std::deque<Value> values_;
    std::size_t position_ = 0;
};

// The scene that the user works on, with its past. It is always valid, and always resolvable.
class Document {
public:
    // Unless the scene is `pinned` to its own size, the image is as large as fits the window, in `shape` if it has one.
    Document(std::string title, const Scene& scene, bool pinned, Size window, std::optional<Size> shape = {});

    const Scene& scene() const { return state_.scene; }
    const View& view() const { return state_.scene.subject.view; }
    Size size() const { return state_.scene.subject.size; }
    const std::string& title() const { return state_.title; }
    // Whether it differs, other than in size, from the scene that has its title.
    bool edited() const;
    bool pinned() const { return state_.pinned; }
    // Unset while the image takes the window's shape.
    std::optional<Size> shape() const { return pinned() ? size() : state_.shape; }
    Size window() const { return window_; }
    // The size that its file stated, while the image is only a smaller one of that shape.
    Size stated_size() const;
    // For a file, which records whether it only filled the window.
    Scene stored() const { return {scene().subject, scene().look, !shape()}; }
    // The same with its stated size.
    Scene stated() const;
    // Whether doubles can resolve no deeper zoom.
    bool at_deepest_zoom() const;

    // These throw an InputError, and change nothing, if the scene would be invalid or too large.
    void edit(const Scene& scene);
    // An edit by hand, which takes along what was chosen automatically: the framing, and a Julia set's bands.
    void adjust(Scene scene);
    void set_view(const View& view);
    void open(std::string title, const Scene& scene, bool pinned, std::optional<Size> shape = {});
    void pin(std::optional<Size> size);
    // A pinned image keeps its shorter side, and is no longer pinned if it is to take the window's shape.
    void set_shape(std::optional<Size> shape);
    // To the Julia Buddhabrot of this c, and back to the scene that it was entered from. If there is none, or the
    // formula has changed since, that is the formula's whole figure.
    void enter_julia(Complex c);
    void leave_julia();

    // The scene that edit() would make of it, at the present size. If that is invalid, the present scene.
    Scene preview(Scene scene) const;

    // Before a flight to a sight, which changes the limits and the region, or before one source of light is kept alone.
    // Back brings the present ones back, and so, little by little, does zooming out to the whole figure.
    void begin_trip();
    // On a trip: the whole figure, with the light that it had before.
    Scene at_home() const;

    // Names the scene as it is now. This is no step of undo.
    void saved_as(std::string title);
    void set_window(Size window);
    // To the view that was opened or saved, and from there, if it is a zoom, to the whole figure.
    void reset_view();

    // Makes the edits since the last call one step of the past.
    void settle();
    bool can_undo() const { return edits_.has_back() || unsettled(); }
    bool can_redo() const { return edits_.has_forward() && !unsettled(); }
    bool can_go_back() const { return views_.has_back() || views_.current() != stop(); }
    bool can_go_forward() const { return views_.has_forward() && views_.current() == stop(); }
    void undo();
    void redo();
    void go_back();
    void go_forward();

private:
    // As they were before the first flight.
    struct Home {
        std::vector<Layer> layers;
        std::optional<Box> region;

        bool operator==(const Home&) const = default;
    };
    struct Stop {
        Subject subject;
        std::optional<Home> home;
        std::optional<Subject> source_kept_at;

        bool operator==(const Stop& other) const {
            return subject.view == other.subject.view &&
                   ((!home && !other.home) || subject.fractal.region == other.subject.fractal.region);
        }
    };
    struct State {
        std::string title;
        Scene scene;
        bool pinned = false;
        Scene titled;  // as it was opened or saved
        std::optional<Size> shape{};
        std::optional<View> framed{};  // automatically; once the view is another, it is the user's own
        std::optional<Home> home{};
        // On a trip, a source that is kept alone grows with the view, from the region that it had in this subject.
        std::optional<Subject> source_kept_at{};
        std::shared_ptr<const State> before_julia{};

        bool operator==(const State&) const = default;
    };

    static State opened(std::string title, const Scene& scene, bool pinned, std::optional<Size> shape);
    State fitted(State state) const;
    void reframe(State& state) const;
    State edited_to(const Scene& scene) const;
    void adopt(const State& state);
    void restore(const State& state);
    Stop stop() const { return {state_.scene.subject, state_.home, state_.source_kept_at}; }
    void return_to(const Stop& stop);
    bool unsettled() const { return fitted(edits_.current()) != state_; }

    Size window_;
    State state_;
    UndoStack<State> edits_;
    UndoStack<Stop> views_;
    // The Julia Buddhabrot that was last left, whose colours the next gets unless the scene has got others meanwhile.
    std::optional<Scene> left_julia_;
    Look look_after_julia_;
};

}  // namespace buddhabrot
