#include "sampling/cells/tracer.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

namespace buddhabrot {
namespace {

// A queue is processed once it holds this many orbits. One call can append as many again, so twice as many must fit.
constexpr int kBlock = 144;
static_assert(2 * kBlock + kWidestGroup <= OrbitQueue::kCapacity && kBlock % kWidestGroup == 0);
// In steps. Finishing longer orbits in a nearly empty vector would delay a batch by more than a millisecond.
constexpr int kShortOrbit = 1 << 16;

void add_plots(std::vector<Plot>& plots, const Domain& domain, int layer, Steps steps) {
    if (steps.is_empty()) return;
    Plot plot{layer,
              domain.subject.layers[layer].weight,
              1 / domain.layout.planes[layer].unit,
              steps.after,
              steps.last,
              domain.layout.projection,
              domain.subject.layers[layer].periods};
    plot.sparse_window = domain.sparse_window;
    plots.push_back(plot);
    if (!domain.plots_twice) return;
    plot.projection = conjugated(plot.projection);
    plot.is_mirrored = true;
    if (terms_of(plot.weight).im != 0) plot.scale = -plot.scale;
    plots.push_back(plot);
}

// For each layer of cycles whose limit is from `least` to `most`.
std::vector<Plot> limit_cycle_plots(const Domain& domain, int least, int most) {
    std::vector<Plot> plots;
    for (int i = 0; i < domain.layout.layers; ++i) {
        const Layer& layer = domain.subject.layers[i];
        if (layer.orbits == Orbits::kCycle && layer.max_iterations >= least && layer.max_iterations <= most)
            add_plots(plots, domain, i, {0, layer.max_iterations});
    }
    return plots;
}

// A plot for each plane that stores points after..last of an orbit with this escape time.
std::vector<Plot> plots_for(const Domain& domain, int escape_time, int after, int last) {
    std::vector<Plot> plots;
    const std::vector<Layer>& layers = domain.subject.layers;
    for (int i = 0; i < domain.layout.layers; ++i) {
        if (layers[i].orbits == Orbits::kCycle || !takes(layers[i], escape_time)) continue;
        const int base = domain.layout.planes[i].base;
        const Steps own = steps_plotted(layers[i]).within({after, last});
        if (base < 0 || !takes(layers[base], escape_time) || steps_plotted(layers[base]).is_empty()) {
            add_plots(plots, domain, i, own);
            continue;
        }
        // The plane leaves out what its base stores.
        const Steps stored = steps_plotted(layers[base]);
        add_plots(plots, domain, i, own.within({0, stored.after}));
        add_plots(plots, domain, i, own.within({layers[base].last_step, last}));
    }
    return plots;
}

// The orbits that stay in a queue because they do not fill a group.
int kept_back(const OrbitQueue& queue, bool all, int group) {
    return all ? 0 : queue.size % group;
}

OrbitQueue* pointer_to(std::optional<OrbitQueue>& queue) {
    return queue ? &*queue : nullptr;
}

template <class T>
void pass_unproved(const Periods& periods, const OrbitQueue& from, int first, OrbitQueue& to) {
    constexpr int kMost = kBlock * kPerDouble<T>;
    const int count = from.size - first;
    std::array<double, kMost + kWidestGroup> c_re{}, c_im{};
    std::array<double, kMost> settling{};
    std::copy_n(from.column<T>(OrbitQueue::kCRe) + first, count, c_re.begin());
    std::copy_n(from.column<T>(OrbitQueue::kCIm) + first, count, c_im.begin());
    find_cycles(periods, c_re.data(), c_im.data(), std::span(settling).first(count));
    for (int i = 0; i < count; ++i) {
        for (const auto field :
             {OrbitQueue::kCRe, OrbitQueue::kCIm, OrbitQueue::kWeight, OrbitQueue::kZRe, OrbitQueue::kZIm})
            to.column<T>(field)[to.size] = from.column<T>(field)[first + i];
        to.size += settling[i] == 0 ? 1 : 0;
    }
}

}  // namespace

// The steps of Roberts's sequence R_d (2018) over the d coordinates that vary: powers of 1/g, where g^(d+1) = g + 1.
std::array<std::uint64_t, 5> shared_sequence_steps(const Domain& domain) {
    const Box region = domain.dynamics.julia_c ? Box{} : domain.region.value_or(Box{});
    const Box& start = domain.subject.fractal.start;
    const std::array lengths{region.width(), region.height(), start.width(), start.height()};
    const auto dimensions =
        static_cast<double>(std::count_if(lengths.begin(), lengths.end(), [](double length) { return length > 0; }));
    double root = 2;
    for (int i = 0; i < 100; ++i) root = std::pow(1 + root, 1 / (std::max(dimensions, 1.0) + 1));
    std::array<std::uint64_t, 5> steps{};
    double step = 1;
    for (std::size_t i = 0; i < lengths.size(); ++i) {
        // Odd, so that the sequence does not repeat within 2⁶⁴ samples.
        if (lengths[i] > 0) steps[i] = static_cast<std::uint64_t>(std::ldexp(step /= root, 64)) | 1;
    }
    steps[4] = static_cast<std::uint64_t>(std::ldexp(std::numbers::sqrt2 - 1, 64)) | 1;
    return steps;
}

std::array<std::uint64_t, 5> sequence_steps(const Domain& domain) {
    std::array<std::uint64_t, 5> steps = shared_sequence_steps(domain);
    for (std::uint64_t& step : steps) step *= domain.context.ranks;
    return steps;
}

std::vector<Segment> divide_orbit(const Domain& domain) {
    std::set<int> ends;
    for (const Layer& layer : domain.subject.layers)
        ends.insert({layer.min_iterations - 1, layer.max_iterations, layer.skip, layer.last_step});
    // Most orbits escape within a few steps.
    if (domain.costs.has_costly_steps()) ends.insert({2, 4, 7});
    for (int end = kCycleStride; end < domain.limit; end += std::max(1, end / kCycleStride / 2) * kCycleStride) {
        ends.insert(end);
    }
    const int never = domain.limit + 1;
    std::vector<Segment> segments;
    int after = 0;
    auto test = domain.interior_tests.begin();
    for (const int last : ends) {
        if (last <= 0 || last > domain.limit) continue;
        segments.push_back({after, last, plots_for(domain, last, 0, last - 1), plots_for(domain, never, 0, after),
                            plots_for(domain, never, after, domain.limit),
                            limit_cycle_plots(domain, last, domain.limit)});
        after = last;
        if (std::vector<Plot> plots = limit_cycle_plots(domain, last, last); !plots.empty())
            segments.push_back({last, last, {}, {}, {}, std::move(plots)});
        for (; test != domain.interior_tests.end() && test->step <= last; ++test)
            segments.push_back({last, last, {}, {}, {}, {}, test->periods});
    }
    segments.push_back({after, after, plots_for(domain, never, 0, after), {}, {}});
    return segments;
}

Tracer::Tracer(const Domain& domain, std::span<const Segment> segments)
    : domain_(domain),
      segments_(segments),
      group_(kWidestGroup * (domain.dynamics.in_floats ? kPerDouble<float> : 1)),
      block_(kBlock / kWidestGroup * group_),
      queues_(segments.size()) {
    for (std::size_t i = 0; i < segments.size(); ++i) {
        if (i + 1 < segments.size()) queues_[i].waiting.emplace();
        if (!segments[i].escaped.empty()) queues_[i].escaped.emplace();
        if (!segments[i].cycle_heads.empty() || !segments[i].cycle_tails.empty() || !segments[i].limit_cycles.empty())
            queues_[i].cycling.emplace();
    }
}

void Tracer::add_cell(Draw draw, StagingBuffer& staging) {
    auto& [cell, weight, sequence, count, cost] = draw;
    OrbitQueue& queue = *queues_[0].waiting;
    while (count > 0 && !domain_.dynamics.is_cancelled()) {
        const int first = queue.size;
        const int taken = static_cast<int>(std::min<std::uint64_t>(count, block_ + group_ - 1 - first));
        const Fractal& fractal = domain_.subject.fractal;
        const bool is_julia = domain_.dynamics.julia_c.has_value();
        seed_orbits(domain_.dynamics, is_julia ? fractal.region_of_c() : cell, is_julia ? cell : fractal.start, weight,
                    sequence, taken, queue);
        if (!domain_.mask.allows_all()) drop_masked(first);
        if (queue.size >= block_) advance(0, false, staging);
        for (std::size_t i = 0; i < sequence.point.size(); ++i) sequence.point[i] += taken * sequence.step[i];
        count -= taken;
    }
}

void Tracer::add(Complex c, Complex start, double weight, StagingBuffer& staging) {
    OrbitQueue& queue = *queues_[0].waiting;
    const int at = queue.size++;
    queue.column<double>(OrbitQueue::kCRe)[at] = c.real();
    queue.column<double>(OrbitQueue::kCIm)[at] = c.imag();
    queue.column<double>(OrbitQueue::kWeight)[at] = weight;
    queue.column<double>(OrbitQueue::kZRe)[at] = queue.column<double>(OrbitQueue::kStartRe)[at] = start.real();
    queue.column<double>(OrbitQueue::kZIm)[at] = queue.column<double>(OrbitQueue::kStartIm)[at] = start.imag();
    if (queue.size >= block_) advance(0, false, staging);
}

void Tracer::drop_masked(int first) {
    OrbitQueue& queue = *queues_[0].waiting;
    int kept = first;
    for (int at = first; at < queue.size; ++at) {
        if (!domain_.mask.allows(
                {queue.column<double>(OrbitQueue::kCRe)[at], queue.column<double>(OrbitQueue::kCIm)[at]}))
            continue;
        for (int field = 0; field < OrbitQueue::kFields; ++field) {
            double* const column = queue.column<double>(static_cast<OrbitQueue::Field>(field));
            column[kept] = column[at];
        }
        ++kept;
    }
    queue.size = kept;
}

void Tracer::advance(std::size_t index, bool all, StagingBuffer& staging) {
    Queues& here = queues_[index];
    Queues& next = queues_[index + 1];
    OrbitQueue& queue = *here.waiting;
    const int steps = segments_[index].last - segments_[index].after;
    const Fates fates{pointer_to(here.escaped), pointer_to(here.cycling),
                      pointer_to(next.waiting ? next.waiting : next.escaped)};
    const int kept = kept_back(queue, all, group_);
    // A block at a time, which is all that the queues further on have room for.
    while (queue.size > kept) {
        const int first = std::max(kept, queue.size - block_);
        if (index == 0) begin_orbits(domain_.dynamics, queue, first);
        if (const std::vector<Plot>& plots = segments_[index].limit_cycles; steps == 0 && !plots.empty())
            replay_limit_cycles(domain_.dynamics, queue, first, false, plots, domain_.layout, staging);
        if (const std::optional<Periods>& periods = segments_[index].periods) {
            (domain_.dynamics.in_floats ? pass_unproved<float> : pass_unproved<double>)(*periods, queue, first,
                                                                                        *next.waiting);
        } else {
            advance_orbits(domain_.dynamics, queue, first, steps, fates);
        }
        iterations += static_cast<std::uint64_t>(queue.size - first) * steps;
        queue.size = first;
        replay(index, false, staging);
        if (!next.waiting) {
            replay(index + 1, false, staging);
        } else if (next.waiting->size >= (segments_[index].last < kShortOrbit ? block_ : group_)) {
            advance(index + 1, false, staging);
        }
    }
}

void Tracer::replay(std::size_t index, bool all, StagingBuffer& staging) {
    const Segment& segment = segments_[index];
    const int group = group_ / kWidestGroup * kWidestReplay;
    const int least = all ? 1 : segment.last < kShortOrbit ? block_ : group;
    const auto plot_all = [&](const OrbitQueue& queue, const std::vector<Plot>& plots) {
        for (const Plot& plot : plots) {
            replay_orbits(domain_.dynamics, queue, kept_back(queue, all, group), segment.after, plot, domain_.layout,
                          staging);
            iterations += static_cast<std::uint64_t>(queue.size - kept_back(queue, all, group)) *
                          ((std::min(segment.after, plot.last) + plot.last) / 2);
        }
    };
    if (OrbitQueue* const queue = pointer_to(queues_[index].escaped); queue != nullptr && queue->size >= least) {
        plot_all(*queue, segment.escaped);
        queue->size = kept_back(*queue, all, group);
    }
    if (OrbitQueue* const queue = pointer_to(queues_[index].cycling); queue != nullptr && queue->size >= least) {
        plot_all(*queue, segment.cycle_heads);
        for (const Plot& plot : segment.cycle_tails) {
            replay_cycles(domain_.dynamics, *queue, kept_back(*queue, all, group), segment.after, plot, domain_.layout,
                          staging);
        }
        if (!segment.limit_cycles.empty())
            replay_limit_cycles(domain_.dynamics, *queue, kept_back(*queue, all, group), true, segment.limit_cycles,
                                domain_.layout, staging);
        queue->size = kept_back(*queue, all, group);
    }
}

void Tracer::finish_before(int step, StagingBuffer& staging) {
    for (std::size_t index = 0; index < segments_.size() && segments_[index].after < step; ++index) {
        if (queues_[index].waiting) advance(index, true, staging);
        replay(index, true, staging);
    }
}

void Tracer::finish_short(StagingBuffer& staging) {
    finish_before(kShortOrbit, staging);
}

void Tracer::finish(StagingBuffer& staging) {
    finish_before(domain_.limit + 1, staging);
}

bool Tracer::is_idle() const {
    const auto is_empty = [](const std::optional<OrbitQueue>& queue) { return !queue || queue->size == 0; };
    return std::all_of(queues_.begin(), queues_.end(), [&](const Queues& queues) {
        return is_empty(queues.waiting) && is_empty(queues.escaped) && is_empty(queues.cycling);
    });
}

}  // namespace buddhabrot
