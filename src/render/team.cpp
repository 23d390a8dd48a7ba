#include "render/team.hpp"

#include <algorithm>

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

void GpuSlot::use(Device device) {
    std::unique_ptr<GpuSampler> next;
    std::string absence;
    try {
        if (device != Device::kCpu) next = std::make_unique<GpuSampler>(sampler_, options_.live, options_.precision);
        if (device == Device::kBoth && next->shader().formula.stalls) {
            absence =
                "the CPU would have to wait for the GPU's longest orbits, which it cannot take over in this scene";
            next.reset();
        }
    } catch (const InputError& error) {
        if (device == Device::kGpu) throw InputError(refusal_of_gpu(error.what()));
        absence = error.what();
    } catch (const GpuError& error) {
        if (device == Device::kGpu) throw GpuError(refusal_of_gpu(error.what()));
        absence = error.what();
    }
    device_ = device;
    drop(absence);
    if (!next) return;
    if (is_software_renderer(next->name()) && options_.warn) options_.warn(warning_of_software(next->name()));
    const std::lock_guard lock(mutex_);
    report_.name = next->name();
    report_.precision = next->shader().precision;
    gpu_ = std::move(next);
}

void GpuSlot::drop(const std::string& reason) {
    if (device_ == Device::kBoth && !reason.empty() && options_.warn)
        options_.warn("sampling on the CPU alone: " + reason);
    const std::lock_guard lock(mutex_);
    if (gpu_) report_.statistics.add(gpu_->statistics());
    gpu_.reset();
    report_.absence = reason;
}

void GpuSlot::add_samples(std::uint64_t samples) {
    const std::lock_guard lock(mutex_);
    report_.samples += samples;
}

GpuReport GpuSlot::report() const {
    const std::lock_guard lock(mutex_);
    GpuReport report = report_;
    if (gpu_) report.statistics.add(gpu_->statistics());
    return report;
}

std::string warning_of_software(const std::string& name) {
    return "no GPU was found that works: " + name +
           " is a software renderer, which takes the CPU's own cores; the CPU alone is faster";
}

std::string refusal_of_gpu(const std::string& reason) {
    return reason + "; choose the device both or cpu";
}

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
        seconds_per_sample = (seconds_per_sample + (clock_seconds() - began) / drawn) / 2;
        largest_batch = std::min(std::max(largest_batch, kBatchGrowth * drawn), GpuSampler::kMostSamplesPerBatch);
    } while (!context_.stopping && end - clock_seconds() > shortest_batch_seconds);
    return samples;
}

void Team::work(auto& worker, Member& member) {
    Pace& pace = member.pace;
    double next_finish = clock_seconds() + pace.finish_interval();
    double largest_batch = pace.first_batch_seconds() / context_.schedule.seconds_per_sample(member.is_gpu);
    while (!context_.stopping) {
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

void Team::run_on_gpu() {
    try {
        GpuWorker worker(*context_.gpu_slot.gpu(), context_.film, staging_bytes_);
        work(worker, gpu_);
    } catch (const GpuError& error) {
        // The samples since its last flush were never counted, so the film stays true without them.
        context_.gpu_slot.drop(error.what());
    }
}

void Team::run_epoch() {
    const int gpus = context_.gpu_slot.gpu() != nullptr ? 1 : 0;
    const int cpus = context_.gpu_slot.uses_cpu() ? static_cast<int>(cpus_.size()) : 0;
    parallel_team(gpus + cpus, [&](int thread, int threads) {
        try {
            spread_over_cores(thread, threads);
            thread < gpus ? run_on_gpu() : run_on_cpu(thread - gpus);
        } catch (...) {
            context_.stopping = true;
            throw;
        }
    });
}

}  // namespace buddhabrot
