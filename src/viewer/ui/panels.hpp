// A panel is a function that shows the state and edits it. Each is in the file of its name.
#pragma once

#include "viewer/ui/workspace.hpp"

namespace buddhabrot {

inline constexpr float kSidebarWidth = 312;

// Returns the y of its bottom.
float sidebar(const Workspace& workspace, float most_height);
// The sidebar's tabs edit `scene`, a copy that the sidebar then validates and adopts.
void main_tab(const Workspace& workspace, Scene& scene);
void color_tab(const Workspace& workspace, Scene& scene);
void layers_tab(const Workspace& workspace, Scene& scene);
void fractal_tab(const Workspace& workspace, Scene& scene);
void view_tab(const Workspace& workspace, Scene& scene);

// The presets and the shelf of the user's own work, as pictures.
void preset_menu(const Workspace& workspace, float width);

// In colormap_editor.cpp.
void colormap_picker(Look& look);
void gradient_editor(Look& look, int& selected_stop);

// The answer to where a feature's light comes from, up and to the left of `corner`.
void source_panel(const Workspace& workspace, ImVec2 corner);

// Returns the y of its top.
float timeline_panel(const Workspace& workspace, float left, float bottom);

// `cursor` is in the image's pixels.
void status_line(const Session& session, std::optional<Point> cursor);
// Running jobs, an overlay's caption and notices, upward from `bottom`, and what is wrong with the picture, all to the
// right of `left`.
void messages(const Workspace& workspace, const std::string& caption, float left, float bottom);

// Each returns false once it is closed.
bool help_page();
// Lists the entries of a file that has several.
bool entry_dialog(Session& session, const ChoiceError& choice);
// In export_dialogs.cpp.
bool export_image_dialog(const Workspace& workspace);
bool export_video_dialog(const Workspace& workspace);

}  // namespace buddhabrot
