#include "gpu/card_tracer.hpp"

#include <algorithm>
#include <bit>
#include <chrono>

#include <utility>
#include "gpu/itinerary.hpp"

namespace buddhabrot {
namespace {

// The shader's bindings.
enum Buffer { kLanes, kLegs, kDraws, kGuide, kMask, kLow, kHigh, kTally };

constexpr std::size_t kLaneBytes = 256;  // at most
// A turn is one stride. llvmpipe silently ends an invocation's loops once they have gone round 65,535 times in all.
constexpr int kMostTurns = 6144 / SamplingShader::kStride;
// Fewer would spend the time on dispatching, when that is slowed by others who use the card.
constexpr int kFewestTurns = 4;
// Up to this limit, a hand-over waits for every orbit. Beyond it, most end soon and the rest stay in flight.
constexpr int kShortLimit = 1 << 14;
constexpr int kStepsOfPatience = 1 << 11;
// Samples that a lane takes with one atomic add. Dear ones come singly, or the rest would wait for their lane.
constexpr double kLargestLot = 16;
constexpr double kCostOfALot = 500;

}  // namespace

CardTracer::CardTracer(Card& card, const Domain& domain, const SamplingShader& shader, double seconds_a_dispatch)
    : card_(card),
      domain_(domain),
      shader_(shader),
      seconds_a_dispatch_(seconds_a_dispatch),
      lanes_(card.lanes(shader.precision)),
      turns_(kFewestTurns),
      turns_when_full_(kFewestTurns) {
    card.use_shader(shader.text);
    card.allocate(kLanes, lanes_ * kLaneBytes);
    for (const Buffer buffer : {kDraws, kGuide, kMask, kTally}) card.allocate(buffer, sizeof(PackedDraw));
    for (const Buffer buffer : {kLow, kHigh}) card.allocate(buffer, Stage::whole_planes_bytes(domain.layout));
    const std::vector<Leg> legs = make_itinerary(domain, shader.precision, shader.has_proofs);
    upload(kLegs, std::as_bytes(std::span(legs)));
    set_scene();
    if (!domain.mask.allows_all()) set_mask();
}

void CardTracer::set_scene() {
    const FilmLayout& layout = domain_.layout;
    std::vector<double> projection;
    for (const Affine& side : {layout.projection.column, layout.projection.row}) {
        projection.insert(projection.end(), side.factors.begin(), side.factors.end());
        // The CPU rounds to 2⁻³² of a pixel, which decides the side of a point that is on an edge.
        projection.push_back(side.offset + 0x1p-33);
    }
    const Box& start = domain_.subject.fractal.start;
    set("projection", projection);
    set("pitch", layout.pitch);
    card_.set("extents", std::array{layout.columns.extent, layout.rows.extent});
    card_.set("mirrors", std::array{layout.columns.mirror(), layout.rows.mirror()});
    card_.set("sequence_steps", std::bit_cast<std::array<int, 10>>(sequence_steps(domain_)));
    set("constants", shader_.constants);
    set("start_box", {start.re_min, start.im_min, start.width(), start.height()});
    set("skips_interior", domain_.dynamics.skips_interior ? 1 : 0);
    set("squared_radius", std::vector{domain_.dynamics.squared_radius});
    set("cycle_tolerance", std::vector{domain_.dynamics.cycle_tolerance});
    set("squared_closeness", std::vector{kCycleCloseness * kCycleCloseness});
}

void CardTracer::set_mask() {
    const Fractal& fractal = domain_.subject.fractal;
    const std::span<const std::uint8_t> cells = domain_.mask.cells();
    std::vector<std::uint32_t> bits(cells.size() / 32 + 1);
    for (std::size_t cell = 0; cell < cells.size(); ++cell) bits[cell / 32] |= std::uint32_t{cells[cell]} << cell % 32;
    upload(kMask, std::as_bytes(std::span(bits)));
    const Box region = fractal.region_of_c();
    const auto cells_a_unit = [&](double length) { return length > 0 ? fractal.edge_grid / length : 0; };
    set("mask_side", fractal.edge_grid);
    set("mask_box", {region.re_min, region.im_min, cells_a_unit(region.width()), cells_a_unit(region.height())});
}

void CardTracer::upload(int buffer, std::span<const std::byte> bytes) {
    card_.replace(buffer, bytes);
    figures.bytes_written += bytes.size();
}

void CardTracer::download(int buffer, std::span<std::byte> bytes, std::size_t offset) {
    card_.read(buffer, bytes, offset);
    figures.bytes_read += bytes.size();
}

void CardTracer::add_cell(const Draw& draw) {
    const auto packed = [&](double value) { return packed_real(value, shader_.precision); };
    const Box& box = draw.box;
    const auto count = static_cast<std::uint32_t>(draw.count);
    const double fitting = domain_.limit > kShortLimit ? 1 : kCostOfALot / std::max(draw.cost, 1.0);
    const auto lot_size = static_cast<std::uint32_t>(std::clamp(fitting, 1.0, kLargestLot));
    draws_.push_back(
        {{packed(box.re_min), packed(box.im_min), packed(box.width()), packed(box.height()), packed(draw.weight)},
         draw.sequence.point,
         lots_,
         count,
         lot_size,
         0});
    lots_ += (count + lot_size - 1) / lot_size;
}

void CardTracer::start() {
    if (draws_.empty()) return;
    // About one entry for each draw, so that a lane finds that of its lot in a load or two.
    const auto shift = static_cast<int>(std::bit_width(lots_ / draws_.size() / 2));
    std::vector<std::uint32_t> guide((lots_ >> shift) + 2);
    for (std::size_t entry = 0, draw = 0; entry < guide.size(); ++entry) {
        while (draw + 1 < draws_.size() && draws_[draw + 1].first_lot <= entry << shift) ++draw;
        guide[entry] = static_cast<std::uint32_t>(draw);
    }
    upload(kDraws, std::as_bytes(std::span(draws_)));
    upload(kGuide, std::as_bytes(std::span(guide)));
    set("guide_shift", shift);
    draws_.clear();
    tally_.next_lot = 0;
    // The last dispatches had few busy lanes, and so their length says little.
    turns_ = std::min(turns_, turns_when_full_);
    while ((tally_.next_lot < lots_ || tally_.holding > 0) && !is_cancelled()) {
        dispatch();
        if (tally_.next_lot < lots_) turns_when_full_ = turns_;
    }
    lots_ = 0;
}

void CardTracer::dispatch() {
    const auto began = std::chrono::steady_clock::now();
    set("lots", tally_.next_lot < lots_ ? static_cast<int>(lots_) : 0);
    set("turns", turns_);
    tally_ = {.next_lot = tally_.next_lot, .carried = tally_.carried};
    card_.write(kTally, std::as_bytes(std::span(&tally_, 1)));
    card_.dispatch(lanes_);
    download(kTally, std::as_writable_bytes(std::span(&tally_, 1)));
    // Not every driver tells of a reset.
    if (tally_.lanes_run != static_cast<std::uint32_t>(lanes_)) card_.lose("stopped running the sampler");
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    const double fitting = std::min(tally_.most_turns * seconds_a_dispatch_ / seconds, 4.0 * turns_);
    if (tally_.most_turns > 0) turns_ = std::clamp(static_cast<int>(fitting), kFewestTurns, kMostTurns);
    deposits_ += tally_.deposits;
    const double possible_steps = std::max(1.0, 1.0 * tally_.most_turns * SamplingShader::kStride * lanes_);
    figures.add({.steps = tally_.steps,
                 .deposits = tally_.deposits,
                 .dispatches = 1,
                 .dispatch_seconds = seconds,
                 .busy_seconds = seconds * tally_.steps / possible_steps,
                 .longest_dispatch_seconds = seconds});
}

void CardTracer::finish_short() {
    if (domain_.limit <= kShortLimit) return finish();
    for (int steps = 0; tally_.busy > 0 && steps < kStepsOfPatience && !is_cancelled();) {
        steps += turns_ * SamplingShader::kStride;
        dispatch();
    }
}

void CardTracer::finish() {
    while (tally_.busy > 0 && !is_cancelled()) dispatch();
}

CardTracer::Flight CardTracer::hand_over(Stage& stage) {
    Flight flight(tally_.busy > 0 ? lanes_ * kLaneBytes : 0);
    if (!flight.empty()) {
        download(kLanes, flight);
        card_.clear(kLanes);
    }
    const auto bins = static_cast<std::int32_t>(domain_.layout.plane_bins());
    std::vector<std::int32_t> high(tally_.carried != 0 ? bins : 0);
    std::vector<Film::Carry> carries;
    for (int plane = 0; plane < domain_.layout.layers; ++plane) {
        const std::size_t offset = sizeof(std::int32_t) * plane * bins;
        download(kLow, std::as_writable_bytes(stage.whole_plane(plane)), offset);
        if (high.empty()) continue;
        download(kHigh, std::as_writable_bytes(std::span(high)), offset);
        for (std::int32_t bin = 0; bin < bins; ++bin) {
            if (high[bin] != 0) carries.push_back({plane, bin, high[bin] * (std::int64_t{1} << 32)});
        }
    }
    card_.clear(kLow);
    if (!high.empty()) card_.clear(kHigh);
    stage.complete_whole_planes(carries, std::exchange(deposits_, 0));
    tally_ = {};
    return flight;
}

void CardTracer::resume(const Flight& flight) {
    if (flight.empty()) return;
    upload(kLanes, flight);
    tally_.busy = 1;
    turns_ = kFewestTurns;
}

}  // namespace buddhabrot
