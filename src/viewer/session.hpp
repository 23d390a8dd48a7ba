// The viewer's state, apart from its window. Panels and keys act on it through these functions and its parts.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "io/source.hpp"
#include "viewer/lesson.hpp"
#include "viewer/live/live_render.hpp"
#include "viewer/saving/autosave.hpp"
#include "viewer/saving/jobs.hpp"
#include "viewer/state/document.hpp"
#include "viewer/state/modes.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/state/notices.hpp"
#include "viewer/state/timeline.hpp"
#include "viewer/state/user_files.hpp"
#include "viewer/tour.hpp"
#include "viewer/viewer.hpp"

namespace buddhabrot {

// A file that is being read in the background.
struct Opening {
    std::string source;
    Opened opened;
    std::optional<Animation> animation;   // in place of a scene
    std::optional<ChoiceError> choice{};  // likewise
    bool is_own_work = false;             // from the last run or the shelf, whose animation comes with its scene
};

struct Session {
    // Throws an InputError for bad options. The window need not be open yet.
    Session(const ViewerOptions& options, Size window);

    Document document;
    TaskQueue tasks;
    LiveRender live{tasks};
    Notices notices;
    Store store;
    UserFiles user_files{store.folder()};
    Jobs jobs;
    Autosave autosave{store, tasks, notices};
    Modes modes;
    Tilt tilt;
    Timeline timeline;
    bool timeline_shown = false;
    Tour tour{document, notices, tasks};
    SourceFinder source_finder{document, notices, tasks};
    Bookmarks bookmarks{bookmarks_folder(), tasks};
    std::optional<ChoiceError> choice;  // that a file is waiting for
    bool owes_hint = !user_files.has(kSightsHint);
    std::unique_ptr<Lesson> lesson;
    std::vector<std::unique_ptr<Lesson>> closed_lessons;  // until their threads have ended
    std::optional<double> offers_lesson_until;            // to a newcomer
    Tasks opening{tasks};
    Levels levels;  // of the picture in the window
    bool shows_only_haze = false;
    std::filesystem::path screenshot_folder;
    bool started_without_source;
    bool has_keys = true;
    bool is_hidden = false;  // in a browser's tab
    bool paused_for_other_work = false;
    bool has_rested = false;  // since the picture became clean
    double touched_at = 0;    // of the last edit that may be one of a series, such as a wheel step

private:
    Session(const ViewerOptions& options, Size window, Opening first);
};

// These four tell of a failure in a notice, and leave the render running.
void edit_scene(Session& session, const Scene& scene);
void set_view(Session& session, const View& view);
// A preset's name, or a file, which can be an animation too.
void open(Session& session, const std::string& source);
// A scene, a link, another program's place, coordinates, or a file's name.
void paste(Session& session, const std::string& text);

// What open() does once it has read the source.
void show_source(Session& session, const std::string& source, Opened opened);

// About a pixel of the image.
void zoom_by(Session& session, Point pixel, double factor);
void show_playhead(Session& session);
// The image takes its shape, unless it `is_example`.
void show_animation(Session& session, Animation animation, bool is_example = false);

// The timeline's, in the shape of the image.
Animation& shaped_animation(Session& session);

// These throw if they cannot start.
// With the keyframes, if the timeline is shown.
void put_on_shelf(Session& session);
// What has been saved or exported as `file` goes there too, under its name.
void put_on_shelf(Session& session, const std::filesystem::path& file);
void save_picture(Session& session);
// A scene, a picture or a checkpoint, by the extension.
void save_as(Session& session, const std::filesystem::path& path, int bits = 8, int dpi = 0);

// "How it works", which takes the window's place until it is closed or a scene is opened.
void open_lesson(Session& session);
// Null unless it is open.
Lesson* shown_lesson(Session& session);

// Whether a flight, the autopilot or the timeline is playing.
bool moves_by_itself(const Session& session);
// The document's scene, or on a known path the one that it will have when a snapshot of it is ready.
Scene scene_to_sample(const Session& session);

// Moves what moves by itself, and collects what has finished. `in_gesture` is whether a drag is going on. Returns
// whether there is something new to draw.
bool advance(Session& session, bool in_gesture);

// Keeps the scene, the animation, and a long render's samples for the next run. Throws if they cannot be written.
void save_for_next_run(Session& session);
void reopen_last_run(Session& session);

}  // namespace buddhabrot
