#pragma once

#include "io/source.hpp"
#include "viewer/live/live_render.hpp"
#include "viewer/saving/shelf.hpp"

namespace buddhabrot {

struct CurrentWork {
    Scene scene;
    const Animation& animation;
    bool is_untouched;  // a glance at the default picture is no reason to forget last night's scene
    LiveRender& live;
};

// Keeps the user's work in the store as it changes, so that the next run can offer it however this one ends.
// The scene and the keyframes go to a slot of this run's own, and the samples of long renders to the history.
class Autosave {
public:
    // The arguments must outlive it.
    Autosave(const Store& store, TaskQueue& queue, Notices& notices);

    // The scene file of the latest run that had ended when this one began.
    const std::optional<std::filesystem::path>& last_run() const { return last_run_; }
    // The keyframes that were last edited, in any run. They outlast their slot.
    std::optional<std::filesystem::path> last_animation() const;
    // As of the last refresh or addition. Each has a small picture as its companion.
    const std::vector<KeptWork>& history() const { return history_; }
    void refresh_history() { history_ = store_.history(); }
    // Starts to read the best render of the subject, unless there is none or all its samples are among `known`.
    std::optional<EndedRender> recall(const Subject& subject, const std::vector<SampleStream>& known) const;

    // As LiveRender::on_leave. Once a long render is on the disk, a notice says where.
    void keep_left_render(Capture capture, double own_seconds, double new_seconds);
    // Starts to write what has changed, in the background, if that is due.
    void update(const CurrentWork& work, double now);
    bool is_writing_samples() const { return writing_samples_.busy(); }
    // Writes the rest, and waits. Throws if that fails.
    void finish(const CurrentWork& work);

private:
    // kLeft and kLast are the last chance of the samples, so what the history does not take is rescued.
    enum class Occasion { kInterval, kLeft, kLast };

    bool is_worth_keeping(const CurrentWork& work) const;
    void start_settings(const CurrentWork& work);
    void start_samples(const CurrentWork& work, Occasion occasion);
    void add_to_history(Capture capture, double own_seconds, Occasion occasion);
    Tasks::Failed try_again_later();
    // On the writers' threads.
    KeptWork own_slot();

    const Store& store_;
    Notices& notices_;
    std::optional<std::filesystem::path> last_run_;
    std::vector<KeptWork> history_ = store_.history();
    std::mutex slot_mutex_;
    std::pair<KeptWork, Lock> slot_;
    std::mutex history_mutex_;

    std::optional<Scene> saved_scene_;
    Animation saved_animation_;
    std::uint64_t saved_samples_ = 0;
    double settings_due_ = 0;
    double samples_due_ = 0;
    double samples_started_ = 0;
    bool has_failed_ = false;
    Tasks writing_settings_;
    Tasks writing_samples_;
};

struct SavedWork {
    Opened opened;  // with its samples, if they are of its subject
    std::optional<Animation> animation;
};
// Also for what is on the shelf, whose samples are in the history of `store`. By default that lies beside the file.
SavedWork open_saved_work(const std::filesystem::path& scene_file, const std::filesystem::path& store = {});

}  // namespace buddhabrot
