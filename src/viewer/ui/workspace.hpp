// What panels and commands work on: the session, the window, and what of the panels is open.
#pragma once

#include <optional>

#include "scene/dead_start.hpp"
#include "viewer/gl/window.hpp"
#include "viewer/session.hpp"
#include "viewer/ui/file_chooser.hpp"
#include "viewer/ui/formula_editor.hpp"
#include "viewer/ui/overview_map.hpp"
#include "viewer/ui/region_map.hpp"
#include "viewer/ui/thumbnails.hpp"

namespace buddhabrot {

enum class Dialog { kNone, kHelp, kEntries, kExportImage, kExportVideo };

struct ExportSettings {
    Size size{3840, 2160};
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
        // A full screen would cover the system's dialog.
        if (panels.file_chooser.emplace(std::move(request), panels.folder, panels.tasks).waits_for_system())
            window.set_full_screen(false);
    }
};

}  // namespace buddhabrot
