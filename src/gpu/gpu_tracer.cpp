#include "gpu/gpu_tracer.hpp"

#include <algorithm>
#include <bit>
#include <chrono>

#include "gpu/state_table.hpp"

namespace buddhabrot {
namespace {

// The shader's bindings.
enum Buffer { kLanes, kStates, kDraws, kGuide, kMask, kLow, kHigh, kTally };

constexpr std::size_t kLaneBytes = 256;  // at most
// Turns of the shader's main loop in a dispatch, each of kStride steps. llvmpipe silently ends an invocation's loops
// once they have gone round 65,535 times in all.
constexpr int kMostTurns = 6144 / SamplingShader::kStride;
// When other programs slow each dispatch down, fewer turns would only spend more of the time on dispatching.
constexpr int kFewestTurns = 4;
// So a lane hands over at most one orbit in a dispatch.
static_assert(kMostTurns * SamplingShader::kStride < kStepsBeforeHandOver);
// Beyond this iteration limit, any sample may be an expensive one.
constexpr int kShortLimit = 1 << 14;
// A chunk is the samples that a lane takes with one atomic add. Expensive samples come singly, or all lanes would wait
// for the one that holds them. The cost is in the units of Draw::cost. Neither number has been tuned on a real GPU.
constexpr double kLargestChunk = 16;
constexpr double kCostPerChunk = 500;

}  // namespace

GpuTracer::GpuTracer(Gpu& gpu, const Domain& domain, const SamplingShader& shader, double seconds_per_dispatch)
    : gpu_(gpu),
      domain_(domain),
      shader_(shader),
      seconds_per_dispatch_(seconds_per_dispatch),
      lanes_(gpu.lanes(shader.precision)),
      turns_(kFewestTurns),
      turns_when_full_(kFewestTurns) {
    gpu.use_shader(shader.text);
    gpu.allocate(kLanes, lanes_ * kLaneBytes);
    for (const Buffer buffer : {kDraws, kGuide, kMask}) gpu.allocate(buffer, sizeof(PackedDraw));
    gpu.allocate(kTally, sizeof(Tally) + lanes_ * sizeof(Leftover));
    for (const Buffer buffer : {kLow, kHigh}) gpu.allocate(buffer, GpuCounts::memory_bytes(domain.layout));
    const std::vector<LaneState> states = make_state_table(domain, shader);
    upload(kStates, std::as_bytes(std::span(states)));
    set_scene();
    if (!domain.mask.allows_all()) set_mask();
}

void GpuTracer::set_scene() {
    const FilmLayout& layout = domain_.layout;
    std::vector<double> projection;
    for (const Affine& side : {layout.projection.column, layout.projection.row}) {
        projection.insert(projection.end(), side.factors.begin(), side.factors.end());
        // The CPU rounds to 2⁻³² of a pixel, which decides the side of a point that is on an edge.
        projection.push_back(side.offset + 0x1p-33);
    }
    const bool is_julia = domain_.dynamics.julia_c.has_value();
    const Box start = is_julia ? domain_.subject.fractal.region_of_c() : domain_.subject.fractal.start;
    gpu_.set("projection", projection, shader_.projection_precision);
    set("pitch", layout.pitch);
    gpu_.set("extents", std::array{layout.columns.extent, layout.rows.extent});
    gpu_.set("mirrors", std::array{layout.columns.mirror(), layout.rows.mirror()});
    gpu_.set("sequence_steps", std::bit_cast<std::array<int, 10>>(sequence_steps(domain_)));
    set("constants", shader_.constants);
    set("start_box", {start.re_min, start.im_min, start.width(), start.height()});
    set("is_julia", is_julia ? 1 : 0);
    set("skips_interior", domain_.dynamics.skips_interior ? 1 : 0);
    set("squared_radius", std::vector{domain_.dynamics.squared_radius});
    set("cycle_tolerance", std::vector{domain_.dynamics.cycle_tolerance});
    set("squared_closeness", std::vector{kCycleCloseness * kCycleCloseness});
}

void GpuTracer::set_mask() {
    const Fractal& fractal = domain_.subject.fractal;
    const std::span<const std::uint8_t> cells = domain_.mask.cells();
    std::vector<std::uint32_t> bits(cells.size() / 32 + 1);
    for (std::size_t cell = 0; cell < cells.size(); ++cell) bits[cell / 32] |= std::uint32_t{cells[cell]} << cell % 32;
    upload(kMask, std::as_bytes(std::span(bits)));
    const Box region = fractal.region_of_c();
    const auto cells_per_unit = [&](double length) { return length > 0 ? fractal.edge_grid / length : 0; };
    set("mask_side", fractal.edge_grid);
    set("mask_box", {region.re_min, region.im_min, cells_per_unit(region.width()), cells_per_unit(region.height())});
}

void GpuTracer::upload(int buffer, std::span<const std::byte> bytes) {
    gpu_.replace(buffer, bytes);
    statistics.bytes_written += bytes.size();
}

void GpuTracer::download(int buffer, std::span<std::byte> bytes, std::size_t offset) {
    gpu_.read(buffer, bytes, offset);
    statistics.bytes_read += bytes.size();
}

void GpuTracer::add_cell(const Draw& draw) {
    const auto packed = [&](double value) { return packed_real(value, shader_.precision); };
    const Box& box = draw.box;
    const auto count = static_cast<std::uint32_t>(draw.count);
    const double fitting = domain_.limit > kShortLimit ? 1 : kCostPerChunk / std::max(draw.cost, 1.0);
    const auto chunk_size = static_cast<std::uint32_t>(std::clamp(fitting, 1.0, kLargestChunk));
    draws_.push_back(
        {{packed(box.re_min), packed(box.im_min), packed(box.width()), packed(box.height()), packed(draw.weight)},
         draw.sequence.point,
         chunks_,
         count,
         chunk_size,
         0});
    chunks_ += (count + chunk_size - 1) / chunk_size;
}

void GpuTracer::start() {
    if (draws_.empty()) return;
    // A guide table with about one entry for each draw, so that a lane finds its chunk's draw in a load or two.
    const auto shift = static_cast<int>(std::bit_width(chunks_ / draws_.size() / 2));
    std::vector<std::uint32_t> guide((chunks_ >> shift) + 2);
    for (std::size_t entry = 0, draw = 0; entry < guide.size(); ++entry) {
        while (draw + 1 < draws_.size() && draws_[draw + 1].first_chunk <= entry << shift) ++draw;
        guide[entry] = static_cast<std::uint32_t>(draw);
    }
    upload(kDraws, std::as_bytes(std::span(draws_)));
    upload(kGuide, std::as_bytes(std::span(guide)));
    set("guide_shift", shift);
    draws_.clear();
    tally_.next_chunk = 0;
    // The last dispatches had few busy lanes, and so their length says little.
    turns_ = std::min(turns_, turns_when_full_);
    while ((tally_.next_chunk < chunks_ || tally_.holding > 0) && !is_cancelled()) {
        dispatch();
        if (tally_.next_chunk < chunks_) turns_when_full_ = turns_;
    }
    chunks_ = 0;
}

void GpuTracer::dispatch() {
    const auto began = std::chrono::steady_clock::now();
    set("chunks", tally_.next_chunk < chunks_ ? static_cast<int>(chunks_) : 0);
    set("turns", turns_);
    tally_ = {.next_chunk = tally_.next_chunk, .carried = tally_.carried};
    gpu_.write(kTally, std::as_bytes(std::span(&tally_, 1)));
    gpu_.dispatch(lanes_);
    download(kTally, std::as_writable_bytes(std::span(&tally_, 1)));
    // Not every driver reports a reset.
    if (tally_.lanes_run != static_cast<std::uint32_t>(lanes_)) gpu_.lose("stopped running the sampler");
    leftovers.resize(leftovers.size() + tally_.handed);
    download(kTally, std::as_writable_bytes(std::span(leftovers).last(tally_.handed)), sizeof(Tally));
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    const double fitting = std::min(tally_.most_turns * seconds_per_dispatch_ / seconds, 4.0 * turns_);
    if (tally_.most_turns > 0) turns_ = std::clamp(static_cast<int>(fitting), kFewestTurns, kMostTurns);
    const double possible_steps = std::max(1.0, 1.0 * tally_.most_turns * SamplingShader::kStride * lanes_);
    statistics.add({.steps = tally_.steps,
                    .deposits = tally_.deposits,
                    .dispatches = 1,
                    .dispatch_seconds = seconds,
                    .busy_seconds = seconds * tally_.steps / possible_steps,
                    .longest_dispatch_seconds = seconds});
}

void GpuTracer::finish() {
    while (tally_.busy > 0 && !is_cancelled()) dispatch();
}

void GpuTracer::read_back(GpuCounts& counts) {
    const std::size_t bins = domain_.layout.plane_bins();
    std::vector<std::int32_t> high(tally_.carried != 0 ? bins : 0);
    for (int plane = 0; plane < domain_.layout.layers; ++plane) {
        const std::size_t offset = sizeof(std::int32_t) * plane * bins;
        download(kLow, std::as_writable_bytes(counts.low_words(plane)), offset);
        if (!high.empty()) download(kHigh, std::as_writable_bytes(std::span(high)), offset);
        counts.set_high_words(plane, high);
    }
    gpu_.clear(kLow);
    if (!high.empty()) gpu_.clear(kHigh);
    tally_ = {};
}

}  // namespace buddhabrot
