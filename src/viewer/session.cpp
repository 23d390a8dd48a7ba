#include "viewer/session.hpp"

#include <algorithm>

#include "animation/animation_file.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/process.hpp"
#include "base/text.hpp"
#include "guide/haze.hpp"
#include "io/palette.hpp"
#include "io/places/place.hpp"
#include "scene/link.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kUnnamed = "artwork";
constexpr double kSettleSeconds = 0.4;
constexpr double kOfferOfLesson = 30;  // seconds
constexpr std::size_t kQuickPixels = 10'000'000;

bool is_in_history(const std::string& source) {
    return !state_folder().empty() && fs::path(source).parent_path().parent_path() == state_folder();
}

bool is_on_shelf(const std::string& source) {
    return !source.empty() && fs::path(source).parent_path() == bookmarks_folder();
}

std::string title_of(const Opening& opening) {
    const std::string& source = opening.source;
    if (!opening.opened.title.empty()) return opening.opened.title;
    if (is_on_shelf(source) && !bookmark_name(source).empty()) return bookmark_name(source);
    if (opening.is_own_work) return std::string(kUnnamed);
    if (is_xaos_link(source)) return "link";
    return source.empty() ? std::string(kDefaultPreset) : fs::path(source).filename().string();
}

// That which a source states.
std::optional<Size> stated_shape(const Opened& opened) {
    return opened.fills_window == false ? std::optional(shape_of(opened.rendering.scene.subject.size)) : std::nullopt;
}

bool is_file(const fs::path& path) {
    std::error_code ignored;
    return fs::is_regular_file(path, ignored);
}

Opening opened_with_settings(const ViewerOptions& options) {
    Opening first{options.source, {}, std::nullopt};
    try {
        first.opened = open_source(options.source);
    } catch (const ChoiceError& choice) {
        first = {"", open_source(""), std::nullopt, choice};
    }
    Opened& opened = first.opened;
    Scene& scene = opened.rendering.scene;
    const Subject stored = scene.subject;
    scene = with_look_and_settings(scene, options.settings);
    if (scene.subject != stored) opened.is_checkpoint = false;
    if (opened.is_checkpoint || scene.subject.size != stored.size)
        check_fits_in_memory(scene.subject, 0, {.live = true});
    return first;
}

bool sets_image_size(const ViewerOptions& options) {
    return std::ranges::any_of(options.settings,
                               [](const std::string& text) { return lower_case(text).starts_with("image.size"); });
}

void take_up(Session& session, const std::string& source, Opened opened) {
    if (is_file(source) && !is_on_shelf(source) && !is_in_history(source)) session.user_files.add_recent(source);
    for (const std::string& note : opened.notes) session.notices.tell(note, 9);
    if (opened.opens_lesson) open_lesson(session);
    if (!opened.is_checkpoint) return;
    session.live.continue_from(std::move(opened.rendering));
    session.notices.tell("It is paused, with the samples that it had. Space samples on.");
}

void open_in_document(Document& document, const Opening& opening) {
    const Opened& opened = opening.opened;
    Scene scene = opened.rendering.scene;
    std::optional<Size> shape = stated_shape(opened);
    bool is_pinned = opened.is_checkpoint;
    if (!opened.fills_window.has_value()) {
        // With no size of its own, it is put on the canvas that is there.
        scene.subject.size = document.size();
        shape = document.shape();
        is_pinned = document.pinned();
    } else if (opening.is_own_work &&
               fitted_into(shape.value_or(document.window()), document.window()) == scene.subject.size) {
        is_pinned = false;  // its samples fit as they are
    }
    document.open(title_of(opening), scene, is_pinned, shape);
}

void stop_motion(Session& session) {
    session.timeline.stop();
    session.tour.stop();
}

Opening read_own_work(const fs::path& file) {
    SavedWork work = open_saved_work(file, state_folder());
    return {file.string(), std::move(work.opened), std::move(work.animation), std::nullopt, true};
}

// Scenes and animations share an extension. A file that is neither is refused as a scene.
Opening read_scene_or_animation(const std::string& source) {
    if (is_on_shelf(source)) return read_own_work(source);
    try {
        return {source, open_source(source), std::nullopt, std::nullopt, is_in_history(source)};
    } catch (const ChoiceError& choice) {
        return {source, {}, std::nullopt, choice};
    } catch (const InputError& not_a_scene) {
        if (extension_of(source) != ".toml" || !is_file(source)) throw;
        try {
            // Not inside the braces: if it threw there, GCC 12 would destroy the default scene twice.
            Animation animation = load_animation(source);
            return {source, {}, std::move(animation)};
        } catch (const InputError&) {
            throw not_a_scene;
        }
    }
}

void receive(Session& session, Opening opening) {
    session.choice = opening.choice;
    if (opening.choice) return;
    if (opening.is_own_work) session.timeline_shown = opening.animation.has_value();
    if (opening.animation && opening.is_own_work) {
        session.timeline.open(std::move(*opening.animation));
    } else if (opening.animation) {
        show_animation(session, std::move(*opening.animation));
        session.user_files.add_recent(opening.source);
        return;
    }
    open_in_document(session.document, opening);
    stop_motion(session);
    if (Lesson* lesson = shown_lesson(session)) lesson->close();
    take_up(session, opening.source, std::move(opening.opened));
}

void open_in_background(Session& session, std::function<Opening()> read) {
    session.opening.abandon();
    session.opening.start(std::move(read), [&session](Opening opening) { receive(session, std::move(opening)); });
}

void tell_of_job(Session& session, const JobResult& result) {
    result.failed ? session.notices.complain(result.message) : session.notices.tell(result.message);
    if (!result.reopenable.empty()) session.user_files.add_recent(result.reopenable);
}

// An export gets all the cores, and so does the lesson, or whatever has hidden the page.
void pause_for_other_work(Session& session) {
    const bool is_unseen = session.is_hidden || shown_lesson(session) != nullptr;
    const bool has_other = session.jobs.exporting() != nullptr || is_unseen;
    // A scene that came just before has ended the pause.
    if (is_unseen && !session.live.paused()) session.paused_for_other_work = false;
    if (has_other == session.paused_for_other_work || (has_other && session.live.paused())) return;
    session.paused_for_other_work = has_other;
    session.live.set_paused(has_other);
}

// A page spares the battery, until the user goes on. Returns whether it has paused.
bool rest_once_clean(Session& session) {
    constexpr double kLongestSampling = 600;  // seconds, for what never gets clean
    const LiveStatus status = session.live.status();
    const bool is_done = (status.noise.value_or(1) <= kCleanNoise || status.new_seconds > kLongestSampling) &&
                         !moves_by_itself(session) && !session.paused_for_other_work;
    if (std::exchange(session.has_rested, is_done) || !is_done) return false;
    session.live.set_paused(true);
    return true;
}

// Returns whether there is something new to draw.
bool advance_lesson(Session& session, double now) {
    if (session.lesson && !session.lesson->is_open()) session.closed_lessons.push_back(std::move(session.lesson));
    // A page's thread that waits for another can wait for ever, since a new one starts only while it is idle.
    if (session.tasks.is_idle())
        std::erase_if(session.closed_lessons, [](const auto& lesson) { return !lesson->is_sampling(); });
    if (now < session.offers_lesson_until.value_or(kNever)) return session.lesson && session.lesson->advance(now);
    session.offers_lesson_until.reset();
    session.user_files.write(kLessonHint);
    return true;
}

// Returns whether the answer has changed.
bool look_for_haze(Session& session) {
    // Before that, the picture is still too smooth to tell.
    constexpr double kSecondsToTell = 1.5;
    const LiveStatus status = session.live.status();
    const bool is_haze = status.noise && status.seconds > kSecondsToTell && !moves_by_itself(session) &&
                         is_only_haze(status.structure, session.shows_only_haze);
    return std::exchange(session.shows_only_haze, is_haze) != is_haze;
}

// Once, when a newcomer has zoomed into the haze or has looked for a while.
bool give_hint(Session& session) {
    constexpr double kSecondsOfLooking = 8;
    const bool is_due =
        session.live.status().seconds > (zoom_factor(session.document.view()) > 4 ? 1 : kSecondsOfLooking);
    if (!session.owes_hint || !is_due || session.lesson || why_no_sights(session.document.scene().subject))
        return false;
    session.owes_hint = false;
    // One who has flown knows.
    if (!session.tour.has_flown())
        session.notices.tell("There are small Buddhabrots hidden all around. " +
                                 std::string(session.has_keys ? "G flies to one, and M marks them."
                                                              : "The stars beside the scene's name fly to one."),
                             12);
    session.user_files.write(kSightsHint);
    return true;
}

CurrentWork current_work(Session& session) {
    const Document& document = session.document;
    return {document.stored(), session.timeline.animation(),
            !document.can_undo() && !document.edited() && document.title() == kDefaultPreset, session.live};
}

Animation shown_animation(Session& session) {
    return session.timeline_shown ? shaped_animation(session) : Animation{};
}

// Each save holds a copy of the density until it is written.
void check_room_for_save(const Session& session) {
    const int most = session.document.size().pixels() > kQuickPixels ? 1 : 8;
    if (session.jobs.saves() >= most) throw InputError("Still saving; try again in a moment");
}

}  // namespace

Session::Session(const ViewerOptions& options, Size window) : Session(options, window, opened_with_settings(options)) {}

Session::Session(const ViewerOptions& options, Size window, Opening first)
    : document(title_of(first), first.opened.rendering.scene, first.opened.is_checkpoint || sets_image_size(options),
               window, stated_shape(first.opened)),
      jobs(store, tasks, [this](const JobResult& result) { tell_of_job(*this, result); }),
      choice(first.choice),
      screenshot_folder(options.screenshot_folder.empty() ? pictures_folder() : options.screenshot_folder),
      started_without_source(options.source.empty()) {
    check_fits_in_memory(document.scene().subject, 0, {.live = true});
    if (!options.screenshot_folder.empty()) {
        std::error_code ignored;  // the check names the cause
        fs::create_directories(screenshot_folder, ignored);
        check_writable(fresh_path(screenshot_folder, "buddhabrot", ".png"));
    }
    if (!user_files.has(kLessonHint)) offers_lesson_until = clock_seconds() + kOfferOfLesson;
    live.use_device(options.device);
    live.set_recall([this](const Subject& subject, const auto& known) { return autosave.recall(subject, known); });
    live.on_leave = [this](Capture capture, double own_seconds, double new_seconds) {
        capture.scene.fills_window = capture.scene.subject.size == document.window();
        notices.attempt([&] { autosave.keep_left_render(std::move(capture), own_seconds, new_seconds); });
    };
    take_up(*this, first.source, std::move(first.opened));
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
    if (is_palette(source) && !is_link(source)) {
        session.notices.attempt([&] {
            const Palette palette = load_palette(source);
            Scene scene = session.document.scene();
            apply_palette(scene.look, palette);
            session.document.edit(scene);
            if (!palette.note.empty()) session.notices.tell(palette.note, 9);
        });
        return;
    }
    open_in_background(session, [source] { return read_scene_or_animation(source); });
}

void show_source(Session& session, const std::string& source, Opened opened) {
    receive(session, {source, std::move(opened), std::nullopt});
}

void paste(Session& session, const std::string& text) {
    const std::string line(trimmed(text));
    if (line.empty()) {
        session.notices.complain("The clipboard holds no text");
    } else if (is_link(line) && !is_xaos_link(line) && line.find('#') == std::string::npos) {
        session.notices.complain("This link has no scene in it");
    } else if (const std::optional<PastedView> pasted = with_coordinates(session.document.view(), line)) {
        set_view(session, pasted->view);
        if (!pasted->note.empty()) session.notices.tell(pasted->note);
    } else if (is_file(line)) {
        open(session, line);
    } else {
        session.notices.attempt([&] {
            Opened opened = open_text(text, "clipboard");
            if (opened.title.empty()) opened.title = "pasted scene";
            show_source(session, "", std::move(opened));
        });
    }
}

void zoom_by(Session& session, Point pixel, double factor) {
    const Document& document = session.document;
    const View view = zoomed_about(document.view(), document.size(), pixel, factor);
    if (view != document.view()) set_view(session, aligned_to_real_axis(view, document.size()));
}

void show_playhead(Session& session) {
    std::optional<Scene> scene = session.timeline.scene();
    if (!scene) return;
    scene->subject.size = session.document.size();
    edit_scene(session, *scene);
}

Animation& shaped_animation(Session& session) {
    Animation& animation = session.timeline.settings();
    animation.size = reshaped(animation.size, session.document.shape().value_or(session.document.size()));
    return animation;
}

void show_animation(Session& session, Animation animation, bool is_example) {
    if (!is_example && !has_shape(session.document.size(), animation.size))
        session.document.set_shape(shape_of(animation.size));
    session.timeline.open(std::move(animation));
    session.timeline_shown = true;
    show_playhead(session);
}

void put_on_shelf(Session& session) {
    session.bookmarks.add(session.live.capture(session.document.stored()), "", shown_animation(session),
                          [&session] { session.notices.tell("It is on the shelf: Your work, beside the presets"); });
}

void put_on_shelf(Session& session, const fs::path& file) {
    // A name that was only suggested says nothing about it.
    const std::string name = file.stem().string().substr(0, file.stem().string().find("-%"));
    const bool is_named = find_preset(name) == nullptr && name != kUnnamed;
    session.notices.attempt([&] {
        session.bookmarks.add(session.live.capture(session.document.stored()), is_named ? name : "",
                              shown_animation(session), {});
    });
}

void save_picture(Session& session) {
    check_room_for_save(session);
    session.jobs.save_picture(session.live.capture(session.document.stored()), session.screenshot_folder);
}

void save_as(Session& session, const fs::path& path, int bits, int dpi) {
    if (extension_of(path) != ".toml") {
        check_room_for_save(session);
        session.jobs.save(session.live.capture(session.document.stored()), path, bits, dpi);
        return;
    }
    write_file(path, scene_to_short_text(session.document.stated()));
    put_on_shelf(session, path);
    session.user_files.add_recent(path);
    session.document.saved_as(path.filename().string());
    session.notices.tell("Saved " + short_path(path));
}

void open_lesson(Session& session) {
    stop_motion(session);
    session.live.set_raw(false);
    if (session.offers_lesson_until) session.offers_lesson_until = 0;
    if (shown_lesson(session) != nullptr) return;
    if (session.lesson) session.closed_lessons.push_back(std::move(session.lesson));
    session.lesson = std::make_unique<Lesson>(session.document.scene(), session.tasks);
}

Lesson* shown_lesson(Session& session) {
    return session.lesson && session.lesson->is_open() ? session.lesson.get() : nullptr;
}

bool moves_by_itself(const Session& session) {
    return session.tour.is_flying() || session.tour.has_autopilot() || session.timeline.playing();
}

Scene scene_to_sample(const Session& session) {
    const double soon = clock_seconds() + session.live.latency();
    const std::optional<Scene> ahead =
        session.timeline.playing() ? session.timeline.scene_at(soon) : session.tour.scene_at(soon);
    return ahead ? session.document.preview(*ahead) : session.document.scene();
}

bool advance(Session& session, bool in_gesture) {
    const double now = clock_seconds();
    if (session.is_hidden) stop_motion(session);
    const bool delivered = session.tasks.deliver(session.notices);
    session.notices.attempt([&] { session.autosave.update(current_work(session), now); });
    const bool moving = session.tour.is_flying() || session.timeline.playing();
    const bool toured = session.tour.advance(now, session.live.status());
    if (session.timeline.playing()) {
        session.timeline.advance(now);
        show_playhead(session);
    }
    if (!in_gesture && !moving && !session.tour.is_flying() && now - session.touched_at > kSettleSeconds)
        session.document.settle();
    const bool taught = advance_lesson(session, now);
    pause_for_other_work(session);
    const bool traced = session.source_finder.advance();
    const bool hinted = look_for_haze(session) || give_hint(session) || (kIsWebBuild && rest_once_clean(session));
    const std::optional<std::string> warning = session.live.take_warning();
    if (warning) session.notices.tell(*warning, 9);
    return session.notices.expire(now) || warning || moving || toured || delivered || traced || hinted || taught;
}

void save_for_next_run(Session& session) {
    session.autosave.finish(current_work(session));
}

void reopen_last_run(Session& session) {
    if (const std::optional<fs::path>& file = session.autosave.last_run()) {
        open_in_background(session, [file = *file] { return read_own_work(file); });
    }
}

}  // namespace buddhabrot
