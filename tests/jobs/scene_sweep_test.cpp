// Scenes that are drawn from the table of settings, so that no feature is only ever tried alone.
#include <fmt/ranges.h>

#include <random>
#include <set>

#include "io/checkpoint.hpp"
#include "io/source.hpp"
#include "jobs/job.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"
#include "support/temp_folder.hpp"

namespace buddhabrot {
namespace {

using Settings = std::vector<std::string>;
using Feature = std::vector<Settings>;

Scene small_scene() {
    return with_settings({}, Settings{"image.size=9,7", "layer.max_iterations=40", "fractal.edge_grid=16"});
}

// It ends, and its checkpoint and its picture open as itself.
Estimate made(const Scene& scene, std::uint64_t samples) {
    const TempFolder folder;
    Observer observer;
    const Outcome outcome =
        run({scene, {folder / "a.ckpt", folder / "a.png"}, {.samples = samples}, 1}, {}, Store(""), observer);
    CAPTURE(outcome.failures.messages);
    REQUIRE(outcome.failures.exit_status == 0);
    const Rendering stored = read_checkpoint(folder / "a.ckpt");
    CHECK(stored.scene.subject == scene.subject);
    CHECK(scene_to_text(load_scene(folder / "a.png")) == scene_to_text(scene));
    return stored.estimate;
}

// Returns the number of layers of which the reference sampler can tell.
int check_against_reference(const Subject& subject, const Estimate& estimate) {
    std::vector<Density> runs;
    for (std::uint64_t seed = 0; seed < 8; ++seed)
        runs.push_back(
            sampled(subject, 20'000, {.sampler = SamplerKind::kReference, .seed = seed, .threads = 1}).density);
    int told = 0;
    for (int layer = 0; layer < std::ssize(subject.layers); ++layer) {
        std::vector<double> means;
        means.reserve(runs.size());
        for (const Density& density : runs) means.push_back(mean_of(density.layer(layer)));
        const Measured expected(means);
        if (!(expected.error < 0.05 * std::abs(expected.mean))) continue;
        CAPTURE(layer);
        // With as many samples, the fast sampler has no more error than the reference, and eight runs tell that
        // roughly.
        CHECK(mean_of(estimate.density.layer(layer)) ==
              Approx(expected.mean).margin(6 * expected.error + 0.02 * std::abs(expected.mean)));
        ++told;
    }
    return told;
}

Feature each_choice(const std::string& key, const Settings& more = {}) {
    Feature feature;
    for (const std::string_view choice : setting(key).choices) feature.push_back({fmt::format("{}={}", key, choice)});
    for (const std::string& value : more) feature.push_back({fmt::format("{}={}", key, value)});
    return feature;
}

Settings layers(int count) {
    Settings settings;
    for (int layer = 1; layer <= count; ++layer) {
        settings.push_back(fmt::format("layer.{}.max_iterations={}", layer, 20 + 10 * layer));
        settings.push_back(fmt::format("layer.{}.skip={}", layer, layer % 3));
    }
    return settings;
}

std::vector<Feature> features() {
    return {
        each_choice("fractal.formula", {"z^2+c-0.3prev", "z^2+c+sin(z)/8"}),
        {layers(1), layers(3), layers(kMaxLayers)},
        each_choice("layer.orbits"),
        {{}, {"fractal.region=-0.12,0.7,-0.12,0.7", "fractal.start=-2,-2,2,2"}},
        {{}, {"view.axes=0.8,0.1,0.6,0,0,0.5,0.3,-0.8"}, {"view.axes=1,0,0,0,0,0,1,0"}, {"view.axes=0,0,1,0,0,0,0,1"}},
        {{"view.span=3"}, {"view.span=0.15"}, {"view.span=1e-6"}},
        each_choice("fractal.source"),
        {{"image.size=1,1"}, {"image.size=9,7"}, {"image.size=2,33"}},
    };
}

// Few scenes, among which each value of each feature meets each value of every other.
std::vector<Settings> pairings() {
    const std::vector<Feature> all = features();
    using Pair = std::array<std::size_t, 4>;
    std::set<Pair> met;
    std::size_t pairs = 0;
    for (std::size_t a = 0; a < all.size(); ++a) {
        for (std::size_t b = 0; b < a; ++b) pairs += all[a].size() * all[b].size();
    }
    std::mt19937 random(1);
    std::vector<Settings> scenes;
    while (met.size() < pairs) {
        std::set<Pair> best = met;
        Settings settings;
        for (int trial = 0; trial < 60; ++trial) {
            std::set<Pair> with = met;
            std::vector<std::size_t> values;
            Settings drawn;
            for (std::size_t a = 0; a < all.size(); ++a) {
                values.push_back(random() % all[a].size());
                for (std::size_t b = 0; b < a; ++b) with.insert({a, values[a], b, values[b]});
                drawn.insert(drawn.end(), all[a][values[a]].begin(), all[a][values[a]].end());
            }
            if (with.size() > best.size()) std::tie(best, settings) = std::tuple(with, drawn);
        }
        met = best;
        if (!settings.empty()) scenes.push_back(settings);
    }
    return scenes;
}

// A zoom into darkness would try nothing.
void center_on_light(Subject& subject) {
    Subject whole = subject;
    whole.view = {{0, 0}, 4, 0, subject.view.axes};
    whole.size = {16, 16};
    const Density density = sampled(whole, 20'000, {.sampler = SamplerKind::kReference, .threads = 1}).density;
    const auto brightest = static_cast<int>(std::ranges::max_element(density.layer(0)) - density.layer(0).begin());
    const auto [row, column] = std::div(brightest, 16);
    subject.view.center = {(column - 7.6) / 4, (7.4 - row) / 4};
}

TEST_CASE("every pair of features ends, reopens as itself, and has the reference's light") {
    int told = 0;
    const std::vector<Settings> scenes = pairings();
    for (const Settings& settings : scenes) {
        INFO(fmt::format("--set {}", fmt::join(settings, " --set ")));
        Scene scene = with_settings(small_scene(), settings);
        center_on_light(scene.subject);
        CAPTURE(scene.subject.view.center[0], scene.subject.view.center[1]);
        told += check_against_reference(scene.subject, made(scene, 160'000));
    }
    CHECK(told >= std::ssize(scenes));
}

TEST_CASE("every number of every setting can be at either of its limits, or is refused") {
    int accepted = 0;
    const Scene usual = small_scene();
    for (const Slot& slot : slots(1)) {
        const Setting& each = *slot.setting;
        if (each.kind != ValueKind::kReal && each.kind != ValueKind::kWhole) continue;
        const Value value = slot.get(usual);
        Numbers numbers = std::holds_alternative<Numbers>(value) ? std::get<Numbers>(value) : Numbers{-1, -1, 1, 1};
        if (!each.shape.holds(numbers.size()))
            numbers.assign(static_cast<std::size_t>(each.shape.columns) * std::max(each.shape.least_rows, 1), 1);
        const double least = each.key == "view.span" ? least_span(usual.subject.view, usual.subject.size) * 1.01
                                                     : each.bounds.least + (each.bounds.above_least ? 1e-9 : 0);
        for (std::size_t trial = 0; trial < 2 * numbers.size(); ++trial) {
            Numbers extreme = numbers;
            extreme[trial / 2] = trial % 2 == 0 ? least : each.bounds.most;
            INFO(slot.key() << " = " << value_text(each, extreme));
            Scene scene = usual;
            if (each.name().starts_with("edge_")) scene.subject.fractal.source = Source::kEdges;
            try {
                slot.set(scene, extreme);
                validate(scene);
                check_resolvable(scene.subject);
            } catch (const InputError&) {
                continue;
            }
            const bool is_quick = scene.subject.layers[0].max_iterations < 1000 && scene.subject.size.pixels() < 1000;
            const Estimate estimate = made(scene, is_quick ? 160'000 : 1000);
            if (is_quick && scene.subject != usual.subject && scene.subject.fractal.edge_grid < 1000)
                check_against_reference(scene.subject, estimate);
            ++accepted;
        }
    }
    CHECK(accepted > 80);
}

}  // namespace
}  // namespace buddhabrot
