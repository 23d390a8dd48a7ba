#include "cli/merge_command.hpp"

#include <fmt/format.h>

#include <map>

#include "base/errors.hpp"
#include "base/system/limits.hpp"
#include "base/text.hpp"
#include "cli/shared_render.hpp"
#include "io/checkpoint.hpp"
#include "io/output.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

// Checks each checkpoint against those before it.
class MergeCheck {
public:
    MergeCheck(Subject subject, std::string first_name)
        : subject_(std::move(subject)), first_name_(std::move(first_name)) {}

    void add(const Rendering& rendering, const std::string& name) {
        check_same_subject(rendering.scene.subject, name, subject_, first_name_);
        for (const SampleStream& stream : rendering.streams) {
            const auto [holder, is_new] = holders_.emplace(stream, name);
            if (is_new) continue;
            throw InputError(
                fmt::format("{} and {} hold the same samples (of seed {}), which would count twice; leave "
                            "one out. Runs to be merged need different seeds",
                            holder->second, name, stream.seed));
        }
    }

private:
    Subject subject_;
    std::string first_name_;
    std::map<SampleStream, std::string> holders_;
};

}  // namespace

int run_merge(const MergeCommand& command) {
    const Clock::time_point start = Clock::now();
    const StopSignals signals;
    for (const auto& output : command.delivery.outputs) check_output(output);
    CheckpointClaims claims;
    claims.add(command.delivery.outputs);
    const std::string& first = command.checkpoints.at(0);
    const Scene stored = read_checkpoint_header(first).scene;
    const Scene scene = with_settings(stored, command.settings);
    check_same_subject(stored.subject, first, scene.subject, "--set asks for");

    // From the headers, so that a refusal does not wait for hundreds of files to be read.
    MergeCheck headers(scene.subject, first);
    for (const std::string& name : command.checkpoints) headers.add(read_checkpoint_header(name), name);
    const std::size_t needed = 2 * sizeof(float) * scene.subject.size.pixels() * scene.subject.layers.size();
    if (needed > usable_memory_bytes()) {
        throw InputError(fmt::format("merging these needs {} of memory, and there is {}",
                                     bytes_text(static_cast<double>(needed)),
                                     bytes_text(static_cast<double>(usable_memory_bytes()))));
    }

    // Jobs that are still running can have replaced their files since.
    MergeCheck contents(scene.subject, first);
    std::optional<Rendering> total;
    for (const std::string& name : command.checkpoints) {
        // Part of a merge is not worth saving: the checkpoints still hold all of it.
        if (signals.received()) return signals.exit_status();
        Rendering next = read_checkpoint(name);
        contents.add(next, name);
        if (total) {
            merge_into(*total, next);
        } else {
            total = std::move(next);
        }
    }
    total->scene = scene;
    Work work;
    work.seconds = seconds_since(start);
    return deliver(*total, work, command.delivery) ? signals.exit_status() : 1;
}

}  // namespace buddhabrot
