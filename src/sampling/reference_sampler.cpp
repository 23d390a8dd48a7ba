#include "sampling/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "sampling/domain.hpp"
#include "scene/random.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

// Keeps z² + c, the baseline of every speed figure, free of a call in its inner loop.
class SquareOrbit {
public:
    SquareOrbit(const Fractal& /*fractal*/, Complex start, Complex c) : z_(start), c_(c) {}

    Complex c() const { return c_; }
    Complex step() {
        return z_ = {z_.real() * z_.real() - z_.imag() * z_.imag() + c_.real(), 2 * z_.real() * z_.imag() + c_.imag()};
    }

private:
    Complex z_;
    Complex c_;
};

class ReferenceWorker final : public Worker {
public:
    ReferenceWorker(const SamplerContext& context, const FilmLayout& layout, const EdgeMask& mask)
        : context_(context),
          subject_(context.subject),
          layout_(layout),
          mask_(mask),
          viewport_(subject_.view, subject_.size),
          limit_(highest_limit(subject_.layers)) {}

    void draw(const Batch& batch, StagingBuffer& staging) override {
        subject_.fractal.is_quadratic() ? draw_as<SquareOrbit>(batch, staging) : draw_as<Orbit>(batch, staging);
    }

    template <class AnyOrbit>
    void draw_as(const Batch& batch, StagingBuffer& staging) {
        const Fractal& fractal = subject_.fractal;
        const Box region = fractal.region_of_c();
        const bool knows_interior = has_known_interior(fractal);
        const bool has_start = fractal.start != Box{};
        const std::uint64_t key = mix(mix(context_.key, batch.replica), context_.rank);
        for (std::uint64_t sample = batch.begin; sample < batch.end && !context_.cancelled; ++sample) {
            Random random(mix(key, sample));
            const Complex c = random.in(region);
            const Complex start = has_start ? random.in(fractal.start) : 0;
            if (!mask_.allows(c)) continue;
            const AnyOrbit orbit(fractal, start, c);
            const int time = knows_interior && in_cardioid_or_bulb(c) ? limit_ + 1 : time_of(orbit);
            if (time > 1) plot(orbit, time, batch.gain * layout_.counts_per_deposit, random.uniform(), staging);
        }
        for (int plane = 0; plane < layout_.layers; ++plane) deposit_pending(plane, staging);
    }

    bool has_work_in_flight(int) const override { return false; }
    void finish(int, StagingBuffer&) override {}
    std::uint64_t take_iteration_count() override { return std::exchange(iterations_, 0); }

private:
    struct Pending {
        std::vector<std::int32_t> bins;
        std::vector<std::int32_t> amounts;
    };

    bool is_cancelled_at(int n) const { return n % 65536 == 0 && context_.cancelled; }

    template <class AnyOrbit>
    int time_of(AnyOrbit orbit) {
        const double squared_radius = subject_.fractal.escape_radius * subject_.fractal.escape_radius;
        int n = 1;
        for (; n <= limit_ && !is_cancelled_at(n); ++n) {
            const Complex z = orbit.step();
            if (!(z.real() * z.real() + z.imag() * z.imag() <= squared_radius)) break;
        }
        iterations_ += std::min(n, limit_);
        return n;
    }

    // The step after which the cycle at `limit` begins, or `limit` if there is none.
    template <class AnyOrbit>
    int start_of_cycle(AnyOrbit orbit, int limit) const {
        AnyOrbit ahead = orbit;
        Complex last;
        for (int n = 1; n <= limit && !is_cancelled_at(n); ++n) last = ahead.step();
        int start = limit;
        for (int n = 1; n < limit && !is_cancelled_at(n); ++n) {
            if (std::abs(orbit.step() - last) < kCycleCloseness && limit - n <= limit / 2) start = n;
        }
        return start;
    }

    template <class AnyOrbit>
    void plot(AnyOrbit orbit, int time, double weight, double dither, StagingBuffer& staging) {
        const Complex c = orbit.c();
        // A layer plots after < n ≤ last.
        std::array<int, kMaxLayers> after{};
        std::array<int, kMaxLayers> last{};
        std::array<std::int64_t, kMaxLayers> amounts{};
        for (int i = 0; i < layout_.layers; ++i) {
            const Layer& layer = subject_.layers[i];
            if (!takes(layer, time)) continue;
            after[i] = layer.orbits == Orbits::kCycle ? start_of_cycle(orbit, layer.max_iterations) : layer.skip;
            last[i] = std::min(time - 1, last_plotted(layer));
            const int period = last[i] - after[i];
            if (layer.orbits == Orbits::kCycle && (period < layer.periods[0] || period > layer.periods[1])) last[i] = 0;
            const double factor = weight_of(layer.weight, c);
            amounts[i] = static_cast<std::int64_t>(std::floor(weight * factor / layout_.planes[i].unit + dither));
        }
        const int steps = *std::max_element(last.begin(), last.end());
        iterations_ += steps;
        for (int n = 1; n <= steps && !is_cancelled_at(n); ++n) {
            const Complex z = orbit.step();
            const int bin = bin_of(z, c);
            if (bin < 0) continue;
            const auto plots = [&](int i) { return i >= 0 && n > after[i] && n <= last[i]; };
            for (int i = 0; i < layout_.layers; ++i) {
                if (!plots(i) || plots(layout_.planes[i].base)) continue;
                if (static_cast<double>(std::abs(amounts[i])) >= staging.amount_limit()) {
                    staging.deposit(i, bin, amounts[i]);
                    continue;
                }
                pending_[i].bins.push_back(bin);
                pending_[i].amounts.push_back(static_cast<std::int32_t>(amounts[i]));
                if (pending_[i].bins.size() == kBatch) deposit_pending(i, staging);
            }
        }
    }

    int bin_of(Complex z, Complex c) const {
        const auto along = [&](const std::array<double, 4>& axis) {
            return axis[0] * z.real() + axis[1] * z.imag() + axis[2] * c.real() + axis[3] * c.imag();
        };
        const auto [column, row] = viewport_.to_pixel({along(subject_.view.axes[0]), along(subject_.view.axes[1])});
        if (!(column >= 0 && column < subject_.size.width && row >= 0 && row < subject_.size.height)) return -1;
        return static_cast<int>(row) * layout_.pitch + static_cast<int>(column);
    }

    void deposit_pending(int plane, StagingBuffer& staging) {
        staging.deposit(plane, pending_[plane].bins, pending_[plane].amounts.data());
        pending_[plane].bins.clear();
        pending_[plane].amounts.clear();
    }

    static constexpr std::size_t kBatch = 1024;

    const SamplerContext& context_;
    const Subject& subject_;
    const FilmLayout& layout_;
    const EdgeMask& mask_;
    Viewport viewport_;
    int limit_;
    std::array<Pending, kMaxLayers> pending_;
    std::uint64_t iterations_ = 0;
};

class ReferenceSampler final : public Sampler {
public:
    explicit ReferenceSampler(const SamplerContext& context) : context_(context), layout_(context.subject, false) {
        const Box region = context.subject.fractal.region_of_c();
        const int limit = highest_limit(context.subject.layers);
        phase_.mass_per_sample = layout_.counts_per_deposit * layout_.pixel_area / measure_of(region);
        phase_.counts_per_sample = layout_.counts_per_deposit * limit;
        // A first guess, until the render has timed a batch.
        phase_.seconds_per_sample = 3e-8 + 1e-9 * limit;
    }

    const FilmLayout& layout() const override { return layout_; }
    const Phase& phase() const override { return phase_; }

    bool learn(const std::atomic<bool>& interrupted) override {
        mask_ = EdgeMask(context_.subject.fractal, context_.threads, interrupted);
        return !interrupted;
    }

    std::unique_ptr<Worker> make_worker() const override {
        return std::make_unique<ReferenceWorker>(context_, layout_, mask_);
    }

private:
    SamplerContext context_;
    FilmLayout layout_;
    EdgeMask mask_;
    Phase phase_;
};

}  // namespace

std::unique_ptr<Sampler> make_reference_sampler(const SamplerContext& context) {
    return std::make_unique<ReferenceSampler>(context);
}

}  // namespace buddhabrot
