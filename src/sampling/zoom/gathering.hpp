// A zoom into a Julia Buddhabrot of z² + c, gathered backwards from its pixels.
//
// With c fixed, the density at z is Σₙ ρₙ(z), over the n that a layer plots of an orbit with the escape time n + t(z).
// Here t(z) is the number of steps from z to the escape, and ρₙ(z) is the sum over the branches b of the n-fold
// inverse,
//
//     ρₙ(z) = Σ g_b(z),    g_b(z) = 1 / |dz / dz₀|² if the branch leads to a z₀ in the box of starts, and else 0.
//
// Only t has fine detail, and it takes one orbit for each sample. One run draws K samples zⱼ, and follows a resampled
// population from them down the tree of preimages. That gives the mean of ρₙ over the samples, which each is credited
// with. Then some branches of the population, of weight w, are followed from many samples at once, to correct it by
//
//     w · (g_b(zⱼ) / the mean of g_b over those samples − 1).
//
// That is exact, and all but 0 unless a point of the critical orbit, a pole of ρ, is near.
#pragma once

#include <optional>
#include <vector>

#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// A coarse picture of Σₙ ρₙ, from forward orbits. It tells which preimages have much light behind them.
class CoarseDensity {
public:
    CoarseDensity(const Domain& domain, int last_step);

    double at(Complex z) const { return values_[cell_of(z)]; }

private:
    static constexpr int kSide = 128;

    int cell_of(Complex z) const;

    double cells_per_unit_;
    std::vector<float> values_;
};

struct GatherPlan {
    CoarseDensity guide;
    int samples = 0;  // K
    int population = 0;
    double cost_per_sample = 0;  // in cycles, of finding its t and depositing it
    double mean_deposit = 0;     // as an area of z₀
};

// Unset if the domain is no such zoom, or if its light crowds into spots that samples of z would miss.
std::optional<GatherPlan> plan_gathering(const Domain& domain);

class Gatherer {
public:
    Gatherer(const Domain& domain, const GatherPlan& plan) : domain_(domain), plan_(plan) {}

    // The runs of one `key` and replica take the pixels in turn.
    void run(std::uint64_t key, int replica, std::uint64_t index, HazeSink& sink);

    std::uint64_t iterations = 0;
    // Of the last run.
    double sampling_cost = 0;
    std::size_t node_count() const { return nodes_.size(); }

private:
    // A member of the population after some steps back. Its preimages are z₀ for the step after those.
    struct Node {
        std::complex<float> z;
        int parent;   // a node or, at step 1, a sample
        float light;  // its part of the mean of ρ
    };

    Steps steps_of(int layer, std::size_t sample) const;
    void draw_samples(std::uint64_t key, int replica, std::uint64_t index);
    void trace_population(Random& random);
    // Returns what a unit of ρₙ is worth for each n, relative to the light of the layers that plot it.
    std::vector<double> credit_means();
    void correct_shapes(std::span<const double> worth, Random& random);
    void correct_shape(std::size_t node, int step, double weight, double share);

    const Domain& domain_;
    const GatherPlan& plan_;
    // Of the samples that some layer plots:
    std::vector<double> re_;
    std::vector<double> im_;
    std::vector<int> times_;  // t
    std::vector<std::int32_t> bins_;
    std::array<std::vector<double>, kMaxLayers> light_;
    int first_step_ = 0;  // after which each has begun to plot
    int last_step_ = 0;

    std::vector<Node> nodes_;
    std::vector<std::size_t> step_ends_;  // of each step's nodes, from step 0
    std::vector<double> shape_;
    Tails tails_;
};

}  // namespace buddhabrot
