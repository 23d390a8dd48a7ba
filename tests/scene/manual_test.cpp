#include "base/files.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"
#include "scene/settings.hpp"
#include "support/catch.hpp"

using namespace buddhabrot;

TEST_CASE("the manual gives every key of the subject with its default and its values") {
    const std::string manual = read_file(BUDDHABROT_SOURCE_FOLDER "/docs/scenes.md", kMaxSceneBytes);
    for (const Setting& each : subject_settings()) {
        const std::string row = "| `" + std::string(each.key) + "` | `" + value_text(each, each.get({}, 0)) + "` | " +
                                allowed_values(each) + " |";
        INFO(row);
        CHECK(manual.find(row) != std::string::npos);
    }
    const std::size_t example = manual.find("```toml\n") + 8;
    CHECK(scene_from_text(manual.substr(example, manual.find("```", example) - example), "example")
              .subject.layers.size() == 2);
}

TEST_CASE("the manual gives every key of the look with its values") {
    const std::string manual = read_file(BUDDHABROT_SOURCE_FOLDER "/docs/look.md", kMaxSceneBytes);
    for (const Setting& each : look_settings()) {
        INFO(each.key);
        const std::size_t row = manual.find("| `" + std::string(each.key) + "` |");
        REQUIRE(row != std::string::npos);
        CHECK(manual.find(allowed_values(each), row) < manual.find('\n', row));
    }
}

TEST_CASE("the gallery shows every preset") {
    const std::filesystem::path docs = BUDDHABROT_SOURCE_FOLDER "/docs";
    const std::string gallery = read_file(docs / "gallery.md", kMaxSceneBytes);
    for (const Preset& preset : presets()) {
        const std::string image = "../assets/gallery/" + std::string(preset.name) + ".jpg";
        INFO(image);
        CHECK(gallery.find(image) != std::string::npos);
        CHECK(std::filesystem::exists(docs / image));
    }
}
