// Writes a job's outputs, and sees to it that new samples outlive a failure to do so.
#include <fmt/core.h>

#include "base/files.hpp"
#include "base/parallel.hpp"
#include "io/formats.hpp"
#include "jobs/job.hpp"
#include "tone/denoise.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

struct Delivery {
    const JobSpec& job;
    UnfinishedWork* work;
    Observer& observer;
    Outcome& outcome;
    std::vector<std::string> obstacles{};  // of the last try
    enum class State { kRaw, kHalfDenoised, kDenoised };
    State state = State::kRaw;  // of the outcome's rendering

    bool has_samples_at_risk() const { return outcome.new_samples > 0 && outcome.checkpoint.empty(); }

    // A copy fits where the film was. An export or a merge never had a film, and needs no copy.
    const Rendering& denoised() {
        const double strength = outcome.rendering.scene.look.denoise;
        if (outcome.denoised) return *outcome.denoised;
        if (strength == 0 || state == State::kDenoised) return outcome.rendering;
        if (state == State::kHalfDenoised) throw std::runtime_error("the picture could not be denoised");
        if (has_samples_at_risk()) {
            Rendering copy = outcome.rendering;
            denoise(copy.estimate, strength, &observer.cancelled());
            throw_if_cancelled(&observer.cancelled());
            return outcome.denoised.emplace(std::move(copy));
        }
        state = State::kHalfDenoised;
        denoise(outcome.rendering.estimate, strength);
        state = State::kDenoised;
        return outcome.rendering;
    }

    void write(const fs::path& path) {
        const Format& format = format_of(path);
        if (format.content != Content::kCheckpoint) {
            return write_output(path, format.is_denoised(job.denoises_densities) ? denoised() : outcome.rendering,
                                {.bits = job.bits, .dpi = job.dpi, .cancelled = &observer.cancelled()});
        }
        if (state != State::kRaw) throw Error("cannot write {}", path.string());
        const fs::path aside = replace_checkpoint(path, outcome.rendering, &observer.cancelled());
        outcome.checkpoint = path;
        if (aside.empty()) return;
        observer.note(fmt::format("{} held other samples, which are kept as {}", path.string(), aside.string()));
    }

    // Returns whether none is missing any more.
    bool write_missing() {
        obstacles.clear();
        for (const fs::path& output : std::vector(outcome.missing)) {
            try {
                write(output);
                outcome.written.push_back(output);
                std::erase(outcome.missing, output);
            } catch (const std::bad_alloc&) {
                outcome.denoised.reset();
                // If memory is short, OpenMP ends the process over a thread that it cannot start.
                work_alone();
                obstacles.push_back(fmt::format("cannot write {}: out of memory", output.string()));
            } catch (const std::exception& error) {
                obstacles.emplace_back(error.what());
            }
        }
        return outcome.missing.empty();
    }

    // Returns the file, if it is a new one that nobody else will remove.
    fs::path secure_samples() {
        if (!has_samples_at_risk()) return {};
        // The viewer goes on from an export's own checkpoint.
        if (work != nullptr && job.is_export) {
            try {
                work->save(outcome.rendering);
                outcome.checkpoint = work->samples();
                return {};
            } catch (const std::exception& error) {
                observer.warn(message_of(error));
            }
        }
        outcome.checkpoint = rescue_samples(outcome.missing.front(), outcome.rendering);
        fs::path rescued = outcome.checkpoint;
        if (!rescued.empty() && work != nullptr && !work->samples().empty()) {
            // It is outdated now, and may have taken the last of a quota.
            work->remove_samples();
            write_missing();
        }
        return rescued;
    }

    // They are often smaller than a checkpoint.
    void rescue_outputs() {
        outcome.failures.add("there is no room for a checkpoint anywhere");
        for (const fs::path& output : outcome.missing) {
            if (format_of(output).content == Content::kCheckpoint) continue;
            const fs::path path = rescue(output, extension_of(output), [&](const fs::path& spare) { write(spare); });
            if (!path.empty()) outcome.displaced.emplace_back(output, path);
        }
    }

    void run() {
        if (write_missing()) return;
        const fs::path rescued = secure_samples();
        while (!outcome.missing.empty() && !observer.cancelled()) {
            const std::optional<fs::path> other = observer.other_place(outcome.missing.front(), obstacles.at(0));
            if (!other) break;
            outcome.missing.front() = *other;
            write_missing();
        }
        if (std::error_code ignored; outcome.missing.empty()) fs::remove(rescued, ignored);
        if (outcome.missing.empty() || observer.cancelled()) return;
        for (std::string& obstacle : obstacles) outcome.failures.add(std::move(obstacle));
        if (has_samples_at_risk()) rescue_outputs();
    }
};

}  // namespace

void deliver(const JobSpec& job, UnfinishedWork* work, Observer& observer, Outcome& outcome) {
    std::vector<fs::path> outputs = job.all_outputs();
    // Everything else can be made again from a checkpoint, so it gets the disk and the time first. The denoised outputs
    // come last, since they may use up the raw density.
    std::ranges::stable_sort(outputs, {}, [&](const fs::path& output) {
        const Format& format = format_of(output);
        return std::pair(format.content != Content::kCheckpoint, format.is_denoised(job.denoises_densities));
    });
    for (fs::path& output : outputs) {
        if (std::ranges::count(outcome.written, output) + std::ranges::count(outcome.missing, output) == 0)
            outcome.missing.push_back(std::move(output));
    }
    Delivery{job, work, observer, outcome}.run();
}

}  // namespace buddhabrot
