// Where unfinished and long work is kept: how it is named, locked, rescued and evicted. docs/files.md lists the files.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/system/storage.hpp"
#include "io/rendering.hpp"

namespace buddhabrot {

class Observer;

// Samples that took longer than this are never thrown away unasked.
inline constexpr double kLongWorkSeconds = 60;

using Lock = std::unique_ptr<FileClaim>;

// Null if another job has the file. Where the file system has no locks, every job gets one.
Lock try_lock(const std::filesystem::path& path);
// Throws an InputError if another job has the file.
Lock lock(const std::filesystem::path& path, Observer& observer);

// "KIND-STEM-": how the names of one kind of an output's work start. They do not start as the output's does, so that a
// pattern such as part-*.ckpt leaves them out.
std::string name_start(std::string_view kind, const std::filesystem::path& output);
// With a random ending, since many jobs may meet the same folder at the same moment.
std::string fresh_name(std::string_view kind, const std::filesystem::path& output, std::string_view extension);

// Has `write` make a file in the first place that takes it: beside `output`, in the working folder, the home folder or
// a temporary one. Returns its name, or an empty one.
std::filesystem::path rescue(const std::filesystem::path& output, std::string_view extension,
                             const std::function<void(const std::filesystem::path&)>& write);
std::filesystem::path rescue_samples(const std::filesystem::path& output, const Rendering& rendering);

// Writes a checkpoint. If the file there holds long work that this one lacks, that is kept beside it, and its name is
// returned.
std::filesystem::path replace_checkpoint(const std::filesystem::path& path, const Rendering& rendering,
                                         const std::atomic<bool>* cancelled = nullptr);

struct KeptWork {
    std::filesystem::path path;
    Rendering header{};  // of a long render, without its images
    // Of sampling for this very subject. A view that was panned from a night's render has hours, and cost little.
    double own_seconds = 1;
    double age = 0;  // in seconds
    std::uintmax_t bytes = 0;

    // Its file with another ending, such as ".png". Those go when it does.
    std::filesystem::path companion(std::string_view ending) const;
};

// The files or folders whose names start and end so, newest first.
std::vector<KeptWork> kept_in(const std::filesystem::path& folder, std::string_view start, std::string_view extension);
// What has to go so that at most `most` stay, within `most_bytes`: the oldest and cheapest first. The newest and the
// most valuable always stay.
std::vector<KeptWork> surplus(std::vector<KeptWork> kept, std::size_t most, std::uintmax_t most_bytes = UINTMAX_MAX);
// The one of that subject with the most samples, or null.
const KeptWork* best_render_of(const Subject& subject, const std::vector<KeptWork>& renders);

// The state folder, which all of a user's viewers and jobs share.
class Store {
public:
    // With an empty `folder`, nothing can be added.
    explicit Store(std::filesystem::path folder = state_folder()) : folder_(std::move(folder)) {}

    const std::filesystem::path& folder() const { return folder_; }
    // Makes the folder, or one in it, and returns it. Throws if that fails.
    std::filesystem::path prepare(const std::filesystem::path& inner = {}) const;

    // The long renders, newest first. Their files never change: more samples make a new one, which replaces the old.
    std::vector<KeptWork> history() const;
    // Returns the file that holds its samples.
    KeptWork add_to_history(const Rendering& rendering, double own_seconds) const;

    // The scenes of viewers that have ended, newest first.
    std::vector<KeptWork> ended_slots() const;
    // A scene file for a viewer to keep writing to. Old ones make room, but for `offered`.
    std::pair<KeptWork, Lock> new_slot(const std::filesystem::path& offered) const;

private:
    std::filesystem::path folder_;
};

}  // namespace buddhabrot
