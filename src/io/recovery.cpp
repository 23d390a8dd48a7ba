#include "io/recovery.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <exception>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/folders.hpp"
#include "io/checkpoint.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

constexpr double kShareOfSaving = 0.02;
// Room for the old copy and the new one, and as much again for the outputs and for other jobs.
constexpr std::uintmax_t kCopiesOfRoom = 4;

// Short enough to leave room in a file's name, and cut between two letters of UTF-8.
std::string short_stem(const fs::path& output) {
    constexpr std::size_t kMostBytes = 100;
    const std::string stem = output.stem().string();
    std::size_t end = std::min(stem.size(), kMostBytes);
    while (end > 0 && (static_cast<unsigned char>(stem[end]) & 0xC0) == 0x80) --end;
    return stem.substr(0, end);
}

}  // namespace

double SavePace::interval(double seconds_to_save) const {
    return std::clamp(seconds_to_save / kShareOfSaving, shortest, longest);
}

RecoveryCheckpoint::RecoveryCheckpoint(const fs::path& output, const Subject& subject, std::string_view job)
    : subject_(subject) {
    std::error_code ignored;
    const std::string key = fmt::format("{}\n{}\n{}", fs::absolute(output, ignored).lexically_normal().string(),
                                        scene_to_text({subject, {}}), job);
    // It does not begin as the output does, so that a pattern such as part-*.ckpt leaves it out.
    const std::string name = fmt::format("unfinished-{}-{:08x}.ckpt", short_stem(output),
                                         crc32_z(0, reinterpret_cast<const Bytef*>(key.data()), key.size()));
    candidates_.push_back(output.parent_path() / name);
    if (!state_folder().empty()) candidates_.push_back(state_folder() / name);
}

std::optional<Rendering> RecoveryCheckpoint::find() {
    std::optional<Rendering> found;
    for (const fs::path& path : candidates_) {
        if (std::error_code ignored; !fs::exists(path, ignored)) continue;
        auto claim = std::make_unique<FileClaim>(path);
        if (claim->state() == FileClaim::State::kTaken) continue;
        try {
            verify_checkpoint(path);
            Rendering header = read_checkpoint_header(path);
            if (subject_difference(header.scene.subject, subject_) || header.estimate.samples <= samples_) continue;
            adopt(path, std::move(claim), header.estimate.samples);
            found = std::move(header);
        } catch (const InputError&) {
            continue;
        }
    }
    return found;
}

void RecoveryCheckpoint::adopt(const fs::path& path, std::unique_ptr<FileClaim> claim, std::uint64_t samples) {
    if (path != path_) {
        remove();
        path_ = path;
        claim_ = std::move(claim);
    }
    samples_ = samples;
}

void RecoveryCheckpoint::save_to(const fs::path& path, const Rendering& rendering) {
    if (path != candidates_.front()) make_private_folder(folder_of(path));
    const Estimate& estimate = rendering.estimate;
    const std::uintmax_t bytes = (estimate.density.values.size() + estimate.error.values.size()) * sizeof(float);
    if (std::error_code unknown; fs::space(folder_of(path), unknown).available < kCopiesOfRoom * bytes)
        throw std::runtime_error(fmt::format("there is too little room for {}", path.string()));
    auto claim = path == path_ ? nullptr : std::make_unique<FileClaim>(path);
    if (claim && claim->state() == FileClaim::State::kTaken)
        throw std::runtime_error(fmt::format("{} is in use by another job", path.string()));
    write_checkpoint(path, rendering);
    adopt(path, std::move(claim), estimate.samples);
}

void RecoveryCheckpoint::save(const Rendering& rendering) {
    if (rendering.estimate.samples <= samples_) return;
    std::exception_ptr first_failure;
    for (const fs::path& path : candidates_) {
        try {
            return save_to(path, rendering);
        } catch (const std::exception&) {
            if (!first_failure) first_failure = std::current_exception();
        }
    }
    std::rethrow_exception(first_failure);
}

void RecoveryCheckpoint::remove() {
    if (std::error_code ignored; !path_.empty()) fs::remove(path_, ignored);
    path_.clear();
    claim_.reset();
    samples_ = 0;
}

void RecoveryCheckpoint::discard() const {
    for (const fs::path& path : candidates_) {
        if (std::error_code ignored; FileClaim(path).state() != FileClaim::State::kTaken) fs::remove(path, ignored);
    }
}

fs::path write_anywhere(const fs::path& output, std::string_view extension,
                        const std::function<void(const fs::path&)>& write) {
    std::error_code ignored;
    std::vector<fs::path> folders{fs::absolute(output, ignored).parent_path(), fs::current_path(ignored),
                                  home_folder()};
    for (const fs::path& folder : temporary_folders()) folders.push_back(folder);
    std::erase(folders, fs::path());
    // Random, since many jobs may meet the same full disk at the same moment.
    const std::string name =
        fmt::format("rescued-{}-{:08x}{}", short_stem(output), fresh_seed() & 0xFFFFFFFF, extension);
    for (const fs::path& folder : folders) {
        try {
            fs::path path = folder / name;
            write(path);
            return path;
        } catch (const std::exception&) {
            continue;
        }
    }
    return {};
}

fs::path rescue_samples(const fs::path& output, const Rendering& rendering) {
    return write_anywhere(output, ".ckpt", [&](const fs::path& path) { write_checkpoint(path, rendering); });
}

}  // namespace buddhabrot
