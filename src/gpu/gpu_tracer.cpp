#include "gpu/gpu_tracer.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <utility>

#include "base/clock.hpp"

namespace buddhabrot {
namespace {

// The shader's bindings.
enum Buffer { kLanes, kStates, kDraws, kGuide, kMask, kLow, kHigh, kTally };

constexpr std::size_t kLaneBytes = 256;  // at most
// Turns of the shader's main loop in a dispatch. llvmpipe silently ends an invocation's loops once they have gone round
// 65,535 times in all.
constexpr int kMostTurns = 1024;
constexpr int kStepsPerTurn = 2 * SamplingShader::kStride;
// So a lane hands over at most one orbit in a dispatch.
static_assert(kMostTurns * kStepsPerTurn < kStepsBeforeHandOver);
// Beyond this iteration limit, any sample may be an expensive one.
constexpr int kShortLimit = 1 << 14;
// A chunk is the samples that a lane takes with one atomic add. With more of them to a lane in each batch, those adds
// hold up the deposits. With fewer, a flush waits longer for the last.
constexpr double kChunksPerLane = 64;
// Costs are those of the CPU, and can be far too low for a lane.
constexpr std::uint32_t kLargestChunk = 64;

}  // namespace

GpuCounts::GpuCounts(Film& film, int staged_planes)
    : film_(film), staged_planes_(staged_planes), low_words_(memory_bytes(film.layout())) {
    staged_.carries.resize(film.strip_count());
    for (int plane = 0; plane < staged_planes; ++plane) staged_.wide[plane] = low_words(plane).data();
}

std::size_t GpuCounts::memory_bytes(const FilmLayout& layout) {
    return layout.plane_bins() * layout.layers * sizeof(std::int32_t);
}

std::span<std::int32_t> GpuCounts::low_words(int plane) {
    const std::size_t bins = film_.layout().plane_bins();
    return {low_words_.as<std::int32_t>() + plane * bins, bins};
}

void GpuCounts::set_high_words(int plane, std::span<const std::int32_t> words) {
    high_words_[plane].clear();
    for (std::int32_t bin = 0; bin < std::ssize(words); ++bin) {
        if (words[bin] != 0) high_words_[plane].push_back({plane, bin, words[bin] * (std::int64_t{1} << 32)});
    }
}

void GpuCounts::flush(int replica, std::uint64_t samples) {
    for (int plane = 0; plane < staged_planes_; ++plane) {
        for (const Film::Carry& carry : high_words_[plane]) staged_.carries[film_.strip_of(carry.bin)].push_back(carry);
    }
    for (int plane = staged_planes_; plane < film_.layout().layers; ++plane) {
        const std::span<std::int32_t> words = low_words(plane);
        for (std::int32_t bin = 0; bin < std::ssize(words); ++bin) {
            if (words[bin] != 0) film_.add(plane, bin, std::exchange(words[bin], 0), replica);
        }
        for (const Film::Carry& carry : high_words_[plane]) film_.add(plane, carry.bin, carry.amount, replica);
    }
    high_words_ = {};
    staged_.replica = replica;
    film_.add_staged(staged_, samples, 0);
}

GpuTracer::GpuTracer(Gpu& gpu, const Domain& domain, const SamplingShader& shader, double seconds_per_dispatch,
                     std::size_t most_cells)
    : gpu_(gpu),
      domain_(domain),
      shader_(shader),
      seconds_per_dispatch_(seconds_per_dispatch),
      lanes_(gpu.lanes(shader.precision)),
      most_draws_(static_cast<int>(most_cells)) {
    gpu.use_shader(shader.text);
    gpu.allocate(kLanes, lanes_ * kLaneBytes);
    for (const Buffer buffer : {kGuide, kMask}) gpu.allocate(buffer, sizeof(std::uint32_t));
    gpu.allocate(kDraws, (2 * most_cells + 1) * sizeof(PackedDraw));
    set("most_draws", most_draws_);
    gpu.allocate(kTally, sizeof(Tally) + lanes_ * sizeof(Leftover));
    for (const Buffer buffer : {kLow, kHigh}) gpu.allocate(buffer, GpuCounts::memory_bytes(domain.layout));
    const std::vector<LaneState> states = make_state_table(domain, shader);
    gpu_.replace(kStates, std::as_bytes(std::span(states)));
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
    gpu_.replace(kMask, std::as_bytes(std::span(bits)));
    const Box region = fractal.region_of_c();
    const auto cells_per_unit = [&](double length) { return length > 0 ? fractal.edge_grid / length : 0; };
    set("mask_side", fractal.edge_grid);
    set("mask_box", {region.re_min, region.im_min, cells_per_unit(region.width()), cells_per_unit(region.height())});
}

void GpuTracer::add_cell(const Draw& draw) {
    const auto packed = [&](double value) { return packed_real(value, shader_.precision); };
    const Box& box = draw.box;
    draws_.push_back({{packed(box.re_min), packed(box.im_min), packed(box.width()), packed(box.height())},
                      draw.sequence.point,
                      packed(draw.weight),
                      static_cast<std::uint32_t>(draw.count),
                      static_cast<float>(std::max(draw.cost, 1.0))});
}

void GpuTracer::cut_into_chunks() {
    double cost = 0;
    for (const PackedDraw& draw : draws_) cost += draw.cost * static_cast<double>(draw.count);
    const double cost_per_chunk = domain_.limit > kShortLimit ? 0 : cost / lanes_ / kChunksPerLane;
    for (PackedDraw& draw : draws_) {
        draw.first_chunk = chunks_;
        draw.chunk_size = static_cast<std::uint32_t>(std::clamp<double>(cost_per_chunk / draw.cost, 1, kLargestChunk));
        chunks_ += (draw.count + draw.chunk_size - 1) / draw.chunk_size;
    }
    // The chunks past the end are empty.
    chunks_ += -chunks_ % SamplingShader::kStretches;
}

void GpuTracer::start() {
    if (draws_.empty()) return;
    cut_into_chunks();
    first_draw_ = most_draws_ - first_draw_;
    // A guide table with about one entry for each draw, so that a lane finds its chunk's draw in a load or two.
    const auto shift = static_cast<int>(std::bit_width(chunks_ / draws_.size() / 2));
    std::vector<std::uint32_t> guide((chunks_ >> shift) + 2);
    for (std::size_t entry = 0, draw = 0; entry < guide.size(); ++entry) {
        while (draw + 1 < draws_.size() && draws_[draw + 1].first_chunk <= entry << shift) ++draw;
        guide[entry] = static_cast<std::uint32_t>(first_draw_ + draw);
    }
    gpu_.write(kDraws, std::as_bytes(std::span(draws_)), first_draw_ * sizeof(PackedDraw));
    gpu_.replace(kGuide, std::as_bytes(std::span(guide)));
    set("guide_shift", shift);
    set("first_draw", first_draw_);
    draws_.clear();
    tally_.next_chunk = 0;
    gpu_.clear(kTally, 0, sizeof(tally_.next_chunk));
    // The last dispatches had few busy lanes, and so their length says little.
    turns_ = std::min(turns_, turns_when_full_);
    std::uint32_t taken = chunks_;  // by the last dispatch
    while ((tally_.next_chunk < chunks_ || tally_.holding > 0) && !is_cancelled()) {
        const std::uint32_t before = tally_.next_chunk;
        if (queued_ == collected_) queue();
        // With another behind it, the GPU does not wait for the round trip. That one must have work, and must not
        // overwrite leftovers.
        if (is_paced_ && before + 2.0 * taken < chunks_ && !shader_.formula.hands_over) queue();
        collect();
        taken = tally_.next_chunk - before;
        if (tally_.next_chunk < chunks_) turns_when_full_ = turns_;
    }
    if (queued_ > collected_) collect();
    chunks_ = 0;
}

void GpuTracer::queue() {
    if (queued_ == collected_) began_ = clock_seconds();
    set("chunks", tally_.next_chunk < chunks_ ? static_cast<int>(chunks_) : 0);
    set("turns", turns_);
    gpu_.clear(kTally, offsetof(Tally, lanes_run), sizeof(Tally) - offsetof(Tally, lanes_run));
    gpu_.dispatch(lanes_);
    gpu_.set_aside(kTally, sizeof(Tally), static_cast<int>(queued_++ % 2));
}

void GpuTracer::collect() {
    gpu_.read_slot(static_cast<int>(collected_++ % 2), std::as_writable_bytes(std::span(&tally_, 1)));
    // Not every driver reports a reset.
    if (tally_.lanes_run != static_cast<std::uint32_t>(lanes_)) gpu_.lose("stopped running the sampler");
    leftovers.resize(leftovers.size() + tally_.handed);
    gpu_.read(kTally, std::as_writable_bytes(std::span(leftovers).last(tally_.handed)), sizeof(Tally));
    const double now = clock_seconds();
    const double seconds = now - began_;
    // One that was queued ahead may have run for longer than it seems.
    const double most = (std::exchange(was_ahead_, queued_ > collected_) ? 1.0 : 4.0) * turns_;
    const double fitting = std::min(tally_.most_turns * seconds_per_dispatch_ / seconds, most);
    began_ = now;
    is_paced_ = seconds > seconds_per_dispatch_ / 2 || turns_ == kMostTurns;
    if (tally_.most_turns > 0) turns_ = std::clamp(static_cast<int>(fitting), kFewestTurns, kMostTurns);
    const double possible_steps = std::max(1.0, 1.0 * tally_.most_turns * kStepsPerTurn * lanes_);
    statistics.add({.steps = tally_.steps,
                    .deposits = tally_.deposits,
                    .dispatch_seconds = seconds,
                    .busy_seconds = seconds * tally_.steps / possible_steps,
                    .longest_dispatch_seconds = seconds});
}

void GpuTracer::finish() {
    while (tally_.busy > 0 && !is_cancelled()) {
        queue();
        collect();
    }
}

void GpuTracer::read_back(GpuCounts& counts) {
    const std::size_t bins = domain_.layout.plane_bins();
    std::vector<std::int32_t> high(tally_.carried != 0 ? bins : 0);
    for (int plane = 0; plane < domain_.layout.layers; ++plane) {
        const std::size_t offset = sizeof(std::int32_t) * plane * bins;
        gpu_.read(kLow, std::as_writable_bytes(counts.low_words(plane)), offset);
        if (!high.empty()) gpu_.read(kHigh, std::as_writable_bytes(std::span(high)), offset);
        counts.set_high_words(plane, high);
    }
    gpu_.clear(kLow, 0, GpuCounts::memory_bytes(domain_.layout));
    if (!high.empty()) gpu_.clear(kHigh, 0, GpuCounts::memory_bytes(domain_.layout));
    gpu_.clear(kTally, 0, sizeof(Tally));
    tally_ = {};
}

}  // namespace buddhabrot
