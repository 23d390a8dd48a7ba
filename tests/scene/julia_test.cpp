#include "scene/julia.hpp"

#include <algorithm>

#include "scene/presets.hpp"
#include "scene/random.hpp"
#include "scene/scene_text.hpp"
#include "scene/settings.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"
#include "support/catch.hpp"

namespace buddhabrot {
namespace {

Scene julia_of(Complex c, const std::vector<std::string>& settings = {}) {
    return julia_scene(with_settings(preset_scene(kDefaultPreset), settings), c);
}

TEST_CASE("a Julia Buddhabrot's view holds its set closely, and each band has orbits") {
    const Complex c =
        GENERATE(Complex(0.285, 0.01), Complex(-1, 0), Complex(0, 1), Complex(-0.75, 0.1), Complex(0.7, 0.7));
    CAPTURE(c);
    const Subject subject = julia_of(c, {"image.size=100x100"}).subject;
    REQUIRE(is_julia(subject.fractal));
    CHECK(middle_of(subject.fractal.region_of_c()) == c);

    // Random preimages converge to the Julia set.
    Random random(1);
    Complex z = 0.5 + std::sqrt(0.25 - c);
    double farthest = 0;
    for (int i = 0; i < 2000; ++i) {
        z = std::sqrt(z - c) * (random.uniform() < 0.5 ? 1.0 : -1.0);
        const auto [column, row] = Viewport(subject.view, subject.size).to_pixel({z.real(), z.imag()});
        farthest = std::max({farthest, std::abs(column - 50), std::abs(row - 50)});
    }
    CHECK((farthest > 35 && farthest < 50));

    std::vector<int> times(20'000);
    for (int& time : times) time = escape_time(subject.fractal, random.in(subject.fractal.start), c, 1000);
    for (const Layer& layer : subject.layers)
        CHECK(std::ranges::count_if(times, [&](int time) { return takes(layer, time); }) >= 3);
}

TEST_CASE("a Julia zoom's bands share its pixels, follow it in small steps and back, and stay once they are set") {
    const Complex c(-0.08, 0.68);
    const Subject whole = julia_of(c).subject;
    Subject subject = whole;
    const auto go_to = [&](const View& view) {
        const Subject before = subject;
        subject.view = view;
        follow_julia_view(subject, before);
    };
    for (double span = 0.5; span > 0.05; span *= 0.9) {
        const int before = highest_limit(subject.layers);
        go_to({{0.2383, -0.4605}, span, 0});
        CHECK(highest_limit(subject.layers) == Approx(before).epsilon(0.4));
    }
    Random random(1);
    std::vector<int> times(2000);
    for (int& time : times)
        time = 3 + escape_time(subject.fractal, random.in(box_around({0.2383, -0.4605}, {0.04, 0.025})), c, 10'000);
    for (const Layer& band : std::span(subject.layers).first(3))
        CHECK(std::ranges::count_if(times, [&](int time) { return takes(band, time); }) > 60);

    const View zoom = subject.view;
    go_to(whole.view);
    CHECK(subject == whole);
    scale_julia_bands(subject.layers, 2000);
    go_to(zoom);
    CHECK(highest_limit(subject.layers) == 2000);
}

TEST_CASE("where no orbit escapes, a Julia Buddhabrot shows the bounded ones where they land") {
    // Every orbit closes in on 2c by halves.
    const Subject subject = julia_of({1, 0.5}, {"fractal.formula=z/2 + c", "fractal.escape_radius=100"}).subject;
    CHECK(std::ranges::count(subject.layers, Orbits::kBounded, &Layer::orbits) == std::ssize(subject.layers));
    CHECK(subject.view.center[0] == Approx(2).margin(0.2));
    CHECK(subject.view.center[1] == Approx(1).margin(0.2));
    CHECK(subject.view.span < 3);
}

TEST_CASE("any formula has a valid Julia Buddhabrot at any c") {
    const std::vector<std::vector<std::string>> fractals{
        {"fractal.power=16"},
        {"fractal.power=1.01", "fractal.escape_radius=1e6"},
        {"fractal.formula=c"},
        {"fractal.formula=z^2 + c", "fractal.escape_radius=1e-6"},
        {"fractal.formula=z^3 + c/z^3", "fractal.first=1/c"},
        {"fractal.formula=z^2 + c - prev/2", "fractal.source=edges"},
    };
    for (const std::vector<std::string>& settings : fractals) {
        for (const Complex c : {Complex(0), Complex(-0.7, 0.3), Complex(1e5, -1e5)}) {
            CAPTURE(settings, c);
            const Scene scene = julia_of(c, settings);
            CHECK(is_julia(scene.subject.fractal));
            CHECK_NOTHROW(validate(scene));
        }
    }
}

TEST_CASE("a key of a Julia scene's look changes only itself, and an old saved scene keeps the defaults that it had") {
    const std::string text = "[fractal]\nregion = [0.285, 0.01, 0.285, 0.01]\nstart = [-2, -2, 2, 2]\n";
    Scene scene = scene_from_text(text, "scene");
    CHECK(scene.look.curve == Curve::kEqualize);
    scene.look.colormap = "viridis";
    CHECK(scene_from_text(text + "[look]\ncolormap = 'viridis'", "scene") == scene);
    CHECK(scene_from_text(text + "edge_grid = 512\n[[layer]]\n[[layer]]", "saved").look.layers[1].gamma == 1);
}

TEST_CASE("fractal.c makes a Julia Buddhabrot, and what is left out is fitted") {
    const Scene scene = scene_from_text("fractal.c = [-0.8, 0.156]\nview.rotation = 30", "scene");
    const Fractal& fractal = scene.subject.fractal;
    CHECK(fractal.region == Box{-0.8, 0.156, -0.8, 0.156});
    CHECK(fractal.start == Box{-2, -2, 2, 2});
    CHECK(scene.subject.layers == julia_bands(fractal));
    CHECK(scene.subject.view == View{{0, 0}, julia_view(fractal, {}).span, 30});
    CHECK(scene.look == default_look(scene.subject));
    CHECK(scene_from_text("fractal.c = [0, 1]\nlayer = [{max_iterations = 9}]", "scene").subject.layers ==
          std::vector{Layer{9}});
    CHECK_THROWS_WITH(scene_from_text("fractal = {c = [0, 1], region = [0, 0, 1, 1]}", "scene"),
                      ContainsSubstring("only one"));

    for (const char* preset : {"julia", "nebulabrot"}) {
        const Subject set = with_settings(preset_scene(preset), std::vector<std::string>{"fractal.c=-1,0.3"}).subject;
        CHECK(set.layers == julia_bands(set.fractal));
    }
    const std::string saved = scene_to_short_text(scene);
    CHECK_THAT(saved, ContainsSubstring("c = [-0.8, 0.156]") && !ContainsSubstring("region"));
    CHECK(std::ranges::count(saved, '=') < 35);
}

TEST_CASE("a new c gets its own bands and view, unless the user has set them") {
    const Complex far(-1.9, 0);
    const auto moved = [&](const Scene& before) {
        Scene scene = before;
        scene.subject.fractal.region = box_around(far, 0);
        refit_julia(scene, before);
        return scene;
    };
    Scene scene = julia_of({0.285, 0.01}, {"image.size=100x100"});
    CHECK(moved(scene) == julia_of(far, {"image.size=100x100"}));
    const Scene preset = preset_scene("julia");
    CHECK(are_julia_bands(preset.subject.layers));
    CHECK(preset.look == default_look(preset.subject));

    scale_julia_bands(scene.subject.layers, 1000);
    CHECK(highest_limit(scene.subject.layers) == 1000);
    CHECK(are_julia_bands(scene.subject.layers));

    scene.subject.layers[1].skip = 2;
    scene.subject.view.span = 0.5;
    scene.look.gamma = 2;
    const Scene kept = moved(scene);
    CHECK(kept.subject.layers == scene.subject.layers);
    CHECK(kept.subject.view == scene.subject.view);
    CHECK(kept.look == scene.look);
}

}  // namespace
}  // namespace buddhabrot
