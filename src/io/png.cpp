#include "io/png.hpp"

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
#include "base/system/atomic_file.hpp"
#include "base/text.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

constexpr std::string_view kSceneKeyword = "buddhabrot-scene";

class Encoder {
public:
    Encoder(const std::filesystem::path& path, Size size, Channels channels, int bits, std::string_view scene_text,
            int dpi)
        : file_(path) {
        if (handles_.info == nullptr) throw std::bad_alloc();
        png_structp png = handles_.png;
        png_set_write_fn(png, &file_, append, [](png_structp) {});
        png_set_compression_buffer_size(png, std::size_t{1} << 18);
        // Grain leaves no long matches to find: runs alone pack it as tightly as a full search, several times faster.
        png_set_compression_strategy(png, Z_RLE);
        png_set_filter(png, 0, PNG_FILTER_SUB);
        png_set_IHDR(png, handles_.info, size.width, size.height, bits,
                     channels == Channels::kRgb ? PNG_COLOR_TYPE_RGB : PNG_COLOR_TYPE_RGBA, PNG_INTERLACE_NONE,
                     PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
        png_set_sRGB_gAMA_and_cHRM(png, handles_.info, PNG_sRGB_INTENT_PERCEPTUAL);
        const auto per_metre = static_cast<png_uint_32>(std::lround(dpi / 0.0254));
        if (dpi > 0) png_set_pHYs(png, handles_.info, per_metre, per_metre, PNG_RESOLUTION_METER);
        add_text("Software", "buddhabrot");
        add_text(std::string(kSceneKeyword), std::string(scene_text));
        png_write_info(png, handles_.info);
        if (bits == 16) png_set_swap(png);
    }

    void write_row(const void* row) const { png_write_row(handles_.png, static_cast<png_const_bytep>(row)); }

    void finish() {
        png_write_end(handles_.png, nullptr);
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
};

// Image tools keep the scene, but may move it behind the pixels and store it in any of the three kinds of text chunk.
// libpng would decode the whole image to get there.
class SceneFinder {
public:
    explicit SceneFinder(const std::filesystem::path& path) : name_(path.string()), file_(open_file(path)) {}

    std::string find() {
        if (read(kPngMagic.size()) != kPngMagic) refuse("is not a PNG");
        std::optional<std::string> scene;
        for (std::string type; type != "IEND";) {
            const std::uint32_t size = read_number();
            checksum_ = 0;
            type = read(4);
            const std::string content = read(std::min<std::size_t>(size, kMaxSceneBytes));
            for (std::size_t done = content.size(); done < size;)
                done += read(std::min(size - done, kMaxSceneBytes)).size();
            if (const std::uint32_t expected = checksum_; read_number() != expected) {
                refuse("the PNG is damaged: a checksum is wrong");
            }
            if ((type == "tEXt" || type == "zTXt" || type == "iTXt") &&
                lower_case(content.substr(0, kSceneKeyword.size() + 1)) == std::string(kSceneKeyword) + '\0') {
                if (content.size() < size) too_large();
                scene = text_of(type, std::string_view(content).substr(kSceneKeyword.size() + 1));
            }
        }
        if (!scene) refuse("this PNG has no scene in it: buddhabrot did not write it, or an editor dropped the scene");
        return *scene;
    }

private:
    [[noreturn]] void refuse(std::string_view cause) const { throw InputError(fmt::format("{}: {}", name_, cause)); }
    [[noreturn]] void too_large() const {
        refuse(fmt::format("its scene is larger than the limit of {} bytes", kMaxSceneBytes));
    }

    std::string read(std::size_t count) {
        std::string bytes(count, '\0');
        if (!file_.read(bytes.data(), static_cast<std::streamsize>(count))) refuse("the PNG is truncated");
        checksum_ = crc32_z(checksum_, reinterpret_cast<const Bytef*>(bytes.data()), count);
        return bytes;
    }

    std::uint32_t read_number() {
        std::uint32_t number = 0;
        for (const char byte : read(4)) number = number << 8 | static_cast<unsigned char>(byte);
        return number;
    }

    std::string text_of(std::string_view type, std::string_view content) const {
        const auto drop = [&](std::size_t count) {
            if (count > content.size()) refuse("the PNG is damaged: its scene is cut short");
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
        if (status == Z_BUF_ERROR) too_large();
        if (status != Z_OK) refuse("the PNG is damaged: its scene does not decompress");
        return text.substr(0, size);
    }

    std::string name_;
    std::ifstream file_;
    std::uint32_t checksum_ = 0;
};

}  // namespace

template <class Sample>
void write_png(const std::filesystem::path& path, Size size, Channels channels, const RowSource<Sample>& rows,
               std::string_view scene_text, int dpi) {
    Encoder encoder(path, size, channels, 8 * sizeof(Sample), scene_text, dpi);
    for_each_row(size, channels, rows, std::bind_front(&Encoder::write_row, &encoder));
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
