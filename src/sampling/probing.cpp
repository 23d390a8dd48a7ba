#include "sampling/probing.hpp"

#include <algorithm>
#include <numeric>

namespace buddhabrot {
namespace {

void drop_proved(const Periods& periods, Tails& tails) {
    std::vector<double> settling(tails.size);
    find_cycles(periods, tails.fields[Tails::kCRe].data(), tails.fields[Tails::kCIm].data(), settling);
    for (std::vector<double>& field : std::span(tails.fields).first(Tails::kPrevRe)) {
        tails.size = 0;
        for (std::size_t i = 0; i < settling.size(); ++i) {
            field[tails.size] = field[i];
            tails.size += settling[i] == 0 ? 1 : 0;
        }
    }
}

}  // namespace

void probe_all(const Domain& domain, const ProbeTask& task, std::span<const Probe> probes,
               std::span<ProbeResult> results) {
    probe_orbits(domain.dynamics, task, probes, results);
    if (domain.plots_twice) {
        std::vector<ProbeResult> images(results.size());
        probe_orbits(
            domain.dynamics,
            {.window = conjugated(task.window), .layers = task.layers, .limit = task.limit, .has_slopes = false},
            probes, images);
        for (std::size_t i = 0; i < results.size(); ++i) {
            results[i].hits += images[i].hits;
            for (int layer = 0; layer < kMaxLayers; ++layer) results[i].plotted[layer] += images[i].plotted[layer];
        }
    }
    for (std::size_t i = 0; i < results.size() && !domain.mask.allows_all(); ++i) {
        if (!domain.mask.allows(probes[i].c)) results[i] = {};
    }
}

void probe_with_proofs(const Domain& domain, const ProbeTask& task, std::span<const Probe> probes,
                       std::span<ProbeResult> results) {
    // Each round traces the undecided orbits from their start again. Rounds that grow this fast waste a seventh.
    constexpr int kGrowth = 8;
    std::vector<std::size_t> left(probes.size());
    std::iota(left.begin(), left.end(), 0);
    auto test = domain.interior_tests.begin();
    for (int steps = 0; steps < task.limit && !left.empty();) {
        steps = test == domain.interior_tests.end() ? task.limit : std::max(2 * test->step, kGrowth * steps);
        if (2 * steps > task.limit) steps = task.limit;
        std::vector<Probe> round(left.size());
        std::vector<ProbeResult> found(left.size());
        std::ranges::transform(left, round.begin(), [&](std::size_t i) { return probes[i]; });
        probe_all(domain, {.window = task.window, .layers = task.layers, .limit = steps, .has_slopes = false}, round,
                  found);
        for (std::size_t i = 0; i < left.size(); ++i) results[left[i]] = found[i];
        const auto is_decided = [&](std::size_t i) { return !results[i].is_undecided; };
        for (std::erase_if(left, is_decided); test != domain.interior_tests.end() && test->step <= steps; ++test) {
            std::vector<double> c_re(left.size() + kWidestGroup);
            std::vector<double> c_im(c_re.size());
            std::vector<double> settling(left.size());
            for (std::size_t i = 0; i < left.size(); ++i) {
                c_re[i] = probes[left[i]].c.real();
                c_im[i] = probes[left[i]].c.imag();
            }
            find_cycles(test->periods, c_re.data(), c_im.data(), settling);
            for (std::size_t i = 0; i < left.size(); ++i) {
                ProbeResult& result = results[left[i]];
                result.settling = static_cast<float>(settling[i]);
                result.is_undecided = settling[i] == 0;
            }
            std::erase_if(left, is_decided);
        }
    }
}

std::uint64_t finish_tails(const Domain& domain, const TailTask& task, Tails& tails) {
    const Dynamics& dynamics = domain.dynamics;
    for (int i = 0; dynamics.julia_c && i < tails.size; ++i) {
        const auto at = [&](Tails::Field field) -> double& { return tails.fields[field][i]; };
        if (at(Tails::kStep) == 0) {
            at(Tails::kZRe) = at(Tails::kCRe);
            at(Tails::kZIm) = at(Tails::kCIm);
        }
        at(Tails::kCRe) = dynamics.julia_c->real();
        at(Tails::kCIm) = dynamics.julia_c->imag();
    }
    std::uint64_t iterations = 0;
    // An orbit that is traced on from a late hit is seldom bounded, so proofs pay only in the search for hits.
    auto test = task.ends_at_hit() ? domain.interior_tests.begin() : domain.interior_tests.end();
    for (int done = 0; tails.size > 0 && !dynamics.is_cancelled();) {
        const int steps = std::max(1, done / kCycleStride / 2) * kCycleStride;
        iterations += static_cast<std::uint64_t>(tails.size) * steps;
        advance_tails(dynamics, task, steps, tails);
        done += steps;
        for (; test != domain.interior_tests.end() && test->step <= done; ++test) drop_proved(test->periods, tails);
    }
    tails.size = 0;
    return iterations;
}

std::uint64_t finish_probes(const Domain& domain, std::span<const Probe> probes, std::span<ProbeResult> results,
                            Tails& tails) {
    std::vector<int> times(probes.size(), domain.limit + 1);
    tails.reserve(static_cast<int>(probes.size()));
    for (int i = 0; i < std::ssize(probes); ++i) {
        if (results[i].hits > 0) tails.push_back(probes[i].c, probes[i].z, probes[i].from, i, probes[i].prev);
    }
    const std::uint64_t iterations = finish_tails(domain, {domain.limit, nullptr, times}, tails);
    for (std::size_t i = 0; i < probes.size(); ++i) {
        ProbeResult& result = results[i];
        if (result.hits == 0) continue;
        result.escape_time = times[i] <= domain.limit ? times[i] : 0;
        result.is_undecided = false;
        for (int index = 0; index < domain.layout.layers; ++index) {
            const Layer& layer = domain.subject.layers[index];
            result.plotted[index] = takes(layer, times[i]) && steps_plotted(layer).contains(probes[i].only) ? 1 : 0;
        }
    }
    return iterations;
}

}  // namespace buddhabrot
