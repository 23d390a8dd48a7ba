// Keeps the user's work on the disk as it changes, so that the next run can offer it however this one ends.
#pragma once

#include <future>
#include <optional>

#include "animation/animation.hpp"
#include "base/system/file_claim.hpp"
#include "io/source.hpp"
#include "viewer/live/live_render.hpp"
#include "viewer/saving/render_history.hpp"
#include "viewer/state/user_files.hpp"

namespace buddhabrot {

struct CurrentWork {
    const Scene& scene;
    const Animation& animation;
    bool is_untouched;  // a glance at the default picture is no reason to forget last night's scene
    LiveRender& live;
};

// Each run writes to a numbered slot that it has claimed, and leaves alone those with the two latest works. The
// samples of long renders go to the history.
class Autosave {
public:
    // `files` must outlive it.
    explicit Autosave(const UserFiles& files);

    // The scene file of the latest run that had ended when this one began.
    const std::optional<std::filesystem::path>& last_run() const { return last_run_; }
    RenderHistory& history() { return history_; }
    const RenderHistory& history() const { return history_; }
    // As LiveRender::on_leave. Returns whether the render is long enough to be kept.
    bool keep_left_render(Capture capture, double own_seconds, double new_seconds);
    // Starts to write what has changed, in the background, if that is due. Throws the first failure of a write.
    void update(const CurrentWork& work, double now);
    // Writes the rest, and waits. Throws if that fails.
    void finish(const CurrentWork& work);

private:
    bool is_worth_keeping(const CurrentWork& work) const;
    void start_settings(const CurrentWork& work);
    void start_samples(const CurrentWork& work, bool is_last);
    void collect_writes();
    // On the writers' threads.
    std::filesystem::path own_slot();

    const UserFiles& files_;
    std::optional<std::filesystem::path> last_run_;
    std::mutex slot_mutex_;
    std::filesystem::path slot_;
    std::optional<FileClaim> claim_;

    std::optional<Scene> saved_scene_;
    Animation saved_animation_;
    std::uint64_t saved_samples_ = 0;
    double settings_due_ = 0;
    double samples_due_ = 0;
    double samples_started_ = 0;
    bool has_failed_ = false;
    RenderHistory history_;
    // Last, so that they are waited for first.
    std::future<void> writing_settings_;
    std::future<void> copying_checkpoint_;
};

struct SavedWork {
    Opened opened;  // with its samples, if they are of its subject
    std::optional<Animation> animation;
};
SavedWork open_saved_work(const std::filesystem::path& scene_file);

}  // namespace buddhabrot
