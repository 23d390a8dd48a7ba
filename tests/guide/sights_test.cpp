#include "guide/sights.hpp"

#include <algorithm>

#include "animation/interpolate.hpp"
#include "base/errors.hpp"
#include "guide/sources.hpp"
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
    while (starts.size() < 12)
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
            REQUIRE((sights[0].is_ghost() ? has_one_source : has_nearby_light)(scene.subject));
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
    float brightest = 0;
    for (int pixel = 0; pixel < 5 * 6; ++pixel)
        brightest = std::max(brightest, density.at(0, 2 + pixel / 6, 5 + pixel % 6));
    for (const auto& [row, column] : {std::pair{0, 0}, {0, 15}, {8, 0}, {8, 15}})
        CHECK(density.at(0, row, column) < brightest / 5);
}

TEST_CASE("asked at a ghost, it names that one first, and from its own scene only deeper ones") {
    Scene scene = start_at(-1.217963, 0.70835, 1.6e-5);
    const Sight ghost = find_sights(scene).at(0);
    CHECK(ghost.copy.period == 64);
    CHECK(ghost.step == 22);
    CHECK(std::abs(ghost.copy.nucleus - Complex(-0.1528472914, 1.0396951925)) < 1e-10);
    CHECK(sights_in_view(scene, 5).at(0).step == 22);
    CHECK(find_sights(ghost.scene).at(0).scene.subject.view.span < ghost.scene.subject.view.span / 2);
}

// z_steps and its derivative by c.
std::array<Complex, 2> point_at(Complex c, int steps) {
    Complex z;
    Complex slope;
    for (int n = 0; n < steps; ++n) {
        slope = 2.0 * z * slope + 1.0;
        z = z * z + c;
    }
    return {z, slope};
}

TEST_CASE("the ghosts of copies within copies within copies are found") {
    const std::vector<Copy> small = [] {
        std::vector<Copy> copies = find_copies(2, 0, 2, 6);
        std::erase_if(copies, [](const Copy& copy) { return copy.is_bulb || copy.period == 1 || copy.period > 6; });
        return copies;
    }();
    Random random(3);
    const auto pick = [&] { return small[random.bits() % small.size()]; };
    for (int tried = 0; tried < 12;) {
        Copy copy = pick();
        const int outer_period = copy.period;
        for (int depth = 0; depth < 2; ++depth) {
            const Copy inner = pick();
            copy = polished(2, {copy.period * inner.period, copy.nucleus + copy.size * inner.nucleus});
        }
        const int step = outer_period + 2 + static_cast<int>(random.bits() % (copy.period - outer_period - 2));
        const auto [place, slope] = point_at(copy.nucleus, step);
        // Where Newton's method has run to a lower period, the size is still 1.
        const double size = std::abs(copy.size);
        if (std::abs(slope) > 6 || std::abs(slope) < 1 || size < 1e-10 || size == 1) continue;
        ++tried;
        INFO("period " << copy.period << ", step " << step << ", nucleus " << copy.nucleus);
        const auto sights = find_sights(start_at(place.real(), place.imag(), 5 * size * std::abs(slope)));
        CHECK(std::ranges::any_of(sights, [&](const Sight& sight) {
            return sight.step == step && std::abs(sight.copy.nucleus - copy.nucleus) < 1e-13;
        }));
    }
}

TEST_CASE("the whole figure's sights have ghosts among them, each at its step and lit in its middle") {
    std::vector<Sight> ghosts = find_sights(start_at(0, 0, 3, GENERATE(2, 3)), 24);
    std::erase_if(ghosts, [](const Sight& sight) { return !sight.is_ghost(); });
    REQUIRE(!ghosts.empty());
    Subject subject = ghosts[0].scene.subject;
    Orbit orbit(subject.fractal, 0, ghosts[0].copy.nucleus);
    for (int n = 0; n < ghosts[0].step; ++n) orbit.step();
    CHECK(std::abs(orbit.z() - Complex(subject.view.center[0], subject.view.center[1])) < subject.view.span / 3);
    subject.size = {16, 9};
    const Density density = sampled(subject, 100'000).density;
    CHECK(density.at(0, 4, 7) + density.at(0, 4, 8) > 2 * (density.at(0, 0, 0) + density.at(0, 8, 15)));
}

TEST_CASE("a flight between a ghost and the whole figure has the ghost's source in its region while it is near") {
    const Sight ghost = find_sights(start_at(-1.217963, 0.70835, 1.6e-5)).at(0);
    const Subject whole = preset_scene("nebulabrot").subject;
    const View near = interpolate_view(whole.view, ghost.scene.subject.view, 0.8);
    for (const Box& region :
         {region_in_flight(whole, ghost.scene.subject, near), region_in_flight(ghost.scene.subject, whole, near)}) {
        CHECK(std::abs(middle_of(region) - ghost.copy.nucleus) < 1e-5);
        // Through the ghost's derivative, it is wider than the view.
        CHECK(region.width() * std::abs(point_at(ghost.copy.nucleus, ghost.step)[1]) > 2 * near.span);
    }
    CHECK(region_in_flight(whole, ghost.scene.subject, whole.view) == nearby_region(whole.view));
}

TEST_CASE("a sight has automatic levels, since those that were locked elsewhere would not fit it") {
    Scene scene = preset_scene("nebulabrot");
    scene.look.layers[0].levels = {0, 5};
    CHECK_FALSE(levels_locked(find_sights(scene).at(0).scene.look));
}

TEST_CASE("one very high limit does not drag the others down, at a sight or back at the whole figure") {
    Scene scene = preset_scene("nebulabrot");
    scene.subject.layers[0].max_iterations = 630'000;
    for (const auto& [period, layers] :
         {std::pair{1, whole_scene(scene).subject.layers}, {3, find_sights(scene).at(0).scene.subject.layers}}) {
        CHECK(layers[0].max_iterations == 5000 * period);
        CHECK(layers[1].max_iterations > 100 * period);
        CHECK(layers[2].max_iterations == 50 * period);
    }
}

TEST_CASE("the sights in view are in the image, and apart") {
    const Scene scene = start_at(-0.15, 1, 0.1);
    const std::vector<Sight> sights = sights_in_view(scene, 10);
    REQUIRE(sights.size() > 3);
    for (const Sight& sight : sights) {
        const auto [re, im] = sight.scene.subject.view.center;
        CHECK((std::abs(re + 0.15) < 0.089 && std::abs(im - 1) < 0.05));
    }
    CHECK(sights_in_view(start_at(1, 0.3, 0.01), 10).empty());
}

TEST_CASE("where the method does not apply, it says why") {
    for (const auto& [preset, cause] :
         {std::pair{"burning-ship", "burning-ship"}, {"piggy-brot", "2.5"}, {"tilt", "tilted"}}) {
        CHECK_THROWS_WITH(find_sights(preset_scene(preset)), ContainsSubstring(cause));
    }
}

TEST_CASE("a dive runs from the whole figure to the scene with no fade, and its limits and region follow") {
    std::vector<Sight> sights = find_sights(find_sights(preset_scene("nebulabrot")).at(0).scene);
    std::erase_if(sights, [](const Sight& each) { return each.is_ghost(); });
    const Scene sight = sights.at(0).scene;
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

TEST_CASE("a dive to a ghost has all the light on the way, and then fades to the ghost's own") {
    const Scene ghost = find_sights(start_at(-1.217963, 0.70835, 1.6e-5)).at(0).scene;
    Animation animation = dive_to(ghost);
    animation.size = ghost.subject.size;
    check_animation(animation);
    const Moment fading = moment_at(animation, animation.keyframes.back().time - 1);
    CHECK(fading.scene.subject.view == ghost.subject.view);
    CHECK(fading.scene.subject.fractal.region == preset_scene("nebulabrot").subject.fractal.region);
    CHECK(fading.next == ghost);
}

}  // namespace
}  // namespace buddhabrot
