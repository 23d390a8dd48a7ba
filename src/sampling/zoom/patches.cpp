#include "sampling/zoom/patches.hpp"

#include <algorithm>
#include <cmath>
#include <glm/matrix.hpp>
#include <tuple>
#include <utility>

#include "base/parallel.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

// A patch that is missed here is left to the haze sampler, so these limits trade only learning time against noise.
constexpr int kLatestGridStep = 64;
constexpr int kMostNewtonSteps = 12;
constexpr int kHitsPerStart = 10;
constexpr std::size_t kGridStartsPerSolution = 16;
constexpr double kTopWindow = 0.3;  // its least half side, in plane units
constexpr std::size_t kMostKept = 8000;
// In half windows: how close to the middle a solution has to land, how far its box reaches, and how far out the hits of
// the box's sides may land.
constexpr double kCloseEnough = 0.05;
constexpr double kPatchReach = 1.15;
constexpr double kFarthestSide = 4;
// A box that is too large is shrunk by this factor, at most so many times.
constexpr double kShrinking = 3;
constexpr int kMostShrinkings = 4;
// The least share of its bounding square that a patch fills. A box is a poor fit for a sliver.
constexpr double kLeastFill = 0.02;
// Patches whose middles are closer than this share of their size count as one.
constexpr double kSamePatch = 0.125;
// Past this step, so do those of different steps: an orbit that has settled offers the same patch over and over.
constexpr int kDistinctSteps = 12;
constexpr std::size_t kStartsAtOnce = 256;
constexpr std::size_t kGuessesAtOnce = 64;

struct Solution {
    Patch patch;
    Complex to_side;  // the move of c that should take the hit to the view's frame
};

std::vector<Solution> converge(StepProbes& tracer, std::vector<Patch> guesses) {
    std::vector<Solution> solutions;
    std::vector<Probe> probes;
    for (int round = 0; round < kMostNewtonSteps && !guesses.empty(); ++round) {
        probes.clear();
        for (const Patch& guess : guesses) probes.push_back(tracer.orbit(guess.c, guess.step));
        const std::vector<StepProbes::Point> points = tracer.trace(probes);
        std::size_t kept = 0;
        for (std::size_t i = 0; i < guesses.size(); ++i) {
            const NewtonStep newton(points[i].place, points[i].jacobian);
            Patch patch = guesses[i];
            if (points[i].has_escaped || !(std::norm(newton.move) < 4 * patch.reach * patch.reach)) continue;
            patch.c += newton.move;
            patch.box = box_around(patch.c, newton.half);
            if (distance_from_middle(points[i].place) > kCloseEnough) {
                guesses[kept++] = patch;
            } else if (!newton.is_sliver()) {
                solutions.push_back({patch, as_complex(newton.to_side[0])});
            }
        }
        guesses.resize(kept);
    }
    return solutions;
}

// Near a fold or the set's boundary, the derivative can overstate a patch's size a hundredfold. Cells would then take
// over a part of the haze, which they sample badly. So a box is shrunk until the hits of two sides stay near the view.
std::vector<Patch> shrunk_to_fit(StepProbes& tracer, std::vector<Solution> solutions) {
    std::vector<Patch> patches;
    std::vector<Probe> probes;
    for (int round = 0; round <= kMostShrinkings && !solutions.empty(); ++round) {
        probes.clear();
        for (const auto& [patch, to_side] : solutions) {
            for (const Complex c : {patch.c + to_side, patch.c - to_side})
                probes.push_back(tracer.orbit(c, patch.step));
        }
        const std::vector<StepProbes::Point> points = tracer.trace(probes);
        const auto is_near = [&](std::size_t i) {
            return !points[i].has_escaped && distance_from_middle(points[i].place) <= kFarthestSide;
        };
        std::size_t kept = 0;
        for (std::size_t i = 0; i < solutions.size(); ++i) {
            Patch patch = solutions[i].patch;
            if (is_near(2 * i) && is_near(2 * i + 1)) {
                patches.push_back(patch);
            } else {
                patch.box = box_around(patch.c, Complex(patch.box.width(), patch.box.height()) / (2 * kShrinking));
                solutions[kept++] = {patch, solutions[i].to_side / kShrinking};
            }
        }
        solutions.resize(kept);
    }
    return patches;
}

constexpr auto is_larger = [](const Patch& a, const Patch& b) {
    const auto key = [](const Patch& patch) { return std::tuple(-measure_of(patch.box), patch.step, patch.c.imag()); };
    return key(a) < key(b);
};

// A hash that is equal for most patches of about one size that count as one at `level`.
std::uint64_t neighbourhood_of(const Patch& patch, int level) {
    const int octave = std::ilogb(std::max(patch.box.width(), patch.box.height()));
    const double scale = std::ldexp(1 / kSamePatch, -octave - level);
    const auto index = [scale](double part) {
        return std::bit_cast<std::uint64_t>(std::floor(part * scale + 0.5) + 0.0);
    };
    return mix(mix(mix(std::min(patch.step, kDistinctSteps), octave), index(patch.c.real())), index(patch.c.imag()));
}

// std::unordered_set allocates for each element, which took a twentieth of a zoom's learning.
class SeenHashes {
public:
    explicit SeenHashes(std::size_t most) : slots_(std::bit_ceil(2 * most + 1)) {}

    // False if it has been seen before.
    bool add(std::uint64_t hash) {
        const std::size_t last = slots_.size() - 1;
        std::size_t at = hash & last;
        while (slots_[at] != 0 && slots_[at] != hash) at = (at + 1) & last;
        return std::exchange(slots_[at], hash) == 0;
    }

private:
    std::vector<std::uint64_t> slots_;
};

// A level's probes are split between a first look at many patches and a second at those whose orbits dwell. The test
// "a zoom holds the ghosts of nested copies" fails when there are too few of either.
constexpr double kProbesAtFirstLook = 12;
constexpr double kMostProbesPerPatch = 400;
constexpr std::size_t kMostPatchesProbed = 400;
constexpr std::size_t kPatchesUnprobed = 8;
constexpr std::size_t kProbesPerSolution = 16;
constexpr double kFirstCyclesPerProbe = 1000;  // in a guess for z² + c; then as measured at the level above
// A probe counts for no more later hits than this, so that one long orbit does not decide the ranking.
constexpr float kMostLaterHits = 32;

// What the probes of one box have shown.
struct Tally {
    int probes = 0;
    int lasting = 0;  // that dwell in the window and have not escaped
    double later_hits = 0;

    void add(const ProbeResult& result) {
        ++probes;
        if (result.escape_time == 0 && result.hits > 2) {
            ++lasting;
        } else {
            later_hits += std::clamp(result.hits - 1, 0.0F, kMostLaterHits);
        }
    }

    // Bounded orbits are far easier to find than the long, escaping ones beside them, and so stand in for those. A box
    // that has only bounded orbits has no such neighbours.
    double mean(bool plots_bounded) const {
        const double beside = plots_bounded ? lasting : std::min(lasting, probes - lasting) / 2.0;
        return probes > 0 ? (later_hits + kMostLaterHits * beside) / probes : 0;
    }
};

// The largest patches at this level's size, without those that a similar box already holds.
std::vector<HazeSource> distinct_boxes(std::span<const Patch> patches, int level, std::size_t most) {
    std::vector<HazeSource> sources;
    for (const Patch& patch : patches) {
        if (sources.size() >= most) break;
        const Box box = patch.box_at(level);
        const double half = std::max(box.width(), box.height()) / 2;
        const auto is_alike = [&](const HazeSource& other) {
            return squared_length(middle_of(other.box) - patch.c) < half * half / 3 &&
                   other.box.width() < 3 * box.width();
        };
        if ((level == 0 || half < 4 * patch.reach) && std::none_of(sources.rbegin(), sources.rend(), is_alike))
            sources.push_back({box});
    }
    return sources;
}

// Shares the probes between the boxes in proportion to priority(box), and sets their later_hits.
template <class Priority>
void probe_boxes(const Domain& domain, PatchFinder& finder, int level, int limit, double probes, Priority priority,
                 std::span<HazeSource> sources, std::span<Tally> tallies, Random& random) {
    double total = 0;
    for (const HazeSource& source : sources) total += priority(source);
    if (!(total > 0)) return;
    std::vector<PatchFinder::Start> starts;
    std::vector<std::size_t> owners;
    SystematicCounts counts(random);
    for (std::size_t i = 0; i < sources.size(); ++i) {
        const Box& box = sources[i].box;
        for (int left = counts.next(std::min(probes * priority(sources[i]) / total, kMostProbesPerPatch)); left > 0;
             --left) {
            starts.push_back({random.in(box), std::max(box.width(), box.height()) / 2});
            owners.push_back(i);
        }
    }
    const std::vector<ProbeResult> results = finder.search(starts, level, limit, starts.size() / kProbesPerSolution);
    for (std::size_t i = 0; i < results.size(); ++i) tallies[owners[i]].add(results[i]);
    for (std::size_t i = 0; i < sources.size(); ++i)
        sources[i].later_hits = tallies[i].mean(!domain.plots_only_escaping);
}

}  // namespace

NewtonStep::NewtonStep(WindowPoint place, const glm::dmat2& jacobian)
    : to_side(glm::inverse(jacobian)),
      move(-as_complex(to_side * place)),
      half(kPatchReach * as_complex(glm::abs(to_side[0]) + glm::abs(to_side[1]))) {}

bool NewtonStep::is_sliver() const {
    return !(std::abs(glm::determinant(to_side)) >= kLeastFill * std::pow(std::max(half.real(), half.imag()), 2));
}

Patch patch_around(const Walker& walker, const Projection& view) {
    constexpr double kMostStrides = 12;
    const Complex c = walker.probe.c;
    const double stride = stride_in(view, walker.result.squared_slope);
    const NewtonStep newton(walker.place(), jacobian_in(view, walker.result.tangents, true));
    const bool is_sound = std::abs(newton.half) < kMostStrides * stride;
    return {.c = c,
            .box = is_sound ? box_around(c + newton.move, newton.half) : box_around(c, 2 * stride * Complex(1, 1))};
}

StepProbes::StepProbes(const Domain& domain, const Projection& view)
    : domain_(domain),
      dynamics_(domain.dynamics),
      level_(levels_to_reach(view, 4 * std::max(domain.core_reach, domain.subject.fractal.escape_radius))),
      window_(widened(view, level_)) {
    // A patch can reach out of the cardioid from a middle inside it, and across the escape circle. An orbit that has
    // settled on a cycle has to be followed to its step all the same.
    dynamics_.skips_interior = false;
    dynamics_.squared_radius *= 2;
    dynamics_.cycle_tolerance = 0;
}

std::vector<StepProbes::Point> StepProbes::trace(std::span<const Probe> probes) {
    std::vector<ProbeResult> results(probes.size());
    probe_orbits(dynamics_, {window_, {}, domain_.limit, true}, probes, results);
    const double scale = std::ldexp(1.0, level_);
    std::vector<Point> points;
    points.reserve(probes.size());
    for (std::size_t i = 0; i < probes.size(); ++i) {
        const ProbeResult& result = results[i];
        cost_ += domain_.costs.move(result);
        points.push_back({result.hits == 0, scale * WindowPoint(result.place[0], result.place[1]),
                          scale * jacobian_in(window_, result.tangents, probes[i].from == 0),
                          std::sqrt(result.squared_slope)});
    }
    return points;
}

PatchFinder::PatchFinder(const Domain& domain, const Goal& goal)
    : domain_(domain), goal_(goal), dynamics_(domain.dynamics), top_level_(levels_to_reach(goal.view, kTopWindow)) {
    // A patch can reach out of the cardioid from a middle inside it, and likewise into the escape circle.
    dynamics_.skips_interior = false;
    dynamics_.squared_radius *= 1.1;
}

void PatchFinder::add(std::span<const Patch> guesses) {
    const std::size_t chunks = (guesses.size() + kGuessesAtOnce - 1) / kGuessesAtOnce;
    std::vector<std::vector<Patch>> solved(chunks);
    std::vector<double> costs(chunks);
    parallel_for(chunks, chunks > 1 ? domain_.context.threads : 1, [&](std::size_t chunk) {
        if (dynamics_.is_cancelled()) return;
        const auto rest = guesses.subspan(chunk * kGuessesAtOnce);
        const auto part = rest.first(std::min(kGuessesAtOnce, rest.size()));
        StepProbes tracer(domain_, goal_.view);
        solved[chunk] = shrunk_to_fit(tracer, converge(tracer, {part.begin(), part.end()}));
        costs[chunk] = tracer.cost();
    });
    cost_ += std::accumulate(costs.begin(), costs.end(), 0.0);
    const auto known = std::ssize(patches_);
    for (const auto& patches : solved) patches_.insert(patches_.end(), patches.begin(), patches.end());
    std::sort(patches_.begin() + known, patches_.end(), is_larger);
    std::inplace_merge(patches_.begin(), patches_.begin() + known, patches_.end(), is_larger);
    SeenHashes seen(patches_.size());
    std::erase_if(patches_, [&](const Patch& patch) { return !seen.add(neighbourhood_of(patch, 0)); });
    patches_.resize(std::min(patches_.size(), kMostKept));
}

// Solutions that are too close to tell apart at this level are left to the levels below.
std::vector<Patch> PatchFinder::new_guesses(std::vector<Patch> guesses, int level, std::size_t most) const {
    SeenHashes seen(patches_.size() + guesses.size());
    for (const Patch& patch : patches_) seen.add(neighbourhood_of(patch, level));
    std::erase_if(guesses, [&](const Patch& guess) { return !seen.add(neighbourhood_of(guess, level)); });
    most = std::min(guesses.size(), most);
    std::ranges::nth_element(guesses, guesses.begin() + static_cast<std::ptrdiff_t>(most), is_larger);
    guesses.resize(most);
    return guesses;
}

std::vector<ProbeResult> PatchFinder::search(std::span<const Start> starts, int level, int limit,
                                             std::size_t most_solved) {
    const Projection window = widened(goal_.view, level);
    const double scale = std::ldexp(1.0, level);
    const std::size_t chunks = (starts.size() + kStartsAtOnce - 1) / kStartsAtOnce;
    std::vector<ProbeResult> results(starts.size());
    std::vector<std::vector<Patch>> found(chunks);
    parallel_for(chunks, chunks > 1 ? domain_.context.threads : 1, [&](std::size_t chunk) {
        if (dynamics_.is_cancelled()) return;
        const std::size_t first = chunk * kStartsAtOnce;
        const auto part = starts.subspan(first, std::min(kStartsAtOnce, starts.size() - first));
        std::vector<Probe> probes;
        probes.reserve(part.size());
        for (const Start& start : part) probes.push_back({start.c, middle_of(domain_.subject.fractal.start)});
        const double reach = std::ranges::max(part, {}, &Start::reach).reach;
        HitList list{goal_.steepest * goal_.steepest,
                     {std::pow(reach * c_gain(window), 2), std::pow(reach * z_gain(window), 2)},
                     kHitsPerStart};
        probe_orbits(dynamics_, {window, {}, std::min(limit, domain_.limit), false, &list}, probes,
                     std::span(results).subspan(first, part.size()));
        for (const HitList::Hit& hit : list.hits) {
            const Start& start = part[hit.probe];
            const NewtonStep newton(scale * WindowPoint(hit.place[0], hit.place[1]),
                                    scale * jacobian_in(window, hit.tangents, true));
            const Complex c = start.c + newton.move;
            if (std::norm(newton.move) <= start.reach * start.reach && !newton.is_sliver())
                found[chunk].push_back({c, hit.step, box_around(c, newton.half), start.reach});
        }
    });
    for (const ProbeResult& result : results) cost_ += domain_.costs.probe(result);
    std::vector<Patch> guesses;
    for (const auto& part : found) guesses.insert(guesses.end(), part.begin(), part.end());
    add(new_guesses(std::move(guesses), level, most_solved));
    return results;
}

void PatchFinder::search_grid(int grid) {
    const Box region = domain_.region.value_or(Box{});
    const double core = domain_.core_reach;
    const Box searched = intersection(region, box_around(0, {core, core}));
    const double spacing = std::max(searched.width(), searched.height()) / grid;
    if (!(spacing > 0)) return;
    std::vector<Start> starts;
    // Off the middles of the cells, and so off the real axis, which Newton's method could not leave.
    for (int row = 0; row * spacing <= searched.height(); ++row) {
        for (int column = 0; column * spacing <= searched.width(); ++column) {
            const Complex c{searched.re_min + (column + 0.3) * spacing, searched.im_min + (row + 0.3) * spacing};
            starts.push_back({c, spacing});
        }
    }
    search(starts, top_level_ + 1, kLatestGridStep, starts.size() / kGridStartsPerSolution + kGuessesAtOnce);
}

SourcesByLevel find_sources(const Domain& domain, PatchFinder& finder, const SourceSearch& search) {
    SourcesByLevel levels(finder.top_level());
    Random random(search.key);
    const double end_cost = finder.cost() + search.budget;
    double cost_per_probe = kFirstCyclesPerProbe * domain.costs.steps(2);
    for (int level = finder.top_level() - 1; level >= 0 && !domain.dynamics.is_cancelled(); --level) {
        std::vector<HazeSource>& sources = levels[level];
        const double cost_before = finder.cost();
        const double probes = std::max(0.0, end_cost - cost_before) / (level + 1) / cost_per_probe / 2;
        const auto affordable = static_cast<std::size_t>(probes / kProbesAtFirstLook);
        sources = distinct_boxes(finder.patches(), level, std::clamp(affordable, kPatchesUnprobed, kMostPatchesProbed));
        if (sources.empty()) continue;

        std::vector<Tally> tallies(sources.size());
        const auto side = [](const HazeSource& source) { return std::sqrt(measure_of(source.box)); };
        probe_boxes(
            domain, finder, level, search.limit, probes,
            [&](const HazeSource& source) { return std::sqrt(side(source)); }, sources, tallies, random);
        probe_boxes(
            domain, finder, level, search.limit, probes,
            [&](const HazeSource& source) { return std::sqrt(side(source) * source.later_hits); }, sources, tallies,
            random);
        int probed = 0;
        for (const Tally& tally : tallies) probed += tally.probes;
        if (probed > 0) cost_per_probe = (finder.cost() - cost_before) / probed;
        std::ranges::stable_sort(sources, std::greater(), &HazeSource::light);
    }
    return levels;
}

}  // namespace buddhabrot
