#pragma once

#include <imgui.h>

namespace buddhabrot {

enum class Icon {
    kMenu,
    kPause,
    kPlay,
    kRestart,
    kHome,
    kUndo,
    kRedo,
    kCamera,
    kTimeline,
    kFullScreen,
    kHelp,
    kDown,
    kUp,
    kBack,
    kForward,
    kPlus,
    kClose,
    kEye,
    kClosedEye,
    kFolder,
    kFile,
    kSight,
    kRings,
};

// In lines, about 16 pixels across at a scale of 1.
void draw_icon(Icon icon, ImVec2 middle, ImU32 color);

}  // namespace buddhabrot
