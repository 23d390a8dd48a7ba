#include "viewer/viewer.hpp"

#include <fmt/core.h>

#include "base/errors.hpp"
#include "base/system/desktop.hpp"
#include "base/system/signals.hpp"
#include "viewer/screen.hpp"

namespace buddhabrot {
namespace {

// Signals do not end a wait for events, so it is cut short this often.
constexpr double kLongestWait = 0.1;
constexpr int kLongestWindowSide = 16384;

// Returns whether all that the user asked to save was saved.
bool wind_up(Session& session) {
    // They wind up meanwhile, and a shutdown may not wait for an image to be written.
    session.jobs.interrupt();
    try {
        save_for_next_run(session);
    } catch (const std::exception& error) {
        report({fmt::format("warning: the work could not be kept for next time: {}", message_of(error)), true, {}});
    }
    return session.jobs.wind_up();
}

struct DisplayWatch {
    explicit DisplayWatch(Session& session) {
        on_display_lost([&session] { wind_up(session); });
    }
    DisplayWatch(const DisplayWatch&) = delete;
    DisplayWatch& operator=(const DisplayWatch&) = delete;
    ~DisplayWatch() { on_display_lost({}); }
};

// How the next window opens.
struct Placement {
    std::optional<Size> size;
    bool is_full_screen = false;
    int resets = 0;  // of the GPU, each soon after the one before
};

void prepare_next_window(Session& session, const Window& window, double seconds_shown, Placement& placement) {
    constexpr int kMostResets = 3;
    constexpr double kSecondsOfCalm = 60;
    placement.resets = seconds_shown < kSecondsOfCalm ? placement.resets + 1 : 1;
    if (placement.resets > kMostResets) throw std::runtime_error("the GPU is being reset again and again");
    placement.is_full_screen = window.full_screen();
    if (!placement.is_full_screen) placement.size = window.size();
    // Before the driver is asked for anything more.
    const bool was_paused = session.live.paused();
    session.notices.attempt([&] { save_for_next_run(session); });
    session.live.set_paused(was_paused);
    session.live.retake_snapshot();
    session.started_without_source = false;
    session.notices.tell("The GPU was reset, so the window has opened again. No samples were lost.", 9);
}

// Returns whether the window has lost its context, and another has to take its place.
bool show(Session& session, Placement& placement, const StopSignals& signals) {
    // Outside the try, so that after a failure the work is saved before they are taken apart.
    std::optional<Window> window;
    std::optional<DisplayWatch> watch;
    std::optional<Screen> screen;
    try {
        const double opened = clock_seconds();
        window.emplace(placement.size).set_full_screen(placement.is_full_screen);
        watch.emplace(session);
        try {
            screen.emplace(session, *window);
            while (!window->closing() && !signals.received() && !window->has_lost_context()) screen->step(kLongestWait);
        } catch (const std::runtime_error&) {
            if (!window->has_lost_context()) throw;
        }
        if (!window->has_lost_context()) return false;
        prepare_next_window(session, *window, clock_seconds() - opened, placement);
        return true;
    } catch (const std::exception&) {
        if (window || placement.resets > 0) wind_up(session);
        throw;
    }
}

}  // namespace

int run_viewer(const ViewerOptions& options) {
    const Size size = options.size.value_or(kUsualWindowSize);
    if (std::max(size.width, size.height) > kLongestWindowSide) {
        throw InputError(
            "--size is the window's, whose sides can be {} at most; for a larger image, use "
            "--set image.size={},{}",
            kLongestWindowSide, size.width, size.height);
    }
    const StopSignals signals;
    Session session(options, size);
    // The first picture is sampled while the window opens.
    session.live.update(session.document.scene(), {size});
    for (Placement placement{options.size}; show(session, placement, signals);) continue;
    const bool saved = wind_up(session);
    return signals.received() ? signals.exit_status() : saved ? 0 : 1;
}

}  // namespace buddhabrot
