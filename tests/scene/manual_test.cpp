#include "base/files.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"
#include "support/catch.hpp"

using namespace buddhabrot;

TEST_CASE("the manual's first scene file opens") {
    const std::string manual = read_file(BUDDHABROT_SOURCE_FOLDER "/docs/scenes.md", kMaxSceneBytes);
    const std::size_t example = manual.find("```toml\n") + 8;
    CHECK(scene_from_text(manual.substr(example, manual.find("```", example) - example), "example")
              .subject.layers.size() == 2);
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
