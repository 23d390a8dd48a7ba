// Other programs' files, and pasted coordinates.
#include <algorithm>
#include <numbers>

#include "base/files.hpp"
#include "base/text.hpp"
#include "io/places/place.hpp"
#include "io/source.hpp"
#include "scene/julia.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"
#include "support/temp_folder.hpp"

namespace buddhabrot {
namespace {

const std::string kValley = BUDDHABROT_SOURCE_FOLDER "/tests/io/places/valley";

TEST_CASE("each program's file opens at its place, in any encoding, line ends and letter case, and under any name") {
    const auto [extension, entry] =
        GENERATE(table<std::string, std::string>({{".kfr", ""}, {".f3.toml", ""}, {".xpf", ""}, {".par", "#valley"}}));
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
    CHECK_THROWS_WITH(open_source(kValley + ".par#4"), ContainsSubstring("from: Valley, Box, Spiral (lyapunov)"));
    CHECK_THROWS_WITH(open_source(kValley + ".par#spiral"), ContainsSubstring("cannot draw its formula, lyapunov"));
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

const std::string kAnyView = "(view 0 0 3 3)\n";

Fractal fractal_of(const std::string& text, const std::string& name) {
    return open_text(text, name).rendering.scene.subject.fractal;
}

TEST_CASE("another program's formula gives the orbit that it has there") {
    const Complex c(-0.3, 0.2);
    const Complex p(0.05, 0.25);
    const Complex i(0, 1);
    const Complex square = c * c;
    const Complex ship(0.3, 0.2);
    struct Case {
        std::string text;
        std::string name;
        int steps;
        Complex z;
    };
    const std::string user = kAnyView + "(formula 'user)";
    for (const auto& [text, name, steps, z] : std::vector<Case>{
             {"FractalType: 3", "a.kfr", 2, Complex(std::abs(square.real()), square.imag()) + c},
             {"FractalType: 4\nPower: 3", "a.kfr", 2, c - std::conj(square * c)},
             {"FractalType: 4\nPower: 5", "a.kfr", 2, c + std::conj(square * square * c)},
             {"FractalType: 43\nFactorAI: 2\nSeedR: 0.05\nSeedI: 0.25", "a.kfr", 1,
              (1.0 + 2.0 * i) * p * p - p * p * p + c},
             {"FractalType: 56", "a.kfr", 2, square * ship + c},
             {"UseHybridFormula: 1\nHybridFormula: 0/1|0,0,0,0,2,2,0;1,1,0,0,1,1,0;1|0,0,0,1,2,1,0;0,0,0,0,0,0,0;0",
              "a.kfr", 2, std::pow(std::conj(2.0 * square - ship), 2) + c},
             {"[[formula]]\nabs_x = true\nneg_y = true\npower = 3", "a.f3.toml", 2, std::pow(std::conj(ship), 3) + c},
             {"[[formula]]\nopcodes = \"store absx sqr mul negy add\"", "a.f3.toml", 2, std::conj(ship * ship * c) + c},
             {kAnyView + "(perturbation 0.05 0.25)", "a.xpf", 1, c + p},
             {kAnyView + "(formula 'phoenix)(julia #f)", "a.xpf", 1, square + c.real()},
             {kAnyView + "(formula 'barnsley)(julia #f)", "a.xpf", 2, (-c - 1.0) * c},
             {user + "(usrform \"C*Z*LOG(Z)\")", "a.xpf", 1, square * std::log(c)},
             {user + "(usrform \"LOGN(5;POWD(Z;{3;1}))+0.2P\")", "a.xpf", 1, std::log(square * c) / std::log(5.0)},
             {user + "(usrform \"RTNI(Z;2;1)(1-Z)+C\")(usrformInit \"RABS(C)\")", "a.xpf", 1, c - 0.7 * std::sqrt(0.3)},
             {"A { type=mandel params=0.05/0.25 }", "a.par", 1, c + p},
             {"A { type=mandel initorbit=0.05/0.25 }", "a.par", 1, p * p + c},
             {"A { type=burning-ship params=0.05/0.25/3 }", "a.par", 1, std::pow(Complex(0.25, -0.45), 3) + c},
             {"A { type=burning-ship }", "a.par", 2, std::conj(ship * ship) + c},
             {"https://xaos.app?(formula%20'mandel3)(view -0.2 1.1 0.05 0.05)", "clipboard", 2, square * c + c},
             {"A { type=manzpower params=0/0/2/1 }", "a.par", 1, std::pow(c, 2.0 + i) + c},
             {"A { type=mandelfn function=cosxx params=0.05/0.25 }", "a.par", 1, c * std::conj(std::cos(c + p))},
             {"A { type=mandphoenixclx params=0/0/0.5/0/3 }", "a.par", 1, 2.0 * square * c}}) {
        INFO(text);
        const Fractal fractal = fractal_of(text, name);
        Orbit orbit(fractal, middle_of(fractal.start), c);
        for (int step = 0; step < steps; ++step) orbit.step();
        CHECK(std::abs(orbit.z() - z) < 1e-12);
    }
}

TEST_CASE("a formula that has a name here gets it, and every one of Kalles Fraktaler's opens") {
    CHECK(fractal_of("FractalType: 1", "a.kfr").formula == kBurningShip);
    CHECK(fractal_of("[[formula]]\nneg_y = true", "a.toml").formula == kTricorn);
    CHECK(fractal_of(kAnyView + "(formula 'user)", "a").formula == kBurningShip);
    CHECK(fractal_of(kAnyView + "(formula 'user)(usrform \"z^3+c\")", "a").typed.text() == "z^3+c");
    CHECK(fractal_of("A { type=burning-ship params=0/0/2 }", "a.par").typed.text() == "(|re(z)| - i*|im(z)|)^2 + c");
    Fractal quartic;
    quartic.power = 4;
    CHECK(fractal_of(kAnyView + "(formula 'mandel4)", "a") == quartic);
    CHECK(fractal_of("A { type=manzpower params=0/0/4/0 }", "a.par") == quartic);
    for (int type = 0; type <= 102; ++type)
        CHECK_NOTHROW(fractal_of("Re: 0\nIm: 0\nFractalType: " + std::to_string(type), "a.kfr"));
}

TEST_CASE("a file that is not ours is told which are, and a scene under any name is told its fault") {
    for (const char* text :
         {"Valley {\nlayer:\n  caption=\"One\"\n}", "Dear diary", "{\"view\": [1, 2]}", "\x7f\x01\x02"})
        CHECK_THROWS_WITH(open_text(text, "place.upr"), ContainsSubstring("place.upr") && ContainsSubstring(".kfr"));
    CHECK_THROWS_WITH(open_text("[view]\nspan = 0,5", "clipboard"), ContainsSubstring("clipboard:2"));
}

TEST_CASE("a Julia set opens as the Julia Buddhabrot of its c, at its place") {
    const auto [text, name, c] = GENERATE(table<std::string, std::string, Complex>(
        {{"(julia #t)(juliaseed 0.285 0.01)(view 0.5 0 2 2)", "a.xpf", {0.285, 0.01}},
         {"(formula 'barnsley)(view 0.5 0 2 2)", "a.xpf", {-0.6, 1.1}},
         {"A { type=julia params=-0.8/0.156 center-mag=0.5/0/1 }", "a.par", {-0.8, 0.156}}}));
    const Subject subject = open_text(text, name).rendering.scene.subject;
    CHECK(is_julia(subject.fractal));
    CHECK(middle_of(subject.fractal.region_of_c()) == c);
    CHECK(subject.view == View{{0.5, 0}, 2, 0});
}

TEST_CASE("a place in a transformed plane is found in the plain one, and what is left out is named") {
    // 1/μ at 2i is −i/2, and its derivative there is 1/4.
    const View view = open_text("(plane 1)(view 0 2 0.001 0.001)", "a.xpf").rendering.scene.subject.view;
    CHECK(view.center[1] == Approx(-0.5));
    CHECK(view.span == Approx(0.00025));
    const View inverted = open_text("A { invert=0.5/1/0 center-mag=2/0/2000 }", "a.par").rendering.scene.subject.view;
    CHECK(inverted.center[0] == Approx(1.5));
    for (const auto& [text, name, note] : std::vector<std::array<std::string, 3>>{
             {"(plane 1)" + kAnyView, "a.xpf", "plane 1 is undone, so it opens whole"},
             {"(formula 'magnet)" + kAnyView, "a.xpf", "converging"},
             {"A { invert=-1 }", "a.par", "inversion is undone, so it opens whole"},
             {"A { bailoutest=real }", "a.par", "bailoutest=real"},
             {"A { center-mag=0/0/1/2 }", "a.par", "stretch"},
             {"Re: 0\nIm: 0\nStretchAmount: 2", "a.kfr", "stretch"},
             {"[location]\n[transform]\nexponential_map = true", "a.f3.toml", "exponential map"}}) {
        CHECK_THAT(open_text(text, name).notes.back(), ContainsSubstring(note));
    }
}

TEST_CASE("a formula that we cannot say is refused with the reason, and a damaged place names its fault") {
    const std::string nested =
        "UseHybridFormula: 1\nHybridFormula: 0/1" + replaced(std::string(99, '|'), "|", "|1,1,0,0,2,1,0");
    for (const auto& [text, name, cause] : std::vector<std::array<std::string, 3>>{
             {"FractalType: 103", "a.kfr", "FractalType 103"},
             {nested, "a.kfr", "1000"},
             {kAnyView + "(formula 'user)(usrform \"" + replaced(std::string(99, '('), "(", "sqr(") + "z" +
                  std::string(99, ')') + "\")",
              "a.xpf", "1000"},
             {"[[formula]]\n[[formula]]\nabs_x = true", "a.f3.toml", "take turns"},
             {"[location]\nreal = \"x\"", "a.f3.toml", "location.real is \"x\""},
             {kAnyView + "(formula 'burningship)", "a.xpf", "none of XaoS's"},
             {kAnyView + "(formula 'mandel7)", "a.xpf", "none of XaoS's"},
             {kAnyView + "(formula 'spider)", "a.xpf", "second number"},
             {kAnyView + "(formula 'user)(usrform \"z^n+c\")", "a.xpf", "step"},
             {"A { type=formula formulaname=Nova }", "a.par", "Nova"},
             {"A { type=lambda }", "a.par", "needs params"},
             {"A { z = 0: z = z*z + pixel, |z| < 4 }", "a.frm", "fractal.formula"},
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
