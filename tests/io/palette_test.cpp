#include "io/palette.hpp"

#include "base/files.hpp"
#include "base/text.hpp"
#include "scene/scene_text.hpp"
#include "support/catch.hpp"

namespace buddhabrot {
namespace {

const std::string kTwo = BUDDHABROT_SOURCE_FOLDER "/tests/io/palettes/two";

TEST_CASE("each program's palette runs from blue to orange, and lives on in the scene") {
    const std::string extension = GENERATE(".map", ".gpl", ".ggr", ".kfp", ".ugr");
    const Palette palette = read_palette(replaced(read_file(kTwo + extension, 1000), "\n", "\r\n"), "a" + extension);
    CHECK(palette.stops.front() == GradientStop{0, {0, 0, 1}});
    CHECK((extension == ".ugr" ? palette.stops.at(1) : palette.stops.back()).color == Color{1, 128 / 255.0, 0});
    CHECK(palette.note.empty() == (extension != ".ugr"));
    Scene scene = scene_from_text("version = 1", "plain");
    apply_palette(scene.look, palette);
    CHECK(scene_from_text(scene_to_text(scene), "saved") == scene);
}

TEST_CASE("a gradient of Ultra Fractal is chosen by name or number, and goes round") {
    const std::vector<GradientStop> stops = load_palette(kTwo + ".ugr#second ONE").stops;
    CHECK(stops ==
          std::vector<GradientStop>{{0, {128 / 255.0, 0, 0}}, {0.25, {}}, {0.75, {1, 0, 0}}, {1, {128 / 255.0, 0, 0}}});
    CHECK(load_palette(kTwo + ".ugr#2").stops == stops);
    CHECK_THROWS_WITH(load_palette(kTwo + ".ugr#3"), ContainsSubstring("none of its 2"));
}

TEST_CASE("a smooth gradient of Ultra Fractal eases through its colours, and never overshoots them") {
    const std::vector<GradientStop> stops =
        read_palette("a {\ngradient:\nsmooth=yes index=0 color=0 index=200 color=255\n}", "a.ugr").stops;
    REQUIRE(stops.size() == 401);
    // Between two extremes the cubic is 3t² − 2t³.
    for (const auto& [index, red] : {std::pair(0, 0), {50, 40}, {150, 215}, {200, 255}, {350, 40}, {400, 0}})
        CHECK(stops[index].color == Color{red / 255.0, 0, 0});
    CHECK(read_palette("a {\nsmooth=yes index=399 color=255\n}", "a.ugr").stops.at(7).color == Color{1, 0, 0});
}

TEST_CASE("GIMP's segments blend through hues, and about their middles") {
    const auto at = [](const std::string& segment, int stop) {
        return read_palette("GIMP Gradient\n1\n" + segment, "a.ggr").stops.at(stop).color;
    };
    CHECK(at("0 0.5 1 1 0 0 1 1 0 0 1 0 1", 85) == Color{0, 1, 0});
    CHECK(at("0 0.5 1 1 0 0 1 1 0 0 1 0 2", 85) == Color{0, 0, 1});
    for (const char* blending : {" 0 0", " 1 0", " 2 0"})
        CHECK(at(std::string("0 0.2 1 0 0 0 1 0.8 0 0 1") + blending, 51)[0] == 0.4);
}

TEST_CASE("a bad palette or gradient is refused in a line") {
    std::string many = "look.gradient=";
    for (int stop = 0; stop < 256; ++stop) many += "0,255,255,255,";
    const auto message_of = [](const auto& attempt) -> std::string {
        try {
            attempt();
        } catch (const InputError& error) {
            return error.what();
        }
        return "";
    };
    CHECK_THAT(message_of([] { read_palette("1 2 3\n4 500 6" + std::string(9000, 'x'), "a.map"); }),
               ContainsSubstring("a.map: a number from 0 to 256 is missing in \"4 500"));
    CHECK(message_of([] { read_palette(std::string(9000, 'x'), "a.map"); }).size() == Approx(100).margin(50));
    CHECK(message_of([&] { with_settings({}, std::array{many}); }).size() == Approx(250).margin(100));
    CHECK_THAT(message_of([] { read_palette("", "a.kfp"); }), ContainsSubstring("no colours"));
}

TEST_CASE("giving a gradient selects it, unless a colormap is given too") {
    const std::string gradient = "look.gradient = [[0, '#000'], [1, '#f80']]\n";
    CHECK(scene_from_text(gradient, "a").look.colormap == "gradient");
    CHECK(scene_from_text(gradient + "look.colormap = 'magma'", "a").look.colormap == "magma");
}

}  // namespace
}  // namespace buddhabrot
