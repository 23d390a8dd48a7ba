#include "sampling/zoom/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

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
// In cycles: to draw a polygon for each row and column of the image, and to fit a chart.
constexpr double kCyclesPerOutlinePixel = 10;
constexpr double kCyclesPerStencilPoint = 50;

int bit(int layers, int layer) {
    return layers >> layer & 1;
}

}  // namespace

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

double Ensembles::sum_targets(const Ensemble& ensemble) {
    const auto [first, count, index] = ensemble.draw;
    member_targets_.resize(count);
    for (std::size_t j = 0; j < count; ++j) {
        const double by_chance = members_.bins[first + j] >= 0 ? ensemble.walker->target : 0;
        member_targets_[j] = target_.is_by_chance() ? by_chance : targets_[members_.plotted[first + j]];
    }
    for (const Members::Later& hit : members_.later[index])
        member_targets_[hit.member - first] += targets_[hit.plotted];
    return std::accumulate(member_targets_.begin(), member_targets_.end(), 0.0);
}

void Ensembles::run_pilots(int aims, int enough_plotting, Random& random) {
    members_.clear();
    for (Ensemble& ensemble : ensembles_) {
        const int count = ensemble.pilot.plotting < enough_plotting ? aims : 0;
        ensemble.draw = members_.draw(ensemble.chart, ensemble.walker->probe, count, false, random);
    }
    members_.finish();
    for (Ensemble& ensemble : ensembles_) {
        Pilot& pilot = ensemble.pilot;
        pilot.aims += static_cast<int>(ensemble.draw.count);
        pilot.cost += members_.cost_of(ensemble.draw, ensemble.walker->probe);
        pilot.target_sum += sum_targets(ensemble);
        for (const Members::Later& hit : members_.later[ensemble.draw.index]) {
            for (int plane = 0; plane < domain_.layout.layers; ++plane)
                pilot.deposits[plane] += bit(planes_[hit.plotted], plane);
        }
        for (std::size_t i = ensemble.draw.first; i < ensemble.draw.end(); ++i) {
            const LayerSet plotted = members_.plotted[i];
            const double area = members_.areas[i];
            pilot.predicted += area != 0 ? 1 : 0;
            pilot.squared_areas += area * area;
            pilot.plotting += plotted != 0 ? 1 : 0;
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
    const Weight kind = domain_.subject.layers[plane].weight;
    const double amount = area / domain_.layout.planes[plane].unit;
    const std::vector<Members::Later>& later = members_.later[ensemble.draw.index];
    bins_.resize(std::max(bins_.size(), 2 * ensemble.draw.count + later.size() + 1));
    amounts_.resize(bins_.size());
    // Whether a member deposits is unpredictable, so each is written and then counted or not, with no branch.
    std::size_t count = 0;
    const auto add = [&count, bins = bins_.data(), amounts = amounts_.data()](std::int32_t bin, double value,
                                                                              int is_wanted) {
        bins[count] = bin;
        amounts[count] = value;
        count += is_wanted;
    };
    for (const auto& [member, bin, layers] : later)
        add(bin, amount * weight_of(kind, members_.c[member]), bit(planes_[layers], plane));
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
    const auto [first, count, index] = ensemble.draw;
    const double target_sum = sum_targets(ensemble);
    if (target_sum == 0) return;
    const double area = walker.weight / target_sum;
    std::array<int, kLayerSets> hits{};
    for (const LayerSet layers : std::span(members_.plotted).subspan(first, count)) ++hits[layers];
    for (const Members::Later& hit : members_.later[index]) ++hits[hit.plotted];
    LayerSet planes = 0;
    for (int layers = 0; layers < 1 << layout.layers; ++layers) {
        planes |= hits[layers] > 0 ? planes_[layers] : 0;
        for (int layer = 0; layer < layout.layers; ++layer) light[layer] += area * hits[layers] * bit(layers, layer);
    }
    // bⱼ is what a would be if yⱼ were a single hit like the walker's.
    double control_sum = 0;
    controls_.assign(count, 0);
    for (std::size_t j = 1; j < count; ++j) {
        const double control = walker.weight / (target_sum - member_targets_[j] + walker.target);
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
    std::vector<Ensemble> lone;  // with no chart, and so no member but the walker
    for (const Walker& walker : walkers) {
        int traced = 0;
        std::optional<Chart> chart = chart_around(domain_, walker, random, traced);
        pay_for(traced, walker);
        if (chart && distance_from_middle(chart->aim_of(origin_of(walker.probe))) <= 1) {
            ensembles_.push_back({&walker, std::move(*chart)});
        } else {
            lone.push_back({&walker, {box_around(origin_of(walker.probe), 0)}});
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
    ensembles_.insert(ensembles_.end(), lone.begin(), lone.end());
    for (auto first = ensembles_.begin(), end = first; sink != nullptr && first != ensembles_.end(); first = end) {
        members_.clear();
        for (; end != ensembles_.end() && members_.size() < kMembersAtOnce; ++end)
            end->draw = members_.draw(end->chart, end->walker->probe, end->members, true, random);
        members_.finish();
        if (domain_.dynamics.is_cancelled()) return;
        for (const Ensemble& ensemble : std::span(first, end)) deposit(ensemble, *sink);
    }
}

}  // namespace buddhabrot
