#include "sampling/zoom/sources.hpp"

#include <algorithm>
#include <cmath>

#include "scene/random.hpp"

namespace buddhabrot {
namespace {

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

SourcesByLevel find_sources(const Domain& domain, PatchFinder& finder, const SourceSearch& search,
                            const std::atomic<bool>& interrupted) {
    SourcesByLevel levels(finder.top_level());
    Random random(search.key);
    const double end_cost = finder.cost() + search.budget;
    double cost_per_probe = kFirstCyclesPerProbe * domain.costs.steps(2);
    for (int level = finder.top_level() - 1; level >= 0 && !interrupted; --level) {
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
