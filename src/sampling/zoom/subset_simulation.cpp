#include "sampling/zoom/subset_simulation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sampling/probing.hpp"
#include "sampling/zoom/anchors.hpp"

namespace buddhabrot {
namespace {

// More moves and redraws cost time, and fewer leave blotches. The benchmarks `zoom-12k` and `zoom-1e9` show the
// balance.

constexpr double kCyclesPerDraw = 60;  // beside its steps
constexpr std::size_t kDrawsAtOnce = 1 << 15;
// The population in wider windows, as a multiple of that in the view.
constexpr double kSurplus = 2;
// Metropolis steps for each walker, at each level and in the view. Resampled copies that stay together leave a blotch.
constexpr int kSweepsPerLevel = 3;
constexpr int kLastSweeps = 4;
// In one path; see jump_inward(). With only one, deep zooms of the burning ship are mostly a tenth too dark.
constexpr int kMostJumps = 24;
// The sources that are drawn afresh are those of the window that has been halved this many times more.
constexpr int kLevelsToSources = 2;
constexpr double kRedrawsPerWalker = 0.4;  // at each level
// More at the first levels, where one draw whose orbit dwells in the view would outshine the whole picture.
constexpr double kFirstRedrawsPerWalker = 5;
// The most that a run's last population differs from the plan's, as a factor. It bounds the time that a run takes.
constexpr double kMostResizing = 8;

// Draws c from the part of a cell that can reach a window's rows, which is a strip where z is seen edge on.
class StripOfCell {
public:
    StripOfCell(const Box& cell, const Affine& row, double escape_radius) : cell_(cell), area_(measure_of(cell)) {
        const auto [z_re, z_im, c_re, c_im] = row.factors;
        is_steep_ = std::abs(c_re) > std::abs(c_im);
        const double across = is_steep_ ? c_re : c_im;
        const double reach = 1 + std::sqrt(z_re * z_re + z_im * z_im) * escape_radius;
        const Complex middle = middle_of(cell);
        if (std::abs(c_re * middle.real() + c_im * middle.imag() + row.offset) >
            reach + (std::abs(c_re) * cell.width() + std::abs(c_im) * cell.height()) / 2) {
            area_ = 0;
        } else if (2 * reach < std::abs(across) * (is_steep_ ? cell.width() : cell.height())) {
            half_thickness_ = reach / std::abs(across);
            area_ = 2 * half_thickness_ * (is_steep_ ? cell.height() : cell.width());
            slope_ = -(is_steep_ ? c_im : c_re) / across;
            intercept_ = -row.offset / across;
        }
    }

    double area() const { return area_; }
    // Uniform in that area, some of which may lie outside the cell.
    Complex draw(Random& random) const {
        const Complex c = random.in(cell_);
        if (half_thickness_ == 0) return c;
        const double across =
            intercept_ + slope_ * (is_steep_ ? c.imag() : c.real()) + random.uniform(-1, 1) * half_thickness_;
        return is_steep_ ? Complex(across, c.imag()) : Complex(c.real(), across);
    }

private:
    Box cell_;
    double area_;
    bool is_steep_;  // its line gives Re c from Im c, and else the other way round
    double half_thickness_ = 0;
    double slope_ = 0;
    double intercept_ = 0;
};

}  // namespace

double HazePlan::samples_per_run() const {
    // For each walker: at each level, for its chart and pilot, and the effort for a member whose orbit is short.
    constexpr double kTriesPerLevel = 40;
    constexpr double kTriesToSpread = 200;
    constexpr double kEffortPerMember = 15;
    return population * (draws_per_walker + kTriesPerLevel * first_level + kTriesToSpread + effort / kEffortPerMember);
}

SubsetSimulation::SubsetSimulation(const Domain& domain, const HazePlan& plan, Metropolis& metropolis, Random& random)
    : domain_(domain), plan_(plan), metropolis_(metropolis), random_(random), windows_(domain) {}

void SubsetSimulation::add_walkers() {
    sift_draws();
    const double cost_before = metropolis_.cost;
    std::vector<Probe> probes(sifted_.size());
    std::ranges::transform(sifted_, probes.begin(), &Draw::probe);
    auto draw = sifted_.begin();
    for (Walker& orbit : metropolis_.trace(probes)) {
        orbit.weight = orbit.target * (draw++)->area;
        if (orbit.weight > 0) walkers_.push_back(orbit);
    }
    sifted_.clear();
    drawing_cost += std::exchange(metropolis_.cost, cost_before) - cost_before;
}

// Nearly all draws miss, so a quicker kernel than the probe sifts them first.
void SubsetSimulation::sift_draws() {
    std::vector<int> hits(draws_.size());
    tails_.reserve(static_cast<int>(draws_.size()));
    for (int i = 0; i < std::ssize(draws_); ++i) tails_.push_back(draws_[i].probe.c, draws_[i].probe.z, 0, i);
    const std::uint64_t steps = finish_tails(domain_, {domain_.limit, &metropolis_.window(), hits}, tails_);
    metropolis_.iterations += steps;
    drawing_cost +=
        kCyclesPerDraw * static_cast<double>(draws_.size()) + 2 * domain_.costs.steps(static_cast<double>(steps));
    for (std::size_t i = 0; i < draws_.size(); ++i) {
        if (hits[i] > 0 && !metropolis_.is_covered(draws_[i].probe.c)) sifted_.push_back(draws_[i]);
    }
    draws_.clear();
}

void SubsetSimulation::add_draw(const Probe& probe, double area) {
    if (domain_.dynamics.skips_interior && in_cardioid_or_bulb(probe.c)) return;
    draws_.push_back({probe, area});
    if (draws_.size() == kDrawsAtOnce) sift_draws();
}

void SubsetSimulation::populate() {
    const Box& start = domain_.subject.fractal.start;
    const auto& cells = plan_.proposal->cells;
    const auto strip_of = [&](const Allocation::Cell& cell) {
        return StripOfCell(cell.box, metropolis_.window().row, domain_.subject.fractal.escape_radius);
    };
    double samples = 0;
    for (const Allocation::Cell& cell : cells) samples += strip_of(cell).area() * cell.density;
    const double draws_per_sample = samples > 0 ? plan_.draws_per_walker * plan_.population / samples : 0;
    SystematicCounts counts(random_);
    for (const Allocation::Cell& cell : cells) {
        const StripOfCell strip = strip_of(cell);
        const double density = cell.density * draws_per_sample;
        for (int left = counts.next(strip.area() * density); left > 0 && !domain_.dynamics.is_cancelled(); --left) {
            const Probe probe{strip.draw(random_), domain_.dynamics.has_start ? random_.in(start) : 0};
            if (contains(cell.box, probe.c)) add_draw(probe, 1 / density);
        }
    }
    walkers_.clear();
    add_walkers();
    // Orbits that might pass for a cycle can far outnumber those that plot.
    constexpr float kNextToNothing = 1e-4F;
    found += std::ranges::count_if(
        walkers_, [](const Walker& walker) { return std::ranges::max(walker.result.plotted) > kNextToNothing; });
}

template <class OrbitFor>
void SubsetSimulation::replace_orbits(OrbitFor orbit_for, bool keeps_light) {
    std::vector<Probe> probes;
    std::vector<Walker*> replaced;
    for (Walker& walker : walkers_) {
        const std::optional<Probe> probe = orbit_for(walker);
        if (!probe) continue;
        probes.push_back(*probe);
        replaced.push_back(&walker);
    }
    const std::vector<Walker> states = metropolis_.trace(probes);
    for (std::size_t i = 0; i < states.size(); ++i) {
        Walker& walker = *replaced[i];
        const Walker old = std::exchange(walker, states[i]);
        if (keeps_light) walker.target = old.target, walker.result.plotted = old.result.plotted;
        walker.weight = old.weight / old.target * walker.target;
    }
    std::erase_if(walkers_, [](const Walker& walker) { return walker.weight == 0; });
}

void SubsetSimulation::single_out_hits() {
    replace_orbits([&](Walker& walker) -> std::optional<Probe> {
        if (walker.probe.only != 0 || walker.result.is_cycle) return std::nullopt;
        const Singled singled = single_out(domain_, metropolis_.window(), walker.probe, walker.result, random_);
        walker.weight *= singled.hits;
        walker.probe = singled.probe;
        return walker.result.has_one_hit() ? std::nullopt : std::optional(walker.probe);
    });
    // A shallow zoom's walkers keep their whole orbit, for its first hit.
    if (!domain_.is_shallow_zoom) replace_orbits([&](const Walker& walker) { return anchor_for(walker); });
}

std::optional<Probe> SubsetSimulation::anchor_for(const Walker& walker) const {
    if (walker.probe.only == 0) return std::nullopt;
    if (z_gain(metropolis_.window()) * blur_ >= 1 && is_thread(walker))
        return anchored_before_hit(domain_, walker.probe);
    if (!metropolis_.is_stuck(walker)) return std::nullopt;
    return anchored(domain_, metropolis_.window(), walker.probe);
}

// The hits of one leg then share its light. The first may be one that no layer plots.
void SubsetSimulation::go_to_first_hits() {
    const auto first_hit = [&](const Walker& walker) {
        return walker.result.all_hits > 1 ? std::optional(first_in_leg(domain_, domain_.window(), walker.probe))
                                          : std::nullopt;
    };
    replace_orbits(first_hit, true);
    replace_orbits([&](const Walker& walker) { return anchor_for(walker); }, true);
}

// A small, bright source is rare in a wide window, and gains on the rest with each halving. The few runs that had met
// it would carry all its light, so the brightest sources of a slightly smaller window are drawn afresh at each level.
void SubsetSimulation::redraw_sources(int level) {
    // Those of the view itself are covered.
    const int smaller = level - kLevelsToSources;
    if (windows_.is_edge_on() || smaller <= 0 || smaller >= std::ssize(plan_.redrawn) || plan_.redrawn[smaller].empty())
        return;
    const std::vector<HazeSource>& sources = plan_.redrawn[smaller];
    const auto first_holding = [&](Complex c) {
        return std::ranges::find_if(sources, [c](const HazeSource& source) { return contains(source.box, c); });
    };
    std::erase_if(walkers_, [&](const Walker& walker) { return first_holding(walker.probe.c) != sources.end(); });

    const double redraws = kRedrawsPerWalker + kFirstRedrawsPerWalker * std::pow(3, level - plan_.first_level);
    double light = 0;
    for (const HazeSource& source : sources) light += source.light();
    SystematicCounts counts(random_);
    for (auto source = sources.begin(); source != sources.end(); ++source) {
        const double density = redraws * kSurplus * plan_.population * (1 + source->later_hits) / light;
        for (int left = counts.next(measure_of(source->box) * density); left > 0; --left) {
            const Probe probe{random_.in(source->box), random_.in(domain_.subject.fractal.start)};
            if (first_holding(probe.c) == source && contains(*domain_.region, probe.c)) add_draw(probe, 1 / density);
        }
    }
    add_walkers();
}

double SubsetSimulation::total_weight() const {
    double total = 0;
    for (const Walker& walker : walkers_) total += walker.weight;
    return total;
}

void SubsetSimulation::resample(double count) {
    const double weight = total_weight() / count;
    next_walkers_.clear();
    SystematicCounts counts(random_);
    for (const Walker& walker : walkers_) {
        for (int left = counts.next(walker.weight / weight); left > 0; --left) {
            next_walkers_.push_back(walker);
            next_walkers_.back().weight = weight;
        }
    }
    std::swap(walkers_, next_walkers_);
}

void SubsetSimulation::decorrelate(int sweeps) {
    for (int sweep = 0; sweep < sweeps && !domain_.dynamics.is_cancelled(); ++sweep) {
        for (const Metropolis::Move& move : metropolis_.step(walkers_, kLongReach, random_))
            walkers_[move.index].become(move.to);
    }
}

// A Metropolis jump between the next window and the rest of this one. Both outcomes are kept, each with its
// probability. Where the light is even, every walker so brings the same share of its weight into the next window, and
// the narrowing adds no noise. A jump is offered as often as a uniform aim would be on the other side.
//
// Where few neighbours plot, nearly every jump would fail. A walker near the middle would then grow fourfold at each
// level, and the light would arrive in runs too rare to wait for. So a jump to a hit that does not plot is followed by
// another from there (sequential-proposal Metropolis: Park and Atchadé, 2020). Each crosses the inner quarter's edge,
// which makes the path as likely backwards.
void SubsetSimulation::jump_inward(WindowPoint narrowing) {
    const double inner_share = 1 / (narrowing.x * narrowing.y);
    const auto is_inner = [&](WindowPoint place) { return distance_from_middle(place * narrowing) <= 1; };
    std::vector<Metropolis::Jump> jumps;
    const auto jump_across = [&](const Metropolis::Move& from) {
        const WindowPoint place = from.to.place();
        WindowPoint aim = random_place(random_) / narrowing;
        while (is_inner(aim) == is_inner(place)) aim = random_place(random_);
        jumps.push_back({from, {aim.x, narrowing.y > 1 ? aim.y : place.y}});
    };
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        if (metropolis_.can_jump(walkers_[i])) jump_across({i, walkers_[i], 1});
    }
    for (int made = 1; !jumps.empty(); ++made) {
        for (const Metropolis::Move& move : metropolis_.jump(std::exchange(jumps, {}))) {
            Walker& walker = walkers_[move.index];
            const bool began_inner = is_inner(walker.place());
            const bool ends_inner = began_inner == (made % 2 == 0);
            if (is_inner(move.to.place()) != ends_inner) continue;
            if (move.to.target == 0) {
                if (made < kMostJumps) jump_across(move);
                continue;
            }
            Walker jumped = move.to;
            jumped.weight = walker.weight * (began_inner ? 1 - inner_share : inner_share) * move.acceptance(walker);
            walker.weight -= jumped.weight;
            walkers_.push_back(jumped);
        }
    }
}

// The window is already the smaller one. Where an orbit had one hit, there is no need to trace it again.
void SubsetSimulation::narrow_window(WindowPoint narrowing) {
    replace_orbits([&](Walker& walker) -> std::optional<Probe> {
        if (!walker.result.has_one_hit()) return walker.probe;
        const WindowPoint place = walker.place() * narrowing;
        walker.result.place = {place.x, place.y};
        if (distance_from_middle(place) > 1) walker.weight = 0;
        return std::nullopt;
    });
}

std::vector<Walker>& SubsetSimulation::run(std::uint64_t index) {
    blur_ = blur_of_threads(domain_, index);
    metropolis_.enter(windows_.at(plan_.first_level));
    populate();
    if (plan_.target.is_by_chance()) single_out_hits();
    for (int level = plan_.first_level; level > 0 && !domain_.dynamics.is_cancelled(); --level) {
        redraw_sources(level);
        resample(kSurplus * plan_.population);
        single_out_hits();
        decorrelate(kSweepsPerLevel);
        jump_inward(windows_.narrowing(level));
        metropolis_.enter(windows_.at(level - 1));
        narrow_window(windows_.narrowing(level));
    }
    if (windows_.is_edge_on()) {
        metropolis_.enter(domain_.window());
        replace_orbits([](const Walker& walker) { return walker.probe; });
    }
    // A run that has found more light gets more walkers, so that all runs deposit about the same amount for each.
    const double weight_ratio = plan_.expected_weight > 0 ? total_weight() / plan_.expected_weight : 1;
    resample(plan_.population * std::clamp(weight_ratio, 1 / kMostResizing, kMostResizing));
    single_out_hits();
    decorrelate(plan_.first_level > 0 ? kLastSweeps : 1);
    if (domain_.is_shallow_zoom) go_to_first_hits();
    return walkers_;
}

}  // namespace buddhabrot
