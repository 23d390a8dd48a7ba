#include "guide/sights.hpp"

#include <algorithm>

#include "animation/interpolate.hpp"
#include "base/errors.hpp"
#include "guide/dive.hpp"
#include "scene/framing.hpp"
#include "scene/presets.hpp"
#include "scene/random.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {
namespace {

Scene start_at(double re, double im, double span, double power = 2) {
    Scene scene = preset_scene("nebulabrot");
    scene.subject.view = {{re, im}, span, 0};
    scene.subject.fractal.power = power;
    return scene;
}

// By Newton's method in long doubles, for each step up to the period.
std::vector<double> distances_to_roots(const Copy& copy, int power) {
    const std::complex<long double> c(copy.nucleus);
    std::complex<long double> z;
    std::complex<long double> slope;
    std::vector<double> distances;
    for (int n = 0; n < copy.period; ++n) {
        std::complex<long double> lower = 1;
        for (int times = 1; times < power; ++times) lower *= z;
        slope = static_cast<long double>(power) * lower * slope + 1.0L;
        z = lower * z + c;
        distances.push_back(static_cast<double>(std::abs(z / slope)));
    }
    return distances;
}

TEST_CASE("the first sight of the whole figure is the period-3 copy on its antenna") {
    const Sight sight = find_sights(preset_scene("nebulabrot")).at(0);
    CHECK(sight.copy.period == 3);
    // The real root of c³ + 2c² + c + 1.
    CHECK(sight.copy.nucleus == Complex(-1.7548776662466927, 0));
    CHECK_FALSE(sight.copy.is_bulb);
    CHECK(sight.scene.subject.view.rotation == 90);
    CHECK(sight.scene.subject.layers[2].max_iterations == 150);
}

TEST_CASE("from anywhere, the first sight again and again is a dive through exact nuclei to the end of doubles") {
    std::vector<Scene> starts{start_at(-0.2, 0, 1e-9), start_at(50, 50, 1), start_at(0, 0, 1e7),
                              start_at(-0.75, 0, 1e-4), start_at(-0.743643887037151, 0.13182590420533, 1e-9)};
    for (const double power : {3, 4, 7, 16}) starts.push_back(start_at(0, 0, 3, power));
    Random random(1);
    while (starts.size() < 16)
        starts.push_back(start_at(random.uniform(-2, 0.5), random.uniform(-1, 1), std::exp(random.uniform(-18, 0))));
    for (Scene scene : starts) {
        INFO(scene_to_text(scene));
        scene.look.exposure = 1.25;
        const Look look = scene.look;
        double span = HUGE_VAL;
        for (std::vector<Sight> sights = find_sights(scene); !sights.empty(); sights = find_sights(scene)) {
            for (const Sight& sight : sights) {
                std::vector<double> distances =
                    distances_to_roots(sight.copy, static_cast<int>(scene.subject.fractal.power));
                REQUIRE(distances.back() < 2.3e-16);
                distances.pop_back();
                REQUIRE(std::ranges::min(distances) > 1e-14);
                REQUIRE(sight.scene.subject.view.span <= span / 2);
                check_resolvable(sight.scene.subject);
            }
            scene = scene_from_text(scene_to_text(sights[0].scene), "a sight");
            span = scene.subject.view.span;
            REQUIRE(has_nearby_light(scene.subject));
            REQUIRE(scene.look == look);
        }
        CHECK(span < 300 * least_span(scene.subject.view, scene.subject.size));
    }
}

TEST_CASE("a sight's picture has its light in the middle, and dark corners") {
    Scene scene = start_at(0.3, -0.6, 0.05, GENERATE(2, 3));
    scene = find_sights(scene).at(0).scene;
    scene.subject.size = {16, 9};
    const Density density = sampled(scene.subject, 100'000).density;
    float middle = 0;
    for (int row = 3; row < 6; ++row) middle += density.at(0, row, 7) + density.at(0, row, 8);
    for (const auto& [row, column] : {std::pair{0, 0}, {0, 15}, {8, 0}, {8, 15}})
        CHECK(density.at(0, row, column) < middle / 6 / 4);
}

TEST_CASE("the sights in view are in the image, and apart") {
    const Scene scene = start_at(-0.15, 1, 0.1);
    const std::vector<Sight> sights = sights_in_view(scene, 10);
    REQUIRE(sights.size() > 3);
    for (const Sight& sight : sights) {
        const auto [re, im] = sight.scene.subject.view.center;
        CHECK((std::abs(re + 0.15) < 0.089 && std::abs(im - 1) < 0.05));
    }
    CHECK(sights_in_view(start_at(-0.2, 0, 0.01), 10).empty());
}

TEST_CASE("where the method does not apply, it says why") {
    for (const auto& [preset, cause] :
         {std::pair{"burning-ship", "burning-ship"}, {"piggy-brot", "2.5"}, {"tilt", "tilted"}}) {
        CHECK_THROWS_WITH(find_sights(preset_scene(preset)), ContainsSubstring(cause));
    }
}

TEST_CASE("a dive runs from the whole figure to the scene with no fade, and its limits and region follow") {
    Scene sight = find_sights(find_sights(preset_scene("nebulabrot")).at(0).scene).at(0).scene;
    Animation animation = dive_to(sight);
    animation.size = sight.subject.size;
    check_animation(animation);
    CHECK(moment_at(animation, 0).scene.subject.layers == preset_scene("nebulabrot").subject.layers);
    CHECK(moment_at(animation, duration(animation)).scene == sight);
    Subject last = moment_at(animation, 0).scene.subject;
    CHECK(last.view.span == 2.75);
    for (int frame = 1; frame < frame_count(animation); ++frame) {
        const Moment moment = moment_at(animation, frame / animation.fps);
        const Subject& subject = moment.scene.subject;
        REQUIRE_FALSE(moment.next);
        REQUIRE(has_nearby_light(subject));
        REQUIRE(subject.view.span / last.view.span == Approx(0.97).margin(0.0301));
        REQUIRE(1.0 * subject.layers[0].max_iterations / last.layers[0].max_iterations == Approx(1.02).margin(0.0201));
        last = subject;
    }
    for (const Preset& preset : presets()) check_animation(dive_to(preset.scene()));
}

}  // namespace
}  // namespace buddhabrot
