// TIFF and JPEG, and the size in print.
#include <cstdio>
#include <sstream>

// It needs <cstdio> first.
#include <jpeglib.h>

#include "io/formats.hpp"
#include "io/images.hpp"
#include "io/source.hpp"
#include "scene/orbit.hpp"
#include "scene/scene_text.hpp"
#include "support/rendering.hpp"
#include "support/temp_folder.hpp"
#include "support/tiff_page.hpp"

using namespace buddhabrot;
using namespace std::string_literals;

TEST_CASE("a TIFF of a size for paper holds the developed picture as one page in strips") {
    const TempFolder folder;
    Rendering rendering = ramp_rendering({601, 515}, 3);
    write_output(folder / "a.tif", rendering, {.dpi = 300});
    const TiffPage full(folder / "a.tif");
    CHECK((full.samples == develop(rendering.estimate.density, rendering.scene)));
    CHECK(full.field<float>(TIFFTAG_XRESOLUTION) == 300);
    CHECK(full.field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_ADOBE_DEFLATE);
    CHECK(TIFFNumberOfDirectories(full.tiff.get()) == 1);
    CHECK(TIFFIsBigEndian(full.tiff.get()) == 0);
    CHECK(TIFFIsTiled(full.tiff.get()) == 0);
    CHECK(tiff_layout({19866, 28087}) == TiffLayout::kStrips);

    rendering.scene.look.transparent = true;
    write_output(folder / "a.tif", rendering, {.bits = 16});
    std::vector<std::uint16_t> expected(4 * full.size.pixels());
    Developer(rendering.estimate.density, rendering.scene, measure_levels(rendering.estimate.density, rendering.scene))
        .rows(0, std::span(expected), Channels::kRgba);
    CHECK((TiffPage<std::uint16_t>(folder / "a.tif").samples == expected));
}

TEST_CASE("a huge TIFF is one page in tiles, with its means at each half size as SubIFDs") {
    const TempFolder folder;
    const Rendering rendering = ramp_rendering({601, 515}, 3);
    const Developer developer(rendering.estimate.density, rendering.scene,
                              measure_levels(rendering.estimate.density, rendering.scene));
    write_tiff_as(tiff_layout({65536, 65536}), folder / "a.tif", raster_of(developer, Channels::kRgb, 8), "", 300);
    const TiffPage full(folder / "a.tif");
    CHECK((full.samples == develop(rendering.estimate.density, rendering.scene)));
    CHECK(TIFFIsTiled(full.tiff.get()) != 0);
    CHECK(TIFFNumberOfDirectories(full.tiff.get()) == 1);
    const TiffPage quarter(folder / "a.tif", 2);
    REQUIRE(quarter.size == Size{151, 129});
    double worst = 0;
    for (int row = 0; row < 128; ++row) {
        for (int column = 0; column < 150; ++column) {
            double sum = 0;
            for (int i = 0; i < 16; ++i) sum += full.at(4 * column + i % 4, 4 * row + i / 4);
            worst = std::max(worst, std::abs(quarter.at(column, row) - sum / 16));
        }
    }
    CHECK(worst <= 1);
}

TEST_CASE("a PNG has a scene that is not ASCII in the chunk for UTF-8") {
    const TempFolder folder;
    Rendering rendering = ramp_rendering({4, 4}, 1);
    set_formula(rendering.scene.subject.fractal, "z² + c/2");
    write_output(folder / "a.png", rendering);
    CHECK_THAT(folder.read("a.png"), ContainsSubstring("iTXtbuddhabrot-scene") && ContainsSubstring("z²"));
    CHECK(load_scene(folder / "a.png") == rendering.scene);
}

TEST_CASE("a JPEG is close to the developed picture, and has its dpi and a profile") {
    const TempFolder folder;
    const Rendering rendering = ramp_rendering({64, 200}, 3);
    write_output(folder / "a.jpg", rendering, {.dpi = 240});
    const std::string bytes = folder.read("a.jpg");
    CHECK_THAT(bytes, ContainsSubstring("ICC_PROFILE") && ContainsSubstring("mntrRGB XYZ "));
    jpeg_error_mgr errors{};
    jpeg_decompress_struct jpeg{};
    jpeg.err = jpeg_std_error(&errors);
    jpeg_create_decompress(&jpeg);
    jpeg_mem_src(&jpeg, reinterpret_cast<const JOCTET*>(bytes.data()), bytes.size());
    jpeg_read_header(&jpeg, TRUE);
    CHECK(jpeg.density_unit == 1);
    CHECK(jpeg.X_density == 240);
    jpeg_start_decompress(&jpeg);
    const std::vector<std::uint8_t> expected = develop(rendering.estimate.density, rendering.scene);
    std::vector<std::uint8_t> decoded(expected.size());
    for (JSAMPROW row = decoded.data(); jpeg.output_scanline < jpeg.output_height; row += std::size_t{3} * 64)
        jpeg_read_scanlines(&jpeg, &row, 1);
    jpeg_destroy_decompress(&jpeg);
    double error = 0;
    for (std::size_t i = 0; i < expected.size(); ++i) error += std::abs(decoded[i] - expected[i]);
    CHECK(error / static_cast<double>(expected.size()) < 1.5);
}

TEST_CASE("a PNG has its dpi in pixels to the metre") {
    const TempFolder folder;
    write_output(folder / "a.png", ramp_rendering({4, 4}, 1), {.dpi = 254});
    CHECK_THAT(folder.read("a.png"), ContainsSubstring("pHYs\0\0\x27\x10\0\0\x27\x10\1"s));
}

TEST_CASE("a JPEG's scene can be longer than one comment, up to the limit") {
    const TempFolder folder;
    const auto round_trip = [&](const std::string& text) {
        write_jpeg(folder / "a.jpg", {{1, 1}, [](int, auto) {}}, text, 0);
        std::istringstream file(folder.read("a.jpg"));
        return jpeg_scene_text(file, "a.jpg");
    };
    const std::string text = std::string(150'000, 'a') + "end";
    CHECK((round_trip(text) == text));
    CHECK_THROWS_WITH(round_trip(std::string(kMaxSceneBytes + 1, ' ')), ContainsSubstring("larger than the limit"));
    CHECK_THROWS_WITH(round_trip(""), ContainsSubstring("a.jpg: this JPEG has no scene"));
}

TEST_CASE("a TIFF's scene is found in either byte order and in a BigTIFF, up to the limit") {
    const TempFolder folder;
    const char* const mode = GENERATE("wl", "wb", "wl8", "wb8");
    const auto load = [&](const std::string& description) {
        TIFF* const tiff = TIFFOpen((folder / "a.dat").c_str(), mode);
        TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, description.c_str());
        TIFFClose(tiff);
        return load_scene(folder / "a.dat");
    };
    const std::string heading(kSceneHeading);
    CHECK(load(heading + "view.span = 0.5").subject.view.span == 0.5);
    CHECK_THROWS_WITH(load("A photograph of the harbour"), ContainsSubstring("a.dat: this TIFF has no scene"));
    CHECK_THROWS_WITH(load(heading + std::string(kMaxSceneBytes, ' ')), ContainsSubstring("larger than the limit"));
}

TEST_CASE("a TIFF or JPEG that ends before its scene does is refused by name") {
    const TempFolder folder;
    for (const std::string name : {"a.tif", "a.jpg"}) {
        write_output(folder / name, ramp_rendering({9, 40}, 3));
        const std::string whole = folder.read(name);
        for (std::size_t kept = 0; kept < whole.rfind("quantiles"); kept += 61) {
            REQUIRE_THROWS_WITH(load_scene(folder.write(name, whole.substr(0, kept))), ContainsSubstring(name + ": "));
        }
    }
}
