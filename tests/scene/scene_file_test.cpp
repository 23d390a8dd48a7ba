#include <cmath>
#include <locale>
#include <random>

#include "base/files.hpp"
#include "base/text.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"

using namespace buddhabrot;

namespace {

const std::string kClean = R"(# A scene.
version = 1

[fractal]
formula = "tricorn"
power = 2.5

[view]
center = [-0.75, 0.1]
span = 3e-09

[image]
size = [640, 480]

[look]
colormap = "PuBu"
reversed = true

[[layer]]
max_iterations = 1e6
orbits = "bounded"
color = "#ff8000"
)";

Scene parse(const std::string& text) {
    return scene_from_text(text, "a.toml");
}

template <class Action>
std::string refusal_of(Action action) {
    try {
        action();
    } catch (const InputError& error) {
        return error.what();
    }
    return "no refusal";
}

std::string refusal(const std::string& text) {
    return refusal_of([&] { parse(text); });
}

// From Latin-1.
std::string widened(const std::string& text, std::size_t unit, bool big_endian) {
    std::string wide;
    const std::string zeros(unit - 1, '\0');
    for (const char letter : text) wide += big_endian ? zeros + letter : letter + zeros;
    return wide;
}

Value random_value(const Setting& setting, std::mt19937_64& random) {
    if (setting.kind == ValueKind::kFlag) return random() % 2 == 0;
    if (setting.kind == ValueKind::kExpression)
        return std::string(std::array{"0", "tricorn", "c² − 0.3i", "a*sin(z) + prev"}[random() % 4]);
    if (setting.kind == ValueKind::kChoice) return std::string(setting.choices[random() % setting.choices.size()]);
    if (setting.optional && random() % 4 == 0) return Automatic{};
    const Shape& shape = setting.shape;
    const std::size_t rows =
        std::max<std::size_t>(1, shape.least_rows + random() % (shape.most_rows - shape.least_rows + 1));
    Numbers numbers(rows * shape.columns);
    const bool in_8_bits = shape.ends_in_color && random() % 2 == 0;
    for (double& number : numbers) {
        // Every magnitude from the bounds down, with all of its digits.
        const double share = std::pow(std::uniform_real_distribution<double>()(random), 1 + random() % 40);
        const double middle = std::max(setting.bounds.least, 0.0);
        number = std::lerp(middle, random() % 2 == 0 ? setting.bounds.least : setting.bounds.most, share);
        if (setting.kind == ValueKind::kWhole) number = std::round(number);
        if (in_8_bits) number = static_cast<double>(random() % 256) / 255;
    }
    return numbers;
}

Scene random_scene(std::mt19937_64& random) {
    Scene scene;
    scene.subject.layers.resize(1 + random() % kMaxLayers);
    for (const Slot& slot : slots(scene.subject.layers.size())) {
        Scene changed = scene;
        if (refusal_of([&] {
                slot.set(changed, random_value(*slot.setting, random));
                validate(changed);
            }) == "no refusal")
            scene = changed;
    }
    // A file does not hold the looks of layers that the scene lacks.
    for (std::size_t layer = scene.subject.layers.size(); layer < kMaxLayers; ++layer) {
        scene.look.layers[layer] = default_look(scene.subject).layers[layer];
    }
    return scene;
}

}  // namespace

TEST_CASE("a scene file gives the values written in it, and defaults for the rest") {
    const Scene scene = parse(kClean);
    CHECK(scene.subject.fractal.formula.name == "tricorn");
    CHECK(scene.subject.fractal.power == 2.5);
    CHECK(scene.subject.fractal.region_of_c() == Box{-2, -2, 2, 2});
    CHECK(scene.subject.view == View{{-0.75, 0.1}, 3e-9, 90, kBuddhabrotAxes});
    CHECK(scene.subject.size == Size{640, 480});
    CHECK(scene.subject.layers == std::vector<Layer>{{1'000'000, Orbits::kBounded, 0, 0, Weight::kCount}});
    CHECK(scene.look.colormap == "PuBu");
    CHECK(scene.look.reversed);
    CHECK(scene.look.layers[0].color == Color{1, 128.0 / 255, 0});
}

TEST_CASE("any scene survives a round trip through text exactly") {
    std::mt19937_64 random(1);
    for (int trial = 0; trial < 100; ++trial) {
        const Scene scene = random_scene(random);
        const std::string text = scene_to_text(scene);
        INFO(text);
        REQUIRE(parse(text) == scene);
        REQUIRE(parse(scene_to_short_text(scene)) == scene);
    }
    for (const Preset& preset : presets()) CHECK(parse(scene_to_short_text(preset.scene())) == preset.scene());
}

TEST_CASE("a mutated scene file is read or refused, and nothing else") {
    std::mt19937_64 random(2);
    const std::string original = scene_to_text(parse(kClean));
    const std::string letters = "[]{}\"'.,=#\n -0e9\\\xff";
    int refused = 0;
    for (int trial = 0; trial < 2000; ++trial) {
        std::string text = original;
        for (int edit = 0; edit < 2; ++edit) {
            text.replace(random() % text.size(), random() % 3, random() % 3, letters[random() % letters.size()]);
        }
        refused += refusal(text).starts_with("a.toml:") ? 1 : 0;
    }
    CHECK(refused > 1000);
}

TEST_CASE("a scene reads the same however it was saved") {
    const std::string windows = replaced(kClean, "\n", "\r\n");
    const std::string latin1 = "# Caf\xe9 \x93quoted\x94\n" + kClean;
    std::string upper = kClean;
    for (char& letter : upper) letter = std::toupper(letter, std::locale::classic());
    for (const std::string& text :
         {"\xef\xbb\xbf" + kClean, windows, windows + '\x1a', replaced(kClean, "\n", "\r"), latin1, upper,
          "```toml\n" + kClean + "```", "\xff\xfe" + widened(windows, 2, false), "\xfe\xff" + widened(latin1, 2, true),
          std::string("\xff\xfe\0\0", 4) + widened(kClean, 4, false),
          std::string("\0\0\xfe\xff", 4) + widened(kClean, 4, true), replaced(kClean, " = ", "\xc2\xa0=\t"),
          replaced(kClean, "span", "\"Span\""), replaced(kClean, "[[layer]]", "[layer]"),
          replaced(kClean, "[[layer]]", "[layer.1]")}) {
        INFO(text);
        CHECK(parse(text) == parse(kClean));
    }
}

TEST_CASE("UTF-16 that has no byte-order mark, or is damaged, is refused with the cause") {
    for (const bool big_endian : {false, true})
        CHECK_THAT(refusal(widened(kClean, 2, big_endian)), ContainsSubstring("a.toml") && ContainsSubstring("UTF-16"));
    CHECK_THAT(refusal("\xff\xfe" + widened(kClean, 2, false) + "\x3c\xd8"), ContainsSubstring("damaged"));
}

TEST_CASE("letters of two, three and four bytes come through UTF-16") {
    using namespace std::string_view_literals;
    CHECK(decode_text("\xff\xfe\xe9\x00\x12\x22\x3c\xd8\x0c\xdf"sv) == "é−\U0001F30C");
}

TEST_CASE("scenes do not depend on the locale") {
    struct DecimalComma : std::numpunct<char> {
        char do_decimal_point() const override { return ','; }
        char do_thousands_sep() const override { return '.'; }
        std::string do_grouping() const override { return "\3"; }
    };
    const std::string text = scene_to_text(parse(kClean));
    const std::locale before = std::locale::global(std::locale(std::locale::classic(), new DecimalComma));
    const std::string again = scene_to_text(parse(kClean));
    std::locale::global(before);
    CHECK(again == text);
}

TEST_CASE("a bad scene is refused with its file, line and cause") {
    const std::vector<std::array<std::string, 4>> cases{
        {"power = 2.5", "power = 2,5", "a.toml:6: ", "decimals with a point"},
        {"power = 2.5", "power = \"2,5\"", "a.toml:6: ", "decimals with a point"},
        {"[-0.75, 0.1]", "[-0,75, 0,1]", "a.toml:9: ", "decimals with a point"},
        {"power = 2.5", "power = 1", "a.toml:6: ", "fractal.power must be a number above 1 and up to 16, not 1"},
        {"power = 2.5", "power = nan", "a.toml:6: ", "fractal.power"},
        {"span = 3e-09", "rotation = inf", "a.toml:10: ", "view.rotation must be a number that is finite"},
        {"span = 3e-09", "span = 0", "a.toml:10: ", "view.span"},
        {"span = 3e-09", "span = true", "a.toml:10: ", "view.span"},
        {"span = 3e-09", "span = []", "a.toml:10: ", "view.span"},
        {"span = 3e-09", "axes = [[1, 0, 2, 0], [2, 0, 4, 0]]", "a.toml:10: ", "view.axes is degenerate"},
        {"span = 3e-09", "axes = [[1, 0, 0, 0], [0, 0, 0, 0]]", "a.toml:10: ", "view.axes is degenerate"},
        {"span = 3e-09", "axes = [[1, 0, 0], [0, 0, 1, 0, 0]]", "a.toml:10: ", "2 rows of 4 numbers"},
        {"power = 2.5", "region = [1, 0, -1, 1]", "a.toml:6: ", "fractal.region has re_min (1) above re_max (-1)"},
        {"power = 2.5", "start = [0, 1, 0, 0]", "a.toml:6: ", "fractal.start has im_min (1) above im_max (0)"},
        {"center", "centre", "a.toml:9: ", "unknown key view.centre; did you mean center?"},
        {"[view]", "[[keyframe]]", "a.toml:8: ", "an animation, not a scene"},
        {"[view]", "[veiw]", "a.toml:8: ", "did you mean view?"},
        {"power", "span", "a.toml:6: ", "did you mean view.span?"},
        {"\"bounded\"", "\"bound\"", "a.toml:21: ", "did you mean bounded?"},
        {"\"bounded\"", "bounded", "a.toml:21: ", "in quotes"},
        {"1e6", "1.5", "a.toml:20: ", "layer 1: max_iterations must be a whole number from 1 to 100000000"},
        {"1e6", "500\nmin_iterations = 900",
         "a.toml:21: ", "layer 1: min_iterations (900) is above max_iterations (500)"},
        {"[640, 480]", "[640, 0]", "a.toml:13: ", "image.size"},
        {"[640, 480]", "[300000, 100]", "a.toml:13: ", "262144"},
        {"version = 1", "version = 2\nnew_key = 1", "a.toml:2: ", "version 2 is newer"},
        {"[[layer]]",
         "[[layer]]\n[[layer]]\n[[layer]]\n[[layer]]\n[[layer]]\n[[layer]]\n[[layer]]\n[[layer]]\n[[layer]]",
         "a.toml:27: ", "1 to 8 layers"},
        {"span = 3e-09", "span = 1\n\"SPAN\" = 2", "a.toml:10: ", "twice"},
        {"2.5", std::string(5000, '['), "a.toml:6: ", "nested deeper"},
        {"power", replaced(std::string(100'000, '.'), ".", "a.") + "a", "a.toml:6: ", "nested deeper"},
        {"# A scene.", std::string(kMaxSceneBytes, '#'), "a.toml: ", "larger than the limit"},
        {kClean, "# Nothing\n", "a.toml: ", "is empty"},
    };
    for (const auto& [from, to, place, cause] : cases) {
        const std::string message = refusal(replaced(kClean, from, to));
        INFO(message);
        CHECK(message.starts_with(place));
        CHECK_THAT(message, ContainsSubstring(cause));
    }
}

TEST_CASE("the flag --set changes one setting, with or without brackets and quotes") {
    const std::vector<std::string> changes{"view.span=.5",
                                           "VIEW.Center=-1,0.25",
                                           "layer.2.orbits=All",
                                           "layer.skip=3",
                                           "layer.2.color=#00f",
                                           "image.size=30x20",
                                           "look.reversed = false",
                                           "fractal.region=[0, 0, 1e0, 1]",
                                           "layer.1.max_iterations=1_000"};
    Scene expected = parse(kClean);
    expected.subject.view.span = 0.5;
    expected.subject.view.center = {-1, 0.25};
    expected.subject.layers = {{1000, Orbits::kBounded, 0, 3}, {5000, Orbits::kAll, 0, 3}};
    expected.subject.size = {30, 20};
    expected.subject.fractal.region = Box{0, 0, 1, 1};
    expected.look.reversed = false;
    expected.look.layers[1].color = {0, 0, 1};
    CHECK(with_settings(parse(kClean), changes) == expected);
}

TEST_CASE("the flag --set takes every value as a scene file writes it") {
    std::mt19937_64 random(3);
    for (int trial = 0; trial < 20; ++trial) {
        const Scene scene = random_scene(random);
        std::vector<std::string> changes;
        for (const Slot& slot : slots(scene.subject.layers.size())) {
            changes.push_back(slot.key() + '=' + value_text(*slot.setting, slot.get(scene)));
        }
        REQUIRE(scene_to_text(with_settings({}, changes)) == scene_to_text(scene));
    }
}

TEST_CASE("a bad --set is refused by name") {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"view.span", "KEY=VALUE"},
        {"view.span=", "view.span must be"},
        {"view.span=0,5", "decimals with a point"},
        {"view.span=1e999", "view.span must be"},
        {"view.spam=1", "did you mean span?"},
        {"span=1", "did you mean view.span?"},
        {"layer.0.skip=1", "no layer 0"},
        {"layer.3.skip=1", "before layer 2"},
        {"layer.1.min_iterations=6000", "is above max_iterations (5000)"},
    };
    for (const auto& each : cases) {
        CHECK_THAT(refusal_of([&] { with_settings({}, std::vector{each.first}); }), ContainsSubstring(each.second));
    }
}

TEST_CASE("a scene with no display keys gets a look that suits its layers") {
    CHECK(parse("[[layer]]").look.coloring == Coloring::kColormap);
    CHECK(parse("[[layer]]\n[[layer]]\n[[layer]]").look.coloring == Coloring::kMix);
    CHECK(parse("[[layer]]\nweight = 'c_re'\n[[layer]]\nweight = 'c_im'").look.coloring == Coloring::kOrigin);
}

TEST_CASE("a scene that can plot nothing says why") {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"layer = [{max_iterations = 50, skip = 49}]", "skip (49)"},
        {"layer = [{max_iterations = 50, skip = 48}]", "not empty"},
        {"layer = [{max_iterations = 50, skip = 50, orbits = 'all'}]", "skip (50)"},
        {"layer = [{max_iterations = 50, skip = 49, orbits = 'bounded'}]", "not empty"},
        {"layer = [{max_iterations = 1}]", "2 or more"},
        {"layer = [{max_iterations = 1}, {}]", "not empty"},
        {"fractal.region = [-0.1, -0.1, 0.1, 0.1]", "nothing in the region escapes"},
        {"fractal.region = [0, 0, 0.26, 0]", "not empty"},
        {"fractal.region = [3, 3, 4, 4]", "outside the escape circle"},
        {"fractal = {region = [-4, 0, -3, 0], start = [2, 0, 2, 0]}", "not empty"},
        {"view.center = [10, 0]", "no orbit reaches the view"},
        {"fractal.region = [-2, 0, 1, 0]\nlayer.weight = 'c_im'", "weight is 0"},
    };
    for (const auto& [text, cause] : cases) {
        INFO(text);
        CHECK_THAT(why_empty(parse(text).subject).value_or("not empty"), ContainsSubstring(cause));
    }
}

TEST_CASE("the least span that a refusal names is accepted") {
    for (const int side : {1, 7, 100, 1080, 16384}) {
        Subject subject;
        subject.size = {side, side};
        subject.view.span = 1e-20;
        const std::string message = refusal_of([&] { check_resolvable(subject); });
        subject.view.span = std::stod(message.substr(message.rfind(' ')));
        CHECK_NOTHROW(check_resolvable(subject));
    }
}

TEST_CASE("presets are found in any letter case, and a near name is suggested") {
    CHECK(presets()[0].name == "nebulabrot");
    CHECK(preset_scene("NebulaBrot").subject.layers.size() == 3);
    CHECK_THAT(refusal_of([] { preset_scene("nebulabort"); }), ContainsSubstring("did you mean nebulabrot?"));
}
