#pragma once

#include <imgui.h>

#include <array>

namespace buddhabrot {

// Each is its code in the font Material Icons.
enum class Icon : ImWchar {
    kMenu = 0xe5d2,
    kPause = 0xe034,
    kPlay = 0xe037,
    kRestart = 0xe5d5,
    kHome = 0xe88a,
    kUndo = 0xe166,
    kRedo = 0xe15a,
    kCamera = 0xe412,
    kTimeline = 0xe04b,
    kFullScreen = 0xe5d0,
    kHelp = 0xeb8b,
    kDown = 0xe5cf,
    kUp = 0xe5d8,
    kBack = 0xe5c4,
    kForward = 0xe5c8,
    kPlus = 0xe145,
    kClose = 0xe5cd,
    kEye = 0xe8f4,
    kClosedEye = 0xe8f5,
    kFolder = 0xe2c7,
    kFile = 0xe24d,
    kSight = 0xe65f,
    kRings = 0xe3e2,
};

inline constexpr std::array kIcons{Icon::kMenu, Icon::kPause, Icon::kPlay,   Icon::kRestart,   Icon::kHome,
                                   Icon::kUndo, Icon::kRedo,  Icon::kCamera, Icon::kTimeline,  Icon::kFullScreen,
                                   Icon::kHelp, Icon::kDown,  Icon::kUp,     Icon::kBack,      Icon::kForward,
                                   Icon::kPlus, Icon::kClose, Icon::kEye,    Icon::kClosedEye, Icon::kFolder,
                                   Icon::kFile, Icon::kSight, Icon::kRings};

void draw_icon(Icon icon, ImVec2 middle, ImU32 color);

}  // namespace buddhabrot
