#include <algorithm>
#include <complex>
#include <numbers>
#include <utility>

#include "sampling/probing.hpp"
#include "sampling/zoom/ensemble.hpp"
#include "scene/presets.hpp"
#include "scene/random.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"

namespace buddhabrot {
namespace {

constexpr std::size_t kSeeds = 8;
// Enough that a zoom spends less time on learning than on sampling.
constexpr std::uint64_t kZoomSamples = 3'000'000;

// The mean over the middle `side` × `side` pixels, from as many seeds as it takes to be good to 1%.
Measured middle_mean(const Subject& subject, int side, std::uint64_t samples = kZoomSamples,
                     SamplerKind sampler = SamplerKind::kFast) {
    const int first = (subject.size.width - side) / 2;
    std::vector<double> means;
    const auto is_rough = [&] { return means.size() < 5 || Measured(means).error > 0.01 * Measured(means).mean; };
    for (std::uint64_t seed = 0; seed < 100 && is_rough(); ++seed) {
        const Density density = sampled(subject, samples, {sampler, seed}).density;
        double sum = 0;
        for (int layer = 0; layer < density.layers; ++layer) {
            for (int i = 0; i < side * side; ++i) sum += density.at(layer, first + i / side, first + i % side);
        }
        means.push_back(sum / (side * side));
    }
    return Measured(means);
}

// The first layer's mean for each seed, least first.
std::vector<double> sorted_levels(const Subject& subject, std::uint64_t samples, std::uint64_t seeds) {
    std::vector<double> levels;
    for (std::uint64_t seed = 0; seed < seeds; ++seed)
        levels.push_back(mean_of(sampled(subject, samples, {.seed = seed}).density.layer(0)));
    std::ranges::sort(levels);
    return levels;
}

void check_same(const Measured& got, const Measured& expected) {
    // Else agreement would be luck.
    CHECK(std::hypot(got.error, expected.error) < 0.02 * expected.mean);
    CHECK(got.mean == Approx(expected.mean).epsilon(0.05));
}

Subject random_place_for(int kind, double span) {
    Random random(mix(static_cast<std::uint64_t>(-std::log2(span)), kind));
    Subject subject{{}, {{random.uniform(-1.3, 0.5), random.uniform(-0.9, 0.9)}, span, 0}, {4, 4}, {{100}}};
    subject.view.rotation = random.uniform(0, 360);
    if (kind == 1) subject.view = {{subject.view.center[0], 0}, span, 0};
    if (kind == 2) subject.view.center = {1.1, 1.2};
    if (kind == 3) subject.layers = {{200}, {40, {}, 0, 2}, {30, Orbits::kAll}};
    if (kind == 4) subject = {{}, {{-0.3, 0.45}, span, 0}, {4, 4}, {{40, Orbits::kBounded}}};
    if (kind == 5) subject.fractal.power = 2.5;
    if (kind == 6) subject.fractal.formula = kFormulas[2];
    if (kind == 7) subject.view.axes = {{{0.8, 0, 0.6, 0}, {0, 0.6, 0.1, 0.8}}};
    if (kind == 8) subject.fractal.start = {-0.2, -0.1, 0.3, 0.2};
    return subject;
}

// With `all` orbits, step n adds 1 / |dzₙ/dc|² at each c whose zₙ is the point. Aberth's method finds all of those.
double exact_density(Complex point, int limit) {
    double density = 0;
    for (int n = 1; n <= limit; ++n) {
        const auto miss_and_slope = [&](Complex c) {
            Complex z = 0;
            Complex slope = 0;
            for (int i = 0; i < n; ++i, z = z * z + c) slope = 2.0 * z * slope + 1.0;
            return std::pair(z - point, slope);
        };
        std::vector<Complex> roots(std::size_t{1} << (n - 1));
        for (std::size_t i = 0; i < roots.size(); ++i) roots[i] = std::polar(1.7, 2.4 * static_cast<double>(i)) - 0.5;
        for (double largest_move = 1; largest_move > 1e-10;) {
            largest_move = 0;
            for (Complex& root : roots) {
                const auto [miss, slope] = miss_and_slope(root);
                Complex repulsion = 0;
                for (const Complex& other : roots) repulsion += &other == &root ? 0 : 1.0 / (root - other);
                const Complex move = miss / (slope - miss * repulsion);
                root -= move;
                largest_move = std::max(largest_move, std::abs(move));
            }
        }
        for (const Complex root : roots) density += 1 / std::norm(miss_and_slope(root).second);
    }
    return density;
}

TEST_CASE("a deep zoom has the density that the roots of its polynomials give") {
    const Complex point = GENERATE(Complex(-0.2, 0.7), Complex(-1.1, 0.31), Complex(0.9, -0.6));
    const double expected = exact_density(point, 7);
    for (const double span : {1e-4, 1e-10}) {
        CAPTURE(point, span);
        const Subject subject{{}, {{point.real(), point.imag()}, span, 0}, {3, 3}, {{7, Orbits::kAll}}};
        CHECK(sorted_levels(subject, kZoomSamples, 3)[1] == Approx(expected).epsilon(0.01));
    }
}

TEST_CASE("a zoom of a Julia Buddhabrot has the density that the preimages of its middle give") {
    const Complex c(-0.8, 0.2);
    const Complex middle(0.3, 0.55);
    constexpr int kLastStep = 12;
    Subject subject{{kMandelbrot, 2, 8, box_around(c, 0), {-2, -1, 1.5, 2}},
                    {{middle.real(), middle.imag()}, 1e-7, 30},
                    {4, 4},
                    {{.max_iterations = 40, .orbits = Orbits::kAll, .skip = 3, .last_step = kLastStep}}};
    // Each z₀ in the box whose zₙ is the point adds 1 / |dzₙ/dz₀|², over the box's area.
    std::vector<std::pair<Complex, double>> preimages{{middle, 1 / measure_of(subject.fractal.start)}};
    double expected = 0;
    for (int n = 1; n <= kLastStep; ++n) {
        for (const auto& [z, weight] : std::exchange(preimages, {})) {
            for (const Complex root : {std::sqrt(z - c), -std::sqrt(z - c)}) {
                preimages.emplace_back(root, weight / std::norm(2.0 * root));
                if (n > 3 && contains(subject.fractal.start, root)) expected += preimages.back().second;
            }
        }
    }
    const auto light = [&] { return mean_of(sampled(subject, 4 * kZoomSamples, {.threads = 1}).density.layer(0)); };
    CHECK(light() == Approx(expected).epsilon(0.07));
    subject.view.span = 0.03;
    CHECK(light() == Approx(expected).epsilon(0.02));

    // The same starts, by way of `first`.
    subject.fractal.first = Expression("c", false);
    subject.fractal.start = {-1.2, -1.2, 2.3, 1.8};
    CHECK(light() == Approx(expected).epsilon(0.03));
}

TEST_CASE("a Julia zoom on a fixed point, where orbits linger, has its light however the formula is sampled") {
    // By the sum over preimages, in NumPy.
    constexpr double kTrueMean = 2.64;
    Subject subject{{kMandelbrot, 2, 2, box_around({-0.8, 0.156}, 0), {-2, -2, 2, 2}},
                    {{-0.5275031186435346, 0.07591217835228786}, 3e-6, 0},
                    {8, 6},
                    {{1000}}};
    if (GENERATE(false, true)) {
        // The same orbits, mirrored through 0.
        set_formula(subject.fractal, "-z^2 - c");
        subject.view.center = {-subject.view.center[0], -subject.view.center[1]};
    }
    CAPTURE(subject.fractal.is_typed());
    CHECK(mean_of(sampled(subject, kZoomSamples).density.layer(0)) == Approx(kTrueMean).epsilon(0.07));
}

TEST_CASE("a typed formula's Julia zoom has the light of a band that few of its points are in") {
    const Complex c(-0.8, 0.156);
    Subject subject{{kMandelbrot, 2, 2, box_around(c, 0), {-2, -2, 2, 2}},
                    {{-0.5275031186435346, 0.07591217835228786}, 1e-8, 0},
                    {16, 16},
                    {{500}, {1500, {}, 1000}}};
    const Density gathered = sampled(subject, kZoomSamples).density;
    REQUIRE(mean_of(gathered.layer(1)) < 0.1 * mean_of(gathered.layer(0)));
    set_formula(subject.fractal, "-z^2 - c");
    subject.view.center = {-subject.view.center[0], -subject.view.center[1]};
    // One seed's band is off by about 7%.
    constexpr int kTypedRuns = 5;
    std::array<double, 2> means{};
    for (std::uint64_t seed = 0; seed < kTypedRuns; ++seed) {
        const Density typed = sampled(subject, 5 * kZoomSamples, {.seed = seed}).density;
        for (const int layer : {0, 1}) means[layer] += mean_of(typed.layer(layer)) / kTypedRuns;
    }
    for (const int layer : {0, 1}) CHECK(means[layer] == Approx(mean_of(gathered.layer(layer))).epsilon(0.1));
}

TEST_CASE("each pixel of a Julia zoom is the reference sampler's, around a pole and across the edge of the starts") {
    // The second point of the critical orbit is in the view.
    const Complex c(-0.4, 0.65);
    const Subject subject{{kMandelbrot, 2, 2, box_around(c, 0), {-0.1, -1.2, 1.3, 1.1}},
                          {{-0.655, 0.135}, 0.05, 20},
                          {5, 4},
                          {{60}, {40, {}, 12, 1}, {.max_iterations = 25, .orbits = Orbits::kAll, .last_step = 9}}};
    const Density gathered = sampled(subject, 1'000'000).density;
    CHECK(difference(sampled(subject, 15'000'000, {SamplerKind::kReference}).density, gathered) < 0.06);
}

TEST_CASE("a Julia zoom's replicas never miss the same pixel, which the denoiser would keep as a speck") {
    // Every point is bounded, and each replica has samples for a little over half of the pixels.
    const Subject subject{
        {kMandelbrot, 2, 2, Box{}, {-1, -1, 1, 1}}, {{0.5, 0.3}, 1e-3, 0}, {1600, 1200}, {{10, Orbits::kBounded}}};
    for (std::uint64_t seed = 0; seed < 2; ++seed)
        CHECK(std::ranges::min(sampled(subject, 2'200'000, {.seed = seed}).density.values) > 0);
}

TEST_CASE("a Julia zoom holds the spot into which an attracting cycle draws its orbits") {
    // All of the unit disc is drawn to 0, and from the 7th step on, 9 in 10 of its points are in the view.
    const Subject subject{
        {kMandelbrot, 2, 2, Box{}, {-1, -1, 1, 1}}, {{0, 0}, 1e-3, 0}, {3, 3}, {{40, Orbits::kBounded, 0, 20}}};
    const double points = 20 * std::numbers::pi / 4;
    CHECK(mean_of(sampled(subject, 1'000'000).density.layer(0)) * 1e-6 == Approx(points).epsilon(0.01));
}

TEST_CASE("a zoom into limit cycles has the density of their closed forms, at any depth") {
    const auto [period, z, span] = GENERATE(table<int, Complex, double>({
        {1, {0.2, 0.3}, 1e-3},
        {1, {-0.3, 0.39}, 1e-9},  // where orbits take thousands of steps to settle
        {2, {0.1, 0.15}, 1e-6},
    }));
    CAPTURE(period, span);
    Subject subject{{}, {{z.real(), z.imag()}, span, 0}, {8, 8}, {{5000, Orbits::kCycle}}};
    subject.layers[0].periods = {period, period};
    const double expected = std::norm(period == 1 ? 1.0 - 2.0 * z : 1.0 + 2.0 * z);
    for (std::uint64_t seed = 0; seed < 4; ++seed) {
        const Density density = sampled(subject, 300'000, {.seed = seed}).density;
        CHECK(std::ranges::min(density.values) > 0.95 * expected);
        CHECK(std::ranges::max(density.values) < 1.05 * expected);
    }
}

TEST_CASE("a deep zoom into limit cycles holds the rim of a small bulb, whose slow orbits pass for long cycles") {
    const Complex z(-0.6771444420571755, 0.08615911285792291);
    Subject subject{{}, {{z.real(), z.imag()}, 1.2e-5, 0}, {16, 9}, {{5000, Orbits::kCycle}}};
    const std::vector<double> levels = sorted_levels(subject, 1'000'000, 4);
    subject.fractal.region = box_around({-0.643685, -0.429091}, {2e-5, 2e-5});
    const double of_rim = mean_of(sampled(subject, 200'000, {SamplerKind::kReference}).density.layer(0));
    const double of_disc = std::norm(1.0 + 2.0 * z);
    CHECK(of_rim > 0.4 * of_disc);
    CHECK(levels.front() > of_disc + of_rim);
    CHECK(levels.back() < 1.1 * levels.front());
}

TEST_CASE("a deep zoom on a fold has the light of its slivers") {
    // z₂ = (|Re c| + i |Im c|)² + c has a fold, where Im c < 0 mirrors one term and not the other.
    Subject subject{{kBurningShip, 2, 8, Box{-2, -2, 2, 2}, {}}, {}, {2, 2}, {{2, Orbits::kAll, 0, 1}}};
    const Complex on_fold(0.3, -0.4);
    const Complex middle = std::pow(std::conj(on_fold), 2) + on_fold;
    // Light goes as 1 / √(distance from the fold's image). The factor is by brute force along the fold, in NumPy.
    subject.view = {{middle.real(), middle.imag()}, 1e-5, 0};
    CHECK(mean_of(sampled(subject, 8 * kZoomSamples).density.layer(0)) ==
          Approx(0.753 / std::sqrt(1e-5)).epsilon(0.12));
}

TEST_CASE("a deep zoom that sees the plane of z edge on is as bright as a strip of c that is drawn directly") {
    // Re z across and Im c up, so that a region can say which c are seen.
    Subject subject{{}, {{-0.3, 0.7}, 1e-5, 0, {{{1, 0, 0, 0}, {0, 0, 0, 1}}}}, {4, 4}, {{200, {}, 0, 1}}};
    Subject line = subject;
    line.fractal.region = Box{-2, 0.7, 2, 0.7};
    line.view.span = 2e-3;
    line.size = {1, 1};
    const double expected = sampled(line, 10'000'000, {SamplerKind::kReference}).density.values[0] * line.view.span;
    // The same strip in a sheared view, which no box of c can hold.
    subject.view = {{0.4, 0.7}, 1e-5, 30, {{{1, 0, 0, 1}, {0, 0, 0, 1}}}};
    if (GENERATE(false, true)) subject.view = {{0.4, 0.55}, 1e-5, 0, {{{1, 0, 0, 1}, {0.5, 0, 0, 1}}}};
    const double area = std::abs(subject.view.axes[1][3] - subject.view.axes[1][0]);
    CHECK(mean_of(sampled(subject, 2 * kZoomSamples).density.layer(0)) * area == Approx(expected).epsilon(0.06));
}

TEST_CASE("a zoom is as bright as the reference sampler finds it, on both sides of the change of method") {
    const double span = GENERATE(0.5, 0.12);
    const Subject subject{{}, {{-0.2, 0.85}, span, 0}, {4, 4}, {{100}}};
    const std::atomic<bool> never = false;
    REQUIRE((Domain({subject, 0, 0, 1, 1, never}).zoom_levels > 0) == (span < 0.15));
    check_same(middle_mean(subject, 4), middle_mean(subject, 4, 2'000'000, SamplerKind::kReference));
}

TEST_CASE("a view's mean equals that of the same area in a wider view") {
    const int kind = GENERATE(range(0, 9));
    // The noise of the level grows with the depth, and so does the time that 1% takes.
    const double span = kind == 0 ? 1e-6 : kind % 3 == 2 ? 0.05 : 3e-3;
    CAPTURE(kind, span);
    Subject subject = random_place_for(kind, span);
    const Measured narrow = middle_mean(subject, 4);
    subject.view.span *= 4;
    subject.size = {8, 8};
    check_same(narrow, middle_mean(subject, 2));
}

TEST_CASE("away from the set, the haze is as bright a billion times in as without zooming") {
    Subject subject{{}, {{0.62, 0.45}, 0.2, 0}, {20, 20}, {{200, {}, 15}}};
    const Measured unzoomed = middle_mean(subject, 2, 10'000'000);
    subject.view.span = 1e-9;
    check_same(middle_mean(subject, 20), unzoomed);
}

TEST_CASE("a typed formula's zoom is as bright as the same area of an unzoomed view") {
    const std::string name = GENERATE("celtic", "complex-power", "cosine", "lambda", "perpendicular", "phoenix",
                                      "rational", "sine", "squid");
    CAPTURE(name);
    Subject subject = preset_scene(name).subject;
    subject.view = {{0.45, 0.4}, 0.075, 0};
    subject.size = {2, 2};
    subject.layers = {{100, {}, 0, 2}};
    const std::atomic<bool> never = false;
    REQUIRE(Domain({subject, 0, 0, 1, 1, never}).zoom_levels > 0);
    const double zoomed = mean_of(sampled(subject, 4'000'000).density.layer(0));
    subject.view.span *= 15;
    subject.size = {15, 15};
    REQUIRE(Domain({subject, 0, 0, 1, 1, never}).zoom_levels == 0);
    const double unzoomed = sampled(subject, 4'000'000).density.at(0, 7, 7);
    REQUIRE(unzoomed > 0);
    CHECK(zoomed == Approx(unzoomed).epsilon(0.1));
}

TEST_CASE("a zoom keeps the light of orbits that are too sensitive to move by c, and whose neighbours seldom plot") {
    // Nearly all this light is from long, chaotic orbits.
    Subject subject{{kBurningShip, 2, 1000, Box{-2, -2, 2, 2}, {}}, {{0.2, -0.45}, 0.3, 0}, {31, 31}, {{300, {}, 100}}};
    const double unzoomed = sampled(subject, 40'000'000).density.at(0, 15, 15);
    subject.view.span = 1e-7;
    subject.size = {16, 16};
    if (GENERATE(false, true)) {
        // The same orbits, moved by 1.
        set_formula(subject.fractal, "(abs(re(z) - 1) + i*abs(im(z)))^2 + c + 1");
        subject.fractal.first = Expression("1");
        subject.view.center[0] += 1;
    }
    CAPTURE(subject.fractal.is_typed());
    // Light that comes only in rare runs would count in the mean, but not in the picture that most users get.
    CHECK(sorted_levels(subject, 3 * kZoomSamples, 7)[3] == Approx(unzoomed).epsilon(0.08));
}

TEST_CASE("a deep zoom keeps the light of threads, and draws none as a beam") {
    Subject subject = preset_scene("squid").subject;
    subject.layers.resize(1);
    subject.view = {{0.6307519, 0.163711}, 0.015, 0};
    subject.size = {16, 16};
    const double shallow = sorted_levels(subject, 3 * kZoomSamples, 1)[0];
    subject.view.span = 1e-6;
    std::vector<double> levels;
    std::vector<double> peaks;
    for (std::uint64_t seed = 0; seed < 5; ++seed) {
        const Density density = sampled(subject, 3 * kZoomSamples, {.seed = seed}).density;
        levels.push_back(mean_of(density.layer(0)));
        peaks.push_back(std::ranges::max(density.values) / levels.back());
    }
    std::ranges::sort(levels);
    std::ranges::sort(peaks);
    CHECK(levels[2] == Approx(shallow).epsilon(0.15));
    CHECK(peaks[2] < 1.3);
}

TEST_CASE("a shallow zoom is as bright by legs as by single hits, also where first hits are skipped") {
    const auto [center, skip] = GENERATE(table<Point, int>({{{-0.12, 0.62}, 0}, {{-0.75, 0.1}, 20}}));
    CAPTURE(center[0], skip);
    Subject subject{{}, {center, 0.02, 0}, {2, 2}, {{2000, {}, 0, skip}}};
    const std::atomic<bool> never = false;
    REQUIRE(Domain({subject, 0, 0, 1, 1, never}).is_shallow_zoom);
    const Measured by_legs = middle_mean(subject, 2);
    // A layer of bounded orbits, which is empty, has each hit sampled by itself.
    subject.layers.push_back({1, Orbits::kBounded, 0, 1});
    REQUIRE_FALSE(Domain({subject, 0, 0, 1, 1, never}).is_shallow_zoom);
    check_same(by_legs, middle_mean(subject, 2));
}

TEST_CASE("a leg's first hit is the only one that leads, and its later hits end with the leg") {
    // This orbit creeps past ½, and is in the view at the end of its first leg.
    const Complex c = 0.25 + 1e-7;
    const Subject subject{{}, {{0.5, 0}, 0.01, 0}, {2, 2}, {{20'000}}};
    const std::atomic<bool> never = false;
    const Domain domain({subject, 0, 0, 1, 1, never});
    const Projection window = domain.window();
    Orbit orbit(subject.fractal, 0, c);
    int first = 1;
    while (orbit.step().real() < 0.495) ++first;

    PointBlock origins;
    origins.push_back(c);
    const auto leads = [&](int step) {
        PointBlock hits;
        PointBlock before;
        trace_branch(domain.dynamics, {c, 0, 0, step}, origins, hits, before, &window);
        return std::abs(hits[0] - 0.5) < 0.005;
    };
    for (const int step : {first, kLegSteps + 1}) {
        CHECK(leads(step));
        CHECK_FALSE(leads(step + 1));
    }

    Tails tails;
    tails.reserve(1);
    tails.push_back(c, orbit.z(), first, 0);
    LaterHits later{{leg_of(first).last}, {}};
    std::array<int, 1> escape_time{};
    finish_tails(domain, {domain.limit, &window, escape_time, &later}, tails);
    CHECK(std::ssize(later.hits) == kLegSteps - first);
    CHECK(escape_time[0] > kLegSteps);
}

TEST_CASE("an ensemble shares a leg's light between all of its hits") {
    // This orbit creeps across the view, slowest in the middle. No neighbour is in the region.
    const Complex c = 0.25 + 1e-5;
    Subject subject{{}, {{0.5, 0}, 0.01, 0}, {4, 1}, {{2000}}};
    subject.fractal.region = box_around(c, {1e-13, 1e-13});
    const std::atomic<bool> never = false;
    const Domain domain({subject, 0, 0, 1, 1, never});
    REQUIRE(domain.is_shallow_zoom);
    std::array<double, 4> expected{};
    int first = 0;
    Orbit orbit(subject.fractal, 0, c);
    for (int step = 1; orbit.step().real() < 0.52; ++step) {
        if (orbit.z().real() < 0.48) continue;
        if (first == 0) first = step;
        ++expected[static_cast<int>((orbit.z().real() - 0.48) / 0.01)];
    }

    struct Columns final : HazeSink {
        void add_points(int /*plane*/, std::span<const std::int32_t> bins, std::span<const double> amounts) override {
            for (std::size_t i = 0; i < bins.size(); ++i) light.at(bins[i]) += amounts[i];
        }
        std::array<double, 4> light{};
    } columns;
    const CellTree tree(*domain.region, false);
    const Target target{&tree, {1}};
    Metropolis metropolis(domain, target);
    metropolis.enter(domain.window());
    std::vector<Walker> walkers = metropolis.trace(std::array{Probe{c, 0, 0, first}});
    walkers[0].weight = std::accumulate(expected.begin(), expected.end(), 0.0);
    Random random(1);
    Ensembles(domain, target).spread(walkers, 100, random, &columns);
    for (int column = 0; column < 4; ++column) CHECK(columns.light[column] == Approx(expected[column]));
}

TEST_CASE("each pixel of a zoom is the reference sampler's, up to the frame") {
    Subject subject{{}, {{-0.2, 0.85}, 0.06, 25}, {6, 4}, {{300}, {300, {}, 30, 3}, {30, {}, 0, 0, Weight::kCRe}}};
    if (GENERATE(false, true)) subject.view = {{-1.3, 0.01}, 0.06, 0};
    std::vector<Density> fast;
    std::vector<Density> reference;
    for (std::uint64_t seed = 0; seed < kSeeds; ++seed) {
        fast.push_back(sampled(subject, 2'000'000, {.seed = seed}).density);
        reference.push_back(sampled(subject, 6'000'000, {SamplerKind::kReference, seed}).density);
    }
    for (std::size_t i = 0; i < fast[0].values.size(); ++i) {
        const auto pixel = [i](const std::vector<Density>& runs) {
            std::vector<double> values(runs.size());
            std::ranges::transform(runs, values.begin(), [i](const Density& run) { return run.values[i]; });
            return Measured(values);
        };
        CAPTURE(subject.view.center[0], i);
        const double margin = 5 * std::hypot(pixel(fast).error, pixel(reference).error);
        CHECK(margin < 0.8 * std::abs(pixel(reference).mean));
        CHECK(pixel(fast).mean == Approx(pixel(reference).mean).margin(margin));
    }
}

TEST_CASE("the frame of a zoom is no noisier than its middle, and seeds agree on the level") {
    const Subject subject{{}, {{-0.183889, 0.855333}, 0.0018, 0}, {160, 90}, {{2000, {}, 0, 5}}};
    const Density first = sampled(subject, 20'000'000, {.seed = 1}).density;
    const Density second = sampled(subject, 20'000'000, {.seed = 2}).density;
    std::array<std::vector<double>, 2> squares;
    for (int i = 0; i < 160 * 90; ++i) {
        const bool is_frame = std::min({i % 160, 159 - i % 160, i / 160, 89 - i / 160}) < 3;
        squares[is_frame ? 1 : 0].push_back(std::pow(first.values[i] - second.values[i], 2));
    }
    CHECK(std::sqrt(mean_of(std::span(squares[1])) / mean_of(std::span(squares[0]))) < 1.3);
    CHECK(mean_of(first.layer(0)) == Approx(mean_of(second.layer(0))).epsilon(0.04));
}

TEST_CASE("hard zooms are left with no specks") {
    const auto [subject, most_noise] = GENERATE(table<Subject, double>({
        // Too sensitive to move by c.
        {{{}, {{-0.1011153731387946, 0.9562964985177921}, 3e-9, 0}, {64, 64}, {{2000}}}, 0.04},
        // A copy of the set within copies, far smaller than the first window.
        {{{}, {{-1.786440124, 0}, 3e-7, 0}, {64, 64}, {{1600}}}, 0.12},
    }));
    std::vector<double> noises;
    for (std::uint64_t seed = 0; seed < 3; ++seed) {
        const Estimate estimate = sampled(subject, 20'000'000, {.seed = seed});
        noises.push_back(scene_noise(estimate.noise));
        // Both have haze in every pixel, and a black image has no noise either.
        CHECK(std::ranges::min(estimate.density.values) > 0);
    }
    // The noise has a long tail, and another instruction set draws other samples.
    std::ranges::sort(noises);
    CHECK(noises[1] < most_noise);
    CHECK(noises[2] < 2 * most_noise);
}

TEST_CASE("a zoom's noise is not below the error of its light, which two replicas can hide by agreeing") {
    // One pixel has no grain, so its replicas are one sample of that error.
    const Subject subject{{}, {{-1.229, 0.114}, 1e-5, 0}, {1, 1}, {{1000, {}, 100}}};
    std::vector<double> lights;
    std::vector<double> noises;
    for (std::uint64_t seed = 0; seed < 12; ++seed) {
        Render render(subject, {.seed = seed});
        render.run({.samples = 300'000});
        // As the window reads it.
        Estimate estimate;
        render.read(estimate);
        CHECK(estimate.noise == render.estimate().noise);
        lights.push_back(estimate.density.values[0]);
        noises.push_back(estimate.noise[0]);
    }
    const Measured light(lights);
    CHECK(std::ranges::min(noises) > 0.3 * light.error * std::sqrt(12) / light.mean);
}

TEST_CASE("each of a zoom's eight layers has the light that it has alone") {
    Subject subject{{}, {{-0.2, 0.85}, 0.01, 0}, {4, 4}, {}};
    for (int skip = 0; skip < kMaxLayers; ++skip) subject.layers.push_back({100, {}, 0, skip});
    const Density all = sampled(subject, kZoomSamples).density;
    for (const int layer : {0, kMaxLayers - 1}) {
        subject.layers = {{100, {}, 0, layer}};
        CHECK(mean_of(all.layer(layer)) == Approx(middle_mean(subject, 4).mean).epsilon(0.1));
    }
}

TEST_CASE("a view that no orbit reaches is empty and has no noise") {
    const double span = GENERATE(1.0, 1e-6);
    const Estimate estimate = sampled({{}, {{3, 3}, span, 0}, {4, 4}, {{100}}}, 100'000);
    CHECK(estimate.density.values == Density::Values(16, 0));
    CHECK(scene_noise(estimate.noise) == 0);
}

}  // namespace
}  // namespace buddhabrot
