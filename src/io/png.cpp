#include "io/images.hpp"

#include <png.h>
#include <zlib.h>

#include <cmath>
#include <optional>

#include "base/files.hpp"
#include "base/parallel.hpp"
#include "base/system/storage.hpp"
#include "base/text.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

constexpr std::string_view kSceneKeyword = "buddhabrot-scene";

// By PNG's filter Sub: each byte, the high one first, less that of the pixel before.
std::vector<Bytef> filtered(std::span<const Bytef> rows, const Raster& raster) {
    const std::size_t length = raster.row_bytes();
    std::vector<Bytef> bytes(rows.size() + rows.size() / length);
    Bytef* out = bytes.data();
    for (const Bytef* row = rows.data(); row != rows.data() + rows.size(); row += length, out += length) {
        *out++ = PNG_FILTER_VALUE_SUB;
        std::transform(row + raster.pixel_bytes(), row + length, row, std::copy_n(row, raster.pixel_bytes(), out),
                       std::minus<Bytef>{});
        for (std::size_t i = 0; raster.bits == 16 && i < length; i += 2) std::swap(out[i], out[i + 1]);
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

// libpng expects not to return from its callbacks after a failure, and keeps nothing on its stack that would need a
// clean-up.
struct PngEncoder {
    explicit PngEncoder(AtomicFile& file) {
        png_set_write_fn(png, &file, append, [](png_structp) {});
    }
    ~PngEncoder() { png_destroy_write_struct(&png, &info); }
    PngEncoder(const PngEncoder&) = delete;
    PngEncoder& operator=(const PngEncoder&) = delete;

    [[noreturn]] static void fail(png_structp /*png*/, png_const_charp message) { throw std::runtime_error(message); }
    static void append(png_structp own, png_bytep bytes, std::size_t count) {
        static_cast<AtomicFile*>(png_get_io_ptr(own))->write({reinterpret_cast<const char*>(bytes), count});
    }

    void write_chunk(const char* type, std::string_view bytes) const {
        png_write_chunk(png, reinterpret_cast<png_const_bytep>(type), reinterpret_cast<png_const_bytep>(bytes.data()),
                        bytes.size());
    }

    void add_text(std::string keyword, std::string content) const {
        png_text text{};
        // The plain chunk, which more programs read, is Latin-1.
        const bool is_ascii = std::ranges::all_of(content, [](unsigned char letter) { return letter < 0x80; });
        text.compression = is_ascii ? PNG_TEXT_COMPRESSION_NONE : PNG_ITXT_COMPRESSION_NONE;
        text.key = keyword.data();
        text.text = content.data();
        png_set_text(png, info, &text, 1);
    }

    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, fail, nullptr);
    png_infop info = png_create_info_struct(png);
};

// libpng would compress on one thread. Pieces that each end on a whole byte can be compressed apart, and joined.
void write_pixel_chunks(const PngEncoder& encoder, const Raster& raster) {
    constexpr std::size_t kPieceBytes = std::size_t{1} << 18;
    const std::size_t piece_bytes = std::max<std::size_t>(kPieceBytes / raster.row_bytes(), 1) * raster.row_bytes();
    uLong checksum = 1;
    encoder.write_chunk("IDAT", "\x78\x01");  // zlib's header
    raster.for_each_slice([&](std::span<const Bytef> slice) {
        std::vector<Piece> pieces((slice.size() + piece_bytes - 1) / piece_bytes);
        parallel_for(pieces.size(), thread_count(), [&](std::size_t i) {
            const std::span rest = slice.subspan(i * piece_bytes);
            pieces[i] = Piece(filtered(rest.first(std::min(piece_bytes, rest.size())), raster));
        });
        for (const Piece& piece : pieces) {
            encoder.write_chunk("IDAT", piece.packed);
            checksum = adler32_combine(checksum, piece.checksum, piece.length);
        }
    });
    std::string end("\x03\0____", 6);  // an empty last block, and the checksum
    png_save_uint_32(reinterpret_cast<png_bytep>(&end[2]), checksum);
    encoder.write_chunk("IDAT", end);
}

// `content` is what follows the keyword.
std::string text_of_chunk(const ImageReader& in, std::string_view type, std::string_view content) {
    const auto drop = [&](std::size_t count) {
        if (count > content.size()) in.refuse("the PNG is damaged: its scene is cut short");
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
    if (status == Z_BUF_ERROR) in.check_scene_size(kMaxSceneBytes + 1);
    if (status != Z_OK) in.refuse("the PNG is damaged: its scene does not decompress");
    return text.substr(0, size);
}

}  // namespace

void write_png(const std::filesystem::path& path, const Raster& raster, std::string_view scene_text, int dpi) {
    AtomicFile file(path);
    PngEncoder encoder(file);
    const auto& [png, info] = encoder;
    if (info == nullptr) throw std::bad_alloc();
    png_set_IHDR(png, info, raster.size.width, raster.size.height, raster.bits,
                 raster.channels == Channels::kRgb ? PNG_COLOR_TYPE_RGB : PNG_COLOR_TYPE_RGBA, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_sRGB_gAMA_and_cHRM(png, info, PNG_sRGB_INTENT_PERCEPTUAL);
    const auto per_metre = static_cast<png_uint_32>(std::lround(dpi / 0.0254));
    if (dpi > 0) png_set_pHYs(png, info, per_metre, per_metre, PNG_RESOLUTION_METER);
    encoder.add_text("Software", "buddhabrot");
    encoder.add_text(std::string(kSceneKeyword), std::string(scene_text));
    png_write_info(png, info);
    write_pixel_chunks(encoder, raster);
    encoder.write_chunk("IEND", "");
    file.commit();
}

void write_png(const std::filesystem::path& path, Size size, std::span<const std::uint8_t> rgb,
               std::string_view scene_text) {
    Raster raster{.size = size, .bits = rgb.size() > 3 * size.pixels() ? 16 : 8};
    if (rgb.size() != raster.row_bytes() * size.height) throw std::invalid_argument("the pixels do not fill the PNG");
    raster.rows = [&](int first_row, std::span<std::uint8_t> bytes) {
        std::copy_n(&rgb[raster.row_bytes() * first_row], bytes.size(), bytes.data());
    };
    write_png(path, raster, scene_text, 0);
}

// Image tools keep the scene, but may move it behind the pixels and store it in any of the three kinds of text chunk.
// libpng would decode the whole image to get there.
std::string png_scene_text(const std::filesystem::path& path) {
    std::ifstream file = open_file(path);
    const ImageReader in{file, path.string(), "PNG"};
    if (in.read(kPngMagic.size()) != kPngMagic) in.refuse("is not a PNG");
    std::optional<std::string> scene;
    for (std::string type; type != "IEND";) {
        std::uint32_t checksum = 0;
        const auto read = [&](std::size_t count) {
            std::string bytes = in.read(count);
            checksum = extend_checksum(checksum, bytes);
            return bytes;
        };
        const std::size_t size = in.number(4);
        type = read(4);
        const std::string content = read(std::min(size, kMaxSceneBytes));
        for (std::size_t done = content.size(); done < size;)
            done += read(std::min(size - done, kMaxSceneBytes)).size();
        if (in.number(4) != checksum) in.refuse("the PNG is damaged: a checksum is wrong");
        if ((type == "tEXt" || type == "zTXt" || type == "iTXt") &&
            lower_case(content.substr(0, kSceneKeyword.size() + 1)) == std::string(kSceneKeyword) + '\0') {
            in.check_scene_size(size);
            scene = text_of_chunk(in, type, std::string_view(content).substr(kSceneKeyword.size() + 1));
        }
    }
    if (!scene) refuse_without_scene(in.name, in.format);
    return *scene;
}

}  // namespace buddhabrot
