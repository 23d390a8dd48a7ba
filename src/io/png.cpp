#include "io/images.hpp"

#include <fmt/format.h>
#include <png.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/parallel.hpp"
#include "base/system/storage.hpp"
#include "base/text.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

constexpr std::string_view kSceneKeyword = "buddhabrot-scene";

// By PNG's filter Sub: each byte, the high one first, less that of the pixel before.
template <class Sample>
std::vector<Bytef> filtered(std::span<const Sample> samples, std::size_t row_samples, std::size_t channels) {
    std::vector<Bytef> bytes(samples.size_bytes() + samples.size() / row_samples);
    Bytef* out = bytes.data();
    const auto put = [&](Sample value, Sample before) {
        if constexpr (sizeof(Sample) == 2) *out++ = (value >> 8) - (before >> 8);
        *out++ = value - before;
    };
    for (const Sample* row = samples.data(); row != samples.data() + samples.size(); row += row_samples) {
        *out++ = PNG_FILTER_VALUE_SUB;
        for (std::size_t i = 0; i < channels; ++i) put(row[i], 0);
        for (std::size_t i = channels; i < row_samples; ++i) put(row[i], row[i - channels]);
    }
    return bytes;
}

// A part of a Deflate stream.
struct Piece {
    Piece() = default;
    explicit Piece(std::vector<Bytef> bytes)
        : packed(bytes.size() + bytes.size() / 4 + 64, '\0'),
          checksum(adler32_z(1, bytes.data(), bytes.size())),
          length(static_cast<z_off_t>(bytes.size())) {
        z_stream stream{};
        // Grain leaves no long matches to find: runs alone pack it as tightly as a full search, several times faster.
        if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, -MAX_WBITS, 8, Z_RLE) != Z_OK)
            throw std::bad_alloc();
        stream.next_in = bytes.data();
        stream.avail_in = bytes.size();
        stream.next_out = reinterpret_cast<Bytef*>(packed.data());
        stream.avail_out = packed.size();
        deflate(&stream, Z_SYNC_FLUSH);
        packed.resize(stream.total_out);
        deflateEnd(&stream);
    }

    std::string packed;
    uLong checksum = 1;
    z_off_t length = 0;
};

class Encoder {
public:
    Encoder(const std::filesystem::path& path, Size size, Channels channels, int bits, std::string_view scene_text,
            int dpi)
        : file_(path) {
        if (handles_.info == nullptr) throw std::bad_alloc();
        png_structp png = handles_.png;
        png_set_write_fn(png, &file_, append, [](png_structp) {});
        png_set_IHDR(png, handles_.info, size.width, size.height, bits,
                     channels == Channels::kRgb ? PNG_COLOR_TYPE_RGB : PNG_COLOR_TYPE_RGBA, PNG_INTERLACE_NONE,
                     PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
        png_set_sRGB_gAMA_and_cHRM(png, handles_.info, PNG_sRGB_INTENT_PERCEPTUAL);
        const auto per_metre = static_cast<png_uint_32>(std::lround(dpi / 0.0254));
        if (dpi > 0) png_set_pHYs(png, handles_.info, per_metre, per_metre, PNG_RESOLUTION_METER);
        add_text("Software", "buddhabrot");
        add_text(std::string(kSceneKeyword), std::string(scene_text));
        png_write_info(png, handles_.info);
        write_chunk("IDAT", "\x78\x01");  // zlib's header
    }

    // libpng would compress on one thread. Pieces that each end on a whole byte can be compressed apart, and joined.
    template <class Sample>
    void write_rows(std::size_t row_samples, std::size_t channels, std::span<const Sample> band) {
        constexpr std::size_t kPieceSamples = std::size_t{1} << 18;
        const std::size_t piece_samples = std::max<std::size_t>(kPieceSamples / row_samples, 1) * row_samples;
        std::vector<Piece> pieces((band.size() + piece_samples - 1) / piece_samples);
        parallel_for(pieces.size(), thread_count(), [&](std::size_t i) {
            const std::span rest = band.subspan(i * piece_samples);
            pieces[i] = Piece(filtered(rest.first(std::min(piece_samples, rest.size())), row_samples, channels));
        });
        for (const Piece& piece : pieces) {
            write_chunk("IDAT", piece.packed);
            checksum_ = adler32_combine(checksum_, piece.checksum, piece.length);
        }
    }

    void finish() {
        std::string end("\x03\0____", 6);  // an empty last block, and the checksum
        png_save_uint_32(reinterpret_cast<png_bytep>(&end[2]), checksum_);
        write_chunk("IDAT", end);
        write_chunk("IEND", "");
        file_.commit();
    }

private:
    struct Handles {
        png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, fail, nullptr);
        png_infop info = png_create_info_struct(png);

        Handles() = default;
        Handles(const Handles&) = delete;
        Handles& operator=(const Handles&) = delete;
        ~Handles() { png_destroy_write_struct(&png, &info); }
    };

    // libpng expects not to return from either, and keeps nothing on its stack that would need a clean-up.
    [[noreturn]] static void fail(png_structp /*png*/, png_const_charp message) { throw std::runtime_error(message); }
    static void append(png_structp png, png_bytep bytes, std::size_t count) {
        static_cast<AtomicFile*>(png_get_io_ptr(png))->write({reinterpret_cast<const char*>(bytes), count});
    }

    void write_chunk(const char* type, std::string_view bytes) const {
        png_write_chunk(handles_.png, reinterpret_cast<png_const_bytep>(type),
                        reinterpret_cast<png_const_bytep>(bytes.data()), bytes.size());
    }

    void add_text(std::string keyword, std::string content) const {
        png_text text{};
        // The plain chunk, which more programs read, is Latin-1.
        const bool is_ascii = std::ranges::all_of(content, [](unsigned char letter) { return letter < 0x80; });
        text.compression = is_ascii ? PNG_TEXT_COMPRESSION_NONE : PNG_ITXT_COMPRESSION_NONE;
        text.key = keyword.data();
        text.text = content.data();
        png_set_text(handles_.png, handles_.info, &text, 1);
    }

    AtomicFile file_;
    Handles handles_;
    uLong checksum_ = 1;
};

// Image tools keep the scene, but may move it behind the pixels and store it in any of the three kinds of text chunk.
// libpng would decode the whole image to get there.
class SceneFinder {
public:
    explicit SceneFinder(const std::filesystem::path& path)
        : file_(open_file(path)), in_{file_, path.string(), "PNG"} {}

    std::string find() {
        if (read(kPngMagic.size()) != kPngMagic) in_.refuse("is not a PNG");
        std::optional<std::string> scene;
        for (std::string type; type != "IEND";) {
            const std::size_t size = in_.number(4);
            checksum_ = 0;
            type = read(4);
            const std::string content = read(std::min(size, kMaxSceneBytes));
            for (std::size_t done = content.size(); done < size;)
                done += read(std::min(size - done, kMaxSceneBytes)).size();
            if (in_.number(4) != checksum_) in_.refuse("the PNG is damaged: a checksum is wrong");
            if ((type == "tEXt" || type == "zTXt" || type == "iTXt") &&
                lower_case(content.substr(0, kSceneKeyword.size() + 1)) == std::string(kSceneKeyword) + '\0') {
                in_.check_scene_size(size);
                scene = text_of(type, std::string_view(content).substr(kSceneKeyword.size() + 1));
            }
        }
        if (!scene) refuse_without_scene(in_.name, in_.format);
        return *scene;
    }

private:
    std::string read(std::size_t count) {
        std::string bytes = in_.read(count);
        checksum_ = crc32_z(checksum_, reinterpret_cast<const Bytef*>(bytes.data()), count);
        return bytes;
    }

    std::string text_of(std::string_view type, std::string_view content) const {
        const auto drop = [&](std::size_t count) {
            if (count > content.size()) in_.refuse("the PNG is damaged: its scene is cut short");
            content.remove_prefix(count);
        };
        const bool compressed = type == "zTXt" || (type == "iTXt" && !content.starts_with('\0'));
        if (type == "zTXt") drop(1);
        if (type == "iTXt") {
            drop(2);
            // A language tag and a translated keyword.
            for (int field = 0; field < 2; ++field) drop(std::min(content.find('\0'), content.size()) + 1);
        }
        if (!compressed) return std::string(content);
        std::string text(kMaxSceneBytes, '\0');
        uLongf size = text.size();
        const int status = uncompress(reinterpret_cast<Bytef*>(text.data()), &size,
                                      reinterpret_cast<const Bytef*>(content.data()), content.size());
        if (status == Z_BUF_ERROR) in_.check_scene_size(kMaxSceneBytes + 1);
        if (status != Z_OK) in_.refuse("the PNG is damaged: its scene does not decompress");
        return text.substr(0, size);
    }

    std::ifstream file_;
    ImageReader in_;
    std::uint32_t checksum_ = 0;
};

}  // namespace

template <class Sample>
void write_png(const std::filesystem::path& path, Size size, Channels channels, const RowSource<Sample>& rows,
               std::string_view scene_text, int dpi) {
    Encoder encoder(path, size, channels, 8 * sizeof(Sample), scene_text, dpi);
    const auto count = static_cast<std::size_t>(channels);
    for_each_band(size, channels, rows,
                  std::bind_front(&Encoder::write_rows<Sample>, &encoder, count * size.width, count));
    encoder.finish();
}

template void write_png(const std::filesystem::path&, Size, Channels, const RowSource<std::uint8_t>&, std::string_view,
                        int);
template void write_png(const std::filesystem::path&, Size, Channels, const RowSource<std::uint16_t>&, std::string_view,
                        int);

void write_png(const std::filesystem::path& path, Size size, std::span<const std::uint8_t> rgb,
               std::string_view scene_text) {
    if (rgb.size() != 3 * size.pixels()) throw std::invalid_argument("the pixels do not fill the PNG");
    const auto copy = [&](int first_row, std::span<std::uint8_t> band) {
        std::copy_n(rgb.data() + std::size_t{3} * size.width * first_row, band.size(), band.data());
    };
    write_png<std::uint8_t>(path, size, Channels::kRgb, copy, scene_text);
}

std::string png_scene_text(const std::filesystem::path& path) {
    return SceneFinder(path).find();
}

}  // namespace buddhabrot
