#pragma once

#include "viewer/session.hpp"
#include "viewer/support/virtual_display.hpp"

namespace buddhabrot {

inline constexpr Size kDeskWindow{480, 360};

// A session with no window, in a home folder of its own.
class Desk {
public:
    explicit Desk(const std::vector<std::string>& settings = {}) : session(options_in(home, settings), kDeskWindow) {}

    // Runs the session until the condition holds.
    bool until(const std::function<bool()>& condition) {
        return eventually([&] {
            advance(session, false);
            session.live.update(scene_to_sample(session), {kDeskWindow, largest_texture_side});
            take();
            return condition();
        });
    }

    bool until_sharp() {
        return until([&] { return !snapshot.draft && snapshot.wanted == session.document.scene().subject; });
    }

    // Until the render that is running has lasted long enough to be kept.
    bool until_kept() {
        if (!until_sharp()) return false;
        const double seconds = session.live.status().seconds + 1.2 * kShortestKeptRun;
        return until([&] { return session.live.status().seconds > seconds; });
    }

    // Until the snapshot is of all the samples, which are returned.
    Estimate paused() {
        const auto rests = [&] {
            return session.live.update(session.document.scene(), {kDeskWindow, largest_texture_side}) == kNever &&
                   !take();
        };
        if (!until_sharp()) throw std::runtime_error("no snapshot came at full size");
        session.live.set_paused(true);
        if (!until(rests)) throw std::runtime_error("the sampling did not pause");
        return session.live.capture(session.document.scene()).rendering().estimate;
    }

    bool until_idle() {
        return until([&] { return !session.jobs.busy() && !session.opening.busy(); });
    }

    template <class Change>
    void edit(const Change& change) {
        Scene scene = session.document.scene();
        change(scene);
        session.document.edit(scene);
    }

    std::string last_notice() const {
        return session.notices.shown().empty() ? "" : session.notices.shown().back().text;
    }

    TempFolder home;
    Session session;
    Snapshot snapshot;
    int largest_texture_side = 64;

private:
    bool take() {
        std::optional<Snapshot> fresh = session.live.take_snapshot();
        if (fresh) snapshot = std::move(*fresh);
        return fresh.has_value();
    }

    static ViewerOptions options_in(const TempFolder& folder, const std::vector<std::string>& settings) {
        use_home(folder.path());
        ViewerOptions options;
        options.settings = settings;
        options.screenshot_folder = folder / "shots";
        return options;
    }
};

}  // namespace buddhabrot
