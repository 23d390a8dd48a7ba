#include "animation/animation_file.hpp"

#include <random>

#include "base/errors.hpp"
#include "scene/julia.hpp"
#include "scene/presets.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"
#include "support/temp_folder.hpp"

namespace buddhabrot {
namespace {

TEST_CASE("each keyframe changes the scene of the one before") {
    const Animation animation = parse_animation(R"(
        scene = "classic"
        fps = 24
        loop = "Bounce"
        frame_noise = 5
        frame_samples = 1e6
        image.size = [320, 200]
        [[keyframe]]
        time = 1
        hold = 0.5
        view.span = 0.5
        [[keyframe]]
        time = 3
        easing = "out"
        transition = "fade"
        layer.1.max_iterations = 77
    )",
                                                "animation.toml");
    CHECK(animation.fps == 24);
    CHECK(animation.loop == Loop::kBounce);
    CHECK(animation.size == Size{320, 200});
    CHECK(animation.budget == StopRule{std::nullopt, 1'000'000, 0.05});

    Scene scene = preset_scene("classic");
    scene.subject.size = animation.size;
    std::vector<Keyframe> expected{{0, scene}};
    scene.subject.view.span = 0.5;
    expected.push_back({1, scene, 0.5});
    scene.subject.layers[0].max_iterations = 77;
    expected.push_back({3, scene, 0, Easing::kOut, Transition::kFade});
    CHECK(animation.keyframes == expected);
}

TEST_CASE("a scene file is found beside its animation") {
    const TempFolder folder;
    folder.write("scène one.toml", "[[layer]]\nmax_iterations = 42\n");
    const auto animation = folder.write("animation.toml", "scene = \"scène one.toml\"\n[[keyframe]]\ntime = 0\n");
    CHECK(load_animation(animation.string()).keyframes.at(0).scene.subject.layers.at(0).max_iterations == 42);
}

TEST_CASE("an animation through every preset survives a round trip, and is a valid scene all the way") {
    std::mt19937 random(GENERATE(1, 2, 3));
    std::vector<Preset> order(presets().begin(), presets().end());
    std::shuffle(order.begin(), order.end(), random);
    Animation animation{{}, {64, 48}, 12.5, Loop::kWrap, 0.1, {0.25, 1000, 0.035}};
    for (const Preset& preset : order) {
        Keyframe keyframe{static_cast<double>(animation.keyframes.size()) / 3, preset.scene(), 0.1,
                          static_cast<Easing>(random() % 4), static_cast<Transition>(random() % 4 / 3)};
        keyframe.scene.subject.size = animation.size;
        animation.keyframes.push_back(keyframe);
    }
    const Animation read = parse_animation(animation_to_toml(animation), "animation.toml");
    REQUIRE(read.keyframes.size() == order.size());
    for (std::size_t index = 0; index < order.size(); ++index) {
        // The looks of layers that a scene lacks are not stored.
        Scene& scene = animation.keyframes[index].scene;
        for (std::size_t layer = scene.subject.layers.size(); layer < kMaxLayers; ++layer) {
            scene.look.layers[layer] = read.keyframes[index].scene.look.layers[layer];
        }
    }
    CHECK(read.budget.noise.value_or(0) == Approx(0.035));
    animation.budget.noise = read.budget.noise;
    CHECK(read == animation);
    for (int frame = 0; frame < frame_count(animation); ++frame) {
        CHECK_NOTHROW(validate(moment_at(animation, frame / animation.fps).dominant()));
    }
}

TEST_CASE("a bad animation is refused with its line and cause") {
    const auto [text, message] = GENERATE(table<std::string, std::string>({
        {"version = 2\n[[keyframe]]\ntime = 0", "animation.toml:1"},
        {"fps = 30", "at least one [[keyframe]]"},
        {"keyframe = [1]", "at least one [[keyframe]]"},
        {"fps = 0\n[[keyframe]]\ntime = 0", "animation.toml:1: fps must be a number from 0.01 to 240"},
        {"scene = \"clasic\"\n[[keyframe]]\ntime = 0", "did you mean classic"},
        {"[[keyframe]]\nhold = 1", "animation.toml:1: this keyframe has no time"},
        {"[[keyframe]]\ntime = nan", "animation.toml:2: time must be a number"},
        {"[[keyframe]]\ntime = true", "animation.toml:2: time must be a number"},
        {"[[keyframe]]\ntime = 2\n[[keyframe]]\ntime = 2", "animation.toml:4: time (2) must be later"},
        {"[[keyframe]]\ntime = 0\neasing = \"smoth\"", "did you mean smooth"},
        {"[[keyframe]]\ntime = 0\nhodl = 1", "did you mean hold"},
        {"[[keyframe]]\ntime = 0\nview.span = -1", "animation.toml:3"},
        {"[[keyframe]]\ntime = 0\nimage.size = [9, 9]", "cannot change image.size"},
    }));
    CHECK_THROWS_AS(parse_animation(text, "animation.toml"), InputError);
    CHECK_THROWS_WITH(parse_animation(text, "animation.toml"), ContainsSubstring(message));
}

TEST_CASE("the built-in animations are valid, and go where they say") {
    CHECK(shipped_animations().size() == 5);
    for (const ShippedAnimation& animation : shipped_animations())
        CHECK_NOTHROW(check_animation(load_animation(animation.name)));
    const auto last = [](const std::string& name) { return load_animation(name).keyframes.back().scene.subject; };
    CHECK(last("dive").view.span <= 3e-9);
    CHECK(last("power-sweep").fractal.power == 5);
    CHECK(last("mandelbrot-turn").view.axes == kBuddhabrotAxes);
    CHECK(last("logistic-turn").view.axes == Axes{{{0, 0, 1, 0}, {0, 0, 0, -1}}});
    const Animation circle = load_animation("julia-circle");
    for (int frame = 0; frame < frame_count(circle); frame += 7) {
        const Moment moment = moment_at(circle, frame / circle.fps);
        REQUIRE((is_julia(moment.scene.subject.fractal) && !moment.next));
        CHECK(std::abs(middle_of(moment.scene.subject.fractal.region_of_c()) + 1.0) == Approx(0.27).margin(0.003));
    }
    const Animation turn = load_animation("logistic-turn");
    CHECK(moment_at(turn, duration(turn) / 2).scene.subject.fractal.region_of_c().height() == 0);
    CHECK_THROWS_WITH(load_animation("diev"), ContainsSubstring("dive"));
}

}  // namespace
}  // namespace buddhabrot
