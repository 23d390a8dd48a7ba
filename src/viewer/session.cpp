#include "viewer/session.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "animation/animation_file.hpp"
#include "animation/interpolate.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/output.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/state/readout.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

constexpr double kGlideSeconds = 1.6;
constexpr double kSettleSeconds = 0.4;
// A render that took this long is kept at the end, if it is small enough not to hold up the exit.
constexpr double kSecondsWorthKeeping = 60;
constexpr std::size_t kQuickPixels = 10'000'000;

std::string title_of(const std::string& source) {
    return source.empty() ? std::string(kDefaultPreset) : fs::path(source).filename().string();
}

bool is_file(const fs::path& path) {
    std::error_code ignored;
    return fs::is_regular_file(path, ignored);
}

Opened opened_with_settings(const ViewerOptions& options) {
    Opened opened = open_source(options.source);
    Scene& scene = opened.rendering.scene;
    const Subject stored = scene.subject;
    scene = with_settings(scene, options.settings);
    if (scene.subject != stored) opened.is_checkpoint = false;
    if (opened.is_checkpoint || scene.subject.size != stored.size)
        check_fits_in_memory(scene.subject, 0, {.live = true});
    return opened;
}

bool sets_image_size(const ViewerOptions& options) {
    return std::ranges::any_of(options.settings,
                               [](const std::string& text) { return lower_case(text).starts_with("image.size"); });
}

void take_up(Session& session, const std::string& source, Opened opened) {
    if (is_file(source)) session.user_files.add_recent(source);
    if (!opened.is_checkpoint) return;
    session.live.continue_from(std::move(opened.rendering));
    session.notices.tell("The checkpoint is paused. Space samples on.");
}

void show_opened(Session& session, const std::string& title, Scene scene, bool is_checkpoint) {
    Document& document = session.document;
    if (document.pinned() && !is_checkpoint) scene.subject.size = document.size();
    document.open(title, scene, is_checkpoint || document.pinned());
    session.timeline.stop();
}

// Scenes and films share an extension. A file that is neither is refused as a scene.
Opening read_scene_or_film(const std::string& source) {
    try {
        return {source, open_source(source), std::nullopt};
    } catch (const InputError& not_a_scene) {
        if (extension_of(source) != ".toml" || !is_file(source)) throw;
        try {
            // Not inside the braces: if it threw there, GCC 12 would destroy the default scene twice.
            Animation film = load_animation(source);
            return {source, {}, std::move(film)};
        } catch (const InputError&) {
            throw not_a_scene;
        }
    }
}

bool collect_opened(Session& session) {
    const bool was_busy = session.opening.busy();
    session.notices.attempt([&] {
        std::optional<Opening> opening = session.opening.take();
        if (!opening) return;
        if (opening->film) {
            show_film(session, std::move(*opening->film));
            session.user_files.add_recent(opening->source);
            return;
        }
        const bool is_last_run = fs::path(opening->source).parent_path() == state_folder() && is_file(opening->source);
        show_opened(session, is_last_run ? "last scene" : title_of(opening->source), opening->opened.rendering.scene,
                    opening->opened.is_checkpoint);
        take_up(session, opening->source, std::move(opening->opened));
    });
    return was_busy && !session.opening.busy();
}

bool collect_jobs(Session& session) {
    const std::vector<JobOutcome> outcomes = session.jobs.take_outcomes();
    for (const JobOutcome& outcome : outcomes) {
        report(outcome);
        if (outcome.failed) {
            session.notices.complain(outcome.message);
        } else {
            session.notices.tell(outcome.message);
        }
        if (!outcome.reopenable.empty()) session.user_files.add_recent(outcome.reopenable);
    }
    // An export gets all the cores.
    if (session.jobs.exporting() != session.paused_for_export &&
        (session.paused_for_export || !session.live.paused())) {
        session.paused_for_export = !session.paused_for_export;
        session.live.set_paused(session.paused_for_export);
    }
    return !outcomes.empty();
}

void advance_glide(Session& session, double now) {
    if (!session.glide) return;
    Glide& glide = *session.glide;
    const double progress = (now - glide.started) / kGlideSeconds;
    const bool taken_over = session.document.view() != glide.last;
    if (!taken_over) {
        set_view(session,
                 progress < 1 ? interpolate_view(glide.from, glide.to, ease(Easing::kSmooth, progress)) : glide.to);
        glide.last = session.document.view();
    }
    if (taken_over || progress >= 1) session.glide.reset();
}

// Each save holds a copy of the density until it is written.
void check_room_for_save(const Session& session) {
    const int most = session.document.size().pixels() > kQuickPixels ? 1 : 8;
    if (session.jobs.count(Job::Kind::kSave) >= most) throw InputError("Still saving; try again in a moment");
}

}  // namespace

Session::Session(const ViewerOptions& options, Size window) : Session(options, window, opened_with_settings(options)) {}

Session::Session(const ViewerOptions& options, Size window, Opened opened)
    : document(title_of(options.source), opened.rendering.scene, opened.is_checkpoint || sets_image_size(options),
               window),
      screenshot_folder(options.screenshot_folder.empty() ? pictures_folder() : options.screenshot_folder),
      started_without_source(options.source.empty()) {
    check_fits_in_memory(document.scene().subject, 0, {.live = true});
    if (!options.screenshot_folder.empty()) {
        std::error_code ignored;  // the check names the cause
        fs::create_directories(screenshot_folder, ignored);
        check_writable(fresh_path(screenshot_folder, "buddhabrot", ".png"));
    }
    take_up(*this, options.source, std::move(opened));
}

void edit_scene(Session& session, const Scene& scene) {
    session.notices.attempt([&] { session.document.edit(scene); });
}

void set_view(Session& session, const View& view) {
    session.notices.attempt([&] { session.document.set_view(view); });
    session.touched_at = clock_seconds();
}

void open(Session& session, const std::string& source) {
    session.touched_at = clock_seconds();
    session.opening.start([source](const std::atomic<bool>&) { return read_scene_or_film(source); });
}

void paste(Session& session, const std::string& text) {
    const std::string line(trimmed(text));
    if (line.empty()) {
        session.notices.complain("The clipboard holds no text");
    } else if (const std::optional<View> view = with_coordinates(session.document.view(), line)) {
        set_view(session, *view);
    } else if (is_file(line)) {
        open(session, line);
    } else {
        session.notices.attempt(
            [&] { show_opened(session, "pasted scene", scene_from_text(text, "clipboard"), false); });
    }
}

void zoom_by(Session& session, Point pixel, double factor) {
    const Document& document = session.document;
    const View view = zoomed_about(document.view(), document.size(), pixel, factor);
    if (view != document.view()) set_view(session, aligned_to_real_axis(view, document.size()));
}

void glide_to(Session& session, const View& view) {
    session.glide = Glide{session.document.view(), view, clock_seconds(), session.document.view()};
}

void show_playhead(Session& session) {
    std::optional<Scene> scene = session.timeline.scene();
    if (!scene) return;
    scene->subject.size = session.document.size();
    edit_scene(session, *scene);
}

void show_film(Session& session, Animation film) {
    session.timeline.open(std::move(film));
    session.timeline_shown = true;
    show_playhead(session);
}

void save_picture(Session& session) {
    check_room_for_save(session);
    session.jobs.save_picture(session.live.capture(session.document.scene()), session.screenshot_folder);
}

void save_as(Session& session, const fs::path& path, int png_bits) {
    if (extension_of(path) != ".toml") {
        check_room_for_save(session);
        session.jobs.save(session.live.capture(session.document.scene()), path, png_bits);
        return;
    }
    write_file(path, scene_to_text(session.document.scene()));
    session.user_files.add_recent(path);
    session.document.saved_as(path.filename().string());
    session.notices.tell("Saved " + short_path(path));
}

bool advance(Session& session, bool in_gesture) {
    const double now = clock_seconds();
    const bool moving = session.glide || session.timeline.playing();
    advance_glide(session, now);
    if (session.timeline.playing()) {
        session.timeline.advance(now);
        show_playhead(session);
    }
    if (!in_gesture && !moving && now - session.touched_at > kSettleSeconds) session.document.settle();
    const bool opened = collect_opened(session);
    const bool finished = collect_jobs(session);
    return session.notices.expire(now) || moving || opened || finished;
}

void keep_for_next_run(Session& session) {
    const UserFiles& files = session.user_files;
    const Scene& scene = session.document.scene();
    const bool is_long = session.live.status().seconds > kSecondsWorthKeeping;
    // A glance at the default picture is no reason to forget last night's scene.
    if (session.document.can_undo() || session.document.title() != kDefaultPreset || is_long) {
        write_file(files.prepare(KeptFile::kScene), scene_to_text(scene));
    }
    if (!session.timeline.animation().keyframes.empty()) {
        write_file(files.prepare(KeptFile::kFilm), animation_to_toml(session.timeline.animation()));
    }
    if (is_long && scene.subject.size.pixels() <= kQuickPixels) {
        Capture capture = session.live.capture(scene);
        session.live.set_paused(true);
        write_output(files.prepare(KeptFile::kCheckpoint), {scene, capture.estimate.get(), capture.streams});
    }
}

std::optional<fs::path> last_run(const UserFiles& user_files) {
    std::optional<fs::path> scene = user_files.find(KeptFile::kScene);
    const std::optional<fs::path> checkpoint = user_files.find(KeptFile::kCheckpoint);
    if (!scene || !checkpoint) return scene;
    std::error_code ignored;
    return fs::last_write_time(*checkpoint, ignored) >= fs::last_write_time(*scene, ignored) ? checkpoint : scene;
}

}  // namespace buddhabrot
