#include "render/stop_check.hpp"

#include <algorithm>
#include <cmath>

#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

// Of each layer.
constexpr std::size_t kBinsForQuickNoise = 1 << 14;
constexpr std::size_t kBinsForPosterNoise = 1 << 19;

LayerNoise with_light_error(LayerNoise noise, const Sampler& sampler) {
    const auto at_least = [](double measured, double error) { return measured > 0 ? std::max(measured, error) : 0; };
    std::ranges::transform(noise, sampler.light_error(), noise.begin(), at_least);
    return noise;
}

// From the estimate's error image, or from the film's subsampled bins if it has none.
LayerNoise noise_of(const Estimate& estimate, const Film& film, const Sampler& sampler, int threads) {
    if (!estimate.error.values.empty())
        return with_light_error(measure_noise(estimate.density, estimate.error, threads), sampler);
    // With too few samples to tell, the error is as large as the picture.
    LayerNoise unknown{};
    std::fill_n(unknown.begin(), film.layout().layers, 1);
    return with_light_error(film.noise(kBinsForPosterNoise, sampler.noise_scale(), threads).value_or(unknown), sampler);
}

// Less time than this is not worth another batch.
constexpr double kLeastSecondsLeft = 0.001;
// The most of one thread's time that goes to measuring the noise.
constexpr double kNoiseCheckShare = 0.1;
// A render may overshoot its noise by this share of its time, so a long one looks seldom.
constexpr double kOvershootShare = 0.02;
constexpr double kSecondsForEmptyLayer = 60;

}  // namespace

std::optional<LayerNoise> quick_noise(const Film& film, const Sampler& sampler) {
    const std::optional<LayerNoise> noise = film.noise(kBinsForQuickNoise, sampler.noise_scale());
    return noise ? std::optional(with_light_error(*noise, sampler)) : noise;
}

LayerNoise exact_noise(const Film& film, const Sampler& sampler) {
    Estimate estimate;
    // A poster's noise needs no copy of its density, for which there may be no room during a run.
    if (film.has_halves()) film.read(estimate.density, &estimate.error, sampler.noise_scale());
    return noise_of(estimate, film, sampler, 1);
}

Estimate read_estimate(const Film& film, const Sampler& sampler, int threads) {
    Estimate estimate;
    film.read(estimate.density, &estimate.error, sampler.noise_scale(), threads);
    estimate.noise = noise_of(estimate, film, sampler, threads);
    estimate.weight = film.weight();
    return estimate;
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
    return began_ + *rule_.seconds - steady_seconds();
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
    const double began = steady_seconds();
    if (!rule_.noise || began < due || !next_noise_check_.compare_exchange_strong(due, HUGE_VAL)) return false;
    // The quick figure can miss a few lit pixels, so only the exact one says that a layer is empty.
    const std::optional<LayerNoise> quick = quick_noise(film_, sampler_);
    if (quick && scene_noise(*quick) <= *rule_.noise &&
        rule_.is_met_by(exact_noise(film_, sampler_), subject_, meter_.seconds()))
        return true;
    const double now = steady_seconds();
    next_noise_check_ = now + std::max((now - began) / kNoiseCheckShare, meter_.seconds() * kOvershootShare);
    return false;
}

}  // namespace buddhabrot
