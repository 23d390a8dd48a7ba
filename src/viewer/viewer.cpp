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
    bool saved = true;
    for (const JobOutcome& outcome : session.jobs.wind_up()) {
        report(outcome);
        saved = saved && !outcome.failed;
    }
    try {
        save_for_next_run(session);
    } catch (const std::exception& error) {
        report({fmt::format("warning: the scene could not be kept for next time: {}", error.what()), true, {}});
    }
    return saved;
}

struct DisplayWatch {
    explicit DisplayWatch(Session& session) {
        on_display_lost([&session] { wind_up(session); });
    }
    DisplayWatch(const DisplayWatch&) = delete;
    DisplayWatch& operator=(const DisplayWatch&) = delete;
    ~DisplayWatch() { on_display_lost({}); }
};

void show(Session& session, std::optional<Size> size, const StopSignals& signals) {
    Window window(size);
    const DisplayWatch watch(session);
    try {
        Screen screen(session, window);
        while (!window.closing() && !signals.received()) screen.step(kLongestWait);
    } catch (const std::exception&) {
        wind_up(session);
        throw;
    }
}

}  // namespace

int run_viewer(const ViewerOptions& options) {
    const Size size = options.size.value_or(kUsualWindowSize);
    if (std::max(size.width, size.height) > kLongestWindowSide) {
        throw InputError(
            fmt::format("--size is the window's, whose sides can be {} at most; for a larger image, use "
                        "--set image.size={},{}",
                        kLongestWindowSide, size.width, size.height));
    }
    const StopSignals signals;
    Session session(options, size);
    // The first picture is sampled while the window opens.
    session.live.update(session.document.scene(), {size});
    show(session, options.size, signals);
    const bool saved = wind_up(session);
    return signals.received() ? signals.exit_status() : saved ? 0 : 1;
}

}  // namespace buddhabrot
