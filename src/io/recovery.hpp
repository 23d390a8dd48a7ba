// The checkpoints that nobody has asked for: one that a long job keeps against a crash, and one for work whose outputs
// cannot be written.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/system/file_claim.hpp"
#include "io/rendering.hpp"

namespace buddhabrot {

// How many seconds a job samples between two saves: the fewest within these bounds that keep saving to 2% of its time.
struct SavePace {
    double shortest = 120;
    double longest = 1800;

    double interval(double seconds_to_save) const;
};

// It lies beside the job's output, or else in the state folder. Until the first save, nothing is written anywhere.
class RecoveryCheckpoint {
public:
    // The same `output`, `subject` and `job`, which is any text, name the same file in every run.
    RecoveryCheckpoint(const std::filesystem::path& output, const Subject& subject, std::string_view job);

    // Takes over the one that a run which has ended has left, and returns all of it but its images. A damaged one
    // counts as none.
    std::optional<Rendering> find();
    std::filesystem::path name() const { return candidates_.front().filename(); }
    // Empty until one is found or saved.
    const std::filesystem::path& path() const { return path_; }
    // Leaves one with more samples as it is. Throws if no folder takes it.
    void save(const Rendering& rendering);
    void remove();
    // Removes what a run which has ended has left, without reading it.
    void discard() const;

private:
    void save_to(const std::filesystem::path& path, const Rendering& rendering);
    void adopt(const std::filesystem::path& path, std::unique_ptr<FileClaim> claim, std::uint64_t samples);

    Subject subject_;
    std::vector<std::filesystem::path> candidates_;
    std::filesystem::path path_;
    std::unique_ptr<FileClaim> claim_;
    std::uint64_t samples_ = 0;
};

// Has `write` make a file in the first place that takes it: beside `output`, in the working folder, the home folder or
// a temporary one. Returns its name, which is fresh and ends in `extension`, or an empty one.
std::filesystem::path write_anywhere(const std::filesystem::path& output, std::string_view extension,
                                     const std::function<void(const std::filesystem::path&)>& write);
// The same for a checkpoint.
std::filesystem::path rescue_samples(const std::filesystem::path& output, const Rendering& rendering);

}  // namespace buddhabrot
