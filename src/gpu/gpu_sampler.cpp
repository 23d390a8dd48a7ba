#include "gpu/gpu_sampler.hpp"

#include <cmath>

#include "base/errors.hpp"
#include "gpu/gpu_tracer.hpp"
#include "sampling/cells/tracer.hpp"
#include "sampling/shortcuts.hpp"

namespace buddhabrot {
namespace {

constexpr int kTrialSamples = 2048;
constexpr int kProofTrialSamples = 512;
constexpr int kTrialLimit = 60;
// So large that most pixels carry into their high words.
constexpr double kTrialWeight = 0x1p30;
constexpr double kTrialTolerance = 0.005;  // of a layer's light

// The fractal, in a small view that is sure to have light and takes each way through the shader.
Subject trial_subject(const Domain& domain) {
    Subject subject = domain.subject;
    Fractal& fractal = subject.fractal;
    const double reach = std::min(domain.core_reach, fractal.escape_radius);
    fractal.region = Box{-reach, -reach / 2, reach, reach};
    fractal.edge_grid = 8;
    fractal.edge_iterations = 5;
    subject.view = {{0.0123 * reach, 0.0234 * reach}, 3 * reach, 30, {{{1, 0, 0.2, 0}, {0, 1, 0, 0.1}}}};
    subject.size = {24, 24};
    subject.layers = {{kTrialLimit / 2}};
    // A layer of all orbits turns the interior shortcuts off, so it is used only if they are off anyway.
    subject.layers.push_back(domain.dynamics.skips_interior ? Layer{kTrialLimit} : Layer{kTrialLimit, Orbits::kAll});
    subject.layers.back().weight = Weight::kCRe;
    if (has_cycle_layer(domain.subject.layers)) subject.layers.push_back({kTrialLimit, Orbits::kCycle});
    return subject;
}

// Around the root of the Mandelbrot set's period-3 bulb, where the proofs meet both orbits that they must drop and slow
// ones that they must not. All of its light is from orbits that have passed one.
Subject proof_trial_subject(const Domain& domain) {
    constexpr int kLimit = 400;
    Subject subject = trial_subject(domain);
    subject.fractal.region = Box{-0.135, 0.64, -0.115, 0.66};
    subject.fractal.edge_iterations = kLimit;
    subject.layers = {{.max_iterations = kLimit, .min_iterations = interior_tests_up_to(kLimit).at(0).step + 1}};
    return subject;
}

class Trial {
public:
    Trial(Subject subject, std::uint64_t samples)
        : subject_(std::move(subject)), domain_({subject_, 0, 0, 1, 1, cancelled_}) {
        domain_.mask = EdgeMask(subject_.fractal, 1, cancelled_);
        draw_ = {
            subject_.fractal.region_of_c(), kTrialWeight, {{1, 2, 3, 4, 5}, sequence_steps(domain_)}, samples, 100};
    }

    // `nudge` is added to both parts of every c and z₀.
    Density on_cpu(double nudge) {
        const Box start = subject_.fractal.start;
        const bool has_start = domain_.dynamics.has_start;
        Draw draw = draw_;
        for (Box* box : {&draw.box, &subject_.fractal.start})
            *box = {box->re_min + nudge, box->im_min + nudge, box->re_max + nudge, box->im_max + nudge};
        domain_.dynamics.has_start = has_start || subject_.fractal.is_typed();
        const std::vector<Segment> segments = divide_orbit(domain_);
        Density density = density_of([&](Film& film) {
            StagingBuffer staging(film, 0, SIZE_MAX);
            Tracer tracer(domain_, segments);
            tracer.add_cell(draw, staging);
            tracer.finish(staging);
            staging.flush(1);
        });
        subject_.fractal.start = start;
        domain_.dynamics.has_start = has_start;
        return density;
    }

    Density on_gpu(Gpu& gpu, const SamplingShader& shader) {
        return density_of([&](Film& film) {
            GpuCounts counts(film, domain_.layout.layers);
            GpuTracer tracer(gpu, domain_, shader, 0.004, 1);
            tracer.add_cell(draw_);
            tracer.start();
            tracer.finish();
            tracer.read_back(counts);
            counts.flush(0, 1);
        });
    }

private:
    template <class Deposit>
    Density density_of(Deposit deposit) const {
        Film film(domain_.layout);
        film.begin_epoch(kTrialWeight);
        deposit(film);
        Density density;
        film.read(density);
        return density;
    }

    std::atomic<bool> cancelled_ = false;
    Subject subject_;
    Domain domain_;
    Draw draw_{};
};

// The L1 distance. Here a density of 1 is one deposit.
double distance(std::span<const float> a, std::span<const float> b) {
    double sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) sum += std::abs(a[i] - b[i]);
    return sum;
}

void compare(Gpu& gpu, const Subject& subject, std::uint64_t samples, const SamplingShader& shader) {
    Trial trial(subject, samples);
    const Density wanted = trial.on_cpu(0);
    // Chaos makes rounding grow, and this shows by how much.
    const Density nudged = trial.on_cpu(shader.precision == Precision::kFloat ? 1e-6 : 1e-13);
    const Density found = trial.on_gpu(gpu, shader);
    const std::vector<float> dark(wanted.size.pixels());
    for (int layer = 0; layer < wanted.layers; ++layer) {
        const double light = distance(wanted.layer(layer), dark);
        const double error = distance(wanted.layer(layer), found.layer(layer));
        const double allowed = kTrialTolerance * light + 3 * distance(wanted.layer(layer), nudged.layer(layer)) +
                               2 * highest_limit(subject.layers);
        if (!(error <= allowed)) {
            throw GpuError("{} failed the self-check: its light differs from the CPU's by {:.0f}%", gpu.name(),
                           100 * error / std::max(light, error / 10));
        }
    }
}

// The desktop cannot draw during a dispatch. At 60 Hz, these are a fifth of a frame and just under a whole one.
constexpr double kLiveDispatchSeconds = 0.003;
constexpr double kDispatchSeconds = 0.015;

const PlannedSampler& suited_to_gpu(const Sampler& sampler) {
    if (const auto reason = why_not_on_gpu(sampler)) throw InputError(*reason);
    return dynamic_cast<const PlannedSampler&>(sampler);
}

}  // namespace

void check_against_cpu(Gpu& gpu, const Domain& domain, const SamplingShader& shader) {
    compare(gpu, trial_subject(domain), kTrialSamples, shader);
    if (shader.has_proofs) compare(gpu, proof_trial_subject(domain), kProofTrialSamples, shader);
}

GpuSampler::GpuSampler(const Sampler& sampler, bool is_live, std::optional<Precision> precision)
    : sampler_(suited_to_gpu(sampler)),
      shader_(sampler_.domain(), precision.value_or(precision_for(sampler_.domain()))),
      seconds_per_dispatch_(is_live ? kLiveDispatchSeconds : kDispatchSeconds) {
    const std::size_t bytes = GpuCounts::memory_bytes(sampler.layout());
    retry_while_lost(
        [&] {
            Gpu gpu;
            name_ = gpu.name();
            if (bytes > gpu.largest_buffer()) {
                throw InputError("the image needs a buffer of {} MiB, and the largest of {} has {} MiB",
                                 (bytes >> 20) + 1, name_, gpu.largest_buffer() >> 20);
            }
            check_against_cpu(gpu, sampler_.domain(), shader_);
        },
        [] {});
}

GpuStatistics GpuSampler::statistics() const {
    const std::lock_guard lock(mutex_);
    return statistics_;
}

void GpuSampler::add_statistics(const GpuStatistics& more) {
    const std::lock_guard lock(mutex_);
    statistics_.add(more);
}

std::optional<std::string> why_not_on_gpu(const Sampler& sampler) {
    const auto* const planned = dynamic_cast<const PlannedSampler*>(&sampler);
    if (planned == nullptr) return "the reference sampler runs only on the CPU";
    if (planned->domain().zoom_levels > 0)
        return "a zoom this deep is sampled by Markov chains, which run only on the CPU";
    return std::nullopt;
}

}  // namespace buddhabrot
