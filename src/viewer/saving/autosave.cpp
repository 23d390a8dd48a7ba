#include "viewer/saving/autosave.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "animation/animation_file.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/resources.hpp"
#include "io/checkpoint.hpp"
#include "io/recovery.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

// In seconds.
constexpr double kSettingsInterval = 1;
constexpr SavePace kPaceOfSamples{.shortest = 60};
// A return to a render that is kept already adds too little to write it again.
constexpr double kGlanceSeconds = 5;
// A larger checkpoint that was only opened to look at is not copied.
constexpr std::size_t kMostCopiedPixels = 10'000'000;
constexpr std::size_t kWorksLeftAlone = 2;
constexpr int kMostSlots = 64;

fs::path slot_file(const fs::path& folder, int number) {
    return folder / fmt::format("work-{}.toml", number);
}

fs::path beside(const fs::path& scene_file, std::string_view ending) {
    return scene_file.parent_path() / (scene_file.stem().string() + std::string(ending));
}

fs::path history_folder(const fs::path& state) {
    return state.empty() ? state : state / "history";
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

Autosave::Autosave(const UserFiles& files) : files_(files), history_(history_folder(files.folder())) {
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
           work.live.status().seconds > kLongRenderSeconds;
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

bool Autosave::keep_left_render(Capture capture, double own_seconds, double new_seconds) {
    if (own_seconds <= kLongRenderSeconds) return false;
    if (new_seconds < kGlanceSeconds && best_render_of(capture.scene.subject, history_.list()) != nullptr) return false;
    has_failed_ = false;
    history_.add(std::move(capture), own_seconds);
    return true;
}

void Autosave::start_samples(const CurrentWork& work, bool is_last) {
    const LiveStatus status = work.live.status();
    saved_samples_ = status.samples;
    if (status.own_seconds <= kLongRenderSeconds) return;
    if (status.new_seconds > 0) return history_.add(work.live.capture(work.scene), status.own_seconds, is_last);
    // A checkpoint that was only opened must not crowd out of the history what is nowhere else.
    if (status.failure || work.scene.subject.size.pixels() > kMostCopiedPixels || copying_checkpoint_.valid()) return;
    copying_checkpoint_ = std::async(std::launch::async, [this, capture = work.live.capture(work.scene)]() mutable {
        lower_thread_priority();
        write_checkpoint(beside(own_slot(), ".ckpt"), capture.rendering());
    });
}

void Autosave::collect_writes() try {
    for (std::future<void>* writing : {&writing_settings_, &copying_checkpoint_}) {
        if (writing->valid() && is_ready(*writing)) writing->get();
    }
    history_.collect();
} catch (const std::exception& error) {
    // It is all tried again, but told only once.
    saved_scene_.reset();
    saved_animation_ = {};
    saved_samples_ = 0;
    if (std::exchange(has_failed_, true)) return;
    throw std::runtime_error(
        fmt::format("Your work cannot be kept for next time: {}. The samples are still in memory, and Ctrl+Shift+S "
                    "saves them elsewhere.",
                    message_of(error)));
}

void Autosave::update(const CurrentWork& work, double now) {
    const bool is_writing_samples = history_.is_busy() || copying_checkpoint_.valid();
    if (is_writing_samples) {
        samples_due_ = now + kPaceOfSamples.interval(now - samples_started_);
    } else {
        samples_started_ = now;
    }
    collect_writes();
    if (!is_worth_keeping(work)) return;
    if (now >= settings_due_ && !writing_settings_.valid() &&
        (work.scene != saved_scene_ || work.animation != saved_animation_)) {
        settings_due_ = now + kSettingsInterval;
        start_settings(work);
    }
    if (now >= samples_due_ && !is_writing_samples && work.live.status().samples != saved_samples_)
        start_samples(work, false);
}

void Autosave::finish(const CurrentWork& work) {
    if (is_worth_keeping(work)) {
        start_samples(work, true);
        work.live.set_paused(true);
        if (writing_settings_.valid()) writing_settings_.wait();
        saved_animation_ = {};
        start_settings(work);
    }
    history_.finish();
    for (std::future<void>* writing : {&writing_settings_, &copying_checkpoint_}) {
        if (writing->valid()) writing->get();
    }
}

SavedWork open_saved_work(const fs::path& scene_file) {
    SavedWork work{open_source(scene_file.string()), std::nullopt};
    const Scene scene = work.opened.rendering.scene;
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
        std::vector<KeptRender> renders = kept_renders(history_folder(scene_file.parent_path()));
        const fs::path copy = beside(scene_file, ".ckpt");
        attempt([&] {
            if (fs::exists(copy)) renders.push_back({copy, read_checkpoint_header(copy)});
        });
        const KeptRender* samples = best_render_of(scene.subject, renders);
        if (samples == nullptr) return;
        work.opened = open_source(samples->checkpoint.string());
        work.opened.rendering.scene.look = scene.look;
    });
    attempt([&] {
        if (fs::exists(animation)) work.animation = load_animation(animation.string());
    });
    return work;
}

}  // namespace buddhabrot
