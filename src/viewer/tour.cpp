#include "viewer/tour.hpp"

#include <algorithm>
#include <cmath>

#include "animation/interpolate.hpp"
#include "base/errors.hpp"
#include "base/parallel.hpp"
#include "scene/julia.hpp"

namespace buddhabrot {
namespace {

// Times are in seconds.
constexpr double kGlideSeconds = 1.6;
constexpr double kSecondsPerOctave = 0.3;
constexpr double kLongestFlight = 7;
constexpr double kAutopilotSlowness = 2;
constexpr double kShortestStay = 5;
constexpr double kLongestStay = 30;
constexpr double kClearNoise = 0.08;
constexpr double kRestBeforeMarks = 0.15;
// Beyond it, a picture the size of a screen is too slow to clear.
constexpr int kLongestAutopilotPeriod = 120;
constexpr std::size_t kAutopilotChoices = 5;
constexpr std::size_t kMostRemembered = 100;
constexpr std::size_t kMostSights = 24;

}  // namespace

void Tour::check_has_sights() const {
    if (const auto reason = why_no_sights(document_.scene().subject)) throw InputError("S" + reason->substr(1));
}

void Tour::go_to_next_sight() {
    check_has_sights();
    search_.abandon();
    search_.start([scene = document_.scene()] { return find_sights(scene, kMostSights); },
                  [this](const std::vector<Sight>& sights) { choose_among(sights); },
                  [this](const std::exception& error) {
                      stop();
                      notices_.complain(message_of(error));
                  });
}

void Tour::start_autopilot() {
    go_to_next_sight();
    has_autopilot_ = true;
}

void Tour::stop() {
    flight_.reset();
    search_.abandon();
    has_autopilot_ = false;
}

// A sight's mirror image is nothing new.
bool Tour::was_visited(const Sight& sight) const {
    constexpr double kSameSight = 1e-3;  // in spans
    const View& view = sight.scene.subject.view;
    return std::ranges::any_of(visited_, [&](const View& seen) {
        return std::hypot(seen.center[0] - view.center[0], std::abs(seen.center[1]) - std::abs(view.center[1]),
                          seen.span - view.span) < kSameSight * view.span;
    });
}

void Tour::choose_among(const std::vector<Sight>& sights) {
    std::vector<const Sight*> choices;
    for (const Sight& sight : sights) {
        if (!has_autopilot_ || sight.copy.period <= kLongestAutopilotPeriod) choices.push_back(&sight);
    }
    const auto is_old = [this](const Sight* sight) { return was_visited(*sight); };
    if (!std::ranges::all_of(choices, is_old)) std::erase_if(choices, is_old);
    if (!choices.empty())
        return fly_to(*choices[has_autopilot_ ? random_() % std::min(choices.size(), kAutopilotChoices) : 0]);
    if (!has_autopilot_ && !std::exchange(is_dive_over_, true))
        return notices_.tell("T" + std::string(kEndOfDive.substr(1)) + ". Once more, and it flies back out.");
    is_dive_over_ = false;
    document_.begin_trip();
    start_flight(document_.at_home(), true);
}

void Tour::fly_to(const Sight& sight) {
    is_dive_over_ = false;
    visited_.push_back(sight.scene.subject.view);
    if (visited_.size() > kMostRemembered) visited_.pop_front();
    document_.begin_trip();
    start_flight(sight.scene, true);
}

void Tour::glide_to(const View& view) {
    Scene to = document_.scene();
    to.subject.view = view;
    start_flight(to, false);
}

void Tour::start_flight(const Scene& to, bool moves_light) {
    Flight flight{document_.scene(), to, moves_light, clock_seconds(), kGlideSeconds, document_.view()};
    if (moves_light) {
        View& from = flight.from.subject.view;
        from.rotation = to.subject.view.rotation - std::remainder(to.subject.view.rotation - from.rotation, 360);
        flight.seconds =
            std::min(kGlideSeconds + kSecondsPerOctave * octaves_between(from, to.subject.view), kLongestFlight);
        if (has_autopilot_) flight.seconds *= kAutopilotSlowness;
    }
    flight_ = flight;
}

std::optional<Scene> Tour::scene_at(double time) const {
    if (!flight_) return std::nullopt;
    const double progress = (time - flight_->started) / flight_->seconds;
    const double share = ease(Easing::kSmooth, progress);
    Scene scene = document_.scene();
    Subject& subject = scene.subject;
    const Subject moved = progress < 1 ? move_toward(flight_->from, flight_->to, share).subject : flight_->to.subject;
    subject.view = moved.view;
    if (flight_->moves_light && subject.layers.size() == moved.layers.size()) {
        subject.layers = moved.layers;
        subject.fractal = flight_->to.subject.fractal;
        if (progress < 1)
            subject.fractal.region = region_in_flight(flight_->from.subject, flight_->to.subject, subject.view);
        unlock_levels(scene.look);
    }
    return scene;
}

void Tour::fly_on(double now) {
    const std::optional<Scene> scene = scene_at(now);
    if (!flight_ || !scene) return;
    if (document_.view() != flight_->last || !notices_.attempt([&] { document_.edit(*scene); })) return stop();
    flight_->last = document_.view();
    if (now - flight_->started < flight_->seconds) return;
    marks_.clear();
    flight_.reset();
    arrived_at_ = now;
}

void Tour::set_marks_shown(bool shown) {
    if (shown) check_has_sights();
    marks_shown_ = shown;
    marks_.clear();
    marked_.reset();
    mark_search_.abandon();
}

void Tour::refresh_marks(double now) {
    const Scene& scene = document_.scene();
    if (!marks_shown_ || marked_ == scene.subject) return;
    if (std::exchange(moving_, scene.subject) != scene.subject) moved_at_ = now;
    if (why_no_sights(scene.subject) || (marked_ && marked_->fractal.power != scene.subject.fractal.power))
        marks_.clear();
    if (now - moved_at_ < kRestBeforeMarks || why_no_sights(scene.subject)) return;
    marked_ = scene.subject;
    mark_search_.abandon();
    mark_search_.start([scene] { return sights_in_view(scene, kMostSights); },
                       [this](std::vector<Sight> found) { marks_ = std::move(found); });
}

bool Tour::advance(double now, const LiveStatus& picture) {
    const bool was_flying = is_flying();
    fly_on(now);
    const bool went_well = notices_.attempt([&] {
        const double stay = now - arrived_at_;
        const bool is_clear = picture.noise.value_or(1) < kClearNoise || stay > kLongestStay;
        if (has_autopilot_ && !is_flying() && !search_.busy() && stay > kShortestStay && is_clear) go_to_next_sight();
        refresh_marks(now);
    });
    if (!went_well) stop();
    return was_flying || !went_well;
}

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
