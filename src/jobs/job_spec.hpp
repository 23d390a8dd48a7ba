// What to make. It can be stored and compared, so it is also how unfinished work is recognised.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "io/rendering.hpp"
#include "render/render.hpp"

namespace buddhabrot {

struct JobSpec {
    Scene scene;
    std::vector<std::filesystem::path> outputs{};
    StopRule stop{};
    std::optional<std::uint64_t> seed{};
    SamplerKind sampler = SamplerKind::kFast;
    std::uint64_t first_stream = 0;
    std::vector<SampleStream> source_streams{};  // of a checkpoint that it goes on from
    bool is_export = false;                      // of the viewer, which offers to go on with it

    int bits = 8;
    int least_parts = 1;
    // For a frame of a cross-fade: the fainter picture, and the share of the later one.
    std::optional<Scene> other_scene{};
    double fade = 0;

    // These decide neither samples nor pixels.
    Device device = kDefaultDevice;
    int dpi = 0;
    bool denoises_densities = false;
    std::filesystem::path checkpoint{};  // that is continued if it exists, and saved at intervals
    std::optional<double> save_interval{};

    // Its own, or if that has no limit the default.
    StopRule stop_rule() const { return stop == StopRule{} ? StopRule{.seconds = 60, .noise = 0.02} : stop; }
    // With the checkpoint.
    std::vector<std::filesystem::path> all_outputs() const;
};

// Whether one can go on from the other's samples, and whether from its finished pixels too.
bool draws_same_samples(const JobSpec& first, const JobSpec& second);
bool makes_same_pixels(const JobSpec& first, const JobSpec& second);

// How the line starts that makes a scene's text a job's. It is a comment, so the text still opens as a scene.
inline constexpr std::string_view kJobHeading = "\n# job:";

// What follows the scene's text. It has only the fields that are not at their defaults, so a new one orphans no work.
std::string job_comment(const JobSpec& job);
std::string job_text(const JobSpec& job);
// Unset if the text is no job, or is damaged.
std::optional<JobSpec> parse_job(const std::string& text);

}  // namespace buddhabrot
