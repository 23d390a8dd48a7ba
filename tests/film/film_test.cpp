#include "film/film.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <thread>

#include "base/errors.hpp"
#include "film/staging_buffer.hpp"
#include "support/catch.hpp"

namespace buddhabrot {
namespace {

FilmLayout plain_layout(Size size, std::vector<Layer> layers = {Layer{}}) {
    return {Subject{{}, {{0, 0}, 3, 0}, size, std::move(layers)}, false};
}

Density density_of(const Film& film) {
    Density density;
    film.read(density);
    return density;
}

std::vector<std::int32_t> all_bins(const FilmLayout& layout) {
    std::vector<std::int32_t> bins;
    for (int row = 0; row < layout.rows.bins(); ++row) {
        for (int column = 0; column < layout.columns.bins(); ++column) bins.push_back(row * layout.pitch + column);
    }
    return bins;
}

TEST_CASE("no deposit is lost under threads, whether it is staged or not") {
    const std::size_t room = GENERATE(0, SIZE_MAX);
    constexpr int kThreads = 8;
    constexpr int kBatches = 200;
    Film film(plain_layout({16, 12}));
    REQUIRE((StagingBuffer::memory_bytes(film.layout(), room) > 0) == (room > 0));
    film.begin_epoch(1);
    const std::vector<std::int32_t> bins = all_bins(film.layout());
    std::vector<std::int32_t> amounts(bins.size());
    std::iota(amounts.begin(), amounts.end(), -50);

    std::vector<std::thread> threads;
    threads.reserve(kThreads);
    for (int thread = 0; thread < kThreads; ++thread) {
        threads.emplace_back([&, thread] {
            StagingBuffer staging(film, thread, room);
            for (int batch = 0; batch < kBatches; ++batch) {
                staging.begin(batch % kReplicas);
                for (int i = 0; i < 15; ++i) staging.deposit(0, bins, amounts.data());
                for (std::size_t i = 0; i < bins.size(); ++i) staging.deposit(0, bins[i], amounts[i]);
                staging.flush(16);
            }
        });
    }
    for (std::thread& thread : threads) thread.join();
    CHECK(density_of(film).values == Density::Values(amounts.begin(), amounts.end()));
}

TEST_CASE("a reader divides counts by the samples that made them") {
    Film film(plain_layout({8, 300}));
    film.begin_epoch(1);
    const std::vector<std::int32_t> bins = all_bins(film.layout());
    const std::vector<std::int32_t> amounts(bins.size(), 3);
    StagingBuffer staging(film, 0, SIZE_MAX);
    const auto add_sample = [&] {
        staging.deposit(0, bins, amounts.data());
        staging.flush(1);
    };
    add_sample();
    std::atomic<bool> done = false;
    std::thread writer([&] {
        while (!done) add_sample();
    });
    std::ptrdiff_t wrong = 0;
    for (int reading = 0; reading < 200; ++reading) {
        const Density density = density_of(film);
        wrong += std::ssize(density.values) - std::count(density.values.begin(), density.values.end(), 3.0F);
    }
    done = true;
    writer.join();
    CHECK(wrong == 0);
}

TEST_CASE("the noise is right while a flush is under way, with neighbouring strips at different samples") {
    // One row to a strip, so that every box spans five of them.
    Film film(plain_layout({8, 100}));
    film.begin_epoch(1);
    const std::vector<std::int32_t> bins = all_bins(film.layout());
    StagingBuffer staging(film, 0, SIZE_MAX);
    const auto add = [&](int replica, std::uint64_t samples) {
        staging.begin(replica);
        for (const std::int32_t bin : bins) staging.deposit(0, bin, 3 * static_cast<std::int64_t>(samples));
        staging.flush(samples);
    };
    add(0, 1);
    add(1, 1);
    std::atomic<bool> done = false;
    std::thread writer([&] {
        for (int flush = 0; !done; ++flush) add(flush % kReplicas, 1 + flush % 7);
    });
    // Each replica has the density 3 in every pixel, so any noise is a misreading.
    double worst = 0;
    for (int reading = 0; reading < 200; ++reading)
        worst = std::max(worst, film.noise(1 << 14).value_or(LayerNoise{1})[0]);
    done = true;
    writer.join();
    CHECK(worst < 1e-6);  // some roundings of a float
}

TEST_CASE("a staging buffer carries what overflows its counters, in either sign, and shows none of it early") {
    const auto [size, limit] = GENERATE(table<Size, double>({{{2, 1}, 0x1p31}, {{700, 700}, 0x1p15}}));
    Film film(plain_layout(size));
    film.begin_epoch(limit / 2);
    StagingBuffer staging(film, 0, SIZE_MAX);
    REQUIRE(staging.amount_limit() == limit);
    staging.flush(1);
    const std::vector<std::int32_t> bins{0, 1};
    const auto amount = static_cast<std::int32_t>(0.75 * limit);
    const std::vector<std::int32_t> amounts{amount, -amount};
    const auto first_two = [&] {
        const Density density = density_of(film);
        return std::vector{density.values[0], density.values[1]};
    };
    for (int i = 0; i < 100; ++i) staging.deposit(0, bins, amounts.data());
    staging.deposit(0, 0, static_cast<std::int64_t>(1024 * limit));
    CHECK(first_two() == std::vector<float>{0, 0});
    staging.flush(1);
    CHECK(first_two() == std::vector<float>{75 + 1024, -75});

    // More carries than a staging buffer keeps.
    for (int i = 0; i < 1'000'000; ++i) staging.deposit(0, bins, amounts.data());
    staging.flush(2);
    CHECK(first_two() == std::vector<float>{(750'075 + 1024) / 2.0, -750'075 / 2.0});
}

TEST_CASE("counts neither overflow nor stop growing, however long the render") {
    Film film(plain_layout({2, 1}));
    StagingBuffer staging(film, 0, SIZE_MAX);
    // Each is years of a million deposits a second into one pixel, and all are many times what 64 bits hold.
    constexpr int kEpochs = 2000;
    for (int epoch = 0; epoch < kEpochs; ++epoch) {
        const double counts = Film::kMostCountsPerEpoch * film.begin_epoch(Film::kMostCountsPerEpoch);
        staging.deposit(0, epoch < kEpochs / 2 ? 0 : 1, static_cast<std::int64_t>(counts));
        staging.flush(1);
    }
    CHECK(density_of(film).values[0] == Approx(0.5));
    CHECK(density_of(film).values[1] == Approx(0.5));
    CHECK(film.weight() == Approx(kEpochs * Film::kMostCountsPerEpoch / FilmLayout::kFineCounts));
}

TEST_CASE("a deposit also reaches the layers that build on its plane") {
    Film film(plain_layout({3, 2}, {{500}, {50}}));
    REQUIRE(film.layout().planes[0].base == 1);
    film.begin_epoch(2);
    StagingBuffer staging(film, 0, SIZE_MAX);
    staging.deposit(0, 1, 2);
    staging.deposit(1, 0, 10);
    staging.flush(1);
    CHECK(density_of(film).values == Density::Values{5, 1, 0, 0, 0, 0, 5, 0, 0, 0, 0, 0});
}

TEST_CASE("a film folds only where the mirror maps pixels onto pixels") {
    const auto folds = [](View view, Weight weight = Weight::kCount) {
        return FilmLayout({{}, view, {40, 30}, {{.weight = weight}}}, true).folded();
    };
    CHECK(folds({{-0.5, 0}, 3, 0}));
    CHECK(folds({{-0.5, 0}, 3, 90}));
    CHECK(folds({{-0.5, 0.25}, 3, 0}));
    CHECK_FALSE(folds({{-0.5, 0.27}, 3, 0}));
    CHECK_FALSE(folds({{-0.5, 0}, 3, 30}));
    CHECK_FALSE(folds({{-0.5, 0}, 3, 0}, Weight::kCIm));
}

TEST_CASE("a folded bin shows in both of its pixels, and twice on the mirror line") {
    Film film(FilmLayout({{}, {{0, 0}, 3, 0}, {1, 3}, {Layer{}}}, true));
    film.begin_epoch(1);
    StagingBuffer staging(film, 0, SIZE_MAX);
    staging.deposit(0, 0, 5);
    staging.deposit(0, film.layout().pitch, 7);
    staging.flush(1);
    CHECK(density_of(film).values == Density::Values{5, 14, 5});
}

TEST_CASE("the noise of a flat picture is its relative error") {
    const Size size = GENERATE(Size{200, 200}, Size{1100, 1000});
    Film film(plain_layout(size), 1'000'000);
    film.begin_epoch(1);
    const std::vector<std::int32_t> bins = all_bins(film.layout());
    std::mt19937 random(1);
    std::uniform_int_distribution<std::int32_t> amount(900, 1100);
    StagingBuffer staging(film, 0, SIZE_MAX);
    for (int replica = 0; replica < kReplicas; ++replica) {
        CHECK_FALSE(film.noise(1 << 14));
        staging.begin(replica);
        for (const std::int32_t bin : bins) staging.deposit(0, bin, amount(random));
        staging.flush(1);
    }
    CHECK(film.noise(1 << 14).value_or(LayerNoise{})[0] == Approx(0.1 / std::sqrt(3 * kReplicas)).epsilon(0.04));
}

TEST_CASE("the error image is half the difference of the replicas, and survives being loaded") {
    Film film(plain_layout({2, 1}, {{100}, {10}}));
    film.begin_epoch(FilmLayout::kFineCounts);
    StagingBuffer staging(film, 0, SIZE_MAX);
    Estimate estimate;
    for (int replica = 0; replica < kReplicas; ++replica) {
        film.read(estimate.density, &estimate.error);
        CHECK(estimate.error.values.empty());
        staging.begin(replica);
        staging.deposit(replica, 1, static_cast<std::int64_t>((replica == 0 ? 8 : 2) * FilmLayout::kFineCounts));
        staging.flush(1);
    }
    film.read(estimate.density, &estimate.error);
    CHECK(estimate.density.values == Density::Values{0, 5, 0, 1});
    CHECK(estimate.error.values == Density::Values{0, 3, 0, -1});

    estimate.weight = film.weight();
    Film next(film.layout());
    next.load(estimate);
    Estimate loaded;
    next.read(loaded.density, &loaded.error);
    CHECK(loaded.error.values == estimate.error.values);
    Film poster(film.layout(), 1);
    poster.load(estimate);
    poster.read(loaded.density, &loaded.error);
    CHECK(loaded.density.values == estimate.density.values);
    CHECK(loaded.error.values.empty());
}

TEST_CASE("an estimate that is continued or merged counts by its weight") {
    Estimate earlier{Density({2, 1}, 1), 3, {0.4}};
    earlier.density.values = {8, -4};

    Film film(plain_layout({2, 1}));
    film.load(earlier);
    film.begin_epoch(FilmLayout::kFineCounts);
    StagingBuffer staging(film, 0, SIZE_MAX);
    staging.deposit(0, 1, static_cast<std::int64_t>(4 * FilmLayout::kFineCounts));
    staging.flush(1);
    CHECK(density_of(film).values == Density::Values{6, -2});
    CHECK(film.weight() == 4);

    Estimate later{Density({2, 1}, 1), 1, {1.6}};
    later.density.values = {0, 4};
    merge_into(earlier, later);
    CHECK(earlier.density.values == Density::Values{6, -2});
    CHECK(earlier.weight == 4);
    CHECK(earlier.noise[0] == Approx(0.5));
}

TEST_CASE("merged error images count by their weights too") {
    Estimate earlier{Density({2, 1}, 1), 3};
    earlier.density.values = {1, 1};
    earlier.error = earlier.density;
    Estimate later = earlier;
    later.weight = 1;
    earlier.error.values = {4, 0};
    later.error.values = {0, -4};
    merge_into(earlier, later);
    CHECK(earlier.error.values == Density::Values{3, -1});
}

TEST_CASE("a scene's noise is that of its noisiest layer") {
    CHECK(scene_noise({0.01, 0.3, 0, 0.2}) == 0.3);
}

TEST_CASE("an image too large to index is refused") {
    CHECK_THROWS_AS(plain_layout({kMaxFilmSide + 1, 1}), InputError);
    CHECK_THROWS_AS(plain_layout({50'000, 50'000}), InputError);
}

}  // namespace
}  // namespace buddhabrot
