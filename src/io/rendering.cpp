#include "io/rendering.hpp"

#include <algorithm>
#include <random>

#include "base/errors.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {

std::uint64_t fresh_seed() {
    std::random_device device;
    return std::uniform_int_distribution<std::uint64_t>(0, (std::uint64_t{1} << 53) - 1)(device);
}

SampleStream unused_stream(const std::vector<SampleStream>& used, std::uint64_t seed) {
    SampleStream next{seed, 0};
    for (const SampleStream& taken : used) {
        if (taken.seed == seed) next.stream = std::max(next.stream, taken.stream + 1);
    }
    return next;
}

void check_same_subject(const Subject& subject, std::string_view name, const Subject& expected,
                        std::string_view expected_name) {
    if (const auto difference = subject_difference(subject, expected)) {
        throw InputError("{}: has another subject than {}: {}", name, expected_name, *difference);
    }
}

std::optional<SampleStream> shared_stream(std::vector<SampleStream> first, const std::vector<SampleStream>& second) {
    std::sort(first.begin(), first.end());
    for (const SampleStream& stream : second) {
        if (std::binary_search(first.begin(), first.end(), stream)) return stream;
    }
    return std::nullopt;
}

bool includes_all(const std::vector<SampleStream>& streams, const std::vector<SampleStream>& part) {
    return std::ranges::all_of(part, [&](const SampleStream& each) { return std::ranges::count(streams, each) > 0; });
}

bool contains(const Rendering& rendering, const Rendering& part) {
    return rendering.scene.subject == part.scene.subject && includes_all(rendering.streams, part.streams) &&
           rendering.estimate.samples >= part.estimate.samples;
}

void merge_into(Rendering& total, const Rendering& other) {
    merge_into(total.estimate, other.estimate);
    total.streams.insert(total.streams.end(), other.streams.begin(), other.streams.end());
}

}  // namespace buddhabrot
