#include "render/team.hpp"

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"
#include "base/parallel.hpp"
#include "base/system/resources.hpp"
#include "gpu/gpu_worker.hpp"

namespace buddhabrot {
namespace {

// These are budgets for latency and overhead, and not measured optima. Seconds are those of a thread that has a core to
// itself.
constexpr double kFirstBatchSeconds = 0.004;
constexpr double kLongestBatchSeconds = 0.1;
constexpr double kLongestWatchedBatchSeconds = 0.05;
constexpr double kShortestFlushInterval = 0.002;
constexpr double kShortestFinishInterval = 0.25;
// The most of a thread's time that flushing and finishing may take.
constexpr double kFlushShare = 0.02;
constexpr double kWatchedFlushShare = 0.05;
constexpr double kFinishShare = 0.05;

// Of the largest batch so far. It bounds the harm of a wrong guess at the rate.
constexpr double kBatchGrowth = 8;

// A sampler's Worker with its staging buffer, in the form of a GpuWorker.
class CpuWorker {
public:
    struct WorkDone {
        std::uint64_t steps;
        std::uint64_t deposits;
    };

    CpuWorker(const Sampler& sampler, StagingBuffer& staging) : worker_(sampler.make_worker()), staging_(staging) {}

    void draw(const Batch& batch) {
        staging_.begin(batch.replica);
        worker_->draw(batch, staging_);
    }
    bool has_work_in_flight(int replica) const { return worker_->has_work_in_flight(replica); }
    void finish(int replica) {
        staging_.begin(replica);
        worker_->finish(replica, staging_);
    }
    WorkDone flush(std::uint64_t samples) {
        staging_.flush(samples);
        return {worker_->take_iteration_count(), staging_.take_deposit_count()};
    }

private:
    std::unique_ptr<Worker> worker_;
    StagingBuffer& staging_;
};

}  // namespace

double Pace::first_batch_seconds() const {
    return kFirstBatchSeconds * threads_per_core_;
}

double Pace::longest_batch_seconds() const {
    return (is_watched_ ? kLongestWatchedBatchSeconds : kLongestBatchSeconds) * threads_per_core_;
}

double Pace::flush_interval(double age, std::optional<double> left) const {
    const double flush = flush_seconds_ * threads_per_core_;
    const double longest = std::max(longest_batch_seconds(), flush / (is_watched_ ? kWatchedFlushShare : kFlushShare));
    // A watched picture comes early, and is then refreshed whenever its samples have grown by a quarter.
    const double wanted =
        is_watched_ ? std::clamp(age / 4, std::max(kShortestFlushInterval, 2 * flush), longest) : longest;
    if (!left) return wanted;
    // The last of the time is split in two, so that both replicas get a part, and the second part makes up for a wrong
    // guess at the rate in the first.
    constexpr double kShortestSplitSeconds = 0.02;
    constexpr double kFirstPart = 0.6;
    return std::min(wanted, *left > std::max(kShortestSplitSeconds, 4 * flush) ? *left * kFirstPart : *left);
}

// The first flush also pays for page faults, so only a quarter of it counts. A later one may have been preempted, so
// the figure falls at once but rises by at most a tenth.
void Pace::note_flush(double seconds) {
    flush_seconds_ = flush_seconds_ > 0 ? std::min(1.1 * flush_seconds_, seconds) : seconds / 4 / threads_per_core_;
}

double Pace::finish_interval() const {
    return std::max(kShortestFinishInterval * threads_per_core_, finish_seconds_ / kFinishShare);
}

Team::Team(const Context& context, int cpu_threads, std::size_t staging_bytes, bool is_watched)
    : context_(context), staging_bytes_(staging_bytes), gpu_{true, Pace(is_watched, 1)} {
    cpus_.reserve(cpu_threads);
    for (int thread = 0; thread < cpu_threads; ++thread)
        cpus_.push_back({false, Pace(is_watched, context.schedule.threads_per_core())});
}

void Team::flush(auto& worker, const Member& member, std::uint64_t samples) {
    if (context_.cancelled) return;
    const auto done = worker.flush(samples);
    if (member.is_gpu) context_.gpu_slot.add_samples(samples);
    ProgressMeter& meter = context_.meter;
    meter.samples += samples;
    meter.iterations += done.steps;
    meter.deposits += done.deposits;
    ++meter.revision;
}

// Ends the orbits in flight, whose samples have already been counted.
void Team::finish(auto& worker, Member& member) {
    const double began = clock_seconds();
    for (int replica = 0; replica < kReplicas && !context_.cancelled; ++replica) {
        if (!worker.has_work_in_flight(replica)) continue;
        worker.finish(replica);
        flush(worker, member, 0);
    }
    member.pace.note_finish(clock_seconds() - began);
}

// Draws batches of one replica, and returns how many samples they had.
std::uint64_t Team::draw_until_flush(auto& worker, const Member& member, double& largest_batch) {
    const Pace& pace = member.pace;
    std::atomic<double>& seconds_per_sample = context_.schedule.seconds_per_sample(member.is_gpu);
    std::optional<double> left = context_.stop.seconds_left();
    if (left) *left -= pace.finish_seconds();
    const double interval = pace.flush_interval(context_.meter.seconds(), left);
    const double end = clock_seconds() + interval;
    const double shortest_batch_seconds = std::min(interval, pace.longest_batch_seconds()) / 4;
    std::optional<int> replica;
    std::uint64_t samples = 0;
    do {
        const double began = clock_seconds();
        const double seconds = std::min(end - began, pace.longest_batch_seconds());
        const std::optional<Batch> batch =
            context_.schedule.dispatcher().take(std::min(largest_batch, seconds / seconds_per_sample), replica);
        if (!batch) break;
        replica = batch->replica;
        worker.draw(*batch);
        samples += batch->end - batch->begin;
        const auto drawn = static_cast<double>(batch->end - batch->begin);
        const double measured = (clock_seconds() - began) / drawn;
        // A GPU's first guess is one thread's rate, which a mean would take long to forget.
        seconds_per_sample = member.is_gpu ? measured : (seconds_per_sample + measured) / 2;
        largest_batch = std::min(std::max(largest_batch, kBatchGrowth * drawn), GpuSampler::kMostSamplesPerBatch);
    } while (!context_.stopping && end - clock_seconds() > shortest_batch_seconds);
    return samples;
}

void Team::work(auto& worker, Member& member) {
    Pace& pace = member.pace;
    double next_finish = clock_seconds() + pace.finish_interval();
    double largest_batch = pace.first_batch_seconds() / context_.schedule.seconds_per_sample(member.is_gpu);
    while (!context_.stopping) {
        const double began = clock_seconds();
        const std::uint64_t samples = draw_until_flush(worker, member, largest_batch);
        if (samples == 0) break;
        const double flush_began = clock_seconds();
        flush(worker, member, samples);
        const double flush_seconds = clock_seconds() - flush_began;
        pace.note_flush(flush_seconds);
        if (!member.is_gpu) context_.meter.flush_seconds += flush_seconds / static_cast<double>(cpus_.size());
        if (clock_seconds() > next_finish) {
            finish(worker, member);
            next_finish = clock_seconds() + pace.finish_interval();
        }
        if (member.is_gpu) {
            const double thread_seconds = static_cast<double>(samples) * context_.schedule.seconds_per_sample(false);
            context_.gpu_slot.note_speed(clock_seconds() - began, thread_seconds / static_cast<double>(cpus_.size()));
        }
        if (context_.cancelled || context_.stop.is_due(pace.finish_seconds())) context_.stopping = true;
    }
    finish(worker, member);
}

void Team::run_on_cpu(int thread) {
    Member& member = cpus_[thread];
    if (!member.staging) member.staging = std::make_unique<StagingBuffer>(context_.film, thread, staging_bytes_);
    CpuWorker worker(context_.sampler, *member.staging);
    work(worker, member);
}

void Team::run_on_gpu(const std::future<void>& end_of_cpus) {
    constexpr std::chrono::milliseconds kPollPeriod{5};
    GpuSlot& slot = context_.gpu_slot;
    try {
        GpuSampler* gpu = nullptr;
        while ((gpu = slot.gpu(context_.meter.seconds(), context_.stop.seconds_left().value_or(HUGE_VAL))) == nullptr) {
            if (end_of_cpus.wait_for(kPollPeriod) == std::future_status::ready) return;
        }
        GpuWorker worker(*gpu, context_.film, staging_bytes_);
        work(worker, gpu_);
    } catch (const GpuError& error) {
        // The samples since its last flush were never counted, so the film stays true without them.
        slot.drop(error.what());
    } catch (const std::exception& error) {
        // A GPU that nobody asked for must not be the end of a render.
        if (slot.device() != Device::kAuto) throw;
        slot.drop(message_of(error));
    }
}

// The GPU's thread is one of the team, which lasts: NVIDIA's driver takes 30 ms to move a context to a new one.
void Team::run_epoch() {
    const int cpus = context_.gpu_slot.device() == Device::kGpu ? 0 : static_cast<int>(cpus_.size());
    const int gpus = context_.gpu_slot.serves(context_.stop.rule()) ? 1 : 0;
    std::promise<void> end_of_cpus;
    const std::future<void> ended = end_of_cpus.get_future();
    parallel_team(cpus + gpus, [&](int thread, int threads) {
        try {
            if (thread == cpus) return run_on_gpu(ended);
            // Once the first thread has ended, no batch is left. Its end is told even if it fails.
            const std::promise<void> end = thread == 0 ? std::move(end_of_cpus) : std::promise<void>();
            spread_over_cores(thread, std::min(threads, cpus));
            run_on_cpu(thread);
        } catch (...) {
            context_.stopping = true;
            throw;
        }
    });
}

}  // namespace buddhabrot
