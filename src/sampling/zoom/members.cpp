#include "sampling/zoom/members.hpp"

#include <algorithm>

#include "sampling/probing.hpp"

namespace buddhabrot {
namespace {

// To aim, classify and deposit one, and likewise to list and deposit a later hit.
constexpr double kCyclesPerMember = 30;

// Of a place in the view.
std::int32_t bin_at(const FilmLayout& layout, WindowPoint place) {
    const auto along = [](double coordinate, const FilmAxis& axis) {
        return axis.bin_at(std::clamp(static_cast<int>((coordinate + 1) * axis.extent / 2), 0, axis.extent - 1));
    };
    return along(place.y, layout.rows) * layout.pitch + along(place.x, layout.columns);
}

}  // namespace

void Members::clear() {
    size_ = 0;
    draws_.clear();
}

Members::Draw Members::draw(const Chart& chart, const Probe& branch, int count, bool has_walker, Random& random) {
    const Draw drawn{size_, static_cast<std::size_t>(count), draws_.size()};
    draws_.emplace_back(drawn, &branch);
    size_ += count;
    tails_.reserve(count);
    if (const std::size_t needed = size_ + kWidestGroup; bins.size() < needed) {
        bins.resize(needed);
        predicted_bins.resize(needed);
        areas.resize(needed);
        c.resize(needed);
        plotted.resize(needed);
    }
    for (std::size_t first = drawn.first; first < size_; first += origins_.size) {
        origins_.size = static_cast<int>(std::min<std::size_t>(size_ - first, PointBlock::kCapacity));
        aim_members(chart.to_origin(), chart.surrogate, domain_.layout, random.bits(), origins_, &predicted_bins[first],
                    &areas[first]);
        const bool is_walker = has_walker && first == drawn.first;
        if (is_walker) {
            origins_.re[0] = origin_of(branch).real();
            origins_.im[0] = origin_of(branch).imag();
            predicted_bins[first] = -1;
            areas[first] = 0;
        }
        trace_branch(domain_.dynamics, branch, origins_, hits_, before_, domain_.is_shallow_zoom ? &window_ : nullptr);
        iterations += static_cast<std::uint64_t>(origins_.size) * (branch.only - branch.from);
        const int landed = tails_.size;
        land_members(domain_.dynamics,
                     {domain_.layout, window_, branch, chart.square, origins_, hits_, before_, static_cast<int>(first)},
                     &bins[first], tails_);
        if (is_walker && domain_.dynamics.in_floats && bins[first] >= 0) tails_.move(landed, exact_tails_);
        for (int i = 0; i < origins_.size; ++i) c[first + i] = branch.from > 0 ? branch.c : origins_[i];
    }
    later_hits_.last_steps.resize(drawn.first);
    later_hits_.last_steps.resize(size_, leg_of(branch.only).last);
    return drawn;
}

// By the layers that take its orbit, whatever the step.
void Members::classify(Draw draw) {
    const std::span layers = std::span(plotted).subspan(draw.first, draw.count);
    std::int32_t* const landed = &bins[draw.first];
    const int* const times = escape_times.data() + draw.first;
    std::ranges::fill(layers, 0);
    for (int layer = 0; layer < domain_.layout.layers; ++layer) {
        const Layer& own = domain_.subject.layers[layer];
        if (own.orbits == Orbits::kCycle) continue;
        const EscapeTimes taken = times_taken(own);
        for (std::size_t i = 0; i < layers.size(); ++i)
            layers[i] |= (static_cast<int>(taken.contains(times[i])) & static_cast<int>(landed[i] >= 0)) << layer;
    }
    // Neighbours mostly share a leaf, which spares nearly every search of the tree.
    CellTree::Node leaf;
    const bool is_masked = !domain_.mask.allows_all();
    for (std::size_t i = 0; i < layers.size(); ++i) {
        const Complex at = c[draw.first + i];
        if (!contains(leaf.box, at) && landed[i] >= 0)
            leaf = contains(*domain_.region, at) ? target_.tree->leaf_at(at) : CellTree::Node{{}, 0, true};
        if (leaf.covered || (is_masked && !domain_.mask.allows(at))) layers[i] = 0, landed[i] = -1;
    }
}

// An orbit whose cycle hits the window is one state with all its hits, and no member of any chart.
void Members::drop_cycles() {
    std::vector<Probe> bounded;
    std::vector<std::size_t> indices;
    for (const auto& [draw, branch] : draws_) {
        for (std::size_t i = draw.first; i < draw.end() && branch->from == 0; ++i) {
            if (may_plot_cycle(domain_, escape_times[i])) plotted[i] = 0;
            if ((target_.is_by_chance() ? bins[i] < 0 : plotted[i] == 0) || escape_times[i] <= domain_.limit) continue;
            bounded.push_back({c[i], branch->z, 0, branch->only});
            indices.push_back(i);
        }
    }
    std::vector<ProbeResult> results(bounded.size());
    probe_all(domain_, {window_, domain_.subject.layers, domain_.limit}, bounded, results);
    for (std::size_t i = 0; i < results.size(); ++i) {
        if (results[i].is_cycle) plotted[indices[i]] = 0, bins[indices[i]] = -1;
    }
}

LayerSet Members::layers_plotting(int step) const {
    LayerSet layers = 0;
    for (int layer = 0; layer < domain_.layout.layers; ++layer)
        layers |= steps_plotted(domain_.subject.layers[layer]).contains(step) ? 1U << layer : 0;
    return layers;
}

void Members::finish() {
    escape_times.assign(size_, domain_.limit + 1);
    later_hits_.hits.clear();
    TailTask task{domain_.limit, nullptr, escape_times};
    if (domain_.is_shallow_zoom) task = {domain_.limit, &window_, escape_times, &later_hits_};
    iterations += finish_tails(domain_, task, exact_tails_);
    task.in_floats = domain_.dynamics.in_floats;
    iterations += finish_tails(domain_, task, tails_);
    for (const auto& [draw, branch] : draws_) classify(draw);
    if (!domain_.plots_only_escaping || target_.is_by_chance()) drop_cycles();
    later.assign(draws_.size(), {});
    for (const auto& [member, step, place] : later_hits_.hits) {
        if (plotted[member] == 0) continue;
        const auto is_before = [index = static_cast<std::size_t>(member)](const auto& each) {
            return each.first.end() <= index;
        };
        const LayerSet layers = plotted[member] & layers_plotting(step);
        later[std::ranges::partition_point(draws_, is_before)->first.index].push_back(
            {member, bin_at(domain_.layout, {place[0], place[1]}), layers});
    }
    for (const auto& [draw, branch] : draws_) {
        const LayerSet at_step = layers_plotting(branch->only);
        for (LayerSet& layers : std::span(plotted).subspan(draw.first, draw.count)) layers &= at_step;
    }
}

double Members::cost_of(Draw draw, const Probe& branch) const {
    const double to_hit = domain_.costs.steps(branch.only - branch.from);
    double cost = (kCyclesPerMember + to_hit) * static_cast<double>(draw.count);
    cost += kCyclesPerMember * static_cast<double>(later[draw.index].size());
    for (std::size_t i = draw.first; i < draw.end(); ++i) {
        if (bins[i] >= 0) cost += domain_.costs.tail(branch.only, escape_times[i]);
    }
    return cost;
}

}  // namespace buddhabrot
