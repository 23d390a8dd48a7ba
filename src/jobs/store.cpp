#include "jobs/store.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/checkpoint.hpp"
#include "jobs/runner.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

constexpr std::size_t kMostLongRenders = 16;
constexpr std::uintmax_t kPercentOfDisk = 5;
constexpr std::size_t kMostEndedSlots = 2;

// Work is worth half as much after a day, and a night's outranks a fresh minute's for over a year.
double worth_of(const KeptWork& work) {
    constexpr double kDay = 86'400;
    return work.own_seconds / (kDay + std::max(work.age, 0.0));
}

void evict(const KeptWork& work) {
    std::error_code ignored;
    for (const char* ending : {".png", "-film.toml", ".ckpt", ".toml"}) fs::remove(work.companion(ending), ignored);
}

}  // namespace

Lock try_lock(const fs::path& path) {
    Lock claim = std::make_unique<FileClaim>(path);
    return claim->state() == FileClaim::State::kTaken ? nullptr : std::move(claim);
}

Lock lock(const fs::path& path, Observer& observer) {
    Lock claim = try_lock(path);
    if (!claim) throw InputError("{} is in use by another job; give each its own", path.string());
    if (claim->state() == FileClaim::State::kUnsupported)
        observer.warn(
            fmt::format("cannot lock {}: {}; make sure that no other job writes it", path.string(), claim->cause()));
    return claim;
}

std::string name_start(std::string_view kind, const fs::path& output) {
    // Short enough to leave room in a file's name, and cut between two letters of UTF-8.
    constexpr std::size_t kMostBytes = 100;
    const std::string stem = output.stem().string();
    std::size_t end = std::min(stem.size(), kMostBytes);
    while (end > 0 && (static_cast<unsigned char>(stem[end]) & 0xC0) == 0x80) --end;
    return fmt::format("{}-{}-", kind, stem.substr(0, end));
}

std::string fresh_name(std::string_view kind, const fs::path& output, std::string_view extension) {
    return fmt::format("{}{:08x}{}", name_start(kind, output), fresh_seed() & 0xFFFFFFFF, extension);
}

fs::path rescue(const fs::path& output, std::string_view extension, const std::function<void(const fs::path&)>& write) {
    std::error_code ignored;
    std::vector<fs::path> folders{fs::absolute(output, ignored).parent_path(), fs::current_path(ignored),
                                  home_folder()};
    for (const fs::path& folder : temporary_folders()) folders.push_back(folder);
    std::erase(folders, fs::path());
    const std::string name = fresh_name("rescued", output, extension);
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
    return rescue(output, ".ckpt", [&](const fs::path& path) { write_checkpoint(path, rendering); });
}

fs::path replace_checkpoint(const fs::path& path, const Rendering& rendering, const std::atomic<bool>* cancelled) {
    const fs::path file = behind_links(path);
    fs::path aside;
    if (fs::exists(file)) {
        const Rendering old = read_checkpoint_header(path);
        if (old.estimate.seconds > kLongWorkSeconds && !contains(rendering, old)) {
            aside = file.parent_path() / fresh_name("replaced", file, ".ckpt");
            fs::rename(file, aside);
        }
    }
    try {
        write_checkpoint(path, rendering, cancelled);
    } catch (const std::exception&) {
        if (!aside.empty()) fs::rename(aside, file);
        throw;
    }
    return aside;
}

fs::path KeptWork::companion(std::string_view ending) const {
    return fs::path(path).replace_extension().concat(ending);
}

std::vector<KeptWork> kept_in(const fs::path& folder, std::string_view start, std::string_view extension) {
    std::vector<KeptWork> kept;
    for (const std::string& name : names_in(folder)) {
        if (!name.starts_with(start) || !name.ends_with(extension)) continue;
        const fs::path path = (folder / name).lexically_normal();
        std::error_code gone;
        const std::chrono::duration<double> age = fs::file_time_type::clock::now() - fs::last_write_time(path, gone);
        if (!gone) kept.push_back({.path = path, .age = age.count(), .bytes = fs::file_size(path, gone)});
    }
    std::ranges::sort(kept, {}, &KeptWork::age);
    return kept;
}

std::vector<KeptWork> surplus(std::vector<KeptWork> kept, std::size_t most, std::uintmax_t most_bytes) {
    if (kept.empty()) return {};
    std::iter_swap(kept.begin(), std::ranges::min_element(kept, {}, &KeptWork::age));
    std::ranges::sort(kept.begin() + 1, kept.end(), std::greater{}, worth_of);
    const std::size_t always = kept.size() > 1 && worth_of(kept[1]) > worth_of(kept[0]) ? 2 : 1;
    std::vector<KeptWork> going;
    std::uintmax_t bytes = 0;
    std::size_t count = 0;
    for (KeptWork& work : kept) {
        if (count < always || (count < most && bytes + work.bytes <= most_bytes)) {
            bytes += work.bytes;
            ++count;
        } else {
            going.push_back(std::move(work));
        }
    }
    return going;
}

const KeptWork* best_render_of(const Subject& subject, const std::vector<KeptWork>& renders) {
    const KeptWork* best = nullptr;
    for (const KeptWork& render : renders) {
        if (render.header.scene.subject != subject) continue;
        if (best == nullptr || render.header.estimate.samples > best->header.estimate.samples) best = &render;
    }
    return best;
}

fs::path Store::prepare(const fs::path& inner) const {
    if (folder_.empty()) throw std::runtime_error("neither HOME nor XDG_STATE_HOME names a folder");
    fs::path folder = inner.empty() ? folder_ : folder_ / inner;
    make_private_folder(folder);
    return folder;
}

// Each is named render-RANDOM-SECONDS.ckpt, with its own seconds. What cannot be read is left out.
std::vector<KeptWork> Store::history() const {
    std::vector<KeptWork> renders;
    for (KeptWork& render : kept_in(folder_.empty() ? folder_ : folder_ / "history", "render-", ".ckpt")) {
        const std::string stem = render.path.stem().string();
        const std::optional<double> seconds = parse_number(stem.substr(stem.rfind('-') + 1));
        if (!seconds) continue;
        render.own_seconds = *seconds;
        try {
            render.header = read_checkpoint_header(render.path);
        } catch (const InputError&) {
            continue;
        }
        renders.push_back(std::move(render));
    }
    return renders;
}

KeptWork Store::add_to_history(const Rendering& rendering, double own_seconds) const {
    const fs::path folder = prepare("history");
    const std::vector<KeptWork> before = history();
    for (const KeptWork& old : before) {
        if (old.header.scene.subject == rendering.scene.subject &&
            shared_stream(old.header.streams, rendering.streams) &&
            old.header.estimate.samples >= rendering.estimate.samples)
            return old;
    }
    KeptWork added{folder / fmt::format("render-{:08x}-{:.0f}.ckpt", fresh_seed() & 0xFFFFFFFF, own_seconds)};
    write_checkpoint(added.path, rendering);
    for (const KeptWork& old : before) {
        if (contains(rendering, old.header)) evict(old);
    }
    std::error_code unknown;
    const std::uintmax_t most_bytes = fs::space(folder, unknown).capacity / 100 * kPercentOfDisk;
    std::ranges::for_each(surplus(history(), kMostLongRenders, most_bytes), evict);
    return added;
}

std::vector<KeptWork> Store::ended_slots() const {
    std::vector<KeptWork> slots = kept_in(folder_, "work-", ".toml");
    std::erase_if(
        slots, [](const KeptWork& slot) { return slot.path.string().ends_with("-film.toml") || !try_lock(slot.path); });
    return slots;
}

std::pair<KeptWork, Lock> Store::new_slot(const fs::path& offered) const {
    const fs::path folder = prepare();
    for (const KeptWork& slot : surplus(ended_slots(), kMostEndedSlots)) {
        if (slot.path != offered) evict(slot);
    }
    for (int number = 1;; ++number) {
        KeptWork slot{folder / fmt::format("work-{}.toml", number)};
        Lock claim = try_lock(slot.path);
        if (!claim || fs::exists(slot.path)) continue;
        evict(slot);
        return {std::move(slot), std::move(claim)};
    }
}

}  // namespace buddhabrot
