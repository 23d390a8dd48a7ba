// "Where does this light come from?", in the window.
#pragma once

#include <optional>

#include "guide/sources.hpp"
#include "viewer/state/document.hpp"
#include "viewer/state/notices.hpp"
#include "viewer/tasks.hpp"

namespace buddhabrot {

// An answer lasts until the subject is changed by anything but keep_alone().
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
