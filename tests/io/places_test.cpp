// Other programs' files, and pasted coordinates.
#include <algorithm>
#include <numbers>

#include "base/files.hpp"
#include "base/text.hpp"
#include "io/places/coordinates.hpp"
#include "io/source.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"
#include "support/temp_folder.hpp"

namespace buddhabrot {
namespace {

const std::string kValley = BUDDHABROT_SOURCE_FOLDER "/tests/io/places/valley";

TEST_CASE("each program's file opens at its place, in any encoding, line ends and letter case, and under any name") {
    const auto [extension, entry] =
        GENERATE(table<std::string, std::string>({{".kfr", ""}, {".xpf", ""}, {".par", "#valley"}}));
    const std::string text = read_file(kValley + extension, 1000);
    std::string upper = text;
    std::ranges::transform(upper, upper.begin(), [](unsigned char letter) { return std::toupper(letter); });
    std::string utf16 = "\xff\xfe";
    for (const char letter : replaced(text, "\n", "\r\n")) utf16 += {letter, '\0'};
    const TempFolder folder;
    for (const std::string& bytes : {text, upper, utf16, replaced(text, "\n", "\r"), "\xef\xbb\xbf" + text}) {
        for (const std::string& name : {"a" + extension, entry.empty() ? "a.txt" : std::string("A.PAR")}) {
            const Opened opened = open_source(folder.write(name, bytes).string() + entry);
            CHECK(opened.rendering.scene.subject.view == View{{-1.25275, -0.343}, 0.004, 30});
            CHECK(opened.rendering.scene.subject.layers[0].max_iterations == 20'000);
            CHECK(opened.notes.empty());
        }
    }
}

TEST_CASE("a Kalles Fraktaler place whose Im points up turns the other way") {
    const std::string text = read_file(kValley + ".kfr", 1000) + "ImagPointsUp: 1\n";
    CHECK(open_text(text, "a.kfr").rendering.scene.subject.view.rotation == -30);
}

TEST_CASE("a file of several entries lists them, and one is chosen by name or number") {
    CHECK_THROWS_AS(open_source(kValley + ".par"), ChoiceError);
    CHECK_THROWS_WITH(open_source(kValley + ".par#4"), ContainsSubstring("from: Valley, Box, Spiral (julia)"));
    CHECK_THROWS_WITH(open_source(kValley + ".par#spiral"), ContainsSubstring("its formula is julia"));
    // Its bottom edge runs from 0.1 to 0.3 + 0.1i.
    const View box = load_scene(kValley + ".par#2").subject.view;
    CHECK(box.center[0] == Approx(0.15));
    CHECK(box.center[1] == Approx(0.15));
    CHECK(box.span == Approx(std::hypot(0.2, 0.1)));
    CHECK(box.rotation == Approx(std::atan(0.5) * 180 / std::numbers::pi));
}

TEST_CASE("a place that is deeper than doubles opens at the deepest span, and says so") {
    const Opened opened = open_text("Re: -1." + std::string(3000, '7') + "\nIm: 1E-5000\nZoom: 2.5E3000\n", "deep.kfr");
    const Subject& subject = opened.rendering.scene.subject;
    CHECK(subject.view.center[0] == Approx(-16.0 / 9));
    CHECK(subject.view.span < 1e-11);
    check_resolvable(subject);
    CHECK_THAT(opened.notes.at(0), ContainsSubstring("deepest span"));
}

TEST_CASE("a formula is taken if we have it, and else named, and a damaged place names its fault") {
    CHECK(open_text("Re: 0\nIm: 0\nFractalType: 1", "a").rendering.scene.subject.fractal.formula == kBurningShip);
    CHECK(open_text("(formula 'mandel4)\n(view 0 0 1 1)", "a").rendering.scene.subject.fractal.power == 4);
    for (const auto& [text, name, cause] :
         std::vector<std::array<std::string, 3>>{{"Re: 0\nIm: 0\nFractalType: 3", "a.kfr", "Celtic"},
                                                 {"(formula 'newton)(view 0 0 1 1)", "a.xpf", "newton"},
                                                 {"(julia #t)(view 0 0 1 1)", "a.xpf", "Julia"},
                                                 {"A { type=formula formulaname=Nova }", "a.par", "Nova"},
                                                 {"Re: 0,5\nIm: 0", "a.kfr", "Re is \"0,5\""},
                                                 {"Re: 0\nIm: 0\nZoom: -1", "a.kfr", "view.span"},
                                                 {"Colors: 1,2,3", "a.kfr", "no Re:"},
                                                 {"(view 1 2)", "a.xpf", "no (view"},
                                                 {"A { center-mag=1/2 }", "a.par", "too few"},
                                                 {"", "a.par", "no entry"}}) {
        CHECK_THROWS_WITH(open_text(text, name), ContainsSubstring(cause));
    }
}

TEST_CASE("coordinates are read as people copy them") {
    const auto [text, span] =
        GENERATE(table<std::string, double>({{"-1.25 - 0.5i", 3},
                                             {"−1.25 − 0.5j", 3},
                                             {"c = -1.25-0.5*I", 3},
                                             {"-1.25 - i0.5", 3},
                                             {"(-1.25e0, -.5)", 3},
                                             {"[-1.25; -0.5; 0.01]", 0.01},
                                             {"−1.25 − 0.50i   Zoom 300×", 0.01},
                                             {"-1.25 - 0.5i 3.00e2×", 0.01},
                                             {"Re: -1.25\nIm: -0.5\nZoom: 4E2\nIterations: 500", 0.01},
                                             {"Im(c) = -0.5, Re(c) = -1.25, radius 5×10^-3", 0.01},
                                             {"x=-1.25 y=-0.5 size=1e-2", 0.01},
                                             {"center-mag=-1.25/-0.5/200", 0.01},
                                             {"-1.25, -0.5, span 250", 250},
                                             {"-1.5 - 0.75i to -1 - 0.25i", 0.5},
                                             {"(-1.5, -0.75), (-1, -0.25)", 0.5},
                                             {"corners=-1.5/-1/-0.75/-0.25", 0.5},
                                             {"xmin -1.5 xmax -1 ymin -0.75 ymax -0.25", 0.5}}));
    INFO(text);
    const PastedView pasted = with_coordinates(View{}, text).value_or(PastedView{{}, "refused"});
    CHECK(pasted.note.empty());
    CHECK(pasted.view.center == std::array{-1.25, -0.5});
    CHECK(pasted.view.span == Approx(span));
}

TEST_CASE("a third number that can only be a zoom is taken as one, with a word") {
    const PastedView pasted = with_coordinates(View{}, "-1.25275, -0.343, 250").value_or(PastedView{});
    CHECK(pasted.view.span == Approx(0.012));
    CHECK_THAT(pasted.note, ContainsSubstring("250 was taken as a zoom"));
}

TEST_CASE("coordinates survive the clipboard to the last bit, and other text is none") {
    for (const View& view : {View{{-0.1011153731387946, 1.0 / 3}, 3e-9}, View{{0, 0}, 1e5}})
        CHECK(with_coordinates(View{}, coordinates_text(view)).value_or(PastedView{}).view == view);
    for (const char* text : {"1", "1 2 3 4 5", "1, nan", "version = 1", "2i", "1e999 1", "view.center = [1, 2]"})
        CHECK_FALSE(with_coordinates(View{}, text));
}

}  // namespace
}  // namespace buddhabrot
