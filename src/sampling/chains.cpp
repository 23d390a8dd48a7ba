#include "sampling/chains.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/anchor.hpp"
#include "sampling/tune.hpp"

namespace buddhabrot {
namespace {

#define kFirstDrawsAWalker static_cast<int>(tune("first", 8))
#define kSweepsALevel static_cast<int>(tune("lsweeps", 2))

// What a move changes: c, or the anchor of an orbit that has one.
Complex& origin_of(Probe& probe) {
    return probe.from > 0 ? probe.z : probe.c;
}

}  // namespace

std::uint64_t ChainPlan::samples_a_run(int levels) const {
    return static_cast<std::uint64_t>(population) * (kFirstDrawsAWalker + levels * kSweepsALevel + sweeps);
}

Chains::Chains(const Domain& domain, const ChainPlan& plan)
    : domain_(domain),
      plan_(plan),
      // Some 500 doubles, unless the view itself is hardly wider.
      least_stride_(std::min(0x1p-43, 1 / (32 * z_gain(domain.window())))) {}

void Chains::enter(int level) {
    window_ = domain_.window(level);
    z_gain_ = z_gain(window_);
    c_gain_ = c_gain(window_);
}

double Chains::value_of(const ProbeResult& result) const {
    double light = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) light += result.plotted[layer] * plan_.layer_importance[layer];
    // Costly orbits are visited less, and count for more.
    return light == 0 ? 0 : light / std::sqrt(domain_.probe_cost(result));
}

double Chains::stride_of(const ProbeResult& result) const {
    return 1 / std::sqrt(z_gain_ * z_gain_ * result.squared_slope + c_gain_ * c_gain_);
}

void Chains::probe_all() {
    results_.resize(probes_.size());
    domain_.probe({window_, domain_.subject.layers, domain_.limit}, probes_, results_);
    for (const ProbeResult& result : results_) {
        iterations += result.steps;
        cost += domain_.probe_cost(result);
    }
}

void Chains::reprobe() {
    probe_all();
    for (std::size_t i = 0; i < indices_.size(); ++i) {
        Walker& walker = walkers_[indices_[i]];
        const double value = value_of(results_[i]);
        walker = {probes_[i], results_[i], value, walker.mass * value / walker.value};
    }
    std::erase_if(walkers_, [](const Walker& walker) { return walker.mass == 0; });
}

void Chains::populate() {
    const Box& start = domain_.subject.fractal.start;
    const double draws_a_sample = static_cast<double>(kFirstDrawsAWalker) * plan_.population / plan_.sources->samples;
    probes_.clear();
    scales_.clear();
    double owed = random_.uniform();
    for (const Allocation::Cell& cell : plan_.sources->cells) {
        for (owed += measure_of(cell.box) * cell.density * draws_a_sample; owed >= 1; owed -= 1) {
            probes_.push_back({random_.in(cell.box), random_.in(start)});
            scales_.push_back(1 / (cell.density * draws_a_sample));
        }
    }
    probe_all();
    walkers_.clear();
    for (std::size_t i = 0; i < probes_.size(); ++i) {
        const double value = value_of(results_[i]);
        if (value > 0) walkers_.push_back({probes_[i], results_[i], value, value * scales_[i]});
    }
}

// The window is already the smaller one. Where an orbit had one hit, there is no need to trace it again.
void Chains::halve_window() {
    probes_.clear();
    indices_.clear();
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        Walker& walker = walkers_[i];
        if (!walker.result.has_one_hit()) {
            probes_.push_back(walker.probe);
            indices_.push_back(i);
            continue;
        }
        for (double& coordinate : walker.result.place) {
            coordinate *= 2;
            if (std::abs(coordinate) > 1) walker.mass = 0;
        }
    }
    reprobe();
}

void Chains::anchor_stuck_walkers() {
    probes_.clear();
    indices_.clear();
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        Walker& walker = walkers_[i];
        if (stride_of(walker.result) >= least_stride_ || walker.result.is_cycle) continue;
        const Anchored anchored = anchor(domain_, window_, walker.probe, walker.result.steps, random_);
        walker.mass *= anchored.hits;
        probes_.push_back(anchored.probe);
        indices_.push_back(i);
    }
    reprobe();
}

void Chains::resample() {
    double total = 0;
    for (const Walker& walker : walkers_) total += walker.mass;
    const double mass = total / plan_.population;
    next_walkers_.clear();
    double owed = random_.uniform();
    for (const Walker& walker : walkers_) {
        for (owed += walker.mass / mass; owed >= 1; owed -= 1) {
            next_walkers_.push_back({walker.probe, walker.result, walker.value, mass});
        }
    }
    std::swap(walkers_, next_walkers_);
}

template <class Leave>
void Chains::sweep(double reach, Leave leave) {
    probes_.clear();
    indices_.clear();
    scales_.clear();
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        const double stride = stride_of(walkers_[i].result);
        // The slope is only an estimate, so moves come in four sizes.
        const std::uint64_t bits = random_.bits();
        const double scale = reach / static_cast<double>(1 << (bits & 3));
        const Complex direction{static_cast<std::int32_t>(bits) * 0x1p-31,
                                static_cast<std::int32_t>(bits >> 32) * 0x1p-31};
        Probe probe = walkers_[i].probe;
        origin_of(probe) += direction * (scale * stride);
        if (stride < least_stride_ || !contains(*domain_.region, probe.c)) continue;
        probes_.push_back(probe);
        indices_.push_back(i);
        // The least stride from which the way back could be proposed.
        scales_.push_back(stride * std::max(std::abs(direction.real()), std::abs(direction.imag())));
    }
    probe_all();
    for (std::size_t i = 0; i < probes_.size(); ++i) {
        Walker& walker = walkers_[indices_[i]];
        const double value = value_of(results_[i]);
        if (value == 0) continue;
        const double stride = stride_of(results_[i]);
        const double narrowing = stride_of(walker.result) / stride;
        if (stride < std::max(scales_[i], least_stride_)) continue;
        if (random_.uniform() * walker.value >= value * narrowing * narrowing || !leave(indices_[i], probes_[i].c))
            continue;
        walker.probe = probes_[i];
        walker.result = results_[i];
        walker.value = value;
    }
}

void Chains::roam(const Emit& emit) {
    // The leaf that each walker is in spares it a search of the tree for nearly every move.
    std::vector<Box> leaves;
    for (const Walker& walker : walkers_) leaves.push_back(plan_.tree->leaf_at(walker.probe.c).box);
    std::vector<int> arrivals(walkers_.size());
    const auto emit_stay = [&](std::size_t i, int now) {
        const Walker& walker = walkers_[i];
        if (now > arrivals[i]) emit(walker, walker.mass * (now - arrivals[i]) / (walker.value * plan_.sweeps));
        arrivals[i] = now;
    };
    for (int now = 0; now < plan_.sweeps && !domain_.dynamics.is_cancelled(); ++now) {
        sweep(now < 4 ? tune("reach", 2) : tune("roam", 0.5), [&](std::size_t i, Complex c) {
            if (!contains(leaves[i], c)) {
                const CellTree::Node& leaf = plan_.tree->leaf_at(c);
                if (leaf.covered) return false;
                leaves[i] = leaf.box;
            }
            emit_stay(i, now);
            return true;
        });
    }
    for (std::size_t i = 0; i < walkers_.size(); ++i) emit_stay(i, plan_.sweeps);
}

void Chains::run(std::uint64_t key, const Emit& emit) {
    random_ = Random(key);
    enter(domain_.zoom_levels);
    populate();
    for (int level = domain_.zoom_levels; level > 0 && !domain_.dynamics.is_cancelled(); --level) {
        anchor_stuck_walkers();
        resample();
        for (int i = 0; i < kSweepsALevel; ++i) sweep(tune("reach", 2), [](std::size_t, Complex) { return true; });
        enter(level - 1);
        halve_window();
    }
    std::erase_if(walkers_, [this](const Walker& walker) { return plan_.tree->leaf_at(walker.probe.c).covered; });
    anchor_stuck_walkers();
    resample();
    roam(emit);
}

}  // namespace buddhabrot
