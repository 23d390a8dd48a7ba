// The guide in the window: flights, the sights in view, and the autopilot.
#pragma once

#include <deque>
#include <optional>
#include <random>
#include <vector>

#include "guide/sights.hpp"
#include "guide/sources.hpp"
#include "viewer/live/live_render.hpp"
#include "viewer/state/document.hpp"
#include "viewer/state/notices.hpp"
#include "viewer/tasks.hpp"

namespace buddhabrot {

class Tour {
public:
    Tour(Document& document, Notices& notices, TaskQueue& queue)
        : document_(document), notices_(notices), search_(queue), mark_search_(queue) {}

    // Throws an InputError where there are no sights.
    void go_to_next_sight();
    void fly_to(const Sight& sight);
    // With the same light.
    void glide_to(const View& view);
    // The flight, the search before it, and the autopilot.
    void stop();
    bool is_flying() const { return flight_.has_value(); }
    bool has_flown() const { return !visited_.empty(); }

    // Both throw as go_to_next_sight() does.
    void start_autopilot();
    void set_marks_shown(bool shown);
    bool has_autopilot() const { return has_autopilot_; }
    bool marks_shown() const { return marks_shown_; }
    // Of the view at which it last rested.
    const std::vector<Sight>& marks() const { return marks_; }

    // Where the flight will be at that time of the clock. Unset if there is none.
    std::optional<Scene> scene_at(double time) const;
    // Returns whether there is something new to draw.
    bool advance(double now, const LiveStatus& picture);

private:
    struct Flight {
        Scene from;
        Scene to;
        bool moves_light;
        double started;
        double seconds;
        View last;  // if the view is no longer this, the user has taken over
    };

    void check_has_sights() const;
    void start_flight(const Scene& to, bool moves_light);
    void fly_on(double now);
    void choose_among(const std::vector<Sight>& sights);
    bool was_visited(const Sight& sight) const;
    void refresh_marks(double now);

    Document& document_;
    Notices& notices_;
    std::optional<Flight> flight_;
    double arrived_at_ = 0;
    Tasks search_;
    std::deque<View> visited_;
    bool is_dive_over_ = false;
    bool has_autopilot_ = false;
    std::minstd_rand random_{static_cast<std::minstd_rand::result_type>(fresh_seed())};

    bool marks_shown_ = false;
    std::vector<Sight> marks_;
    Tasks mark_search_;
    std::optional<Subject> marked_;
    Subject moving_;
    double moved_at_ = 0;
};

// "Where does this light come from?" An answer lasts until the subject is changed by anything but keep_alone().
class SourceFinder {
public:
    SourceFinder(Document& document, Notices& notices, TaskQueue& queue)
        : document_(document), notices_(notices), search_(queue) {}

    // A pixel of the image, or nothing if the mouse is not on the picture.
    void point_at(std::optional<Point> pixel) { pointer_ = pixel; }
    bool has_pointer() const { return pointer_.has_value(); }
    // That pixel, or else the one in the middle.
    Point pointed_pixel() const;
    // About the feature there.
    void ask();
    void dismiss();
    // Leaves only the light of that source of the answer, until Back.
    void keep_alone(std::size_t source);

    std::optional<Point> asked_pixel() const { return asked_pixel_; }
    bool is_searching() const { return search_.busy(); }
    // If there is one, it has a source.
    const std::optional<Lighting>& answer() const { return answer_; }
    std::optional<std::size_t> kept() const { return kept_; }

    // Returns whether there is something new to draw.
    bool advance();

private:
    Document& document_;
    Notices& notices_;
    std::optional<Point> pointer_;
    std::optional<Point> asked_pixel_;
    Subject asked_subject_;
    Subject shown_subject_;  // the same, but for the region if a source is kept
    Tasks search_;
    std::optional<Lighting> answer_;
    std::optional<std::size_t> kept_;
};

}  // namespace buddhabrot
