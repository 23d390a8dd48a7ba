#pragma once

#include <tiffio.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <vector>

#include "scene/subject.hpp"
#include "support/catch.hpp"

namespace buddhabrot {

// A TIFF's image, or its `copy`th reduced copy, as libtiff decodes it.
template <class Sample = std::uint8_t>
struct TiffPage {
    explicit TiffPage(const std::filesystem::path& path, int copy = 0) : tiff(TIFFOpen(path.c_str(), "r"), TIFFClose) {
        REQUIRE(tiff != nullptr);
        if (copy > 0) {
            std::uint16_t count = 0;
            toff_t* offsets = nullptr;
            REQUIRE(TIFFGetField(tiff.get(), TIFFTAG_SUBIFD, &count, &offsets) == 1);
            REQUIRE(copy <= count);
            REQUIRE(TIFFSetSubDirectory(tiff.get(), offsets[copy - 1]) == 1);
        }
        REQUIRE(field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE) == 8 * sizeof(Sample));
        size = {field<int>(TIFFTAG_IMAGEWIDTH), field<int>(TIFFTAG_IMAGELENGTH)};
        channels = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
        samples.resize(size.pixels() * channels);
        if (TIFFIsTiled(tiff.get()) == 0) {
            for (int row = 0; row < size.height; ++row)
                REQUIRE(TIFFReadScanline(tiff.get(), &samples[channels * size.width * row], row, 0) == 1);
            return;
        }
        const int side = field<int>(TIFFTAG_TILEWIDTH);
        std::vector<Sample> tile(channels * side * side);
        for (int top = 0; top < size.height; top += side) {
            for (int left = 0; left < size.width; left += side) {
                REQUIRE(TIFFReadTile(tiff.get(), tile.data(), left, top, 0, 0) > 0);
                for (int row = top; row < std::min(top + side, size.height); ++row) {
                    std::copy_n(&tile[channels * side * (row - top)], channels * std::min(side, size.width - left),
                                &samples[channels * (row * size.width + left)]);
                }
            }
        }
    }

    template <class Value>
    Value field(std::uint32_t tag) const {
        Value value{};
        REQUIRE(TIFFGetField(tiff.get(), tag, &value) == 1);
        return value;
    }
    double at(int column, int row, int channel = 0) const {
        return samples[channels * (row * size.width + column) + channel];
    }

    std::unique_ptr<TIFF, void (*)(TIFF*)> tiff;
    Size size;
    std::size_t channels = 0;
    std::vector<Sample> samples;
};

}  // namespace buddhabrot
