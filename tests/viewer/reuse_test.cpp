// What the viewer keeps of its samples while the user moves and edits.
#include <cmath>
#include <random>

#include "io/source.hpp"
#include "scene/presets.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"
#include "tone/develop.hpp"
#include "tone/resample.hpp"
#include "viewer/gl/shown_picture.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/support/desk.hpp"

namespace buddhabrot {
namespace {

Subject moved_by(Subject subject, double right, double down) {
    subject.view = panned(subject.view, subject.size, {right, down});
    return subject;
}

Estimate flat_estimate(const Subject& subject, float value) {
    Estimate estimate{Density(subject.size, static_cast<int>(subject.layers.size()))};
    std::ranges::fill(estimate.density.values, value);
    return estimate;
}

MosaicPart part_in(const Subject& subject, const Subject& sampled, double weight, const Estimate* estimate = nullptr) {
    return {exact_overlap(subject, sampled).value_or(Overlap{}), weight, estimate};
}

const Subject kTwoLayers{{}, {{-0.16, -1.03}, 0.01, 30}, {400, 300}, {Layer{500}, Layer{50}}};

TEST_CASE("samples are reused only where pixels and layers are the same") {
    const Overlap overlap = exact_overlap(moved_by(kTwoLayers, 40, -7), kTwoLayers).value_or(Overlap{});
    CHECK(std::pair(overlap.left, overlap.top) == std::pair(40, -7));

    Subject other = kTwoLayers;
    other.size.width += 40;
    other.layers = {Layer{50}, Layer{510}};
    const Overlap wider = exact_overlap(other, kTwoLayers).value_or(Overlap{});
    CHECK(std::tuple(wider.left, wider.layers[0], wider.layers[1]) == std::tuple(20, 1, -1));

    const auto is_reused = [](const std::function<void(Subject&)>& change) {
        Subject changed = kTwoLayers;
        change(changed);
        return exact_overlap(changed, kTwoLayers).has_value();
    };
    CHECK(is_reused([](Subject& it) { it.view.rotation += 360; }));
    CHECK_FALSE(is_reused([](Subject& it) { it = moved_by(it, 0.5, 0); }));
    CHECK_FALSE(is_reused([](Subject& it) { it = moved_by(it, 400, 0); }));
    CHECK_FALSE(is_reused([](Subject& it) { it.view.span *= 1.001; }));
    CHECK_FALSE(is_reused([](Subject& it) { it.view.rotation += 180; }));
    CHECK_FALSE(is_reused([](Subject& it) { it.view.axes[0][2] = 0.1; }));
    CHECK_FALSE(is_reused([](Subject& it) { it.fractal.power = 2.001; }));
    CHECK_FALSE(is_reused([](Subject& it) { it.layers = {Layer{501}}; }));
}

TEST_CASE("a mosaic is the weighted mean of its parts, with no step at their edges") {
    const Subject now = moved_by(kTwoLayers, 40, 0);
    const Estimate old = flat_estimate(kTwoLayers, 1);
    const Estimate young = flat_estimate(now, 2);
    const std::array parts{part_in(now, kTwoLayers, 9, &old), part_in(now, now, 1, &young)};
    CHECK_FALSE(is_covered(now, std::span(parts).first(1)));
    REQUIRE(is_covered(now, parts));
    const Estimate mean = merged(now, parts);
    const std::span<const float> row = mean.density.row(1, 0);
    CHECK(row[39] == Approx(2));
    CHECK(row[399] == Approx(1.1));
    for (int x = 1; x < 400; ++x) REQUIRE(std::abs(row[x] - row[x - 1]) < 0.06);
}

TEST_CASE("what is far behind is sampled alone, until it is level") {
    const Subject now = moved_by(kTwoLayers, 40, 0);
    std::vector parts{part_in(now, kTwoLayers, 100), part_in(now, now, 1)};
    int turns = 0;
    for (std::optional<Lag> lag; (lag = worst_lag(now, parts)); ++turns) {
        REQUIRE(turns < 5);
        parts.push_back(part_in(now, lag->subject, lag->weight));
        CHECK(parts.back().overlap.left == 0);
        CHECK(lag->subject.size == Size{104, 300});
    }
    CHECK(weights_on({10, 1}, now, parts).at(0, 0, 0) >= 0.5);

    Subject edited = kTwoLayers;
    edited.layers[1].max_iterations = 60;
    const std::array layer_parts{part_in(edited, kTwoLayers, 100), part_in(edited, edited, 1)};
    CHECK(worst_lag(edited, layer_parts).value_or(Lag{}).subject.layers == std::vector{Layer{60}});
}

TEST_CASE("the cache stays within its memory, and a long render outlasts many glances") {
    RenderCache cache(sizeof(float) * 3 * 2 * 2 * kTwoLayers.size.pixels());
    const auto place = [](int number) { return moved_by(kTwoLayers, 1000 * number, 0); };
    for (int number = 0; number < 50; ++number) cache.add({place(number), {}, {}, 1, {1, number == 0 ? 36'000.0 : 2}});
    std::vector<int> kept;
    for (int number = 0; number < 50; ++number) {
        if (!cache.reusable_for(place(number)).empty()) kept.push_back(number);
    }
    CHECK(kept == std::vector{0, 48, 49});
}

// Within half a second, the viewer would not draw this many anew.
constexpr std::uint64_t kManySamples = 1'000'000'000'000;

// Opens a checkpoint of the desk's scene that claims very many samples, and returns its density.
Density open_long_render(Desk& desk) {
    Rendering rendering{
        desk.session.document.scene(), sampled(desk.session.document.scene().subject, 2'000'000), {{1, 0}}};
    rendering.estimate.samples = kManySamples;
    rendering.estimate.seconds = 30;
    rendering.estimate.weight *= 1e6;
    desk.session.live.continue_from(rendering);
    REQUIRE(desk.until_sharp());
    return rendering.estimate.density;
}

TEST_CASE("a pan, a change of one layer, Back and a return to a preset keep the samples") {
    Desk desk;
    Session& session = desk.session;
    const Scene first = session.document.scene();
    const Density old = open_long_render(desk);
    const auto has_old_pixel = [&](int layer, int shift) {
        const Density now = desk.paused().density;
        return now.at(layer, 150, 250 + shift) == Approx(old.at(layer, 150, 250)).epsilon(1e-3) &&
               now.at(layer, 200, 220 + shift) == Approx(old.at(layer, 200, 220)).epsilon(1e-3);
    };

    set_view(session, panned(first.subject.view, kDeskWindow, {40, 0}));
    CHECK(has_old_pixel(0, 40));
    desk.edit([](Scene& scene) { scene.subject.layers[0].max_iterations += 100; });
    CHECK(has_old_pixel(1, 40));
    CHECK_FALSE(has_old_pixel(0, 40));

    for (const char* name : {"tricorn", "cubic", "burning-ship"}) {
        session.document.open(name, preset_scene(name), false);
        REQUIRE(desk.until_kept());
        CHECK(session.live.status().samples < kManySamples / 10);
    }
    session.document.open("", first, false);
    CHECK(has_old_pixel(0, 0));
    zoom_by(session, {100, 50}, 1.3);
    CHECK(desk.paused().samples < kManySamples / 10);
    session.document.go_back();
    CHECK(has_old_pixel(2, 0));
    CHECK(session.live.status().samples >= kManySamples);

    session.live.restart();
    REQUIRE(desk.until([&] { return !session.live.status().draft; }));
    CHECK(session.live.status().samples < kManySamples / 10);
}

TEST_CASE("after a random walk of pans, zooms and edits, the samples are unbiased and know their noise") {
    Desk desk({"layer.1.max_iterations=200", "layer.2.max_iterations=60", "layer.3.max_iterations=20"});
    Session& session = desk.session;
    std::mt19937 random(3);
    const auto between = [&](int least, int most) { return least + static_cast<int>(random() % (most - least + 1)); };
    for (int step = 0; step < 12; ++step) {
        REQUIRE(desk.until_kept());
        if (step % 4 == 0) {
            zoom_by(session, {1.0 * between(200, 280), 1.0 * between(140, 220)}, step == 4 ? 1 / 1.2 : 1.3);
        } else if (step % 4 == 2) {
            desk.edit([&](Scene& scene) { scene.subject.layers[between(0, 2)].max_iterations += between(1, 9); });
        } else {
            set_view(session,
                     panned(session.document.view(), kDeskWindow, {1.0 * between(-50, 50), 1.0 * between(-50, 50)}));
        }
    }
    desk.session.live.set_paused(true);
    REQUIRE(desk.until_sharp());
    const Rendering walked = session.live.capture(session.document.scene()).rendering();
    CHECK(walked.streams.size() >= 4);

    const Subject& subject = walked.scene.subject;
    const Estimate fresh = sampled(subject, 100'000'000, {.seed = 5});
    const Density reference = sampled(subject, 3'000'000, {.sampler = SamplerKind::kReference}).density;
    Density difference = fresh.density;
    std::ranges::transform(walked.estimate.density.values, fresh.density.values, difference.values.begin(),
                           std::minus{});
    const LayerNoise apart = measure_noise(fresh.density, difference);
    for (int layer = 0; layer < 3; ++layer) {
        CAPTURE(layer);
        CHECK(mean_of(walked.estimate.density.layer(layer)) == Approx(mean_of(reference.layer(layer))).epsilon(0.01));
        // A prior in the samples would make them smoother than their noise says, and a misplaced part rougher.
        CHECK(apart[layer] == Approx(std::hypot(walked.estimate.noise[layer], fresh.noise[layer])).epsilon(0.25));
    }
}

TEST_CASE("S saves the picture with its prior, and a checkpoint has none") {
    Desk desk;
    desk.largest_texture_side = 1024;
    Session& session = desk.session;
    // A patch of light that no sample can have. With its error image scaled down, it passes for a long render.
    Rendering marked{session.document.scene(), sampled(session.document.scene().subject, 2'000'000), {{1, 0}}};
    marked.estimate.seconds = 30;
    for (float& error : marked.estimate.error.values) error /= 1000;
    for (int row = 10; row < 50; ++row) {
        // On both sides, since the film keeps one half of a symmetric picture.
        for (const int left : {10, kDeskWindow.width - 50})
            std::ranges::fill(marked.estimate.density.row(0, row).subspan(left, 40), 100);
    }
    session.live.continue_from(marked);
    REQUIRE(desk.until_sharp());

    set_view(session, panned(session.document.view(), kDeskWindow, {0.5, 0}));
    CHECK(desk.paused().density.at(0, 30, 30) < 1);
    save_as(session, desk.home / "shown.png");
    save_as(session, desk.home / "raw.ckpt");
    REQUIRE(desk.until_idle());
    const Snapshot& shown = desk.snapshot;
    RgbImage expected{kDeskWindow, std::vector<std::uint8_t>(3 * kDeskWindow.pixels())};
    Developer(*shown.density, shown.scene, shown.levels).rows(0, std::span(expected.rgb));
    CHECK(largest_difference(read_png(desk.home / "shown.png"), expected) <= 1);
    const Density raw = open_source(desk.home / "raw.ckpt").rendering.estimate.density;
    CHECK(shown.density->at(0, 30, 30) > raw.at(0, 30, 30) + 10);
}

TEST_CASE("a dragged limit is shown at full size, near its true light, and never enters the samples") {
    Desk desk({"layer.1.max_iterations=20", "layer.2.max_iterations=60", "layer.3.max_iterations=10"});
    desk.largest_texture_side = 1024;
    desk.paused();
    const Snapshot before = desk.snapshot;
    Subject wanted = before.wanted;
    wanted.layers[0].max_iterations = 140;
    Subject rungs = wanted;
    rungs.size = {160, 120};
    rungs.layers = {Layer{20}, Layer{80}, Layer{242}};
    const Picture ladder = picture_of(rungs, Evidence(sampled(rungs, 3'000'000), {}, false), 1);
    const Snapshot moved = with_limit_moved(before, ladder, {0, &Layer::max_iterations}, wanted);

    REQUIRE(moved.density->size == kDeskWindow);
    CHECK(std::ranges::equal(moved.density->layer(1), before.density->layer(1)));
    const Density truth = averaged_down(sampled(wanted, 10'000'000).density, {40, 30});
    const auto distance_from_truth = [&](const Snapshot& snapshot) {
        const Density coarse = averaged_down(*snapshot.density, truth.size);
        double sum = 0;
        for (std::size_t i = 0; i < truth.size.pixels(); ++i) sum += std::abs(coarse.values[i] - truth.values[i]);
        return sum;
    };
    CHECK(distance_from_truth(moved) < 0.1 * distance_from_truth(before));

    // The window shows positions that no render was started for, and no ladder.
    int limit = 20;
    REQUIRE(desk.until([&] {
        REQUIRE(desk.snapshot.scene.subject.layers.size() == 3);
        limit = limit % 200 + 20;
        desk.edit([&](Scene& scene) { scene.subject.layers[0].max_iterations = limit; });
        return desk.snapshot.run_number == 0;
    }));
    desk.edit([&](Scene& scene) { scene.subject = wanted; });
    const Rendering saved = desk.session.live.capture(desk.session.document.scene()).rendering();
    CHECK(saved.estimate.density.size == kDeskWindow);
    REQUIRE(desk.until([&] {
        return desk.session.live.status().own_seconds > 0.3 && desk.session.live.status().noise.value_or(1) < 0.2;
    }));
    CHECK(mean_of(desk.paused().density.layer(0)) == Approx(mean_of(truth.layer(0))).epsilon(0.02));
}

TEST_CASE("levels glide to a new picture's, unless it is mostly of another place") {
    const auto picture_at = [](double span) {
        Subject subject = kTwoLayers;
        subject.view.span = span;
        return std::make_shared<Picture>(picture_of(subject, Evidence(flat_estimate(subject, 1), {}, false), 0));
    };
    const auto up_to = [](double white) {
        Levels levels;
        for (LayerLevels& layer : levels) layer.range = {0, white};
        return levels;
    };
    LevelGlide glide;
    glide.aim(picture_at(0.01), up_to(2));
    CHECK_FALSE(glide.is_moving());
    glide.aim(picture_at(0.008), up_to(4));
    double white = 2;
    for (int frame = 0; glide.is_moving(); ++frame) {
        REQUIRE(frame < 20);
        glide.step();
        const double next = glide.levels()[0].range[1];
        CHECK(next / std::exchange(white, next) < 1.3);
    }
    CHECK(white == 4);
    glide.aim(picture_at(0.04), up_to(40));
    CHECK(glide.levels()[0].range[1] > 35);
}

TEST_CASE("a flight is sampled ahead of the view") {
    Desk desk;
    Session& session = desk.session;
    // The latency is learned from drafts that the view has already left.
    REQUIRE(desk.until([&] {
        set_view(session, panned(session.document.view(), kDeskWindow, {0.01, 0.03}));
        return session.live.latency() > 0.01;
    }));
    View goal = session.document.view();
    goal.span /= 4;
    session.tour.glide_to(goal);
    CHECK(desk.until([&] {
        return session.tour.is_flying() && session.live.latency() > 0 &&
               session.tour.scene_at(clock_seconds()).value_or(Scene{}).subject.view.span >
                   scene_to_sample(session).subject.view.span * 1.002;
    }));
}

}  // namespace
}  // namespace buddhabrot
