#include "sampling/zoom/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sampling/probing.hpp"

namespace buddhabrot {
namespace {

// An ensemble's pilot grows by these numbers of aims, until kEnoughPlotting of them plot.
constexpr std::array kPilotAims{kWidestGroup, 3 * kWidestGroup, 12 * kWidestGroup};
constexpr int kEnoughPlotting = 3;
// The least share of the variance that the control variate is assumed to leave, since it cannot cancel the walker's own
// deposit, nor misses that the pilot did not see.
constexpr double kLeastVariance = 0.02;
// A control variate that stands for less than this share of its samples would cancel little, and scatter negative
// deposits.
constexpr double kLeastControlShare = 0.25;
constexpr int kMostMembers = 1 << 15;
// Enough to keep the vector lanes full on the way to their end, and few enough for the cache.
constexpr std::size_t kMembersAtOnce = 1 << 12;
constexpr double kCyclesPerStencilPoint = 50;

int bit(int layers, int layer) {
    return layers >> layer & 1;
}

LayerSet layers_of(const ProbeResult& result) {
    LayerSet layers = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) layers |= result.plotted[layer] > 0 ? 1U << layer : 0;
    return layers;
}

// The chance that a neighbour of a member is in a band that the member itself misses. It is highest where the member
// nearly lasts long enough. The constants were set by the error of zooms with disjoint bands.
double chance_of_band(const Layer& band, int step, int escape_time) {
    constexpr double kBesideShorter = 0.3;
    constexpr double kBesideLonger = 0.02;
    if (escape_time >= band.min_iterations) return takes(band, escape_time) ? 0 : kBesideLonger;
    const double share_of_way = 1.0 * (escape_time - step) / (band.min_iterations - step);
    return kBesideShorter * share_of_way * share_of_way;
}

// Of a place in the view.
std::int32_t bin_at(const FilmLayout& layout, WindowPoint place) {
    const auto along = [](double coordinate, const FilmAxis& axis) {
        return axis.bin_at(std::clamp(static_cast<int>((coordinate + 1) * axis.extent / 2), 0, axis.extent - 1));
    };
    return along(place.y, layout.rows) * layout.pitch + along(place.x, layout.columns);
}

}  // namespace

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
        const Layer& own = domain_.subject.layers[layer];
        if (own.orbits == Orbits::kCycle || !steps_plotted(own).contains(branch.only)) continue;
        const EscapeTimes taken = times_taken(own);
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
            if (may_plot_cycle(domain_, escape_times[i])) plotted[i] = 0;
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

// The relative variance of one member is E[f²] / E[f]², which is 1 / P(it plots) if there is one layer. A control
// variate cancels a share of that. The aims' mean is exact, so that share vanishes; the unfinished members' mean is
// estimated from more of them, which carry that share.
Ensembles::Design Ensembles::design_with(Control control, const Pilot& pilot, double effort) {
    const bool is_by_aims = control == Control::kAims;
    const PlaneCounts& cancelling = is_by_aims ? pilot.as_aimed : pilot.deposits;
    const int controls = is_by_aims ? pilot.aims_in_window : pilot.hits;
    const double squares = sum(pilot.squared_targets) + pilot.prior_squares;
    Design design{control};
    double cancelled = 0;
    for (int plane = 0; plane < kMaxLayers; ++plane) {
        if (cancelling[plane] <= kLeastControlShare * controls) continue;
        design.shares[plane] = static_cast<double>(cancelling[plane]) / controls;
        cancelled +=
            design.shares[plane] * cancelling[plane] / pilot.deposits[plane] * pilot.squared_targets[plane] / squares;
    }
    // If none of the pilot plotted, half a member is assumed to have.
    const double variance =
        pilot.aims * (pilot.plotting > 0 ? std::max(sum(pilot.squared_targets) / std::pow(pilot.target_sum, 2),
                                                    squares / std::pow(pilot.target_sum + pilot.prior_targets, 2))
                                         : 2);
    const auto size_for = [&](double variance_share, double cost) {
        design.root_work += std::sqrt(variance_share * variance * cost);
        const double size = std::min<double>(effort * std::sqrt(variance_share * variance / cost), kMostMembers);
        return static_cast<int>(std::ceil(size / kWidestGroup)) * kWidestGroup;
    };
    design.members = size_for(std::max(1 - cancelled, kLeastVariance * (is_by_aims ? 1 : 2)), pilot.cost / pilot.aims);
    if (!is_by_aims) design.unfinished = size_for(cancelled, pilot.cost_to_hit);
    return design;
}

Ensembles::Ensembles(const Domain& domain, const CellTree& tree, const LayerValues& layer_importance)
    : domain_(domain), members_(domain, tree) {
    for (int layers = 0; layers < 1 << domain.layout.layers; ++layers) {
        for (int layer = 0; layer < domain.layout.layers; ++layer) {
            if (bit(layers, layer) == 0) continue;
            targets_[layers] += layer_importance[layer];
            const int base = domain.layout.planes[layer].base;
            if (base < 0 || bit(layers, base) == 0) planes_[layers] |= 1U << layer;
        }
    }
}

std::uint64_t Ensembles::take_iteration_count() {
    return std::exchange(members_.iterations, 0);
}

// A faint band is important, so members that are too rare for a pilot to meet can carry most of the variance. An
// ensemble that was sized without them would leave specks.
void Ensembles::add_prior(Ensemble& ensemble) const {
    const int step = ensemble.walker->probe.only;
    for (int layer = 0; layer < domain_.layout.layers; ++layer) {
        const Layer& band = domain_.subject.layers[layer];
        if (!takes_escaping(band) || band.min_iterations <= step || !steps_plotted(band).contains(step)) continue;
        double expected = 0;
        for (std::size_t i = ensemble.draw.first; i < ensemble.draw.end(); ++i)
            expected += members_.bins[i] >= 0 ? chance_of_band(band, step, members_.escape_times[i]) : 0;
        const double target = targets_[1U << layer];
        ensemble.pilot.prior_targets += expected * target;
        ensemble.pilot.prior_squares += expected * target * target;
    }
}

void Ensembles::run_pilots(int aims, Random& random) {
    members_.clear();
    for (Ensemble& ensemble : ensembles_) {
        const bool is_wanted = ensemble.pilot.plotting < kEnoughPlotting;
        ensemble.draw =
            is_wanted ? members_.draw(ensemble.chart, ensemble.walker->probe, aims, random) : Members::Draw{};
    }
    members_.finish();
    for (Ensemble& ensemble : ensembles_) {
        Pilot& pilot = ensemble.pilot;
        pilot.aims += static_cast<int>(ensemble.draw.count);
        pilot.cost_to_hit = members_.cost_to_hit(ensemble.chart, ensemble.walker->probe);
        pilot.cost += pilot.cost_to_hit * static_cast<double>(ensemble.draw.count) +
                      members_.cost_to_finish(ensemble.draw, ensemble.walker->probe);
        add_prior(ensemble);
        for (std::size_t i = ensemble.draw.first; i < ensemble.draw.end(); ++i) {
            const LayerSet plotted = members_.plotted[i];
            pilot.aims_in_window += members_.aimed_bins[i] >= 0 ? 1 : 0;
            pilot.hits += members_.bins[i] >= 0 ? 1 : 0;
            pilot.plotting += plotted != 0 ? 1 : 0;
            pilot.target_sum += targets_[plotted];
            const LayerSet as_aimed = members_.bins[i] == members_.aimed_bins[i] ? planes_[plotted] : 0;
            for (int plane = 0; plane < domain_.layout.layers; ++plane) {
                pilot.deposits[plane] += bit(planes_[plotted], plane);
                pilot.squared_targets[plane] += bit(planes_[plotted], plane) * targets_[plotted] * targets_[plotted];
                pilot.as_aimed[plane] += bit(as_aimed, plane);
            }
        }
    }
}

void Ensembles::draw_members(Ensemble& ensemble, double effort, Random& random) {
    const Design by_aims = design_with(Control::kAims, ensemble.pilot, effort);
    const Design by_unfinished = design_with(Control::kUnfinishedMembers, ensemble.pilot, effort);
    const Design& design = ensemble.design = by_unfinished.root_work < by_aims.root_work ? by_unfinished : by_aims;
    const Probe& branch = ensemble.walker->probe;
    ensemble.draw = members_.draw(ensemble.chart, branch, design.members, random);
    ensemble.unfinished = members_.draw_unfinished(ensemble.chart, branch, design.unfinished, random);
    setup_cost += ensemble.pilot.cost;
    member_cost +=
        ensemble.pilot.cost / ensemble.pilot.aims * design.members + ensemble.pilot.cost_to_hit * design.unfinished;
}

void Ensembles::deposit_plane(const Ensemble& ensemble, int plane, double area, double control_area, HazeSink& sink) {
    const Walker& walker = *ensemble.walker;
    const FilmLayout& layout = domain_.layout;
    const Weight kind = domain_.subject.layers[plane].weight;
    const double amount = area / layout.planes[plane].unit;
    const double control =
        control_area * ensemble.design.shares[plane] * weight_of(kind, walker.probe.c) / layout.planes[plane].unit;
    bins_.resize(std::max(bins_.size(), 2 * ensemble.draw.count + ensemble.unfinished.count + 2));
    amounts_.resize(bins_.size());
    // Whether a member deposits is unpredictable, so each is written and then counted or not, with no branch.
    std::size_t count = 0;
    const auto add = [&count, bins = bins_.data(), amounts = amounts_.data()](std::int32_t bin, double value,
                                                                              int is_wanted) {
        bins[count] = bin;
        amounts[count] = value;
        count += is_wanted;
    };
    add(bin_at(layout, walker.place()), amount * weight_of(kind, walker.probe.c),
        bit(planes_[layers_of(walker.result)], plane));
    const bool is_by_aims = ensemble.design.control == Control::kAims;
    const std::vector<std::int32_t>& control_bins = is_by_aims ? members_.aimed_bins : members_.bins;
    for (std::size_t i = ensemble.draw.first, end = ensemble.draw.end(); i < end; ++i) {
        const std::int32_t bin = members_.bins[i];
        const int plots = bit(planes_[members_.plotted[i]], plane);
        const double own = kind == Weight::kCount ? amount : amount * weight_of(kind, members_.c[i]);
        const int cancels = plots & static_cast<int>(bin == control_bins[i]);
        add(bin, own - cancels * control, plots);
        if (control != 0) add(control_bins[i], -control, static_cast<int>(control_bins[i] >= 0) - cancels);
    }
    if (control != 0 && !is_by_aims) {
        const double each = control * ensemble.design.members / ensemble.design.unfinished;
        for (std::size_t i = ensemble.unfinished.first, end = ensemble.unfinished.end(); i < end; ++i)
            add(members_.bins[i], each, static_cast<int>(members_.bins[i] >= 0));
    }
    sink.add_points(plane, {bins_.data(), count}, {amounts_.data(), count});
    if (control == 0 || !is_by_aims) return;
    const WindowPoint sides = (ensemble.chart.most_aim - ensemble.chart.least_aim) / 2.0;
    const double pixels = sides.x * layout.columns.extent * sides.y * layout.rows.extent;
    sink.add_uniform(plane, control * static_cast<double>(ensemble.draw.count) / pixels * (layout.folded() ? 2 : 1));
}

void Ensembles::deposit(const Ensemble& ensemble, HazeSink& sink) {
    const Walker& walker = *ensemble.walker;
    const Pilot& pilot = ensemble.pilot;
    const LayerSet own = layers_of(walker.result);
    LayerSet planes = planes_[own];
    double target_sum = targets_[own];
    for (const LayerSet plotted : std::span(members_.plotted).subspan(ensemble.draw.first, ensemble.draw.count)) {
        target_sum += targets_[plotted];
        planes |= planes_[plotted];
    }
    const double expected_sum =
        targets_[own] + pilot.target_sum * static_cast<double>(ensemble.draw.count) / std::max(pilot.aims, 1);
    for (int plane = 0; plane < domain_.layout.layers; ++plane) {
        if (bit(planes, plane) != 0 || ensemble.design.shares[plane] > 0)
            deposit_plane(ensemble, plane, walker.weight / target_sum, walker.weight / expected_sum, sink);
    }
}

void Ensembles::spread(std::span<const Walker> walkers, double effort, Random& random, HazeSink& sink) {
    ensembles_.clear();
    for (const Walker& walker : walkers) {
        int traced = 0;
        const std::optional<Chart> chart = chart_around(domain_, walker, random, traced);
        setup_cost += traced * (kCyclesPerStencilPoint + domain_.costs.steps(walker.result.steps_to_hit));
        if (chart && chart->holds(origin_of(walker.probe))) {
            // One rare speck must not decide a whole plan.
            constexpr double kMostUnevenness = 500;
            unevenness += chart->coverage * kMostUnevenness > 1 ? 1 / chart->coverage - 1 : kMostUnevenness;
            ensembles_.push_back({&walker, *chart});
        } else {
            deposit({&walker, {}}, sink);
        }
    }
    for (const int aims : kPilotAims) run_pilots(aims, random);
    for (auto first = ensembles_.begin(), end = first; first != ensembles_.end(); first = end) {
        members_.clear();
        for (; end != ensembles_.end() && members_.size() < kMembersAtOnce; ++end) draw_members(*end, effort, random);
        members_.finish();
        if (domain_.dynamics.is_cancelled()) return;
        for (const Ensemble& ensemble : std::span(first, end)) deposit(ensemble, sink);
    }
}

}  // namespace buddhabrot
