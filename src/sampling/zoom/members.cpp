#include "sampling/zoom/members.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/probing.hpp"

namespace buddhabrot {

Members::Members(const Domain& domain, const CellTree& tree) : domain_(domain), tree_(tree), window_(domain.window()) {}

void Members::clear() {
    size_ = 0;
    draws_.clear();
}

Members::Draw Members::trace_to_hits(const Chart& chart, const Probe& branch, int count, Random& random, Tails* tails) {
    const Draw drawn{size_, static_cast<std::size_t>(count)};
    size_ += count;
    if (const std::size_t needed = size_ + kWidestGroup; bins.size() < needed) {
        bins.resize(needed);
        aimed_bins.resize(needed);
        c.resize(needed);
        plotted.resize(needed);
    }
    const WindowPoint sides = chart.most_aim - chart.least_aim;
    const Aiming aiming{{{{sides.x, 0}, chart.least_aim.x}, {{0, sides.y}, chart.least_aim.y}},
                        {{{chart.slope[0].x, chart.slope[1].x}, chart.origin.real()},
                         {{chart.slope[0].y, chart.slope[1].y}, chart.origin.imag()}},
                        chart.aims_at_pixels};
    for (std::size_t first = drawn.first; first < size_; first += origins_.size) {
        origins_.size = static_cast<int>(std::min<std::size_t>(size_ - first, PointBlock::kCapacity));
        aim_members(aiming, domain_.layout, random.bits(), origins_, &aimed_bins[first]);
        if (chart.series) {
            chart.series->evaluate(origins_, hits_, before_);
        } else {
            trace_branch(domain_.dynamics, branch, origins_, hits_, before_);
            iterations += static_cast<std::uint64_t>(origins_.size) * (branch.only - branch.from);
        }
        land_members(domain_.dynamics,
                     {domain_.layout, window_, branch, chart.square, origins_, hits_, before_, static_cast<int>(first)},
                     &bins[first], tails);
        for (int i = 0; i < origins_.size && tails != nullptr; ++i)
            c[first + i] = branch.from > 0 ? branch.c : origins_[i];
    }
    return drawn;
}

Members::Draw Members::draw(const Chart& chart, const Probe& branch, int count, Random& random) {
    tails_.reserve(count);
    return draws_.emplace_back(trace_to_hits(chart, branch, count, random, &tails_), &branch).first;
}

Members::Draw Members::draw_unfinished(const Chart& chart, const Probe& branch, int count, Random& random) {
    return trace_to_hits(chart, branch, count, random, nullptr);
}

void Members::classify(Draw draw, const Probe& branch) {
    const std::span layers = std::span(plotted).subspan(draw.first, draw.count);
    const std::int32_t* const landed = &bins[draw.first];
    const int* const times = escape_times.data() + draw.first;
    std::ranges::fill(layers, 0);
    for (int layer = 0; layer < domain_.layout.layers; ++layer) {
        if (!steps_plotted(domain_.subject.layers[layer]).contains(branch.only)) continue;
        const EscapeTimes taken = times_taken(domain_.subject.layers[layer]);
        for (std::size_t i = 0; i < layers.size(); ++i)
            layers[i] |= (static_cast<int>(taken.contains(times[i])) & static_cast<int>(landed[i] >= 0)) << layer;
    }
    // Neighbours mostly share a leaf, which spares nearly every search of the tree.
    CellTree::Node leaf;
    const bool is_masked = !domain_.mask.allows_all();
    for (std::size_t i = 0; i < layers.size(); ++i) {
        const Complex at = c[draw.first + i];
        if (!contains(leaf.box, at) && layers[i] != 0)
            leaf = contains(*domain_.region, at) ? tree_.leaf_at(at) : CellTree::Node{{}, 0, true};
        if (leaf.covered || (is_masked && !domain_.mask.allows(at))) layers[i] = 0;
    }
}

// An orbit whose cycle hits the window is one state with all its hits, and no member of any chart.
void Members::drop_cycles() {
    std::vector<Probe> bounded;
    std::vector<std::size_t> indices;
    for (const auto& [draw, branch] : draws_) {
        for (std::size_t i = draw.first; i < draw.end() && branch->from == 0; ++i) {
            if (plotted[i] == 0 || escape_times[i] <= domain_.limit) continue;
            bounded.push_back({c[i], branch->z, 0, branch->only});
            indices.push_back(i);
        }
    }
    std::vector<ProbeResult> results(bounded.size());
    probe_all(domain_, {window_, domain_.subject.layers, domain_.limit}, bounded, results);
    for (std::size_t i = 0; i < results.size(); ++i) {
        if (results[i].is_cycle) plotted[indices[i]] = 0;
    }
}

void Members::finish() {
    escape_times.assign(size_, domain_.limit + 1);
    iterations += finish_tails(domain_, {domain_.limit, nullptr, escape_times}, tails_);
    for (const auto& [draw, branch] : draws_) classify(draw, *branch);
    if (!domain_.plots_only_escaping) drop_cycles();
}

double Members::cost_to_hit(const Chart& chart, const Probe& branch) const {
    constexpr double kCyclesPerMember = 30;  // to aim, classify and deposit it
    return kCyclesPerMember + (chart.series ? chart.series->cost() : domain_.costs.steps(branch.only - branch.from));
}

double Members::cost_to_finish(Draw draw, const Probe& branch) const {
    double cost = 0;
    for (std::size_t i = draw.first; i < draw.end(); ++i) {
        if (bins[i] >= 0) cost += domain_.costs.tail(branch.only, escape_times[i]);
    }
    return cost;
}

}  // namespace buddhabrot
