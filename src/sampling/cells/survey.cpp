#include "sampling/cells/survey.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/parallel.hpp"
#include "sampling/probing.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

std::array<Box, 2> halves(const Box& box) {
    std::array<Box, 2> parts{box, box};
    if (box.width() >= box.height()) {
        parts[0].re_max = parts[1].re_min = (box.re_min + box.re_max) / 2;
    } else {
        parts[0].im_max = parts[1].im_min = (box.im_min + box.im_max) / 2;
    }
    return parts;
}

bool meet(const Box& a, const Box& b) {
    return a.re_min <= b.re_max && b.re_min <= a.re_max && a.im_min <= b.im_max && b.im_min <= a.im_max;
}

// These shape the sampling density and cannot bias the picture. Larger priors waste samples on cells that are dark, and
// smaller ones leave specks from cells that only looked dark. The benchmarks `full`, `long` and `band` show both.

constexpr int kProbesPerCell = 4;
constexpr int kMostNodes = 200'000;
// Cells along a side of the first grid, over a box and over a line.
constexpr double kFirstGrid = 32;
constexpr double kFirstGridOfLine = 256;
// The share of the leaves that is split in one round, and the cycles that choosing them takes for each leaf.
constexpr double kShareSplitAtOnce = 0.125;
constexpr double kCyclesPerLeaf = 100;
// Added to each cell's mixedness, since four probes that agree do not prove that it is uniform.
constexpr double kLeastMixedness = 0.015;
// A defensive mixture: this share of the total variance is assumed to be spread evenly, where no probe saw it.
constexpr double kUnseenShare = 0.004;
// The weight of the prior for longer orbits (longer_yield_of), in a cell that the set's boundary crosses.
constexpr float kLongerOrbitPrior = 0.05F;
// In a zoom's cells, its variance and cost count this many times over, which was set by the error of bands. Its light
// does not, since a layer that is taken for brighter than it is gets fewer samples.
constexpr float kCautionInZoom = 6;
// The noise of a layer of cycles comes from the set's boundary, since the low-discrepancy sequence cancels most of the
// rest. Orbits that have not settled there pass for long cycles within one pixel, and tiny bulbs and copies hide
// between the probes, with their points in dark pixels. Both figures were set by the presets `cycles` and `periods`.
constexpr float kVarianceOfUnsettled = 150;
constexpr float kVarianceOfUnseenCycles = 2000;
// The share of a long orbit's points that fall in a window as wide as the figure.
constexpr double kChanceHitRate = 0.3;

// A cell that barely reaches into the view looks dark, and its few samples would leave specks along the frame. So a
// view whose half side is under 1 / kGainOfNarrowView is surveyed in a window that is wider by this factor.
constexpr double kWidening = 1.14;
constexpr double kGainOfNarrowView = 4;

double longer_side(const Box& box) {
    return std::max(box.width(), box.height());
}

// 1 in the core, and falling so fast outside it that even a huge region adds little.
double closeness_to_core(const Box& box, double reach) {
    const double farthest = std::max({-box.re_min, box.re_max, -box.im_min, box.im_max});
    const double ratio = std::min(reach / farthest, 1.0);
    const double cube = ratio * ratio * ratio;
    return cube * cube;
}

// The steps that an orbit takes to escape or to repeat, even if a proof ended its probe sooner.
float duration_of(const ProbeResult& result) {
    constexpr float kSettlingsToRepeat = 16;  // e⁻¹⁶ is about the tolerance for a cycle
    return std::max(static_cast<float>(result.steps), std::min(kSettlingsToRepeat * result.settling, 1e6F));
}

// About the escape time of the longest orbits that are common near a probe.
float length_of(const ProbeResult& result) {
    // A bounded orbit takes about this many times as long to repeat as its neighbours outside the set take to escape.
    constexpr float kSettlingRatio = 8;
    return duration_of(result) / (result.escape_time > 0 || result.is_undecided ? 1.0F : kSettlingRatio);
}

// From 0 where a cell's probes last alike, to 1 where the set's boundary runs between them.
float roughness_of(std::span<const ProbeResult> results) {
    const auto escaped =
        std::ranges::count_if(results, [](const ProbeResult& result) { return result.escape_time > 0; });
    if (escaped > 0 && escaped < std::ssize(results)) return 1;
    const auto [least, most] = std::ranges::minmax(results, {}, duration_of);
    if (most.is_undecided) return 1;
    const float spread = (duration_of(most) - duration_of(least)) / (duration_of(most) + kCycleStride);
    return spread * spread * spread;
}

Probe probe_in(const Box& cell, const Box& start, int index, Random& random) {
    // One in each quarter of a box, or of a line.
    const bool is_box = cell.width() > 0 && cell.height() > 0;
    const double across = is_box ? (index % 2 + random.uniform()) / 2 : (index + random.uniform()) / 4;
    const double up = is_box ? ((index >> 1) + random.uniform()) / 2 : across;
    return {{cell.re_min + across * cell.width(), cell.im_min + up * cell.height()}, random.in(start)};
}

}  // namespace

bool CellTree::can_split(int leaf) const {
    constexpr double kLeastRelativeSide = 0x1p-44;  // some 256 doubles
    const Box& box = nodes_[leaf].box;
    const double magnitude = std::max({-box.re_min, box.re_max, -box.im_min, box.im_max, 1e-30});
    return std::max(box.width(), box.height()) > magnitude * kLeastRelativeSide;
}

void CellTree::split(int leaf) {
    const Node parent = nodes_[leaf];
    nodes_[leaf].children = size();
    for (const Box& half : halves(parent.box)) {
        for (const Box& quarter : halves(half)) nodes_.push_back({quarter, 0, parent.covered});
    }
}

void CellTree::cover(const Box& box, double side, int node) {
    const Box cell = nodes_[node].box;
    if (!meet(cell, box)) return;
    if (nodes_[node].children == 0) {
        if (std::max(cell.width(), cell.height()) <= side || !can_split(node)) {
            nodes_[node].covered = true;
            return;
        }
        split(node);
    }
    for (int child = 0; child < 4; ++child) cover(box, side, nodes_[node].children + child);
}

void CellTree::find_leaves(const Box& box, std::vector<int>& leaves, int node) const {
    if (!meet(nodes_[node].box, box)) return;
    if (nodes_[node].children == 0) return leaves.push_back(node);
    for (int child = 0; child < 4; ++child) find_leaves(box, leaves, nodes_[node].children + child);
}

const CellTree::Node& CellTree::leaf_at(Complex c) const {
    const Node* node = nodes_.data();
    while (node->children != 0) {
        // Children are ordered by their lower corners, so c is in the last one whose corner is below and left of it.
        const Node* child = &nodes_[node->children + 3];
        while (child != &nodes_[node->children] && (c.real() < child->box.re_min || c.imag() < child->box.im_min))
            --child;
        node = child;
    }
    return *node;
}

std::vector<int> CellTree::covered_leaves() const {
    std::vector<int> leaves;
    std::vector<int> stack{0};
    while (!stack.empty()) {
        const int index = stack.back();
        stack.pop_back();
        const Node& node = nodes_[index];
        if (node.children == 0 && node.covered) leaves.push_back(index);
        for (int child = 3; node.children != 0 && child >= 0; --child) stack.push_back(node.children + child);
    }
    return leaves;
}

// Fitted to measured noise. It grows as hits² up to kFew hits, where the low-discrepancy sequence cancels part of it;
// then in proportion; and faster beyond kDwelling hits, since such orbits return to the same pixels.
float variance_of_hits(float hits) {
    constexpr float kFew = 1.5F;
    constexpr float kDwelling = 5000;
    return hits * hits * (1 + kFew) / (hits + kFew) * std::sqrt(1 + hits / kDwelling);
}

void Survey::Yield::add(const Yield& other, float share) {
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        hits[layer] += share * other.hits[layer];
        variance[layer] += share * other.variance[layer];
    }
    cost += share * other.cost;
}

Survey::Survey(const Domain& domain, Purpose purpose)
    : domain_(&domain),
      purpose_(purpose),
      widening_(purpose == Purpose::kCells && z_gain(domain.window()) > kGainOfNarrowView ? kWidening : 1),
      window_(domain.window(purpose == Purpose::kCells ? 0 : domain.zoom_levels, widening_)),
      chance_hit_rate_(static_cast<float>(kChanceHitRate / (1 + std::pow(z_gain(window_), 2)))),
      tree_(domain.region.value_or(Box{}), purpose == Purpose::kHazeProposal || domain.zoom_levels == 0) {
    if (!tree_[0].covered) return;
    const Box region = tree_[0].box;
    const double cells_per_side = region.width() > 0 && region.height() > 0 ? kFirstGrid : kFirstGridOfLine;
    tree_.cover(region, longer_side(region) / cells_per_side);
    const Box core = box_around(0, {domain.core_reach, domain.core_reach});
    if (longer_side(region) > longer_side(core)) tree_.cover(core, longer_side(core) / cells_per_side);
}

void Survey::cover(const Box& box, double cells) {
    tree_.cover(box, longer_side(box) / cells);
}

// At Neyman's densities, a cell's variance is its cost. If a box that calls for the density f gets d, its variance is
// area · cost · f² / d, and raising d to f lowers the sum of variance and cost by area · cost · (f − d)² / d.
void Survey::cover_where_it_pays(std::span<const DensityFloor> floors, double cells, double least_saving,
                                 std::size_t most, const LayerValues& light_elsewhere) {
    const std::vector<int> leaves = tree_.covered_leaves();
    if (leaves.empty()) return;
    const std::vector<double> density = densities(leaves, light_elsewhere);
    // What is not covered is taken to be sampled as thinly as any cell.
    std::vector<double> density_of_node(tree_.size(), std::ranges::min(density));
    double variance = 0;
    for (std::size_t i = 0; i < leaves.size(); ++i) {
        density_of_node[leaves[i]] = density[i];
        variance += measure_of(tree_[leaves[i]].box) * density[i] * estimates_[leaves[i]].yield.cost;
    }
    std::vector<std::pair<double, const DensityFloor*>> savings;
    for (const DensityFloor& floor : floors) {
        const double present = density_of_node[&tree_.leaf_at(middle_of(floor.box)) - &tree_[0]];
        const double saving =
            measure_of(floor.box) * floor.cost * std::pow(std::max(floor.density - present, 0.0), 2) / present;
        if (saving > least_saving * variance) savings.emplace_back(-saving, &floor);
    }
    std::ranges::sort(savings);
    savings.resize(std::min(savings.size(), most));
    for (const auto& [saving, floor] : savings) cover(floor->box, cells);
}

float Survey::variance_of(float hits) const {
    // All hits of one source add to the same run of the haze, so a share of their variance is correlated.
    constexpr float kCorrelation = 0.3F;
    if (purpose_ == Purpose::kHazeProposal) return hits + kCorrelation * hits * hits;
    return hits < 1 ? hits : variance_of_hits(hits);
}

Survey::Yield Survey::yield_of(const ProbeResult& result) const {
    Yield yield;
    yield.cost = static_cast<float>(domain_->costs.sample(result));
    for (int i = 0; i < domain_->layout.layers && result.hits > 0; ++i) {
        const Layer& layer = domain_->subject.layers[i];
        yield.hits[i] = result.plotted[i];
        if (result.is_undecided && layer.max_iterations > result.steps && layer.orbits != Orbits::kEscaping)
            yield.hits[i] = layer.orbits == Orbits::kCycle ? 1
                                                           : result.hits * static_cast<float>(layer.max_iterations) /
                                                                 static_cast<float>(result.steps);
        // See Target::steps_to_escape.
        if (purpose_ == Purpose::kHazeProposal && domain_->dynamics.julia_c && result.escape_time > 0)
            yield.hits[i] = std::max(yield.hits[i], result.hits / 2);
        yield.variance[i] = variance_of(yield.hits[i]);
        const bool is_unsettled =
            result.escape_time == 0 && (result.is_undecided || result.steps >= layer.max_iterations);
        if (layer.orbits == Orbits::kCycle && is_unsettled && domain_->zoom_levels == 0)
            yield.variance[i] = kVarianceOfUnsettled;
    }
    return yield;
}

Survey::Yield Survey::longer_yield_of(const ProbeResult& result, int limit) const {
    Yield yield;
    if (length_of(result) == 0) return yield;
    const float caution = domain_->zoom_levels > 0 && purpose_ == Purpose::kCells ? kCautionInZoom : 1;
    const auto steps = static_cast<float>(result.is_cycle ? limit : result.steps + 1);
    const float rate = std::max(result.hits - 1, 0.0F) / steps + chance_hit_rate_;
    for (int i = 0; i < domain_->layout.layers; ++i) {
        const Layer& layer = domain_->subject.layers[i];
        const auto most = static_cast<float>(layer.max_iterations);
        if (layer.orbits == Orbits::kCycle && layer.periods[1] >= kCycleStride && domain_->zoom_levels == 0)
            yield.variance[i] += kVarianceOfUnseenCycles;
        // One that is proved to be bounded lies as near to the boundary as it is slow to settle.
        const float length = result.settling > 0 ? std::min(length_of(result), most / 2) : length_of(result);
        const float least = std::max(length, static_cast<float>(std::max(layer.min_iterations, layer.skip)));
        if (!takes_escaping(layer) || least >= most) continue;
        const float share = 1 - least / most;
        for (const auto& [time, chance] : {std::pair(least, share * length / least), {most, share * length / most}}) {
            const float hits = std::min(result.hits, 1.0F) + rate * std::min(time, static_cast<float>(layer.last_step));
            yield.hits[i] += chance * hits;
            yield.variance[i] += caution * chance * variance_of(hits);
        }
    }
    const float length = std::min(length_of(result), static_cast<float>(domain_->limit));
    yield.cost =
        caution * static_cast<float>(domain_->costs.sample({.steps = static_cast<int>(length), .escape_time = 1}));
    return yield;
}

double Survey::probe(std::span<const int> leaves, const Refinement& refinement, const std::atomic<bool>& interrupted) {
    // Lanes idle while the longest orbits of a chunk finish, so chunks are as large as keeping the threads busy allows.
    const std::size_t cells_at_once = std::clamp<std::size_t>(leaves.size() / 12, 64, 512);
    const std::size_t chunks = (leaves.size() + cells_at_once - 1) / cells_at_once;
    std::vector<double> costs(chunks);
    LargeVector<Yield> seen(leaves.size());
    std::vector<float> roots(leaves.size());
    const auto total = [](const auto& values) { return std::accumulate(values.begin(), values.end(), 0.0F); };
    parallel_for(chunks, domain_->context.threads, [&](std::size_t chunk) {
        if (interrupted) return;
        const std::size_t first = chunk * cells_at_once;
        std::vector<Probe> probes;
        for (const int leaf : leaves.subspan(first, std::min(cells_at_once, leaves.size() - first))) {
            Random random(mix(~domain_->context.key, leaf));
            for (int i = 0; i < kProbesPerCell; ++i)
                probes.push_back(probe_in(tree_[leaf].box, domain_->subject.fractal.start, i, random));
        }
        std::vector<ProbeResult> results(probes.size());
        probe_with_proofs(*domain_, {window_, domain_->subject.layers, refinement.limit}, probes, results);
        for (std::size_t i = 0; i < results.size(); ++i) {
            costs[chunk] += domain_->costs.probe(results[i]);
            if (results[i].hits > 0 && refinement.excluded != nullptr &&
                refinement.excluded->leaf_at(probes[i].c).covered)
                results[i] = {};
        }
        float roughness = 0;
        for (std::size_t i = 0; i < results.size(); ++i) {
            const Yield yield = yield_of(results[i]);
            if (i % kProbesPerCell == 0) roughness = roughness_of(std::span(results).subspan(i, kProbesPerCell));
            if (roughness > 0.001F)
                seen[first + i / kProbesPerCell].add(longer_yield_of(results[i], refinement.limit),
                                                     kLongerOrbitPrior * roughness / kProbesPerCell);
            seen[first + i / kProbesPerCell].add(yield, 1.0F / kProbesPerCell);
            roots[first + i / kProbesPerCell] += std::sqrt(total(yield.variance) * yield.cost) / kProbesPerCell;
        }
    });

    // Four probes say little, so a cell's estimate is shrunk toward those of its siblings and its parent.
    constexpr float kParentsShare = 0.06F;
    constexpr float kSiblingsShare = 0.3F;
    const auto family_of = [](int node) { return (node + 3) / 4; };
    for (std::size_t first = 0, end = 0; first < leaves.size(); first = end) {
        while (end < leaves.size() && family_of(leaves[end]) == family_of(leaves[first])) ++end;
        Yield family;
        for (std::size_t i = first; i < end; ++i) family.add(seen[i], 1 / static_cast<float>(end - first));
        for (std::size_t i = first; i < end; ++i) {
            CellEstimate& estimate = estimates_[leaves[i]];
            const float inherited = estimate.yield.cost > 0 ? kParentsShare : 0;
            Yield shrunk;
            shrunk.add(estimate.yield, inherited);
            shrunk.add(family, kSiblingsShare);
            shrunk.add(seen[i], 1 - inherited - kSiblingsShare);
            // Sampling each probe at its own best density would cost mean(√(variance · cost)), in place of this.
            const float root = std::sqrt(total(shrunk.variance) * shrunk.cost);
            estimate = {shrunk, root > 0 ? std::max(0.0F, 1 - roots[i] / root) : 1, true};
        }
    }
    return std::accumulate(costs.begin(), costs.end(), 0.0);
}

LayerValues Survey::light() const {
    LayerValues light{};
    for (int node = 0; node < static_cast<int>(estimates_.size()); ++node) {
        if (tree_[node].children != 0) continue;
        for (int layer = 0; layer < kMaxLayers; ++layer)
            light[layer] += measure_of(tree_[node].box) * estimates_[node].yield.hits[layer];
    }
    for (double& value : light) value /= widening_ * widening_;
    return light;
}

std::vector<double> Survey::densities(std::span<const int> leaves, const LayerValues& light_elsewhere) const {
    // Noise is relative, so a faint layer counts for more.
    LayerValues importance = light();
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double light = importance[layer] + light_elsewhere[layer];
        importance[layer] = light > 0 ? 1 / (light * light) : 0;
    }
    std::vector<double> values;
    double variance = 0;
    double core = 0;
    for (const int leaf : leaves) {
        const auto& variances = estimates_[leaf].yield.variance;
        values.push_back(std::inner_product(variances.begin(), variances.end(), importance.begin(), 0.0));
        variance += measure_of(tree_[leaf].box) * values.back();
        core += measure_of(tree_[leaf].box) * closeness_to_core(tree_[leaf].box, domain_->core_reach);
    }
    // Never zero: a cell that looked empty can still hold a filament, and dropping it would bias the picture.
    const double unseen = (variance > 0 ? kUnseenShare * variance : 1) / core;
    for (std::size_t i = 0; i < leaves.size(); ++i) {
        values[i] = std::sqrt((values[i] + unseen * closeness_to_core(tree_[leaves[i]].box, domain_->core_reach)) /
                              estimates_[leaves[i]].yield.cost);
    }
    return values;
}

void Survey::refine(const Refinement& refinement, const std::atomic<bool>& interrupted) {
    double budget = refinement.budget;
    estimates_.resize(tree_.size());
    std::vector<int> fresh;
    for (int node = 0; node < tree_.size(); ++node) {
        if (tree_[node].children == 0 && tree_[node].covered && !estimates_[node].is_probed) fresh.push_back(node);
    }
    double cost_per_cell = kProbesPerCell * domain_->costs.probe({});
    while (!interrupted) {
        const double cost = probe(fresh, refinement, interrupted);
        budget -= cost;
        if (!fresh.empty()) cost_per_cell = cost / static_cast<double>(fresh.size());
        if (interrupted || budget < 4 * cost_per_cell) break;

        const std::vector<int> leaves = tree_.covered_leaves();
        const std::vector<double> density = densities(leaves, refinement.light_elsewhere);
        std::vector<std::pair<double, int>> gains;
        for (std::size_t i = 0; i < leaves.size(); ++i) {
            const CellEstimate& estimate = estimates_[leaves[i]];
            const double work = measure_of(tree_[leaves[i]].box) * density[i] * estimate.yield.cost;
            if (tree_.can_split(leaves[i]))
                gains.emplace_back(-work * (estimate.mixedness + kLeastMixedness), leaves[i]);
        }
        const auto count =
            static_cast<std::ptrdiff_t>(std::min({std::ceil(static_cast<double>(gains.size()) * kShareSplitAtOnce),
                                                  budget / (4 * cost_per_cell), (kMostNodes - tree_.size()) / 4.0}));
        if (count <= 0) break;
        std::nth_element(gains.begin(), gains.begin() + count - 1, gains.end());
        fresh.clear();
        for (const auto& [gain, leaf] : std::span(gains.data(), count)) {
            tree_.split(leaf);
            const CellEstimate inherited{estimates_[leaf].yield};
            estimates_.resize(tree_.size(), inherited);
            for (int child = 0; child < 4; ++child) fresh.push_back(tree_[leaf].children + child);
        }
        budget -= kCyclesPerLeaf * static_cast<double>(leaves.size());
    }
}

void Survey::raise_to_floors(std::span<const int> leaves, std::span<const DensityFloor> floors,
                             std::span<double> density) const {
    // Floors come from a rough model, so together they may add no more than this share to the cost.
    constexpr double kMostAddedCost = 0.5;
    std::vector<double> least(tree_.size());
    std::vector<int> met;
    for (const DensityFloor& floor : floors) {
        met.clear();
        tree_.find_leaves(floor.box, met);
        for (const int leaf : met) {
            const bool is_own_cell = longer_side(tree_[leaf].box) <= longer_side(floor.box);
            if (is_own_cell) least[leaf] = std::max(least[leaf], floor.density);
        }
    }
    const auto shortfall = [&](std::size_t i) { return std::max(least[leaves[i]] - density[i], 0.0); };
    double cost = 0;
    double added_cost = 0;
    for (std::size_t i = 0; i < leaves.size(); ++i) {
        const double cost_per_density = measure_of(tree_[leaves[i]].box) * estimates_[leaves[i]].yield.cost;
        cost += cost_per_density * density[i];
        added_cost += cost_per_density * shortfall(i);
    }
    const double share = added_cost > kMostAddedCost * cost ? kMostAddedCost * cost / added_cost : 1;
    for (std::size_t i = 0; i < leaves.size(); ++i) density[i] += share * shortfall(i);
}

Allocation Survey::allocate(const LayerValues& light_elsewhere, std::span<const DensityFloor> floors) const {
    const std::vector<int> leaves = tree_.covered_leaves();
    std::vector<double> density = densities(leaves, light_elsewhere);
    if (!floors.empty()) raise_to_floors(leaves, floors, density);
    Allocation allocation;
    allocation.cells.reserve(leaves.size());
    for (std::size_t i = 0; i < leaves.size(); ++i) {
        const Box& box = tree_[leaves[i]].box;
        const Yield& yield = estimates_[leaves[i]].yield;
        const double samples = measure_of(box) * density[i];
        allocation.cells.push_back({box, density[i], yield.cost});
        allocation.samples += samples;
        allocation.cost += samples * yield.cost;
        allocation.wasted_cost += samples * yield.cost * estimates_[leaves[i]].mixedness;
        allocation.hits +=
            samples * std::accumulate(yield.hits.begin(), yield.hits.end(), 0.0) / (widening_ * widening_);
    }
    return allocation;
}

}  // namespace buddhabrot
