// Version 0.3.0 recognised unfinished work by checksums of its scene's text. These repeat them, so that what it has
// left is taken up.
#pragma once

#include <array>

#include "jobs/job_spec.hpp"

namespace buddhabrot {

// The defaults of the look that it took where today's are others: edges were not smoothed, and a Julia scene had the
// look of any other if it gave one key of it.
enum class ReleasedLook { kFitted, kPlain };
inline constexpr std::array kReleasedLooks{ReleasedLook::kFitted, ReleasedLook::kPlain};
// The scene that the same command gave then.
Scene as_released(Scene scene, ReleasedLook look);

inline constexpr std::string_view kReleasedFrameHeading = "\n# A frame of a film: ";
// It has no seed.
std::string released_frame_text(const JobSpec& frame);

std::string released_checkpoint_name(const JobSpec& job);
std::string released_parts_name(const JobSpec& job);
// A scene after the line: # export "PATH" BITS DEVICE SECONDS SAMPLES NOISE DPI. A limit of 0 is none.
std::optional<JobSpec> parse_released_offer(const std::string& text);

}  // namespace buddhabrot
