// The zoom's kernels, against plain loops.
#include "sampling/cells/tracer.hpp"
#include "sampling/probing.hpp"
#include "sampling/zoom/polygons.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"

namespace buddhabrot {
namespace {

const std::atomic<bool> kNeverCancelled = false;

// Rounded as the kernels round it.
Complex next_point(const Domain& domain, Complex z, Complex c) {
    Complex next;
    trace_orbit(domain.dynamics, {c, z, 1}, {&next, 1});
    return next;
}

TEST_CASE("tails end at their exact escape time, or at a hit before it") {
    const Subject subject{{}, {{-0.1, 0.8}, 0.05, 20}, {30, 20}, {{1500}}};
    const Domain domain({subject, 0, 0, 1, 1, kNeverCancelled});
    const Projection window = domain.window();
    Random random(1);
    std::vector<Complex> values(3000);
    for (Complex& c : values) c = random.in({-0.3, 0.6, 0.1, 0.9});
    const auto ends_of = [&](const Projection* sought) {
        Tails tails;
        tails.reserve(static_cast<int>(values.size()));
        for (int i = 0; i < std::ssize(values); ++i) tails.push_back(values[i], 0, 0, i);
        std::vector<int> ends(values.size());
        finish_tails(domain, {domain.limit, sought, ends}, tails);
        return ends;
    };
    const std::vector<int> times = ends_of(nullptr);
    const std::vector<int> hits = ends_of(&window);
    int long_hitting = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
        int time = 0;
        bool has_hit = false;
        Complex z = 0;
        for (int step = 1; step <= domain.limit && time == 0; ++step) {
            z = next_point(domain, z, values[i]);
            const auto [column, row] = place_in(window, z, values[i]);
            has_hit = has_hit || std::max(std::abs(column), std::abs(row)) < 1;
            if (std::norm(z) > 4) time = step;
        }
        REQUIRE(times[i] == time);
        if (time > 0) REQUIRE((hits[i] > 0) == has_hit);
        long_hitting += time > 100 && has_hit ? 1 : 0;
    }
    CHECK(long_hitting >= 5);
}

TEST_CASE("passing over the steps that miss a zoom changes no count") {
    // The orbits of the copy of period 3 return to its nucleus. The heavier ones are too large for a batch.
    const double span = GENERATE(0.03, 1e-12);
    const double weight = GENERATE(100.5, 1e10);
    const Complex middle{span > 1e-3 ? -1.7549 : -1.79, span / 5};
    Subject subject{{}, {{middle.real(), middle.imag()}, span, 25}, {40, 30}, {{400}, {90, {}, 0, 4}}};
    const int kind = GENERATE(0, 1, 2, 3);
    if (kind == 1) subject.view.axes = {{{0.6, 0.1, 0.4, 0}, {0, 0.8, 0, 0.6}}};
    if (kind == 2) subject.fractal.formula = kTricorn;
    if (kind == 3) set_formula(subject.fractal, "z^2 + c + 1e-9*z*prev");
    const Domain domain({subject, 0, 0, 1, 1, kNeverCancelled, false, false});
    const auto density_with = [&](const std::vector<Segment>& segments) {
        Film film(domain.layout);
        film.begin_epoch(1, 1);
        StagingBuffer staging(film, 0, SIZE_MAX);
        Tracer tracer(domain, segments);
        Random random(2);
        for (int i = 0; i < 5001; ++i) {
            const Complex c = random.in(box_around(middle, {span, span}));
            tracer.add(c, 0, with_dither(weight, random.bits()), staging);
        }
        tracer.finish(staging);
        CHECK(staging.take_deposit_count() > 500);
        staging.flush(1);
        Density density;
        film.read(density);
        return density.values;
    };
    const std::vector<Segment> sparse = divide_orbit(domain);
    REQUIRE(sparse[0].escaped.at(0).sparse_window);
    std::vector<Segment> dense = sparse;
    for (Segment& segment : dense) {
        for (Plot& plot : segment.escaped) plot.sparse_window.reset();
    }
    CHECK((density_with(sparse) == density_with(dense)));
}

TEST_CASE("members' aims are uniform, and each is independent of the next") {
    const Subject subject{{}, {{0.3, 0.4}, 0.01, 0}, {8, 8}, {{100}}};
    const FilmLayout layout(subject, false);
    const Projection same{{{1, 0}}, {{0, 1}}};
    const Surrogate in_place{{{{0, 1}, {Complex(0, 1)}}}, {}};
    constexpr int kDraws = 2000;
    constexpr int kPixels = 64;
    std::vector<double> pairs(std::size_t{kPixels} * kPixels);
    Random random(3);
    for (int draw = 0; draw < kDraws; ++draw) {
        PointBlock origins;
        origins.size = PointBlock::kCapacity;
        std::array<std::int32_t, PointBlock::kCapacity + kWidestGroup> bins{};
        std::array<double, PointBlock::kCapacity + kWidestGroup> areas{};
        aim_members(same, in_place, layout, random.bits(), origins, bins.data(), areas.data());
        std::vector<int> pixels;
        for (int i = 0; i < origins.size; ++i) {
            const auto column = static_cast<int>(4 * (origins.re[i] + 1));
            const auto row = static_cast<int>(4 * (origins.im[i] + 1));
            REQUIRE(bins[i] == row * layout.pitch + column);
            pixels.push_back(row * 8 + column);
        }
        for (std::size_t i = 0; i < pixels.size(); i += 2) ++pairs[pixels[i] * kPixels + pixels[i + 1]];
    }
    const double expected = mean_of(std::span(pairs));
    double chi_squared = 0;
    for (const double count : pairs) chi_squared += std::pow(count - expected, 2) / expected;
    const auto freedom = static_cast<double>(pairs.size() - 1);
    CHECK(std::abs(chi_squared - freedom) < 4 * std::sqrt(2 * freedom));
}

TEST_CASE("a surrogate gives the pixel and the Jacobian determinant of each aim in its square") {
    const Subject subject{{}, {{0.3, 0.4}, 0.01, 0}, {8, 1}, {{100}}};
    // The place is (2x² − 1, xy), and only aims with y > 0 are in the square.
    const Surrogate folded{{{{-1, 0, 2}, {0, Complex(0, 1)}}}, {{}, {{0, 2}, -1}}};
    PointBlock aims;
    aims.size = PointBlock::kCapacity;
    std::array<std::int32_t, PointBlock::kCapacity + kWidestGroup> bins{};
    std::array<double, PointBlock::kCapacity + kWidestGroup> areas{};
    aim_members({{{1, 0}}, {{0, 1}}}, folded, FilmLayout(subject, false), 5, aims, bins.data(), areas.data());
    for (int i = 0; i < aims.size; ++i) {
        const double squared_x = aims.re[i] * aims.re[i];
        CHECK(bins[i] == (aims.im[i] > 0 ? static_cast<int>(8 * squared_x) : -1));
        CHECK(areas[i] == Approx(aims.im[i] > 0 ? 4 * squared_x : 0));
    }
}

TEST_CASE("a polygon gives each pixel the share that it covers, signed by its turn, wherever it leaves the image") {
    Polygons polygons({4, 2});
    // All below the diagonal, and clockwise the upper half of the second column.
    polygons.add(std::array<WindowPoint, 3>{{{-3, -3}, {5, -3}, {5, 5}}}, 8);
    polygons.add(std::array<WindowPoint, 4>{{{-0.5, 0.5}, {-0.5, 2}, {0, 2}, {0, 0.5}}}, 2);
    std::vector<double> pixels;
    polygons.for_each_row([&](int /*row*/, std::span<const double> steps) {
        std::partial_sum(steps.begin(), steps.end(), std::back_inserter(pixels));
    });
    const std::vector<double> expected{2, 6, 8, 8, 0, -1, 2, 6};
    REQUIRE(pixels.size() == expected.size());
    for (std::size_t i = 0; i < pixels.size(); ++i) CHECK(pixels[i] == Approx(expected[i]).margin(1e-5));
}

}  // namespace
}  // namespace buddhabrot
