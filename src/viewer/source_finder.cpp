#include "viewer/source_finder.hpp"

#include "base/allowance.hpp"
#include "scene/julia.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

Point SourceFinder::pointed_pixel() const {
    const Size size = document_.size();
    return pointer_.value_or(Point{size.width / 2.0, size.height / 2.0});
}

void SourceFinder::ask() {
    dismiss();
    if (is_julia(document_.scene().subject.fractal)) return notices_.tell("All of this light comes from one c");
    const Point pixel = pointed_pixel();
    asked_pixel_ = pixel;
    shown_subject_ = asked_subject_ = document_.scene().subject;
    search_.start(
        [subject = asked_subject_, pixel](const std::atomic<bool>& abandoned) {
            work_alone();
            return lighting_at(subject, pixel, abandoned);
        },
        [this](Lighting found) {
            if (found.sources.empty()) {
                notices_.tell(found.samples.empty() ? "No light was found there"
                                                    : "That light has no source that stands out");
            } else {
                answer_ = std::move(found);
            }
        });
}

void SourceFinder::dismiss() {
    search_.abandon();
    asked_pixel_.reset();
    answer_.reset();
    kept_.reset();
}

void SourceFinder::keep_alone(std::size_t source) {
    if (!answer_ || kept_ == source) return;
    Scene scene = document_.scene();
    scene.subject.fractal.region = region_of(answer_->sources.at(source), asked_subject_);
    unlock_levels(scene.look);
    document_.begin_trip();
    if (!notices_.attempt([&] { document_.edit(scene); })) return;
    document_.settle();
    shown_subject_ = document_.scene().subject;
    if (!std::exchange(kept_, source)) notices_.tell("Backspace brings the other light back");
}

bool SourceFinder::advance() {
    const bool is_over = asked_pixel_ && (shown_subject_ != document_.scene().subject || (!is_searching() && !answer_));
    if (is_over) dismiss();
    return is_over;
}

}  // namespace buddhabrot
