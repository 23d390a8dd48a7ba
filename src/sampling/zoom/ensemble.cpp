#include "sampling/zoom/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sampling/probing.hpp"

namespace buddhabrot {
namespace {

// Where less than this share of a pilot plots, those that do mostly lie together, as along a boundary. So the chart is
// narrowed to one of so many parts along each side, at most so many times.
constexpr double kSparseShare = 0.2;
constexpr int kChartParts = 3;
constexpr int kMostChartNarrowings = 2;
// The last pilot grows by this many aims, unless enough of it plot.
constexpr int kMorePilotAims = 4 * kWidestGroup;
constexpr int kEnoughPlotting = 3;
// The control variate is assumed to fail for this many more members than it did in the pilot.
constexpr double kUnseenFailures = 0.5;
// A control variate that stands for less than this share of its samples would cancel little, and scatter negative
// deposits.
constexpr double kLeastControlShare = 0.25;
constexpr int kMostMembers = 1 << 15;
// Enough to keep the vector lanes full on the way to their end, and few enough for the cache.
constexpr std::size_t kMembersAtOnce = 1 << 12;
// In cycles: to aim, classify and deposit a member, and to draw a polygon for each row and column of the image.
constexpr double kCyclesPerMember = 30;
constexpr double kCyclesPerOutlinePixel = 10;
constexpr double kCyclesPerStencilPoint = 50;

int bit(int layers, int layer) {
    return layers >> layer & 1;
}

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

Members::Draw Members::draw(const Chart& chart, const Probe& branch, int count, Random& random) {
    const Draw drawn{size_, static_cast<std::size_t>(count)};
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
        trace_branch(domain_.dynamics, branch, origins_, hits_, before_);
        iterations += static_cast<std::uint64_t>(origins_.size) * (branch.only - branch.from);
        land_members(domain_.dynamics,
                     {domain_.layout, window_, branch, chart.square, origins_, hits_, before_, static_cast<int>(first)},
                     &bins[first], tails_);
        for (int i = 0; i < origins_.size; ++i) c[first + i] = branch.from > 0 ? branch.c : origins_[i];
    }
    return drawn;
}

void Members::classify(Draw draw, const Probe& branch) {
    const std::span layers = std::span(plotted).subspan(draw.first, draw.count);
    std::int32_t* const landed = &bins[draw.first];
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

void Members::finish() {
    escape_times.assign(size_, domain_.limit + 1);
    iterations += finish_tails(domain_, {domain_.limit, nullptr, escape_times}, tails_);
    for (const auto& [draw, branch] : draws_) classify(draw, *branch);
    if (!domain_.plots_only_escaping || target_.is_by_chance()) drop_cycles();
}

double Members::cost_of(Draw draw, const Probe& branch) const {
    const double to_hit = domain_.costs.steps(branch.only - branch.from);
    double cost = (kCyclesPerMember + to_hit) * static_cast<double>(draw.count);
    for (std::size_t i = draw.first; i < draw.end(); ++i) {
        if (bins[i] >= 0) cost += domain_.costs.tail(branch.only, escape_times[i]);
    }
    return cost;
}

Ensembles::Ensembles(const Domain& domain, const Target& target)
    : domain_(domain), target_(target), members_(domain, target) {
    for (int layers = 0; layers < 1 << domain.layout.layers; ++layers) {
        for (int layer = 0; layer < domain.layout.layers; ++layer) {
            if (bit(layers, layer) == 0) continue;
            targets_[layers] += target.importance[layer];
            const int base = domain.layout.planes[layer].base;
            if (base < 0 || bit(layers, base) == 0) planes_[layers] |= 1U << layer;
        }
    }
}

std::uint64_t Ensembles::take_iteration_count() {
    return std::exchange(members_.iterations, 0);
}

LayerValues Ensembles::by_layer(LayerValues values) const {
    const LayerValues own = values;
    for (int layer = 0; layer < domain_.layout.layers; ++layer) {
        for (int base = domain_.layout.planes[layer].base; base >= 0; base = domain_.layout.planes[base].base)
            values[layer] += own[base];
    }
    return values;
}

LayerSet Ensembles::layers_of(const Walker& walker) const {
    const int time = walker.result.escape_time > 0 ? walker.result.escape_time : domain_.limit + 1;
    LayerSet layers = 0;
    for (int layer = 0; layer < domain_.layout.layers; ++layer) {
        const bool is_taken = !target_.is_by_chance() || takes(domain_.subject.layers[layer], time);
        layers |= is_taken && walker.result.plotted[layer] > 0 ? 1U << layer : 0;
    }
    return layers;
}

double Ensembles::target_of(const Ensemble& ensemble, std::size_t member) const {
    if (!target_.is_by_chance()) return targets_[members_.plotted[member]];
    return members_.bins[member] >= 0 ? ensemble.walker->target : 0;
}

void Ensembles::run_pilots(int aims, int enough_plotting, Random& random) {
    members_.clear();
    for (Ensemble& ensemble : ensembles_) {
        const bool is_wanted = ensemble.pilot.plotting < enough_plotting;
        ensemble.draw =
            is_wanted ? members_.draw(ensemble.chart, ensemble.walker->probe, aims, random) : Members::Draw{};
    }
    members_.finish();
    for (Ensemble& ensemble : ensembles_) {
        Pilot& pilot = ensemble.pilot;
        pilot.aims += static_cast<int>(ensemble.draw.count);
        pilot.cost += members_.cost_of(ensemble.draw, ensemble.walker->probe);
        for (std::size_t i = ensemble.draw.first; i < ensemble.draw.end(); ++i) {
            const LayerSet plotted = members_.plotted[i];
            const double area = members_.areas[i];
            pilot.predicted += area != 0 ? 1 : 0;
            pilot.squared_areas += area * area;
            pilot.plotting += plotted != 0 ? 1 : 0;
            pilot.target_sum += target_of(ensemble, i);
            const LayerSet as_predicted = members_.bins[i] == members_.predicted_bins[i] ? planes_[plotted] : 0;
            for (int plane = 0; plane < domain_.layout.layers; ++plane) {
                pilot.deposits[plane] += bit(planes_[plotted], plane);
                pilot.as_predicted[plane] += bit(as_predicted, plane) * area;
            }
        }
    }
}

// A plane's control is the regression of its deposits on J. K is Neyman's, for the sum of the layers' relative
// variances.
void Ensembles::design(Ensemble& ensemble, double effort) {
    const Walker& walker = *ensemble.walker;
    Pilot& pilot = ensemble.pilot;
    const int layers = domain_.layout.layers;
    // If none of the pilot plotted, half a member like the walker is assumed to have.
    for (int plane = 0; plane < layers && pilot.plotting == 0; ++plane)
        pilot.deposits[plane] = 0.5 * bit(planes_[layers_of(walker)], plane);
    const double target_sum = pilot.target_sum > 0 ? pilot.target_sum : 0.5 * walker.target;

    for (int plane = 0; plane < layers && !ensemble.chart.outline.empty(); ++plane) {
        if (std::abs(pilot.as_predicted[plane]) <=
            kLeastControlShare * std::sqrt(pilot.squared_areas * pilot.predicted))
            continue;
        ensemble.controls[plane] = pilot.as_predicted[plane] / pilot.squared_areas;
        setup_cost += kCyclesPerOutlinePixel * (domain_.layout.columns.extent + domain_.layout.rows.extent);
    }
    const LayerValues deposits = by_layer(pilot.deposits);
    const LayerValues as_predicted = by_layer(pilot.as_predicted);
    const LayerValues controls = by_layer(ensemble.controls);
    const double squared_areas = pilot.squared_areas * (1 + kUnseenFailures / std::max(pilot.predicted, 1));
    LayerValues residuals{};  // their squares, summed over the pilot, in units of a
    double variance = 0;
    for (int layer = 0; layer < layers; ++layer) {
        const double importance = target_.importance[layer];
        residuals[layer] =
            deposits[layer] + controls[layer] * (controls[layer] * squared_areas - 2 * as_predicted[layer]);
        // A band that is too rare for the pilot to meet can carry most of the variance.
        const double by_chance = target_.is_by_chance() ? walker.result.plotted[layer] * target_sum / walker.target : 0;
        variance += (residuals[layer] + (deposits[layer] == 0 ? by_chance : 0)) * importance * importance;
    }
    const double relative_variance = pilot.aims * variance / (target_sum * target_sum);
    const double cost = pilot.cost / pilot.aims;
    const double size = std::clamp<double>(effort * std::sqrt(relative_variance / cost), 1, kMostMembers);
    ensemble.members = static_cast<int>(std::ceil(size / kWidestGroup)) * kWidestGroup;
    setup_cost += pilot.cost;
    // One rare speck must not decide a whole plan.
    constexpr double kMostUnevenness = 500;
    unevenness += ensemble.chart.coverage * kMostUnevenness > 1 ? 1 / ensemble.chart.coverage - 1 : kMostUnevenness;
    member_cost += cost * ensemble.members;

    const double pilots = 1.0 * ensemble.members / pilot.aims;
    const double area = walker.weight / (walker.target + pilots * target_sum);
    for (int layer = 0; layer < layers; ++layer) grain[layer] += area * area * pilots * residuals[layer];
}

void Ensembles::deposit_plane(const Ensemble& ensemble, int plane, double area, double control, HazeSink& sink) {
    const Walker& walker = *ensemble.walker;
    const Weight kind = domain_.subject.layers[plane].weight;
    const double amount = area / domain_.layout.planes[plane].unit;
    bins_.resize(std::max(bins_.size(), 2 * ensemble.draw.count + 2));
    amounts_.resize(bins_.size());
    // Whether a member deposits is unpredictable, so each is written and then counted or not, with no branch.
    std::size_t count = 0;
    const auto add = [&count, bins = bins_.data(), amounts = amounts_.data()](std::int32_t bin, double value,
                                                                              int is_wanted) {
        bins[count] = bin;
        amounts[count] = value;
        count += is_wanted;
    };
    add(bin_at(domain_.layout, walker.place()), amount * weight_of(kind, walker.probe.c),
        bit(planes_[layers_of(walker)], plane));
    for (std::size_t first = ensemble.draw.first, i = first, end = ensemble.draw.end(); i < end; ++i) {
        const std::int32_t bin = members_.bins[i];
        const std::int32_t predicted = members_.predicted_bins[i];
        const int plots = bit(planes_[members_.plotted[i]], plane);
        const double own = kind == Weight::kCount ? amount : amount * weight_of(kind, members_.c[i]);
        const double cancelled = control * controls_[i - first];
        const int cancels = plots & static_cast<int>(bin == predicted);
        add(bin, own - cancels * cancelled, plots);
        if (control != 0) add(predicted, -cancelled, static_cast<int>(predicted >= 0) - cancels);
    }
    sink.add_points(plane, {bins_.data(), count}, {amounts_.data(), count});
}

void Ensembles::deposit(const Ensemble& ensemble, HazeSink& sink) {
    const Walker& walker = *ensemble.walker;
    const FilmLayout& layout = domain_.layout;
    const auto [first, count] = ensemble.draw;
    const LayerSet own = layers_of(walker);
    LayerSet planes = planes_[own];
    double target_sum = walker.target;
    controls_.resize(count);
    for (std::size_t j = 0; j < count; ++j) {
        target_sum += controls_[j] = target_of(ensemble, first + j);
        planes |= planes_[members_.plotted[first + j]];
    }
    const double area = walker.weight / target_sum;
    for (int layer = 0; layer < layout.layers; ++layer) {
        int plotting = bit(own, layer);
        for (const LayerSet layers : std::span(members_.plotted).subspan(first, count)) plotting += bit(layers, layer);
        light[layer] += area * plotting;
    }
    // bⱼ is what a would be if yⱼ were like the walker.
    double control_sum = 0;
    for (std::size_t j = 0; j < count; ++j) {
        const double control = walker.weight / (target_sum - controls_[j] + walker.target);
        control_sum += control;
        controls_[j] = control * members_.areas[first + j];
    }
    for (int plane = 0; plane < layout.layers; ++plane) {
        const double control = ensemble.controls[plane] *
                               weight_of(domain_.subject.layers[plane].weight, walker.probe.c) /
                               layout.planes[plane].unit;
        if (bit(planes, plane) != 0 || control != 0) deposit_plane(ensemble, plane, area, control, sink);
        if (control == 0) continue;
        sink.add_polygon(plane, ensemble.chart.outline,
                         control * control_sum / layout.columns.extent / layout.rows.extent);
    }
}

void Ensembles::spread(std::span<const Walker> walkers, double effort, Random& random, HazeSink* sink) {
    const auto pay_for = [&](int traced, const Walker& walker) {
        setup_cost += traced * (kCyclesPerStencilPoint + domain_.costs.steps(walker.result.steps_to_hit));
    };
    ensembles_.clear();
    for (const Walker& walker : walkers) {
        int traced = 0;
        std::optional<Chart> chart = chart_around(domain_, walker, random, traced);
        pay_for(traced, walker);
        if (chart && distance_from_middle(chart->aim_of(origin_of(walker.probe))) <= 1) {
            ensembles_.push_back({&walker, std::move(*chart)});
        } else if (sink != nullptr) {
            deposit({&walker, {}}, *sink);
        }
    }
    run_pilots(kWidestGroup, 1, random);
    for (int round = 0; round < kMostChartNarrowings && !target_.is_by_chance(); ++round) {
        for (Ensemble& ensemble : ensembles_) {
            // There is no surrogate where orbits escape before their hit.
            const bool has_surrogate = std::isfinite(ensemble.chart.surrogate.terms[0][0].real());
            const Pilot& pilot = ensemble.pilot;
            if (pilot.plotting >= kSparseShare * (has_surrogate ? pilot.predicted : pilot.aims)) continue;
            int traced = 0;
            narrow_chart(ensemble.chart, domain_, *ensemble.walker, kChartParts, traced);
            pay_for(traced, *ensemble.walker);
            setup_cost += std::exchange(ensemble.pilot, {}).cost;
        }
        run_pilots(kWidestGroup, 1, random);
    }
    run_pilots(kMorePilotAims, kEnoughPlotting, random);
    for (Ensemble& ensemble : ensembles_) design(ensemble, effort);
    for (auto first = ensembles_.begin(), end = first; sink != nullptr && first != ensembles_.end(); first = end) {
        members_.clear();
        for (; end != ensembles_.end() && members_.size() < kMembersAtOnce; ++end)
            end->draw = members_.draw(end->chart, end->walker->probe, end->members, random);
        members_.finish();
        if (domain_.dynamics.is_cancelled()) return;
        for (const Ensemble& ensemble : std::span(first, end)) deposit(ensemble, *sink);
    }
}

}  // namespace buddhabrot
