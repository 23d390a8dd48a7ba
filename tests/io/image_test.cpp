#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfInputFile.h>
#include <png.h>
#include <zlib.h>

#include <cstring>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "io/formats.hpp"
#include "io/images.hpp"
#include "io/source.hpp"
#include "scene/scene_text.hpp"
#include "support/catch.hpp"
#include "support/rendering.hpp"
#include "support/temp_folder.hpp"
#include "tone/develop.hpp"

using namespace buddhabrot;
using namespace std::string_literals;
namespace fs = std::filesystem;

namespace {

// The samples as they are stored, the high byte first.
std::vector<std::uint8_t> png_samples(const fs::path& path) {
    FILE* file = std::fopen(path.c_str(), "rb");
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
    png_infop info = png_create_info_struct(png);
    png_init_io(png, file);
    png_read_png(png, info, PNG_TRANSFORM_IDENTITY, nullptr);
    CHECK(png_get_valid(png, info, PNG_INFO_sRGB) != 0);
    std::vector<std::uint8_t> samples;
    for (png_bytep row : std::span(png_get_rows(png, info), png_get_image_height(png, info))) {
        samples.insert(samples.end(), row, row + png_get_rowbytes(png, info));
    }
    png_destroy_read_struct(&png, &info, nullptr);
    std::fclose(file);
    return samples;
}

std::string png_chunk(const std::string& type, const std::string& content) {
    std::string chunk = "size" + type + content + "csum";
    auto* bytes = reinterpret_cast<png_bytep>(chunk.data());
    png_save_uint_32(bytes, content.size());
    png_save_uint_32(bytes + 8 + content.size(), crc32_z(0, bytes + 4, 4 + content.size()));
    return chunk;
}

std::string deflated(const std::string& text) {
    std::string packed(compressBound(text.size()), '\0');
    uLongf size = packed.size();
    compress(reinterpret_cast<Bytef*>(packed.data()), &size, reinterpret_cast<const Bytef*>(text.data()), text.size());
    return packed.substr(0, size);
}

std::string png_with(const std::string& chunk) {
    return std::string(kPngMagic) + png_chunk("IHDR", std::string(13, '\1')) + png_chunk("IDAT", "pixels") + chunk +
           png_chunk("IEND", "");
}

}  // namespace

TEST_CASE("an 8-bit PNG holds the developed picture, also across bands") {
    const TempFolder folder;
    const Rendering rendering = ramp_rendering({2100, 1001}, 1);
    write_output(folder / "a.png", rendering);
    CHECK((png_samples(folder / "a.png") == develop(rendering.estimate.density, rendering.scene)));
}

TEST_CASE("a 16-bit PNG holds the developed picture, at the levels given") {
    const TempFolder folder;
    const Rendering rendering = ramp_rendering({7, 5}, 3);
    Levels levels;
    for (LayerLevels& layer : levels) layer.range = {0, 100};
    write_output(folder / "a.png", rendering, {.bits = 16, .levels = &levels});
    std::vector<std::uint16_t> picture(3 * rendering.scene.subject.size.pixels());
    Developer(rendering.estimate.density, rendering.scene, levels).rows(0, std::span(picture));
    std::vector<std::uint8_t> expected;
    for (const std::uint16_t sample : picture) {
        expected.push_back(sample >> 8);
        expected.push_back(sample & 0xff);
    }
    CHECK(png_samples(folder / "a.png") == expected);
}

TEST_CASE("a transparent picture over black is the opaque one, and an EXR has the same alpha") {
    const TempFolder folder;
    Rendering rendering = ramp_rendering({40, 30}, 3);
    rendering.scene.look.coloring = Coloring::kMix;
    for (LayerLook& layer : rendering.scene.look.layers) layer.levels = {100, 2000};
    write_output(folder / "opaque.png", rendering);
    rendering.scene.look.transparent = true;
    write_output(folder / "clear.png", rendering);
    write_output(folder / "clear.exr", rendering);
    const auto opaque = png_samples(folder / "opaque.png");
    const auto clear = png_samples(folder / "clear.png");
    std::vector<float> alpha(opaque.size() / 3);
    REQUIRE(clear.size() == 4 * alpha.size());

    Imf::InputFile file((folder / "clear.exr").c_str());
    Imf::FrameBuffer frame;
    frame.insert("A", Imf::Slice::Make(Imf::FLOAT, alpha.data(), file.header().dataWindow()));
    file.setFrameBuffer(frame);
    file.readPixels(0, 29);
    CHECK(std::ranges::min(alpha) < 0.5);
    for (std::size_t pixel = 0; pixel < alpha.size(); ++pixel) {
        const double stored = clear[4 * pixel + 3];
        REQUIRE(std::abs(255 * alpha[pixel] - stored) <= 1);
        for (int channel = 0; channel < 3; ++channel)
            REQUIRE(std::lround(clear[4 * pixel + channel] * stored / 255) == opaque[3 * pixel + channel]);
    }
}

TEST_CASE("an EXR holds each layer's density exactly") {
    const TempFolder folder;
    for (const auto& names :
         std::vector<std::vector<const char*>>{{"Y"}, {"R", "G"}, {"R", "G", "B", "layer4", "layer5"}}) {
        const Rendering rendering = ramp_rendering({31, 300}, static_cast<int>(names.size()));
        write_output(folder / "a.exr", rendering);
        Imf::InputFile file((folder / "a.exr").c_str());
        Density read({31, 300}, static_cast<int>(names.size()));
        Imf::FrameBuffer frame;
        for (int layer = 0; layer < read.layers; ++layer) {
            frame.insert(names[layer],
                         Imf::Slice::Make(Imf::FLOAT, read.layer(layer).data(), file.header().dataWindow()));
        }
        file.setFrameBuffer(frame);
        file.readPixels(0, 299);
        CHECK((read.values == rendering.estimate.density.values));
    }
}

TEST_CASE("a .npy file is NumPy's format 1.0, shaped (layers, height, width)") {
    const TempFolder folder;
    write_output(folder / "a.npy", ramp_rendering({3, 2}, 4));
    const std::string bytes = folder.read("a.npy");
    REQUIRE(bytes.size() == 128 + 24 * sizeof(float));
    CHECK(bytes.starts_with("\223NUMPY\1\0\166\0{'descr': '<f4', 'fortran_order': False, 'shape': (4, 2, 3), } "s));
    CHECK(bytes.substr(127, 9) == "\n\0\0\x80\xbf\0\0\x40\xbf"s);
}

TEST_CASE("every file that holds a scene gives it back exactly, under any name") {
    const TempFolder folder;
    const Rendering rendering = ramp_rendering({9, 40}, 3);
    fs::create_directory(folder / "mes créations {0} %s");
    for (const std::string extension : {".png", ".PNG", ".tif", ".TIFF", ".jpg", ".jpeg", ".Exr", ".ckpt", ".TOML"}) {
        const fs::path path = folder / ("mes créations {0} %s/été" + extension);
        INFO(path);
        check_output(path);
        write_output(path, rendering);
        CHECK(load_scene(path) == rendering.scene);
        fs::rename(path, folder / "renamed.dat");
        const Opened opened = open_source(folder / "renamed.dat");
        CHECK(opened.rendering.scene == rendering.scene);
        CHECK(opened.is_checkpoint == (extension == ".ckpt"));
    }
}

TEST_CASE("a truncated image is refused by name") {
    const TempFolder folder;
    for (const std::string name : {"a.png", "a.exr"}) {
        write_output(folder / name, ramp_rendering({9, 40}, 3));
        const std::string whole = folder.read(name);
        for (std::size_t cut = 1; cut <= whole.size(); cut += 17) {
            INFO(name << " without " << cut);
            REQUIRE_THROWS_WITH(load_scene(folder.write(name, whole.substr(0, whole.size() - cut))),
                                ContainsSubstring(name + ": "));
        }
    }
}

TEST_CASE("a scene that an image tool moved or compressed is still found") {
    const TempFolder folder;
    const std::string scene = "view.span = 0.5";
    for (const std::string& chunk : {png_chunk("tEXt", "buddhabrot-scene\0"s + scene),
                                     png_chunk("zTXt", "buddhabrot-scene\0\0"s + deflated(scene)),
                                     png_chunk("iTXt", "buddhabrot-scene\0\0\0en\0\0"s + scene),
                                     png_chunk("iTXt", "Buddhabrot-scene\0\1\0\0\0"s + deflated(scene))}) {
        CHECK(load_scene(folder.write("a.png", png_with(chunk))).subject.view.span == 0.5);
    }
}

TEST_CASE("a PNG with no scene, a damaged one or a huge one says which") {
    const TempFolder folder;
    const auto load = [&](const std::string& chunk) { return load_scene(folder.write("a.png", png_with(chunk))); };
    CHECK_THROWS_WITH(load(""), ContainsSubstring("a.png: this PNG has no scene"));
    std::string damaged = png_chunk("tEXt", "buddhabrot-scene\0view.span = 5"s);
    damaged[damaged.size() - 5] = '6';
    CHECK_THROWS_WITH(load(damaged), ContainsSubstring("damaged"));
    CHECK_THROWS_WITH(load(png_chunk("zTXt", "buddhabrot-scene\0\0"s + deflated(std::string(2 * kMaxSceneBytes, ' ')))),
                      ContainsSubstring("larger than the limit"));
}

TEST_CASE("a cancelled output leaves the old file, and nothing beside it") {
    const std::atomic<bool> cancelled = true;
    for (const std::string name : {"a.png", "a.tif", "a.jpg", "a.exr", "a.npy", "a.ckpt"}) {
        const TempFolder folder;
        CHECK_THROWS(write_output(folder.write(name, "old"), ramp_rendering({9, 4}, 1), {.cancelled = &cancelled}));
        CHECK(folder.read(name) == "old");
        CHECK(folder.names() == std::vector{name});
    }
}

TEST_CASE("replacing a file keeps its permissions, and a link to it") {
    const TempFolder folder;
    const fs::perms private_file = fs::perms::owner_read | fs::perms::owner_write;
    fs::permissions(folder.write("real", "old"), private_file);
    fs::create_symlink("real", folder / "link");
    write_file(folder / "link", "new");
    CHECK(fs::is_symlink(folder / "link"));
    CHECK(folder.read("real") == "new");
    CHECK(fs::status(folder / "real").permissions() == private_file);
}

TEST_CASE("a fresh name is never that of a file") {
    const TempFolder folder;
    for (int i = 0; i < 5; ++i) write_file(fresh_path(folder.path(), "picture", ".png"), "");
    CHECK(folder.names().size() == 5);
}
