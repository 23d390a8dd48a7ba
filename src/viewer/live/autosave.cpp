#include "viewer/live/autosave.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "animation/animation_file.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/resources.hpp"
#include "io/checkpoint.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

// In seconds.
constexpr double kSettingsInterval = 1;
constexpr double kLongRender = 60;
// Samples are written at most this share of the time.
constexpr double kShareOfWriting = 0.02;
// A larger image would hold up the exit.
constexpr std::size_t kPixelsSavedAtExit = 10'000'000;
constexpr std::size_t kWorksLeftAlone = 2;
constexpr int kMostSlots = 64;

fs::path slot_file(const fs::path& folder, int number) {
    return folder / fmt::format("work-{}.toml", number);
}

fs::path beside(const fs::path& scene_file, std::string_view ending) {
    return scene_file.parent_path() / (scene_file.stem().string() + std::string(ending));
}

// Those that have work and no viewer, the latest first.
std::vector<fs::path> ended_slots(const fs::path& folder) {
    std::vector<std::pair<fs::file_time_type, fs::path>> found;
    for (int number = 1; number <= kMostSlots && !folder.empty(); ++number) {
        const fs::path file = slot_file(folder, number);
        std::error_code missing;
        const fs::file_time_type time = fs::last_write_time(file, missing);
        if (!missing && FileClaim(file).state() != FileClaim::State::kTaken) found.emplace_back(time, file);
    }
    std::ranges::sort(found, std::greater{});
    std::vector<fs::path> files(found.size());
    std::ranges::transform(found, files.begin(), [](const auto& each) { return each.second; });
    return files;
}

}  // namespace

Autosave::Autosave(const UserFiles& files) : files_(files) {
    const std::vector<fs::path> ended = ended_slots(files.folder());
    last_run_ = ended.empty() ? files.find(StateFile::kScene) : ended.front();
}

fs::path Autosave::own_slot() {
    const std::lock_guard lock(slot_mutex_);
    if (!slot_.empty()) return slot_;
    const fs::path folder = files_.prepare(StateFile::kScene).parent_path();
    std::vector<fs::path> candidates = ended_slots(folder);
    std::ranges::reverse(candidates);
    candidates.resize(candidates.size() - std::min(candidates.size(), kWorksLeftAlone));
    std::erase(candidates, last_run_);
    for (int number = 1; number <= kMostSlots; ++number) {
        if (!fs::exists(slot_file(folder, number))) candidates.push_back(slot_file(folder, number));
    }
    for (const fs::path& file : candidates) {
        if (claim_.emplace(file).state() == FileClaim::State::kTaken) continue;
        for (const char* ending : {".ckpt", "-film.toml"}) fs::remove(beside(file, ending));
        return slot_ = file;
    }
    throw std::runtime_error(fmt::format("{} other viewers are running", kMostSlots));
}

bool Autosave::is_worth_keeping(const CurrentWork& work) const {
    return saved_scene_ || !work.is_untouched || !work.animation.keyframes.empty() ||
           work.live.status().seconds > kLongRender;
}

void Autosave::start_settings(const CurrentWork& work) {
    std::optional<Animation> animation;
    if (work.animation != saved_animation_) animation = work.animation;
    saved_scene_ = work.scene;
    saved_animation_ = work.animation;
    writing_settings_ = std::async(std::launch::async, [this, scene = work.scene, animation = std::move(animation)] {
        const fs::path file = own_slot();
        // The scene comes last, since its time is the slot's. The copies under fixed names are for users' own use.
        if (animation && animation->keyframes.empty()) {
            fs::remove(beside(file, "-film.toml"));
        } else if (animation) {
            for (const fs::path& path : {beside(file, "-film.toml"), files_.prepare(StateFile::kAnimation)})
                write_file(path, animation_to_toml(*animation));
        }
        for (const fs::path& path : {file, files_.prepare(StateFile::kScene)}) write_file(path, scene_to_text(scene));
    });
}

void Autosave::start_samples(const CurrentWork& work) {
    saved_samples_ = work.live.status().samples;
    writing_samples_ = std::async(std::launch::async, [this, capture = work.live.capture(work.scene)]() mutable {
        lower_thread_priority();
        write_checkpoint(beside(own_slot(), ".ckpt"), capture.rendering());
    });
}

void Autosave::update(const CurrentWork& work, double now) {
    if (writing_samples_.valid())
        samples_due_ = now + std::max(kLongRender, (now - samples_started_) / kShareOfWriting);
    for (std::future<void>* writing : {&writing_settings_, &writing_samples_}) {
        try {
            if (writing->valid() && is_ready(*writing)) writing->get();
        } catch (const std::future_error&) {
            continue;  // the render was left before its samples were read
        } catch (const std::exception& error) {
            // It is all tried again, but told only once.
            saved_scene_.reset();
            saved_animation_ = {};
            saved_samples_ = 0;
            if (!std::exchange(has_failed_, true))
                throw std::runtime_error(fmt::format("Your work cannot be kept for next time: {}", error.what()));
        }
    }
    if (!is_worth_keeping(work)) return;
    if (now >= settings_due_ && !writing_settings_.valid() &&
        (work.scene != saved_scene_ || work.animation != saved_animation_)) {
        settings_due_ = now + kSettingsInterval;
        start_settings(work);
    }
    const LiveStatus status = work.live.status();
    // A poster that was only opened to look at is on the disk already.
    const bool is_idle_poster = status.samples_per_second == 0 && work.scene.subject.size.pixels() > kPixelsSavedAtExit;
    if (now >= samples_due_ && !writing_samples_.valid() && status.seconds > kLongRender &&
        status.samples != saved_samples_ && !status.failure && !is_idle_poster) {
        samples_started_ = now;
        start_samples(work);
    }
}

void Autosave::finish(const CurrentWork& work) {
    if (!is_worth_keeping(work)) return;
    if (writing_settings_.valid()) writing_settings_.wait();
    saved_animation_ = {};
    start_settings(work);
    writing_settings_.get();
    if (writing_samples_.valid()) writing_samples_.wait();
    if (work.live.status().seconds <= kLongRender || work.scene.subject.size.pixels() > kPixelsSavedAtExit) return;
    start_samples(work);
    work.live.set_paused(true);
    writing_samples_.get();
}

SavedWork open_saved_work(const fs::path& scene_file) {
    SavedWork work{open_source(scene_file.string()), std::nullopt};
    const Scene scene = work.opened.rendering.scene;
    const fs::path samples = beside(scene_file, ".ckpt");
    const fs::path animation = beside(scene_file, "-film.toml");
    // What is damaged must not keep the rest from opening.
    const auto attempt = [&](const auto& open) {
        try {
            open();
        } catch (const InputError& error) {
            work.opened.notes.emplace_back(error.what());
        }
    };
    attempt([&] {
        if (!fs::exists(samples) || read_checkpoint_header(samples).scene.subject != scene.subject) return;
        work.opened = open_source(samples.string());
        work.opened.rendering.scene.look = scene.look;
    });
    attempt([&] {
        if (fs::exists(animation)) work.animation = load_animation(animation.string());
    });
    return work;
}

}  // namespace buddhabrot
