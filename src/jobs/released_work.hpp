// Version 0.3.0 recognised unfinished work by checksums of its scene's text. These repeat them, so that what it has
// left is taken up.
#pragma once

#include "jobs/job_spec.hpp"

namespace buddhabrot {

// With the settings that came later as they then were in effect.
Scene as_released(const Scene& scene);

std::string released_checkpoint_name(const JobSpec& job);
std::string released_parts_name(const JobSpec& job);
// Unset for any other text.
std::optional<JobSpec> parse_released_offer(const std::string& text);

inline constexpr std::string_view kReleasedFrameHeading = "\n# A frame of a film: ";
// It has no seed.
std::string released_frame_text(const JobSpec& frame);

}  // namespace buddhabrot
