// What a render asks of any sampler.
#pragma once

#include <atomic>
#include <cstdint>
#include <limits>
#include <memory>

#include "film/staging_buffer.hpp"

namespace buddhabrot {

struct SamplerContext {
    const Subject& subject;
    std::uint64_t key;  // of all its random numbers
    int rank;
    int ranks;
    int threads;
    const std::atomic<bool>& cancelled;
    // Markov chains are used only where cells would miss the view, and not wherever they are faster.
    bool prefers_cells = false;
    bool allows_floats = true;
};

// The samples that are drawn from one plan. Any range of them is an unbiased estimate of the density.
struct Phase {
    static constexpr std::uint64_t kEndless = std::numeric_limits<std::uint64_t>::max() / 4;

    std::uint64_t samples = kEndless;  // of each replica, before there is something new to learn
    std::uint64_t granule = 1;         // ranges are multiples of it
    double mass_per_sample = 1;
    double counts_per_sample = 1;   // expected, over all bins
    double seconds_per_sample = 0;  // a guess, until it has been timed
    double next_learning_cost = 0;  // in samples
    bool is_preview = false;        // a short start, after which the next phase needs no learning
};

// The samples [begin, end) of a replica. What they deposit does not depend on how a phase is cut into batches.
struct Batch {
    int replica = 0;
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
    double gain = 1;  // of the deposits
};

// One thread's part of a sampler.
class Worker {
public:
    virtual ~Worker() = default;
    // May keep a few very long orbits in flight, until enough of them fill a vector.
    virtual void draw(const Batch& batch, StagingBuffer& staging) = 0;
    virtual bool has_work_in_flight(int replica) const = 0;
    virtual void finish(int replica, StagingBuffer& staging) = 0;
    virtual std::uint64_t take_iteration_count() = 0;
};

class Sampler {
public:
    virtual ~Sampler() = default;
    virtual const FilmLayout& layout() const = 0;
    // Learns the next phase, while no worker runs. If `interrupted` turns true, it returns false and changes nothing.
    virtual bool learn(const std::atomic<bool>& interrupted) = 0;
    virtual const Phase& phase() const = 0;
    // The picture's noise over what the difference between the replicas suggests.
    virtual double noise_scale() const { return 1; }
    // The relative error of each layer's whole light, where the sampler can tell. The replicas give only one sample of
    // an error that all pixels share, and can agree by chance. Any thread may ask.
    virtual LayerNoise light_error() const { return {}; }
    // The worker must not outlive the current phase.
    virtual std::unique_ptr<Worker> make_worker() const = 0;
};

// The definition of the density, plainly: uniform random c, one orbit at a time, and no shortcut but the cardioid and
// the bulb. It is the oracle of the tests and the baseline of the benchmark.
std::unique_ptr<Sampler> make_reference_sampler(const SamplerContext& context);

}  // namespace buddhabrot
