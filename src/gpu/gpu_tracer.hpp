#pragma once

#include <cstdint>
#include <vector>

#include "gpu/gpu.hpp"
#include "gpu/gpu_statistics.hpp"
#include "gpu/shader.hpp"
#include "sampling/cells/draws.hpp"

namespace buddhabrot {

// What a Tracer does, on a GPU. It has the GPU's buffers and shader to itself while it lives.
class GpuTracer {
public:
    // Orbits in flight, as the lanes hold them. Empty if there are none.
    using Flight = std::vector<std::byte>;

    GpuTracer(Gpu& gpu, const Domain& domain, const SamplingShader& shader, double seconds_per_dispatch);

    // Collects cells, and start() starts all of their samples. They hold fewer than 2³¹.
    void add_cell(const Draw& draw);
    void start();
    void finish_short();
    void finish();
    // Empties the GPU. The staging buffer is one of whole planes, and has been flushed. If this throws, it has to be
    // done again.
    Flight flush(StagingBuffer& staging);
    void resume(const Flight& flight);

    GpuStatistics figures;

private:
    // These two as the shader declares them.
    struct PackedDraw {
        std::array<std::uint64_t, 5> reals;
        std::array<std::uint64_t, 5> point;
        std::uint32_t first_chunk;
        std::uint32_t count;
        std::uint32_t chunk_size;
        std::uint32_t padding;
    };
    struct Tally {
        std::uint32_t next_chunk = 0, lanes_run = 0, busy = 0, holding = 0, steps = 0, deposits = 0, most_turns = 0,
                      carried = 0;
    };

    void set_scene();
    void set_mask();
    void set(const char* uniform, int value) { gpu_.set(uniform, std::span(&value, 1)); }
    void set(const char* uniform, const std::vector<double>& values) { gpu_.set(uniform, values, shader_.precision); }
    void upload(int buffer, std::span<const std::byte> bytes);
    void download(int buffer, std::span<std::byte> bytes, std::size_t offset = 0);
    void dispatch();
    bool is_cancelled() const { return domain_.dynamics.is_cancelled(); }

    Gpu& gpu_;
    const Domain& domain_;
    const SamplingShader& shader_;
    double seconds_per_dispatch_;
    int lanes_;
    std::vector<PackedDraw> draws_;
    std::uint32_t chunks_ = 0;
    Tally tally_;
    std::uint64_t deposits_ = 0;  // since the last flush
    int turns_;
    int turns_when_full_;
};

}  // namespace buddhabrot
