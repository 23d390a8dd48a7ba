#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "film/estimate.hpp"
#include "scene/scene.hpp"

namespace buddhabrot {

// Names one sequence of samples, as in RenderOptions.
struct SampleStream {
    std::uint64_t seed = 0;
    std::uint64_t stream = 0;

    auto operator<=>(const SampleStream&) const = default;  // NOLINT(modernize-use-nullptr): misreads <=>
};

// A scene and the work done on it: what a checkpoint holds, and what every output is made from.
struct Rendering {
    Scene scene;
    Estimate estimate;
    std::vector<SampleStream> streams;  // all whose samples are in the estimate
};

// Different on every call. It fits a double, so that it survives any JSON reader.
std::uint64_t fresh_seed();

// The stream of `seed` after those in `used`. Render with it, and add it to the list.
SampleStream unused_stream(const std::vector<SampleStream>& used, std::uint64_t seed);

// Throws an InputError that names both sides and the first difference.
void check_same_subject(const Subject& subject, std::string_view name, const Subject& expected,
                        std::string_view expected_name);

// One whose samples a merge would count twice.
std::optional<SampleStream> shared_stream(std::vector<SampleStream> first, const std::vector<SampleStream>& second);

bool includes_all(const std::vector<SampleStream>& streams, const std::vector<SampleStream>& part);
// Whether it has all the samples of `part`.
bool contains(const Rendering& rendering, const Rendering& part);

// For renderings of one subject that share no stream. The look stays that of `total`.
void merge_into(Rendering& total, const Rendering& other);

}  // namespace buddhabrot
