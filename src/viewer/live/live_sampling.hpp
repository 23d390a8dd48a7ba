// Decides what the window samples, and keeps those samples. Nothing here waits for them.
//
// While the subject keeps changing, it samples small *drafts*, whose samples are used once. When it has settled, the
// whole image is sampled, together with all that the cache has of it. Parts of it that are far behind, such as the
// strip that a pan has uncovered or a layer that was changed, are then sampled alone until they have caught up.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/rendering.hpp"
#include "tone/mosaic.hpp"
#include "viewer/live/render_thread.hpp"

namespace buddhabrot {

// How much sampling there is behind something.
struct Tally {
    std::uint64_t samples = 0;
    double seconds = 0;
};

struct SamplingStatus : Tally {
    // Of `seconds`, those that were spent on this very subject, and those since it was entered.
    double own_seconds = 0;
    double new_seconds = 0;
    double samples_per_second = 0;
    bool draft = false;
    std::optional<std::string> failure{};
    GpuReport gpu{};
};

struct EndedRender {
    Subject subject;
    std::shared_future<Estimate> estimate;  // ready once the work in flight is finished
    std::vector<SampleStream> streams;
    // As far as they were known when it was stopped.
    double weight = 0;
    Tally tally;
};

// One of those, as it lies in a subject.
struct ReusedRender {
    EndedRender render;
    Overlap overlap;
};

// The samples of renders that have ended, for when the user comes back to their pixels and layers. What took long and
// was used lately stays.
class RenderCache {
public:
    explicit RenderCache(std::size_t most_bytes) : most_bytes_(most_bytes) {}

    bool has_room_for(const Subject& subject) const;
    void add(EndedRender render);
    // All that have pixels and a layer of the subject.
    std::vector<ReusedRender> reusable_for(const Subject& subject);
    void forget(const Subject& subject);

private:
    struct Entry {
        EndedRender render;
        std::uint64_t last_use;  // as a count of additions
    };

    std::size_t most_bytes_;
    std::vector<Entry> entries_;
    std::uint64_t additions_ = 0;
};

// The same view, with few enough pixels for a draft.
Subject draft_of(Subject subject);

// The samples of a subject at one moment. Any thread may read them.
struct LiveSamples {
    Subject wanted;
    Subject subject;  // the same, or its draft
    bool is_draft = false;
    double since = 0;              // when its render was started
    std::uint64_t run_number = 0;  // counts the renders that were started
    // They are so many that a layer with no light is likely to be empty.
    bool are_many = false;
    std::shared_ptr<const Render> running;  // null while it has too few samples
    std::vector<ReusedRender> reused;

    // Into `estimate`, whose memory is used again. `weights` are as Evidence takes them.
    void read(Estimate& estimate, Density& weights) const;
};

// An unbiased estimate that is on its way.
struct PendingEstimate {
    std::future<Estimate> estimate;
    std::vector<SampleStream> streams;
    Density weights;  // as Evidence takes them
};

// Changes whenever the samples do.
using SamplingRevision = std::array<std::uint64_t, 3>;

// Finds a render of the subject that is kept outside the cache, unless it has only these streams.
using Recall = std::function<std::optional<EndedRender>(const Subject&, const std::vector<SampleStream>&)>;

class LiveSampling {
public:
    // A ladder is a LimitPreview's: its first picture is urgent, and after that the window is busy.
    enum class Purpose { kScene, kLadder };
    explicit LiveSampling(Purpose purpose = Purpose::kScene);

    // See LiveRender::on_leave.
    std::function<void(PendingEstimate, double own_seconds, double new_seconds)> on_leave;
    Recall recall;

    // Call whenever the subject changes, and often. Throws what has ended the sampling.
    void follow(const Subject& subject, double now);
    // Keeps the samples, and frees the cores until the next follow().
    void suspend();
    // Replaces what there is of its subject, and is paused.
    void continue_from(Rendering rendering, double now);
    // Throws away all samples of the subject, and so every cached render that overlaps it.
    void restart();
    // After a failure, until the subject changes or is restarted.
    void give_up();
    // Whether the render has ended for good, as when there was no memory to set it up.
    bool has_failed() const { return run_ && run_->thread->state().ended; }

    // A change of subject ends a pause.
    void set_paused(bool paused) { paused_ = paused; }
    bool paused() const { return paused_; }
    // Whether sampling gives way to other programs.
    void set_background(bool is_background) { is_background_ = is_background; }
    void use_device(Device device);
    Device device() const { return device_; }

    // Unset until the whole image is being sampled or ended renders cover it, and while a draft has spent most of its
    // time on setting up.
    std::optional<LiveSamples> samples() const;
    // Once a snapshot has been begun from them, a draft may end, and a pause begin.
    void note_snapshot_begun();
    // Finishes the work in flight, at full size.
    PendingEstimate exact_estimate();
    // For which the destructor would have to wait.
    bool has_threads() const;

    SamplingRevision revision() const;
    const Subject& wanted() const { return wanted_; }
    // False while a draft of an earlier subject is still being sampled.
    bool is_current() const { return !run_ || run_->wanted == wanted_; }
    bool is_draft() const { return run_ && run_->kind == Kind::kDraft; }
    // Paused, with no work in flight.
    bool is_resting() const;
    SamplingStatus status() const;

private:
    enum class Kind { kDraft, kWhole, kLag };

    // One render, from its start until it is replaced.
    struct Run {
        std::unique_ptr<RenderThread> thread;
        Kind kind = Kind::kWhole;
        Subject wanted;
        Subject sampled;
        double started;
        std::vector<SampleStream> streams;
        Tally continued{};       // of the checkpoint that it goes on from
        double wanted_weight{};  // of a lag
        bool has_snapshot_begun = false;
        // As last seen.
        std::shared_ptr<const Render> render{};
        Progress progress{};
        double weight = 0;

        Tally tally() const { return {continued.samples + progress.samples, continued.seconds + progress.seconds}; }
        // Asks for its exact estimate.
        ReusedRender so_far(const Subject& subject);
    };

    void leave();
    void enter(const Subject& subject, double now);
    void recall_render();
    void look_at_run();
    void catch_up(Run& run);
    void start(Kind kind, const Subject& sampled, std::optional<Rendering> earlier = std::nullopt);
    void end_run(bool keeps_samples);

    Subject wanted_;
    double entered_at_ = 0;
    double seconds_since_entered_ = 0;  // of the runs that have ended
    // The weight that sampling the whole adds in a second. 0 until it is measured, which is when lags are looked for.
    double whole_weight_per_second_ = 0;
    bool paused_ = false;
    bool is_background_ = false;
    bool is_ladder_;
    bool has_given_up_ = false;
    Device device_ = Device::kCpu;
    GpuReport gpu_;  // of the last render that was set up

    std::uint64_t seed_ = fresh_seed();
    std::uint64_t runs_started_ = 0;
    std::optional<Run> run_;
    std::vector<std::unique_ptr<RenderThread>> ending_;
    RenderCache cache_;
    std::vector<ReusedRender> reused_;  // for the wanted subject
};

}  // namespace buddhabrot
