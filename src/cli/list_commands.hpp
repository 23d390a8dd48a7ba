#pragma once

#include <string>

namespace buddhabrot {

// Lists the presets, or prints the one named as a scene file.
int run_presets(const std::string& name);

int run_animation_list();

// Lists every key of a scene, with its values, default and help.
int run_settings();
int run_gpus();
// Holds the GPU against the CPU on some presets, for `seconds` each, and times both. In gpu_check.cpp.
int run_gpu_check(double seconds);

}  // namespace buddhabrot
