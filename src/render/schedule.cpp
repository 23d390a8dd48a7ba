#include "render/schedule.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

// Of each layer.
constexpr std::size_t kBinsForQuickNoise = 1 << 14;
constexpr std::size_t kBinsForPosterNoise = 1 << 19;

LayerNoise with_light_error(LayerNoise noise, const Film& film, const Sampler& sampler) {
    // The sampler knows nothing of the samples that the film was loaded with.
    const double share = film.fresh_share();
    const auto at_least = [share](double measured, double error) {
        return measured > 0 ? std::max(measured, share * error) : 0;
    };
    std::ranges::transform(noise, sampler.light_error(), noise.begin(), at_least);
    return noise;
}

// From the estimate's error image, or from the film's subsampled bins if it has none.
LayerNoise noise_of(const Estimate& estimate, const Film& film, const Sampler& sampler, int threads) {
    if (!estimate.error.values.empty())
        return with_light_error(measure_noise(estimate.density, estimate.error, threads), film, sampler);
    // With too few samples to tell, the error is as large as the picture.
    LayerNoise unknown{};
    std::fill_n(unknown.begin(), film.layout().layers, 1);
    return with_light_error(film.noise(kBinsForPosterNoise, sampler.noise_scale(), threads).value_or(unknown), film,
                            sampler);
}

// Less time than this is not worth another batch.
constexpr double kLeastSecondsLeft = 0.001;
// The most of one thread's time that goes to measuring the noise.
constexpr double kNoiseCheckShare = 0.1;
// A render may overshoot its noise by this share of its time, so a long one looks seldom.
constexpr double kOvershootShare = 0.02;
constexpr double kSecondsForEmptyLayer = 60;

// Rules of thumb, which only matter near the end of a timed run. Learning is expected to take at least this many times
// as long as it has so far,
constexpr double kLearningGrowth = 6;
// and to pay only with this many times its own length still to go.
constexpr double kPaybackFactor = 4;
// If it would not, the phase goes on for this many times its planned samples.
constexpr std::uint64_t kPhaseExtension = 4;

}  // namespace

std::optional<LayerNoise> quick_noise(const Film& film, const Sampler& sampler) {
    const std::optional<LayerNoise> noise = film.noise(kBinsForQuickNoise, sampler.noise_scale());
    return noise ? std::optional(with_light_error(*noise, film, sampler)) : noise;
}

LayerNoise exact_noise(const Film& film, const Sampler& sampler) {
    Estimate estimate;
    // A poster's noise needs no copy of its density, for which there may be no room during a run.
    if (film.has_halves()) film.read(estimate.density, &estimate.error, sampler.noise_scale());
    return noise_of(estimate, film, sampler, 1);
}

void read_estimate(Estimate& estimate, const Film& film, const Sampler& sampler, int threads) {
    film.read(estimate.density, &estimate.error, sampler.noise_scale(), threads);
    estimate.noise = noise_of(estimate, film, sampler, threads);
    estimate.weight = film.weight();
}

bool StopRule::is_met_by(const LayerNoise& measured, const Subject& subject, double elapsed) const {
    if (!noise || scene_noise(measured) > *noise) return false;
    if (!seconds && !samples && elapsed >= kSecondsForEmptyLayer) return true;
    for (int layer = 0; layer < std::ssize(subject.layers); ++layer) {
        if (measured[layer] == 0 && !why_layer_is_empty(subject, layer)) return false;
    }
    return true;
}

StopCheck::StopCheck(const StopRule& rule, const Subject& subject, const ProgressMeter& meter, const Film& film,
                     const Sampler& sampler)
    : rule_(rule), subject_(subject), meter_(meter), film_(film), sampler_(sampler) {}

std::optional<double> StopCheck::seconds_left() const {
    if (!rule_.seconds) return std::nullopt;
    return began_ + *rule_.seconds - clock_seconds();
}

std::optional<std::uint64_t> StopCheck::samples_left() const {
    if (!rule_.samples) return std::nullopt;
    return *rule_.samples - std::min(*rule_.samples, meter_.samples - earlier_samples_);
}

bool StopCheck::is_due(double seconds_to_finish) {
    // The noise is not known before both replicas have had a batch.
    if (seconds_left().value_or(HUGE_VAL) - seconds_to_finish <= kLeastSecondsLeft && meter_.revision >= kReplicas)
        return true;
    return has_reached_noise();
}

bool StopCheck::has_reached_noise() {
    double due = next_noise_check_;
    const double began = clock_seconds();
    if (!rule_.noise || began < due || !next_noise_check_.compare_exchange_strong(due, HUGE_VAL)) return false;
    // The quick figure can miss a few lit pixels, so only the exact one says that a layer is empty.
    const std::optional<LayerNoise> quick = quick_noise(film_, sampler_);
    if (quick && scene_noise(*quick) <= *rule_.noise &&
        rule_.is_met_by(exact_noise(film_, sampler_), subject_, meter_.seconds()))
        return true;
    const double now = clock_seconds();
    next_noise_check_ = now + std::max((now - began) / kNoiseCheckShare, meter_.seconds() * kOvershootShare);
    return false;
}

void Dispatcher::begin_phase(std::uint64_t granule) {
    const std::lock_guard lock(mutex_);
    granule_ = granule;
    next_ = end_ = {};
}

void Dispatcher::open(std::uint64_t samples, std::uint64_t limit, double gain) {
    const std::lock_guard lock(mutex_);
    gain_ = gain;
    // Where granules are large, even a short run gets one in each replica, so that its noise is known.
    const std::uint64_t granules = std::max<std::uint64_t>((next_[0] + next_[1] + samples + granule_ - 1) / granule_,
                                                           granule_ > 1 ? kReplicas : 0);
    // An odd granule goes to the first replica, wherever a pause has left the two.
    const std::uint64_t total = granules * granule_;
    end_[0] = std::clamp((granules + 1) / 2 * granule_, next_[0], total - next_[1]);
    end_[1] = total - end_[0];
    for (std::uint64_t& end : end_) end = std::min(end, limit);
}

std::optional<Batch> Dispatcher::take(double wanted, std::optional<int> of_replica) {
    const std::lock_guard lock(mutex_);
    int replica = next_[1] < next_[0] ? 1 : 0;
    if (next_[replica] >= end_[replica]) replica = 1 - replica;
    replica = of_replica.value_or(replica);
    if (next_[replica] >= end_[replica]) return std::nullopt;
    const std::uint64_t granules =
        static_cast<std::uint64_t>(std::clamp(wanted / static_cast<double>(granule_), 1.0, 1e12));
    const std::uint64_t begin = next_[replica];
    next_[replica] = std::min(end_[replica], begin + granules * granule_);
    return Batch{replica, begin, next_[replica], gain_};
}

std::uint64_t Dispatcher::position() const {
    const std::lock_guard lock(mutex_);
    return std::min(next_[0], next_[1]);
}

double Schedule::threads_per_core() const {
    return std::max(1.0, static_cast<double>(threads_) / core_count());
}

bool Schedule::open_epoch(const StopCheck& stop, const std::atomic<bool>& interrupted) {
    if (has_phase_ && dispatcher_.position() >= phase_end_ && !would_learning_pay(stop))
        phase_end_ += kPhaseExtension * sampler_.phase().samples;
    if ((!has_phase_ || dispatcher_.position() >= phase_end_) && !begin_phase(interrupted)) return false;
    if (dispatcher_.position() >= epoch_end_) begin_epoch();
    dispatcher_.open(std::min(stop.samples_left().value_or(Phase::kEndless), Phase::kEndless), epoch_end_, gain_);
    return true;
}

bool Schedule::would_learning_pay(const StopCheck& stop) const {
    const std::optional<double> left = stop.seconds_left();
    // With a sample count, the clock must not change the picture.
    if (!left || stop.rule().samples || sampler_.phase().is_preview) return true;
    const double seconds = std::max(sampler_.phase().next_learning_cost * cpu_seconds_per_sample_ / threads_,
                                    kLearningGrowth * longest_learning_seconds_);
    return *left >= kPaybackFactor * seconds;
}

bool Schedule::begin_phase(const std::atomic<bool>& interrupted) {
    const double began = clock_seconds();
    if (!sampler_.learn(interrupted)) return false;
    const double seconds = clock_seconds() - began;
    longest_learning_seconds_ = std::max(longest_learning_seconds_, seconds);
    meter_.learning_seconds += seconds;
    if (!has_phase_) meter_.setup_seconds = meter_.seconds();
    has_phase_ = true;
    const Phase& phase = sampler_.phase();
    dispatcher_.begin_phase(phase.granule);
    epoch_end_ = 0;
    phase_end_ = phase.samples;
    cpu_seconds_per_sample_ = phase.seconds_per_sample * threads_per_core();
    gpu_seconds_per_sample_ = phase.seconds_per_sample;
    return true;
}

void Schedule::begin_epoch() {
    const Phase& phase = sampler_.phase();
    gain_ = film_.begin_epoch(phase.mass_per_sample, threads_);
    const double samples = std::min(Film::kMostCountsPerEpoch / (kReplicas * phase.counts_per_sample * gain_), 0x1p60);
    epoch_end_ += (static_cast<std::uint64_t>(samples) / phase.granule + 1) * phase.granule;
    epoch_end_ = std::min(epoch_end_, phase_end_);
}

}  // namespace buddhabrot
