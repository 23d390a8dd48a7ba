#include "render/stop_check.hpp"

#include <algorithm>
#include <cmath>

#include "render/readout.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

// Less time than this is not worth another batch.
constexpr double kLeastSecondsLeft = 0.001;
// The most of one thread's time that goes to measuring the noise.
constexpr double kNoiseCheckShare = 0.1;
// A render may overshoot its noise by this share of its time, so a long one looks seldom.
constexpr double kOvershootShare = 0.02;
constexpr double kSecondsForEmptyLayer = 60;

}  // namespace

bool StopRule::is_met_by(const LayerNoise& measured, const Subject& subject, double elapsed) const {
    if (!noise || scene_noise(measured) > *noise) return false;
    if (!seconds && !samples && elapsed >= kSecondsForEmptyLayer) return true;
    for (int layer = 0; layer < std::ssize(subject.layers); ++layer) {
        if (measured[layer] == 0 && !why_layer_is_empty(subject, layer)) return false;
    }
    return true;
}

StopCheck::StopCheck(const StopRule& rule, const Subject& subject, const ProgressMeter& meter, const Film& film,
                     double noise_scale)
    : rule_(rule), subject_(subject), meter_(meter), film_(film), noise_scale_(noise_scale) {}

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
    const std::optional<LayerNoise> quick = quick_noise(film_, noise_scale_);
    if (quick && scene_noise(*quick) <= *rule_.noise &&
        rule_.is_met_by(exact_noise(film_, noise_scale_), subject_, meter_.seconds()))
        return true;
    const double now = steady_seconds();
    next_noise_check_ = now + std::max((now - began) / kNoiseCheckShare, meter_.seconds() * kOvershootShare);
    return false;
}

}  // namespace buddhabrot
