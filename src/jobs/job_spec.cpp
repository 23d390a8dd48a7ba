#include "jobs/job_spec.hpp"

#include <fmt/format.h>

#include <iomanip>
#include <map>
#include <sstream>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

using Fields = std::map<std::string, std::string>;

constexpr std::string_view kOtherSceneMargin = "\n#| ";

// Stored work names its fields by these words, and its choices by their numbers.
void for_each_sample_field(auto& job, const auto& visit) {
    visit("output", job.outputs);
    visit("seconds", job.stop.seconds);
    visit("samples", job.stop.samples);
    visit("noise", job.stop.noise);
    visit("seed", job.seed);
    visit("sampler", job.sampler);
    visit("first_stream", job.first_stream);
    visit("source_streams", job.source_streams);
    visit("export", job.is_export);
}

void for_each_field(auto& job, const auto& visit) {
    for_each_sample_field(job, visit);
    visit("bits", job.bits);
    visit("parts", job.least_parts);
    visit("fade", job.fade);
    visit("device", job.device);
    visit("dpi", job.dpi);
}

// The text of a field, which is empty for none.
struct FieldText {
    std::string operator()(const std::vector<std::filesystem::path>& outputs) const {
        std::error_code ignored;
        return outputs.empty() ? "" : printable(absolute(outputs[0], ignored).lexically_normal().string());
    }
    std::string operator()(const std::vector<SampleStream>& streams) const {
        std::string text;
        for (const SampleStream& each : streams) text += fmt::format(" {} {}", each.seed, each.stream);
        return text;
    }
    template <class Number>
    std::string operator()(const std::optional<Number>& number) const {
        return number ? (*this)(*number) : "";
    }
    template <class Number>
    std::string operator()(Number number) const {
        if constexpr (std::is_enum_v<Number> || std::is_same_v<Number, bool>) {
            return std::to_string(static_cast<int>(number));
        } else {
            return fmt::to_string(number);
        }
    }
};

struct FieldReader {
    std::istringstream text;

    void operator()(std::vector<std::filesystem::path>& outputs) { outputs = {text.str()}; }
    void operator()(std::vector<SampleStream>& streams) {
        for (SampleStream each; text >> each.seed >> each.stream;) streams.push_back(each);
    }
    template <class Number>
    void operator()(std::optional<Number>& number) {
        text >> number.emplace();
    }
    template <class Number>
    void operator()(Number& number) {
        std::conditional_t<std::is_enum_v<Number>, int, Number> value{};
        text >> value;
        number = static_cast<Number>(value);
    }
};

Fields fields_of(const JobSpec& job) {
    Fields fields;
    for_each_field(job, [&](const char* key, const auto& value) { fields[key] = FieldText{}(value); });
    return fields;
}

Fields sample_fields_of(JobSpec job) {
    // An export that is repeated for longer goes on from the first.
    if (job.is_export) job.stop = {};
    Fields fields;
    for_each_sample_field(job, [&](const char* key, const auto& value) { fields[key] = FieldText{}(value); });
    return fields;
}

}  // namespace

std::vector<std::filesystem::path> JobSpec::all_outputs() const {
    std::vector<std::filesystem::path> all = outputs;
    if (!checkpoint.empty()) all.push_back(checkpoint);
    return all;
}

bool draws_same_samples(const JobSpec& first, const JobSpec& second) {
    return first.scene.subject == second.scene.subject && sample_fields_of(first) == sample_fields_of(second);
}

bool makes_same_pixels(const JobSpec& first, const JobSpec& second) {
    // As it reads back, with nothing left of the layers that it no longer has.
    const auto stored = [](const JobSpec& job) {
        return scene_to_text(job.scene) + (job.other_scene ? scene_to_text(*job.other_scene) : "");
    };
    return draws_same_samples(first, second) && first.stop == second.stop && first.bits == second.bits &&
           first.least_parts == second.least_parts && first.fade == second.fade && stored(first) == stored(second);
}

std::string job_comment(const JobSpec& job) {
    std::ostringstream comment;
    comment << kJobHeading;
    const Fields defaults = fields_of({});
    for (const auto& [key, value] : fields_of(job)) {
        if (value != defaults.at(key)) comment << ' ' << key << ' ' << std::quoted(value);
    }
    if (job.other_scene) comment << replaced("\n" + scene_to_text(*job.other_scene), "\n", kOtherSceneMargin);
    return comment.str() + "\n";
}

std::string job_text(const JobSpec& job) {
    return scene_to_text(job.scene) + job_comment(job);
}

std::optional<JobSpec> parse_job(const std::string& text) try {
    const std::size_t heading = text.find(kJobHeading);
    if (heading == std::string::npos) return std::nullopt;
    const std::string comment = text.substr(heading + kJobHeading.size());
    std::istringstream line(comment.substr(0, comment.find('\n')));
    Fields fields;
    for (std::string key, value; line >> key >> std::quoted(value);) fields[key] = value;

    JobSpec job{scene_from_stored_text(text, "a job")};
    for_each_field(job, [&](const char* key, auto& value) {
        if (fields.contains(key)) FieldReader{std::istringstream(fields[key])}(value);
    });
    if (const std::size_t other = comment.find(kOtherSceneMargin); other != std::string::npos)
        job.other_scene = scene_from_stored_text(replaced(comment.substr(other), kOtherSceneMargin, "\n"), "a job");
    return job;
} catch (const InputError&) {
    return std::nullopt;
}

}  // namespace buddhabrot
