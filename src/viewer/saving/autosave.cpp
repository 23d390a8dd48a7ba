#include "viewer/saving/autosave.hpp"

#include <fmt/core.h>

#include "animation/animation_file.hpp"
#include "base/files.hpp"
#include "base/system/process.hpp"
#include "io/checkpoint.hpp"
#include "jobs/runner.hpp"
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
constexpr std::string_view kLastAnimation = "last-film.toml";

}  // namespace

Autosave::Autosave(const Store& store, TaskQueue& queue, Notices& notices)
    : store_(store), notices_(notices), writing_settings_(queue), writing_samples_(queue) {
    std::vector<KeptWork> ended = store.ended_slots();
    // Version 0.1.0 had only this one.
    if (ended.empty()) ended = kept_in(store.folder(), "last.", ".toml");
    if (!ended.empty()) last_run_ = ended.front().path;
}

std::optional<fs::path> Autosave::last_animation() const {
    const std::vector<KeptWork> found = kept_in(store_.folder(), "last-", kAnimationEnding);
    return found.empty() ? std::nullopt : std::optional(found[0].path);
}

KeptWork Autosave::own_slot() {
    const std::lock_guard lock(slot_mutex_);
    if (!slot_.second) slot_ = store_.new_slot(last_run_.value_or(""));
    return slot_.first;
}

std::optional<EndedRender> Autosave::recall(const Subject& subject, const std::vector<SampleStream>& known) const {
    const KeptWork* kept = best_render_of(subject, history_);
    if (kept == nullptr || includes_all(known, kept->header.streams)) return std::nullopt;
    const Estimate& figures = kept->header.estimate;
    const auto read = [path = kept->path] { return read_checkpoint(path).estimate; };
    return EndedRender{subject,
                       std::async(std::launch::async, read).share(),
                       kept->header.streams,
                       figures.weight,
                       {figures.samples, figures.seconds}};
}

bool Autosave::is_worth_keeping(const CurrentWork& work) const {
    return saved_scene_ || !work.is_untouched || !work.animation.keyframes.empty() ||
           work.live.status().seconds > kLongWorkSeconds;
}

// It is all written again, but the failure is told only once.
Tasks::Failed Autosave::try_again_later() {
    return [this](const std::exception& error) {
        saved_scene_.reset();
        saved_animation_ = {};
        saved_samples_ = 0;
        if (std::exchange(has_failed_, true)) return;
        throw Error(
            "Your work cannot be kept for next time: {}. The samples are still in memory, and Ctrl+Shift+S saves them "
            "elsewhere.",
            message_of(error));
    };
}

void Autosave::start_settings(const CurrentWork& work) {
    std::optional<Animation> animation;
    if (work.animation != saved_animation_) animation = work.animation;
    saved_scene_ = work.scene;
    saved_animation_ = work.animation;
    const auto write = [this, scene = work.scene, animation = std::move(animation)] {
        const KeptWork slot = own_slot();
        if (animation && animation->keyframes.empty()) {
            fs::remove(slot.companion(kAnimationEnding));
        } else if (animation) {
            for (const fs::path& path : {slot.companion(kAnimationEnding), store_.folder() / kLastAnimation})
                write_file(path, animation_to_toml(*animation));
        }
        // Last, since its time is the slot's.
        write_file(slot.path, scene_to_text(scene));
    };
    writing_settings_.start(
        write, [] {}, try_again_later());
}

void Autosave::add_to_history(Capture capture, double own_seconds, Occasion occasion) {
    auto write = [this, capture = std::move(capture), own_seconds, occasion]() mutable {
        if (occasion != Occasion::kLast) lower_thread_priority();
        const Rendering rendering = capture.rendering();
        const std::lock_guard lock(history_mutex_);
        KeptWork added;
        try {
            added = store_.add_to_history(rendering, own_seconds);
        } catch (const std::exception& error) {
            if (occasion == Occasion::kInterval) throw;
            const fs::path rescued = rescue_samples(pictures_folder() / "render", rendering);
            throw Error("{}; the render {}", message_of(error),
                        rescued.empty() ? "found no room anywhere" : "is saved in " + rescued.string());
        }
        try {
            if (!fs::exists(added.companion(".png")))
                write_thumbnail(added.companion(".png"), rendering.estimate.density, rendering.scene);
        } catch (const std::exception&) {
            return store_.history();  // the menu has a blank thumbnail for it
        }
        return store_.history();
    };
    const auto done = [this, own_seconds, occasion](std::vector<KeptWork> history) {
        history_ = std::move(history);
        if (occasion == Occasion::kLeft)
            notices_.tell(fmt::format("The render of {} is kept under Your work, beside the presets.",
                                      duration_text(own_seconds)));
    };
    writing_samples_.start(std::move(write), done, occasion == Occasion::kInterval ? try_again_later() : nullptr);
}

void Autosave::keep_left_render(Capture capture, double own_seconds, double new_seconds) {
    if (kIsWebBuild || own_seconds <= kLongWorkSeconds) return;
    if (new_seconds < kGlanceSeconds && best_render_of(capture.scene.subject, history_) != nullptr) return;
    add_to_history(std::move(capture), own_seconds, Occasion::kLeft);
}

void Autosave::start_samples(const CurrentWork& work, Occasion occasion) {
    const LiveStatus status = work.live.status();
    saved_samples_ = status.samples;
    // A page reads all that it has stored at each start, so it keeps no samples.
    if (kIsWebBuild || status.own_seconds <= kLongWorkSeconds) return;
    if (status.new_seconds > 0) return add_to_history(work.live.capture(work.scene), status.own_seconds, occasion);
    // A checkpoint that was only opened must not crowd out of the history what is nowhere else.
    if (status.failure || work.scene.subject.size.pixels() > kMostCopiedPixels) return;
    auto copy = [this, capture = work.live.capture(work.scene)]() mutable {
        lower_thread_priority();
        write_checkpoint(own_slot().companion(".ckpt"), capture.rendering());
    };
    writing_samples_.start(
        std::move(copy), [] {}, try_again_later());
}

void Autosave::update(const CurrentWork& work, double now) {
    if (is_writing_samples()) {
        samples_due_ = now + kPaceOfSamples.interval(now - samples_started_);
    } else {
        samples_started_ = now;
    }
    if (!is_worth_keeping(work)) return;
    if (now >= settings_due_ && !writing_settings_.busy() &&
        (work.scene != saved_scene_ || work.animation != saved_animation_)) {
        settings_due_ = now + kSettingsInterval;
        start_settings(work);
    }
    if (now >= samples_due_ && work.live.status().samples != saved_samples_) {
        samples_due_ = now + (work.live.status().own_seconds > kLongWorkSeconds ? kPaceOfSamples.shortest : 0);
        start_samples(work, Occasion::kInterval);
    }
}

void Autosave::finish(const CurrentWork& work) {
    std::string failures;
    const auto await = [&](Tasks& tasks) {
        while (tasks.busy()) {
            try {
                tasks.finish();
            } catch (const std::exception& error) {
                failures += (failures.empty() ? "" : "; ") + std::string(message_of(error));
            }
        }
    };
    has_failed_ = false;
    if (is_worth_keeping(work)) {
        start_samples(work, Occasion::kLast);
        work.live.set_paused(true);
        await(writing_settings_);
        saved_animation_ = {};
        start_settings(work);
    }
    await(writing_samples_);
    await(writing_settings_);
    if (!failures.empty()) throw std::runtime_error(failures);
}

SavedWork open_saved_work(const fs::path& scene_file, const fs::path& store) {
    SavedWork work{open_source(scene_file.string()), std::nullopt};
    const Scene scene = work.opened.rendering.scene;
    const KeptWork slot{scene_file};
    const fs::path animation = slot.companion(kAnimationEnding);
    // What is damaged must not keep the rest from opening.
    const auto attempt = [&](const auto& open) {
        try {
            open();
        } catch (const InputError& error) {
            work.opened.notes.emplace_back(error.what());
        }
    };
    attempt([&] {
        std::vector<KeptWork> renders = Store(store.empty() ? scene_file.parent_path() : store).history();
        const fs::path copy = slot.companion(".ckpt");
        attempt([&] {
            if (fs::exists(copy)) renders.push_back({copy, read_checkpoint_header(copy)});
        });
        const KeptWork* samples = best_render_of(scene.subject, renders);
        if (samples == nullptr) return;
        work.opened.rendering = open_source(samples->path.string()).rendering;
        work.opened.is_checkpoint = true;
        work.opened.rendering.scene.look = scene.look;
    });
    attempt([&] {
        if (fs::exists(animation)) work.animation = load_animation(animation.string());
    });
    return work;
}

}  // namespace buddhabrot
