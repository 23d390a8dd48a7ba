#include "scene/link.hpp"

#include <fmt/format.h>

#include <random>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "scene/presets.hpp"

#include "scene/scene_text.hpp"
#include "support/catch.hpp"

namespace buddhabrot {
namespace {

Scene through_link(const Scene& scene) {
    return read_link("https://example.org/buddhabrot/" + link_fragment(scene)).scene;
}

std::string refusal_of_link(const std::string& link) {
    try {
        read_link(link);
    } catch (const InputError& error) {
        return error.what();
    }
    return "";
}

TEST_CASE("a link is a preset and then settings") {
    const Link link =
        read_link("https://example.org/buddhabrot/#preset=zoom-jade&look.exposure=0.5&view.center=-1.25,0.34");
    CHECK(link.scene.look.exposure == 0.5);
    CHECK(link.scene.subject.view.center == Point{-1.25, 0.34});
    CHECK(link.scene.subject.view.span == 0.024);
    CHECK(link.scene.subject.layers.at(0).max_iterations == 2400);
    CHECK_FALSE(link.states_size);
    CHECK(read_link("#image.size=300x400").states_size);
    CHECK(read_link("https://example.org/").title == "nebulabrot");
    CHECK(read_link("#preset=cubic&how-it-works").opens_lesson);
}

TEST_CASE("a link as people type and paste it gives the same scene") {
    const Scene clean = read_link("#preset=cubic&fractal.formula=z%5E3%2Bc%2Fa&layer.1.color=%23ff8000").scene;
    for (const char* text : {" HTTP://localhost:8000/a/index.html?from=mail#preset=Cubic&fractal.formula=z^3+c/"
                             "a&layer.1.color=#FF8000\r\n",
                             "#layer.1.color=%23ff8000&&fractal.formula=z%5e3%2bc%2fa&preset=cubic&"}) {
        CHECK(is_link(text));
        CHECK(read_link(text).scene == clean);
    }
    CHECK_FALSE(is_link("# a=comment\nversion = 1"));
    CHECK_FALSE(is_link("#1.toml"));
}

TEST_CASE("a bad link says what is wrong with it") {
    const auto has = [](const std::string& link, const char* words) {
        return refusal_of_link(link).find(words) != std::string::npos;
    };
    CHECK(has("#preset=zoom-jad", "did you mean zoom-jade"));
    CHECK(has("#view.spam=1", "the link: view.spam=1: unknown key"));
    CHECK(has("#view.span=-1", "view.span must be"));
    CHECK(has("#look=/etc/passwd", "unknown key look"));
    CHECK(has("#layer.9.skip=1", "there is no layer 9"));
    CHECK(has("#fractal.formula=" + std::string(2 << 20, '('), "longer than the limit"));
    std::string many = "#";
    for (int count = 0; count < 2000; ++count) many += "view.span=1&";
    CHECK(has(many, "more than 1000 settings"));
    CHECK(refusal_of_link("#preset=%1b[2J").find('\x1b') == std::string::npos);
}

TEST_CASE("every preset can be named in a link, and its own link gives it back") {
    for (const Preset& preset : presets()) {
        INFO("assets/link-presets.txt needs the line\n" << link_preset_line(preset.name, preset.scene()));
        REQUIRE(refusal_of_link(fmt::format("#preset={}", preset.name)).empty());
        CHECK(scene_to_text(through_link(preset.scene())) == scene_to_text(preset.scene()));
    }
}

TEST_CASE("a link has only what was changed, and no size for a picture that fills its window") {
    Scene scene = read_link("#preset=zoom-jade").scene;
    scene.fills_window = true;
    scene.subject.size = {801, 603};
    scene.look.exposure = 0.5;
    CHECK(link_fragment(scene) == "#preset=zoom-jade&look.exposure=0.5");
    scene.fills_window = false;
    CHECK(link_fragment(scene) == "#preset=zoom-jade&image.size=801,603&look.exposure=0.5");
}

TEST_CASE("any mixture of the presets' settings comes back from its link") {
    std::mt19937 random(5);  // NOLINT(cert-msc51-cpp)
    const auto any_preset = [&] { return presets()[random() % presets().size()].scene(); };
    for (int trial = 0; trial < 150; ++trial) {
        Scene scene = any_preset();
        const Scene other = any_preset();
        if (trial % 2 == 0) scene.look = other.look;
        if (trial % 3 == 0) scene.subject.layers = other.subject.layers;
        if (trial % 5 == 0) scene.subject.fractal = other.subject.fractal;
        if (trial % 7 == 0) scene.look.gradient = {{0, {0.1, 0.2, 1.0 / 3}}, {1, hex_color(0xff8000)}};
        if (trial % 11 == 0) scene.subject.layers.resize(kMaxLayers, scene.subject.layers[0]);
        scene.look.layers[0].levels = {1e-7 * trial, 1e21};
        scene.subject.view.center[0] += 1e-13 * trial;
        INFO(link_fragment(scene));
        CHECK(scene_to_text(through_link(scene)) == scene_to_text(scene));
    }
}

TEST_CASE("the presets of the first links have not changed") {
    const std::string table = read_file(BUDDHABROT_SOURCE_FOLDER "/assets/link-presets.txt", kMaxSceneBytes);
    const std::vector<std::string_view> lines = split(table, "\n");
    REQUIRE(lines.size() >= 55);
    std::uint64_t checksum = 0;
    for (const std::string_view line : std::span(lines).subspan(2, 53)) {
        const Scene scene = read_link(fmt::format("#preset={}", line.substr(0, line.find(' ')))).scene;
        for (const unsigned char letter : scene_to_short_text(scene)) checksum = checksum * 131 + letter;
    }
    CHECK(checksum == 0xfc2c7c273507229c);
}

TEST_CASE("stored links give the scenes that they gave") {
    const std::string stored = read_file(BUDDHABROT_SOURCE_FOLDER "/tests/io/released/links-1.txt", kMaxSceneBytes);
    // Each link is followed by its scene, with every key.
    const std::vector<std::string_view> entries = split(stored, "\f");
    REQUIRE(entries.size() == 4);
    for (const std::string_view entry : entries) {
        const std::string_view link = entry.substr(0, entry.find('\n'));
        INFO(link);
        CHECK(scene_to_text(read_link(link).scene) == scene_to_text(scene_from_stored_text(entry, "stored")));
    }
}

}  // namespace
}  // namespace buddhabrot
