#include "io/images.hpp"

#include <fmt/format.h>
#include <tiffio.h>

#include <cmath>
#include <memory>

#include "base/parallel.hpp"
#include "base/system/storage.hpp"

namespace buddhabrot {
namespace {

constexpr int kTiffTileSide = 256;
constexpr int kRowsInStrip = 16;

// libtiff on an AtomicFile. Exceptions go around libtiff, which would write again while it is cleaned up.
class TiffEncoder {
public:
    TiffEncoder(const std::filesystem::path& path, bool is_big) : name_(path.string()), file_(path) {
        TIFFSetErrorHandler(nullptr);
        tiff_.reset(TIFFClientOpen(
            "output", is_big ? "w8" : "w", this, transfer<false>, transfer<true>, seek, [](thandle_t) { return 0; },
            [](thandle_t self) { return static_cast<TiffEncoder*>(self)->end_; }, nullptr, nullptr));
        check(tiff_ != nullptr);
    }

    template <class... Values>
    void set(std::uint32_t tag, Values... values) {
        check(TIFFSetField(tiff_.get(), tag, values...) == 1);
    }

    void begin_image(TiffLayout layout, const Raster& raster, double dpi) {
        set(TIFFTAG_IMAGEWIDTH, raster.size.width);
        set(TIFFTAG_IMAGELENGTH, raster.size.height);
        if (layout == TiffLayout::kStrips) {
            set(TIFFTAG_ROWSPERSTRIP, kRowsInStrip);
        } else {
            for (const int tag : {TIFFTAG_TILEWIDTH, TIFFTAG_TILELENGTH}) set(tag, kTiffTileSide);
        }
        set(TIFFTAG_BITSPERSAMPLE, raster.bits);
        set(TIFFTAG_SAMPLESPERPIXEL, static_cast<int>(raster.channels));
        const std::uint16_t alpha = EXTRASAMPLE_UNASSALPHA;
        if (raster.channels == Channels::kRgba) set(TIFFTAG_EXTRASAMPLES, 1, &alpha);
        set(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_RGB);
        set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
        set(TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
        set(TIFFTAG_PREDICTOR, PREDICTOR_HORIZONTAL);
        // Grain leaves no long matches that a harder search would find.
        set(TIFFTAG_ZIPQUALITY, 1);
        set(TIFFTAG_RESOLUTIONUNIT, dpi > 0 ? RESUNIT_INCH : RESUNIT_NONE);
        for (const int tag : {TIFFTAG_XRESOLUTION, TIFFTAG_YRESOLUTION}) set(tag, dpi > 0 ? dpi : 1.0);
        const std::string profile = srgb_profile();
        set(TIFFTAG_ICCPROFILE, static_cast<std::uint32_t>(profile.size()), profile.data());
    }
    void write_tile(void* tile, int left, int top) { check(TIFFWriteTile(tiff_.get(), tile, left, top, 0, 0) >= 0); }
    void write_row(void* row, int number) { check(TIFFWriteScanline(tiff_.get(), row, number, 0) == 1); }
    void end_image() { check(TIFFWriteDirectory(tiff_.get()) == 1); }

    void finish() {
        tiff_.reset();
        failure_.rethrow();
        file_.commit();
    }

private:
    void check(bool has_worked) const {
        failure_.rethrow();
        if (!has_worked) throw Error("cannot write {}: libtiff has failed", name_);
    }

    template <bool kWrites>
    static tmsize_t transfer(thandle_t handle, void* start, tmsize_t count) {
        auto& self = *static_cast<TiffEncoder*>(handle);
        const std::span bytes(static_cast<char*>(start), count);
        const std::uint64_t before = self.file_.position();
        self.failure_.guard([&] { kWrites ? self.file_.write({bytes.data(), bytes.size()}) : self.file_.read(bytes); });
        self.end_ = std::max(self.end_, self.file_.position());
        return static_cast<tmsize_t>(self.file_.position() - before);
    }

    static toff_t seek(thandle_t handle, toff_t offset, int origin) {
        auto& self = *static_cast<TiffEncoder*>(handle);
        self.file_.seek(offset + (origin == SEEK_END ? self.end_ : origin == SEEK_CUR ? self.file_.position() : 0));
        return self.file_.position();
    }

    std::string name_;
    AtomicFile file_;
    toff_t end_ = 0;
    FirstException failure_;
    std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFCleanup};
};

// The means of 2×2 pixels, each weighted by its alpha. Ties round up in every other row. A last odd row or column
// stands alone.
template <class Sample>
std::vector<Sample> halved_pixels(std::span<Sample> slice, Size size, std::size_t channels) {
    const Size half{(size.width + 1) / 2, (size.height + 1) / 2};
    std::vector<Sample> means(half.pixels() * channels);
    parallel_for(half.height, thread_count(), [&](int row) {
        const Sample* const upper = &slice[channels * size.width * 2 * row];
        const Sample* const lower = &slice[channels * size.width * std::min(2 * row + 1, size.height - 1)];
        Sample* mean = &means[channels * half.width * row];
        for (int column = 0; column < size.width; column += 2) {
            const std::size_t left = channels * column;
            const std::size_t right = column + 1 < size.width ? left + channels : left;
            for (std::size_t channel = 0; channel < channels; ++channel) {
                const auto sum = [&](const auto& of) {
                    return of(upper + left) + of(upper + right) + of(lower + left) + of(lower + right);
                };
                if (channels == 3 || channel == 3) {
                    *mean++ = (sum([&](const Sample* pixel) { return pixel[channel]; }) + 1 + (row & 1)) / 4;
                } else {
                    const double light = sum([&](const Sample* pixel) { return 1.0 * pixel[channel] * pixel[3]; });
                    *mean++ = std::lround(light / std::max(sum([](const Sample* pixel) { return pixel[3]; }), 1));
                }
            }
        }
    });
    return means;
}

// Also puts the picture at half its size into `halved`, unless that is null.
void write_tiles(TiffEncoder& encoder, const Raster& raster, AtomicFile* halved) {
    const Size size = raster.size;
    const std::size_t pixel_bytes = raster.pixel_bytes();
    std::vector<std::uint8_t> slice;
    std::vector<std::uint8_t> tile;
    for (int top = 0; top < size.height; top += kTiffTileSide) {
        const int height = std::min(kTiffTileSide, size.height - top);
        slice.resize(height * raster.row_bytes());
        raster.rows(top, slice);
        for (int left = 0; left < size.width; left += kTiffTileSide) {
            tile.assign(pixel_bytes * kTiffTileSide * kTiffTileSide, 0);
            for (int row = 0; row < height; ++row) {
                std::copy_n(&slice[row * raster.row_bytes() + pixel_bytes * left],
                            pixel_bytes * std::min(kTiffTileSide, size.width - left),
                            &tile[pixel_bytes * kTiffTileSide * row]);
            }
            encoder.write_tile(tile.data(), left, top);
        }
        if (halved == nullptr) continue;
        visit_samples(slice, raster.bits, [&]<class Sample>(std::span<Sample> samples) {
            halved->write(
                bytes_of<Sample>(halved_pixels(samples, {size.width, height}, static_cast<int>(raster.channels))));
        });
    }
}

void write_strips(TiffEncoder& encoder, const Raster& raster, int dpi) {
    encoder.begin_image(TiffLayout::kStrips, raster, dpi);
    int number = 0;
    raster.for_each_row([&](std::uint8_t* row) { encoder.write_row(row, number++); });
    encoder.end_image();
}

// The image, and then its reduced copies.
void write_pyramid(TiffEncoder& encoder, const std::filesystem::path& path, Raster raster, int dpi) {
    Size& size = raster.size;
    const auto copies =
        static_cast<int>(std::bit_width(static_cast<unsigned>(std::max(size.width, size.height) - 1) / kTiffTileSide));
    // libtiff takes so many of the images that follow for SubIFDs, and fills in where they are.
    std::vector<toff_t> offsets(copies);
    if (copies > 0) encoder.set(TIFFTAG_SUBIFD, copies, offsets.data());
    // The next copy's pixels wait on the disk, in a file that is never committed. Each copy overwrites rows of the one
    // before that have already been read.
    AtomicFile scratch(path);
    const auto waiting = [&](int first_row, std::span<std::uint8_t> bytes) {
        const std::uint64_t written = scratch.position();
        scratch.seek(raster.row_bytes() * first_row);
        scratch.read({reinterpret_cast<char*>(bytes.data()), bytes.size()});
        scratch.seek(written);
    };
    for (int copy = 0; copy <= copies; ++copy) {
        if (copy > 0) encoder.set(TIFFTAG_SUBFILETYPE, FILETYPE_REDUCEDIMAGE);
        encoder.begin_image(TiffLayout::kTiles, raster, std::ldexp(dpi, -copy));
        scratch.seek(0);
        write_tiles(encoder, raster, copy == copies ? nullptr : &scratch);
        encoder.end_image();
        raster.rows = waiting;
        size = {(size.width + 1) / 2, (size.height + 1) / 2};
    }
}

// A little is left for tables and for pixels that do not shrink. The reduced copies add a third.
double most_file_bytes(TiffLayout layout, Size size, std::size_t pixel_bytes) {
    return (layout == TiffLayout::kTiles ? 1.35 : 1.01) * (size.width + kTiffTileSide) * (size.height + kTiffTileSide) *
           static_cast<double>(pixel_bytes);
}

}  // namespace

TiffLayout tiff_layout(Size size) {
    constexpr std::size_t kMostPixelsOnPaper = 600'000'000;
    return size.pixels() <= kMostPixelsOnPaper ? TiffLayout::kStrips : TiffLayout::kTiles;
}

double most_tiff_bytes(Size size, std::size_t pixel_bytes) {
    const TiffLayout layout = tiff_layout(size);
    const std::size_t scratch = layout == TiffLayout::kTiles ? size.pixels() * pixel_bytes / 4 : 0;
    return most_file_bytes(layout, size, pixel_bytes) + static_cast<double>(scratch);
}

void write_tiff_as(TiffLayout layout, const std::filesystem::path& path, const Raster& raster,
                   std::string_view scene_text, int dpi) {
    TiffEncoder encoder(path, most_file_bytes(layout, raster.size, raster.pixel_bytes()) > 0x1p32);
    encoder.set(TIFFTAG_SOFTWARE, "buddhabrot");
    encoder.set(TIFFTAG_IMAGEDESCRIPTION, fmt::format("{}{}", kSceneHeading, scene_text).c_str());
    if (layout == TiffLayout::kTiles) {
        write_pyramid(encoder, path, raster, dpi);
    } else {
        write_strips(encoder, raster, dpi);
    }
    encoder.finish();
}

}  // namespace buddhabrot
