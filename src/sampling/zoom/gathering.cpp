#include "sampling/zoom/gathering.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <glm/matrix.hpp>
#include <numeric>
#include <utility>

#include "sampling/cells/survey.hpp"
#include "sampling/probing.hpp"

namespace buddhabrot {
namespace {

// These share a run's time between its parts, and cannot bias it. They were set by the noise of random zooms.

// In cycles: what a run spends on its samples and on its population, and what their units cost.
constexpr double kSamplesBudget = 1.2e7;
constexpr double kPopulationBudget = 6e6;
constexpr double kCyclesPerGathered = 70;
constexpr double kCyclesPerNode = 60;
constexpr double kCyclesPerStepBack = 7;
// The population grows from this many times fewer samples, and thins out once it promises less than this share of the
// light so far.
constexpr double kPopulationPerRoot = 8;
constexpr double kFaintRest = 0.3;
// The branches of a run that are corrected, and the samples from which each one's unevenness is judged.
constexpr int kCorrectedBranches = 128;
constexpr std::size_t kShapeProbes = 16;
// The relative variance that a sample is taken to have from the detail in its pixel.
constexpr double kSampleVariance = 0.03;
// Where light does not fade from step to step, a run has to keep a population for each.
constexpr int kMostStepsBack = 100'000;

// The critical orbit's point zₖ gathers the starts around 0 into a spot as wide as |dzₖ / dz₁|.
bool has_narrow_spot(const Domain& domain, int last_step) {
    const Complex c = *domain.dynamics.julia_c;
    const Projection near = domain.window(1);
    Complex z = c;
    double width = z_gain(near);
    for (int step = 1; step <= last_step && std::norm(z) <= domain.dynamics.squared_radius; ++step, z = z * z + c) {
        if (width < 1 && distance_from_middle(place_of(near, z, c)) <= 1) return true;
        width *= 2 * std::abs(z);
    }
    return false;
}

// One of the two, from a number whose modulus is known.
Complex square_root(Complex z, double modulus) {
    const double larger = std::sqrt((modulus + std::abs(z.real())) / 2);
    const double smaller = z.imag() / (2 * larger);
    return z.real() < 0 ? Complex(smaller, larger) : Complex(larger, smaller);
}

// Never 0, which a sample meets only by rounding.
double modulus_of(Complex z) {
    return std::sqrt(std::max(squared_length(z), 1e-40));
}

// A fixed permutation of the numbers below `count`. An even spacing would leave stripes that the denoiser takes for
// real.
std::uint64_t shuffled(std::uint64_t index, std::uint64_t count) {
    const auto bits = static_cast<int>(std::bit_width(count - 1));
    const std::uint64_t mask = (std::uint64_t{1} << bits) - 1;
    do {
        for (const std::uint64_t odd : {0x9e3779b97f4a7c15U, 0xbf58476d1ce4e5b9U}) {
            index = (index * odd + 1) & mask;
            index ^= index >> (bits / 2 + 1);
        }
    } while (index >= count);
    return index;
}

class MeanDeposit final : public HazeSink {
public:
    void add_points(int /*plane*/, std::span<const std::int32_t> /*bins*/, std::span<const double> amounts) override {
        for (const double amount : amounts) sum += std::abs(amount);
        count = amounts.size();
    }

    double sum = 0;
    std::size_t count = 0;
};

}  // namespace

CoarseDensity::CoarseDensity(const Domain& domain, int last_step) : values_(std::size_t{kSide} * kSide) {
    constexpr int kOrbits = 40'000;
    constexpr int kMostSteps = 200;
    const Complex c = *domain.dynamics.julia_c;
    // The Julia set lies within this radius.
    const double radius = 0.5 + std::sqrt(0.25 + std::abs(c));
    cells_per_unit_ = kSide / (2 * radius);
    const Box& region = *domain.region;
    const Box starts = intersection(region, box_around(0, {radius, radius}));
    const auto each = static_cast<float>(measure_of(starts) * cells_per_unit_ * cells_per_unit_ / kOrbits);
    std::ranges::fill(values_, each);
    Random random(domain.context.key);
    for (int orbit = 0; orbit < kOrbits; ++orbit) {
        Complex z = random.in(starts);
        for (int n = 1; n <= std::min(last_step, kMostSteps) && squared_length(z = product(z, z) + c) < radius * radius;
             ++n)
            values_[cell_of(z)] += each;
    }
}

int CoarseDensity::cell_of(Complex z) const {
    const auto along = [&](double at) {
        return static_cast<int>(std::clamp(at * cells_per_unit_ + kSide / 2.0, 0.0, kSide - 1.0));
    };
    return along(z.imag()) * kSide + along(z.real());
}

std::optional<GatherPlan> plan_gathering(const Domain& domain) {
    if (!domain.dynamics.julia_c || domain.zoom_levels == 0 || !is_square(domain.dynamics) ||
        z_area_gain(domain.window()) == 0)
        return std::nullopt;
    const int last_step = last_plotted(std::ranges::max(domain.subject.layers, {}, last_plotted));
    if (last_step > kMostStepsBack || has_narrow_spot(domain, last_step)) return std::nullopt;

    constexpr int kPilotSamples = 2048;
    constexpr int kPilotPopulation = 128;
    GatherPlan plan{CoarseDensity(domain, last_step), kPilotSamples, kPilotPopulation, kCyclesPerGathered};
    Gatherer pilot(domain, plan);
    MeanDeposit deposits;
    pilot.run(~domain.context.key, 0, 0, deposits);
    plan.cost_per_sample = pilot.sampling_cost / kPilotSamples;
    plan.samples = static_cast<int>(std::max(kSamplesBudget / plan.cost_per_sample, 256.0));
    const double nodes_each = std::max(1.0, static_cast<double>(pilot.node_count()) / kPilotPopulation);
    plan.population = static_cast<int>(std::clamp(kPopulationBudget / kCyclesPerNode / nodes_each, 32.0, 8192.0));
    const double view_area = domain.layout.pixel_area * static_cast<double>(domain.subject.size.pixels());
    plan.mean_deposit =
        (deposits.sum > 0 ? deposits.sum / static_cast<double>(deposits.count) * kPilotSamples : view_area) /
        plan.samples;
    return plan;
}

Steps Gatherer::steps_of(int layer, std::size_t sample) const {
    const Layer& own = domain_.subject.layers[layer];
    const int time = times_[sample];
    const Steps taken{own.orbits == Orbits::kBounded ? own.max_iterations - time : own.min_iterations - time - 1,
                      takes(own, own.max_iterations + 1) ? kMaxIterations : own.max_iterations - time};
    // All orbits are those that last long enough, however far `min_iterations` is above the limit.
    return steps_plotted(own).within({std::min(taken.after, own.max_iterations - time), taken.last});
}

// The samples visit all pixels in turn, in a shuffled order. From one visit to the next, the place in a pixel follows
// Roberts's sequence R₂. The second replica goes backwards, since a pixel that both had yet to visit would pass for a
// dark speck that is real.
void Gatherer::draw_samples(std::uint64_t key, int replica, std::uint64_t index) {
    constexpr std::array<std::uint32_t, 2> kSequenceSteps{0xc13fa9a9, 0x91e10da5};
    const Complex c = *domain_.dynamics.julia_c;
    const int width = domain_.subject.size.width;
    const std::uint64_t pixels = domain_.subject.size.pixels();
    const Projection& projection = domain_.layout.projection;
    const glm::dmat2 to_z = glm::inverse(jacobian_in(projection, {Complex(1, 0), Complex(0, 1)}, false));
    const glm::dvec2 corner = to_z * -place_of(projection, 0, c);

    const auto count = static_cast<std::size_t>(plan_.samples);
    re_.resize(count + kWidestGroup);
    im_.resize(re_.size());
    bins_.resize(count);
    times_.assign(count, 0);
    tails_.reserve(plan_.samples);
    std::uint64_t visit = index * count / pixels;
    std::uint64_t turn = index * count % pixels;
    const std::uint64_t offset = key % pixels;
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint64_t place = offset + (replica == 0 ? turn : pixels - 1 - turn);
        const std::uint64_t pixel = shuffled(place - (place < pixels ? 0 : pixels), pixels);
        const std::uint64_t shift = mix(key, kReplicas * pixel + replica);
        const auto fraction = [&](int axis) {
            return static_cast<std::uint32_t>((shift >> 32 * axis) + visit * kSequenceSteps[axis]) * 0x1p-32;
        };
        const int row = static_cast<int>(pixel) / width;
        const int column = static_cast<int>(pixel) - row * width;
        const glm::dvec2 z = corner + to_z * glm::dvec2(column + fraction(0), row + fraction(1));
        re_[i] = z.x;
        im_[i] = z.y;
        bins_[i] = row * domain_.layout.pitch + column;
        if (z.x * z.x + z.y * z.y <= domain_.dynamics.squared_radius) {
            times_[i] = domain_.limit + 1;
            tails_.push_back({z.x, z.y}, 0, 0, static_cast<int>(i));
        }
        if (++turn == pixels) turn = 0, ++visit;
    }
    const std::uint64_t steps = finish_tails(domain_, {domain_.limit, nullptr, times_}, tails_);
    iterations += steps;
    sampling_cost = kCyclesPerGathered * plan_.samples + 2 * domain_.costs.steps(static_cast<double>(steps));

    std::size_t kept = 0;
    first_step_ = last_step_ = 0;
    for (std::size_t i = 0; i < count; ++i) {
        int last = 0;
        for (int layer = 0; layer < domain_.layout.layers && times_[i] > 0; ++layer) {
            const Steps plotted = steps_of(layer, i);
            if (plotted.is_empty()) continue;
            last = std::max(last, plotted.last);
            first_step_ = std::max(first_step_, plotted.after);
        }
        last_step_ = std::max(last_step_, last);
        re_[kept] = re_[i];
        im_[kept] = im_[i];
        times_[kept] = times_[i];
        bins_[kept] = bins_[i];
        kept += last > 0 ? 1 : 0;
    }
    bins_.resize(kept);
}

// Each step keeps a point with a probability that goes as its promise, the light that is likely to lie behind it, and
// never twice (Fearnhead and Clifford, 2003). So the brightest branches are followed exactly.
void Gatherer::trace_population(Random& random) {
    struct Preimage {
        Complex z;
        int parent;
        double distance;  // from c, which is |w|² for both its preimages ±w
        double weight;
        double promise;
    };
    const Complex c = *domain_.dynamics.julia_c;
    // Apart, since a systematic choice among points that alternate in sign would take those of one sign.
    std::array<std::vector<Preimage>, 2> next;
    std::vector<Preimage> points;
    double next_promise = 0;
    const auto add = [&](int sign, Complex z, std::size_t parent, double weight) {
        const double distance = modulus_of(z - c);
        const double promise = weight * (plan_.guide.at(z) + 0.5 / distance);
        next[sign].push_back({z, static_cast<int>(parent), distance, weight, promise});
        next_promise += promise;
    };
    const double roots = plan_.population / kPopulationPerRoot;
    SystematicCounts counts(random);
    for (std::size_t i = 0; i < bins_.size(); ++i) {
        if (const int copies = counts.next(roots / static_cast<double>(bins_.size())); copies > 0)
            add(0, {re_[i], im_[i]}, i, copies / roots);
    }
    double light = 0;
    nodes_.clear();
    step_ends_.assign(1, 0);
    for (int step = 1; step <= last_step_ && next_promise > 0 && !domain_.dynamics.is_cancelled(); ++step) {
        points.clear();
        for (std::vector<Preimage>& some : next) {
            points.insert(points.end(), some.begin(), some.end());
            some.clear();
        }
        const double promise = std::exchange(next_promise, 0);
        const double least = std::max(promise, std::sqrt(promise * kFaintRest * light)) / plan_.population;
        counts = SystematicCounts(random);
        for (const Preimage& point : points) {
            const double chance = std::min(point.promise / least, 1.0);
            if (counts.next(chance) == 0) continue;
            const double weight = point.weight / (4 * point.distance * chance);
            const Complex root = square_root(point.z - c, point.distance);
            if (point.distance <= domain_.dynamics.squared_radius) {
                add(0, root, nodes_.size(), weight);
                add(1, -root, nodes_.size(), weight);
            }
            const int starts = int{contains(*domain_.region, root)} + int{contains(*domain_.region, -root)};
            nodes_.push_back({std::complex<float>(point.z), point.parent, static_cast<float>(weight * starts)});
            if (step > first_step_) light += weight * starts;
        }
        step_ends_.push_back(nodes_.size());
    }
    iterations += nodes_.size();
}

std::vector<double> Gatherer::credit_means() {
    const int last = static_cast<int>(step_ends_.size()) - 1;
    std::vector<double> later(last + 1);  // Σ ρₘ over m > n, which keeps the digits of a faint end
    for (int step = last; step > 0; --step) {
        later[step - 1] = later[step];
        for (std::size_t node = step_ends_[step - 1]; node < step_ends_[step]; ++node)
            later[step - 1] += nodes_[node].light;
    }
    std::vector<double> worth(last + 1);
    for (int layer = 0; layer < domain_.layout.layers; ++layer) {
        std::vector<double>& light = light_[layer];
        light.assign(bins_.size(), 0);
        std::vector<int> changes(last + 1);  // after each step, in the number of samples that plot it
        double total = 0;
        for (std::size_t i = 0; i < bins_.size(); ++i) {
            const Steps steps = steps_of(layer, i).within({0, last});
            if (steps.is_empty()) continue;
            total += light[i] = later[steps.after] - later[steps.last];
            ++changes[steps.after];
            --changes[steps.last];
        }
        for (int step = 1, plotting = 0; step <= last && total > 0; ++step)
            worth[step] += (plotting += changes[step - 1]) / total;
    }
    return worth;
}

void Gatherer::correct_shapes(std::span<const double> worth, Random& random) {
    const auto for_each_node = [&](auto visit) {
        for (std::size_t step = 1; step < step_ends_.size(); ++step) {
            for (std::size_t node = step_ends_[step - 1]; node < step_ends_[step]; ++node)
                visit(node, static_cast<int>(step), nodes_[node].light * worth[step]);
        }
    };
    double total = 0;
    for_each_node([&](std::size_t /*node*/, int /*step*/, double value) { total += value; });
    if (!(total > 0)) return;
    const double each = total / kCorrectedBranches;
    SystematicCounts counts(random);
    for_each_node([&](std::size_t node, int step, double value) {
        if (const int copies = counts.next(value / each); copies > 0 && !domain_.dynamics.is_cancelled())
            correct_shape(node, step, copies * each / worth[step], 1.0 * copies / kCorrectedBranches);
    });
}

// The branch is followed from one block of the samples, the one that holds the sample it was found from. Blocks are as
// long as Neyman's allocation has it, by the branch's `share` of the light and its unevenness.
void Gatherer::correct_shape(std::size_t node, int step, double weight, double share) {
    const Complex c = *domain_.dynamics.julia_c;
    // A branch is named by its path from the first sample, so the name does not tell where it was found.
    std::vector<Complex> path(step);
    for (int back = step - 1; back >= 0; --back, node = nodes_[node].parent) path[back] = Complex(nodes_[node].z);
    path[0] = {re_[0], im_[0]};
    for (int back = 1; back < step; ++back) {
        const Complex root = square_root(path[back - 1] - c, modulus_of(path[back - 1] - c));
        path[back] = (root * std::conj(path[back])).real() < 0 ? -root : root;
    }
    const auto mean_shape = [&](std::size_t first, std::size_t count) {
        shape_.resize(count + kWidestGroup);
        weigh_branch(domain_.dynamics, *domain_.region, path, &re_[first], &im_[first], std::span(shape_).first(count));
        shape_.resize(count);
        iterations += count * step;
        return std::reduce(shape_.begin(), shape_.end()) / static_cast<double>(count);
    };
    const double probed = mean_shape(0, std::min(kShapeProbes, bins_.size()));
    double variance = 0;
    for (const double value : shape_) variance += probed > 0 ? std::pow(value / probed - 1, 2) / kShapeProbes : 1;
    const double cost = kCyclesPerStepBack * (step + 1);
    const double coverage = share * std::sqrt(variance / kSampleVariance * plan_.cost_per_sample / cost);
    const auto most_blocks = static_cast<double>(std::max<std::size_t>(bins_.size() / kShapeProbes, 1));
    const auto blocks = static_cast<std::size_t>(std::clamp(1 / coverage, 1.0, most_blocks));
    const std::size_t length = bins_.size() / blocks;
    const std::size_t block = std::min(node / length, blocks - 1);
    const std::size_t first = block * length;
    const std::size_t count = block + 1 < blocks ? length : bins_.size() - first;

    const double mean = mean_shape(first, count);
    if (!std::isnormal(mean)) return;
    weight *= static_cast<double>(bins_.size()) / static_cast<double>(count);
    for (int layer = 0; layer < domain_.layout.layers; ++layer) {
        const Layer& own = domain_.subject.layers[layer];
        if (!steps_plotted(own).contains(step)) continue;
        const EscapeTimes taken = times_taken(own);
        for (std::size_t i = 0; i < count; ++i)
            light_[layer][first + i] += taken.contains(step + times_[first + i]) * weight * (shape_[i] / mean - 1);
    }
}

void Gatherer::run(std::uint64_t key, int replica, std::uint64_t index, HazeSink& sink) {
    Random random(mix(~key, kReplicas * index + replica));
    draw_samples(key, replica, index);
    if (bins_.empty() || domain_.dynamics.is_cancelled()) return;
    trace_population(random);
    correct_shapes(credit_means(), random);

    const FilmLayout& layout = domain_.layout;
    const double area = 4 / z_area_gain(domain_.window()) / plan_.samples;
    shape_.resize(bins_.size());
    for (int plane = 0; plane < layout.layers; ++plane) {
        const int base = layout.planes[plane].base;
        for (std::size_t i = 0; i < bins_.size(); ++i)
            shape_[i] = area * (light_[plane][i] - (base < 0 ? 0 : light_[base][i]));
        sink.add_points(plane, bins_, shape_);
    }
}

}  // namespace buddhabrot
