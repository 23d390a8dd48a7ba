// What panels and commands work on: the session, the window, and what of the panels is open.
#pragma once

#include <optional>
#include <string>

#include "scene/settings.hpp"
#include "scene/validate.hpp"
#include "viewer/gl/shown_picture.hpp"
#include "viewer/gl/window.hpp"
#include "viewer/session.hpp"
#include "viewer/ui/file_chooser.hpp"
#include "viewer/ui/maps.hpp"
#include "viewer/ui/thumbnails.hpp"
#include "viewer/web/page.hpp"

namespace buddhabrot {

struct Workspace;

// The controls of the formula, its start and its parameters.
class FormulaEditor {
public:
    void draw(Scene& scene);

private:
    // It keeps what was typed while that is no valid formula.
    struct Field {
        std::string typed;
        std::string taken;
        std::optional<ExpressionError> error;

        void draw(std::string_view label, const Slot& slot, Scene& scene, const std::string& shown);
    };

    Field formula_;
    Field first_;
};

// Fills the window with "How it works".
class LessonView {
public:
    explicit LessonView(TaskQueue& queue) : chart_(queue) {}

    void draw(const Workspace& workspace, Lesson& lesson);
    // Whether the next frame would differ, with the same lesson.
    bool is_gliding() const { return is_gliding_; }

private:
    void draw_slide(Lesson& lesson, const Framing& framing);

    ShownPicture picture_;
    std::shared_ptr<const Snapshot> snapshot_;
    bool is_gliding_ = false;
    Texture rain_{Texels::kRgbBytes};
    std::shared_ptr<const RainPicture> rain_shown_;
    SetChart chart_;
};

enum class Dialog { kNone, kHelp, kEntries, kExportImage, kExportVideo };

struct ExportSettings {
    Size size = kIsWebBuild ? Size{1920, 1080} : Size{3840, 2160};
    bool is_as_shown = false;  // with the samples so far, and no new render
    int format = 0;
    int dpi = 300;
    double noise_percent = 2;
    double minutes = 10;
};

inline constexpr int kFractalTab = 3;

struct Panels {
    explicit Panels(TaskQueue& queue) : tasks(queue) {}

    TaskQueue& tasks;
    bool shown = true;
    int tab = 0;  // -1 folds the sidebar
    float tab_height = 0;
    int collection = 0;  // of the preset menu: the presets, or the shelf
    int layer = 0;
    int gradient_stop = 0;
    int levels_handle = 0;
    FormulaEditor formula_editor;
    RegionMap region_map{tasks};
    RegionMap source_map{tasks};
    LookStrip looks{tasks};
    std::optional<std::size_t> hovered_source;
    OverviewMap overview_map{tasks};
    Thumbnails thumbnails;
    LessonView lesson{tasks};
    struct Presence {
        bool has_panels;
        bool is_full_screen;
    };
    std::optional<Presence> before_autopilot;

    double timeline_seconds = 10;  // that its track spans
    std::optional<int> dragged_keyframe;
    int video_format = 0;

    Dialog dialog = Dialog::kNone;
    ExportSettings export_settings;
    std::optional<FileChooser> file_chooser;  // covers the dialog
    std::filesystem::path folder;             // that the last chooser showed
    double offers_last_run_until = 0;
    // Of that fractal. Looking for a better start takes too long to do in each frame.
    Fractal judged_fractal;
    std::optional<DeadStart> dead_start;

    bool has_dialog() const { return dialog != Dialog::kNone || file_chooser; }
};

struct Workspace {
    Session& session;
    Window& window;
    Panels& panels;

    void choose_file(FileRequest request) const {
        if constexpr (kIsWebBuild) {
            // The browser asks where a download goes, and what it picks is opened as if it were dropped.
            if (!request.question.new_name) return pick_file(request.question.extensions);
            session.notices.attempt(
                [&] { request.accept(std::filesystem::path(kDownloadFolder) / *request.question.new_name); });
        } else if (panels.file_chooser.emplace(std::move(request), panels.folder, panels.tasks).waits_for_system()) {
            window.set_full_screen(false);  // it would cover the system's dialog
        }
    }
};

// A panel is a function that shows the state and edits it.

inline constexpr float kSidebarWidth = 312;

// A floating one hangs from the top of its room. A rising one stands on the bottom, and fills it when it is unfolded.
enum class SidebarStyle { kFloating, kRising };
// Returns its place.
Rect sidebar(const Workspace& workspace, const Rect& room, SidebarStyle style);
// The sidebar's tabs edit `scene`, a copy that the sidebar then validates and adopts.
void main_tab(const Workspace& workspace, Scene& scene);
void color_tab(const Workspace& workspace, Scene& scene);
void layers_tab(const Workspace& workspace, Scene& scene);
void fractal_tab(const Workspace& workspace, Scene& scene);
void view_tab(const Workspace& workspace, Scene& scene);

// The presets and the shelf of the user's own work, as pictures.
void preset_menu(const Workspace& workspace, float width);

void colormap_picker(Look& look);

// The answer to where a feature's light comes from, up and to the left of `corner`.
void source_panel(const Workspace& workspace, ImVec2 corner);

// Returns the y of its top.
float timeline_panel(const Workspace& workspace, float left, float bottom);

// `cursor` is in the image's pixels.
void status_line(const Session& session, std::optional<Point> cursor, ImVec2 corner);
// Running jobs, an overlay's caption and notices, upward from `bottom`, and what is wrong with the picture, all to the
// right of `left`.
void messages(const Workspace& workspace, const std::string& caption, float left, float bottom);

// In place of the commands, while the lesson is open.
void lesson_key(const Workspace& workspace, Lesson& lesson, const KeyEvent& event);

// Each returns false once it is closed.
bool help_page(const Workspace& workspace);
// Lists the entries of a file that has several.
bool entry_dialog(Session& session, const ChoiceError& choice);
bool export_image_dialog(const Workspace& workspace);
bool export_video_dialog(const Workspace& workspace);

}  // namespace buddhabrot
