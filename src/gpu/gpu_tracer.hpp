#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "film/film.hpp"
#include "gpu/gpu.hpp"
#include "gpu/shader.hpp"
#include "sampling/cells/tracer.hpp"

namespace buddhabrot {

// A GPU's counts on their way into the film, as a StagingBuffer is for a thread of the CPU. Each count is a 32-bit low
// word, and a high word if that has overflowed.
class GpuCounts {
public:
    // The CPU's threads stage the planes below `staged_planes`, and add to the rest with no lock.
    GpuCounts(Film& film, int staged_planes);
    // Of the low words of all planes.
    static std::size_t memory_bytes(const FilmLayout& layout);

    // Zeros until they are filled, and again after a flush.
    std::span<std::int32_t> low_words(int plane);
    void set_high_words(int plane, std::span<const std::int32_t> words);
    void flush(int replica, std::uint64_t samples);

private:
    Film& film_;
    int staged_planes_;
    ZeroedPages low_words_;
    std::array<std::vector<Film::Carry>, kMaxLayers> high_words_;
    Film::Staged staged_;
};

// What a Tracer does, on a GPU. It has the GPU's buffers and shader to itself while it lives.
class GpuTracer {
public:
    // `most_cells` is for one start().
    GpuTracer(Gpu& gpu, const Domain& domain, const SamplingShader& shader, double seconds_per_dispatch,
              std::size_t most_cells);

    // start() returns once lanes have taken every sample of the cells that were added. There must be fewer than 2³¹.
    void add_cell(const Draw& draw);
    void start();
    void finish();
    // Moves the counts out of the GPU. It overwrites all of `counts`, even after a call that threw.
    void read_back(GpuCounts& counts);

    bool is_cancelled() const { return domain_.dynamics.is_cancelled(); }

    GpuStatistics statistics;
    std::vector<Leftover> leftovers;

private:
    // When other programs slow each dispatch down, fewer turns would only spend more of the time on dispatching.
    static constexpr int kFewestTurns = 4;

    // These two as the shader declares them.
    struct PackedDraw {
        std::array<std::uint64_t, 4> box;
        std::array<std::uint64_t, 5> point;
        std::uint64_t weight;
        std::uint32_t count;
        float cost;  // as Draw::cost
        std::uint32_t first_chunk = 0;
        std::uint32_t chunk_size = 0;
    };
    struct Tally {
        std::uint32_t next_chunk = 0;
        std::uint32_t carried = 0;  // whether any high word was written
        // The rest is of one dispatch.
        std::uint32_t lanes_run = 0;
        std::uint32_t busy = 0;     // whether any lane has an orbit in flight
        std::uint32_t holding = 0;  // or samples left of the batch before
        std::uint32_t steps = 0;
        std::uint32_t deposits = 0;
        std::uint32_t most_turns = 0;  // of any lane
        std::uint32_t handed = 0;      // the leftovers that follow
        std::uint32_t padding = 0;
    };

    void set_scene();
    void set_mask();
    void cut_into_chunks();
    void set(const char* uniform, int value) { gpu_.set(uniform, std::span(&value, 1)); }
    void set(const char* uniform, const std::vector<double>& values) { gpu_.set(uniform, values, shader_.precision); }
    // At most two dispatches are queued, and they are collected in order.
    void queue();
    void collect();

    Gpu& gpu_;
    const Domain& domain_;
    const SamplingShader& shader_;
    double seconds_per_dispatch_;
    int lanes_;
    int most_draws_;
    int first_draw_ = 0;  // of the half of the buffer that is in use
    std::vector<PackedDraw> draws_;
    std::uint32_t chunks_ = 0;
    Tally tally_;  // as of the last dispatch that was collected
    std::uint64_t queued_ = 0;
    std::uint64_t collected_ = 0;
    double began_ = 0;                    // of the next to be collected
    bool was_ahead_ = false;              // that one was queued before the last had ended
    bool is_paced_ = false;               // the last took about as long as it should
    int turns_ = kFewestTurns;            // of the shader's main loop, in the next dispatch
    int turns_when_full_ = kFewestTurns;  // the same, when all lanes last had work
};

}  // namespace buddhabrot
