#include "io/images.hpp"

#include <fmt/format.h>

#include <cstdio>

// It needs <cstdio> first.
#include <jpeglib.h>

#include "base/system/storage.hpp"

namespace buddhabrot {
namespace {

// libjpeg's state, which writes to an AtomicFile and throws its errors.
struct JpegEncoder {
    explicit JpegEncoder(const std::filesystem::path& path) : file(path) {
        state.err = jpeg_std_error(&errors);
        errors.error_exit = [](j_common_ptr failed) {
            std::array<char, JMSG_LENGTH_MAX> message{};
            failed->err->format_message(failed, message.data());
            throw std::runtime_error(message.data());
        };
        jpeg_create_compress(&state);
        state.client_data = this;
        state.dest = &destination;
        destination.init_destination = [](j_compress_ptr own) { flush(own, 0); };
        destination.empty_output_buffer = [](j_compress_ptr own) { return flush(own, kBufferBytes); };
        destination.term_destination = [](j_compress_ptr own) { flush(own, kBufferBytes - own->dest->free_in_buffer); };
    }
    ~JpegEncoder() { jpeg_destroy_compress(&state); }

    static boolean flush(j_compress_ptr own, std::size_t bytes) {
        auto& encoder = *static_cast<JpegEncoder*>(own->client_data);
        encoder.file.write({encoder.buffer.data(), bytes});
        own->dest->next_output_byte = reinterpret_cast<JOCTET*>(encoder.buffer.data());
        own->dest->free_in_buffer = kBufferBytes;
        return TRUE;
    }

    static constexpr std::size_t kBufferBytes = std::size_t{1} << 18;
    AtomicFile file;
    std::vector<char> buffer = std::vector<char>(kBufferBytes);
    jpeg_error_mgr errors{};
    jpeg_destination_mgr destination{};
    jpeg_compress_struct state{};
};

}  // namespace

void write_jpeg(const std::filesystem::path& path, const Raster& raster, std::string_view scene_text, int dpi) {
    constexpr int kQuality = 92;
    constexpr std::size_t kMostCommentBytes = 65000;
    JpegEncoder encoder(path);
    jpeg_compress_struct* const state = &encoder.state;
    state->image_width = raster.size.width;
    state->image_height = raster.size.height;
    state->input_components = 3;
    state->in_color_space = JCS_RGB;
    jpeg_set_defaults(state);
    jpeg_set_quality(state, kQuality, TRUE);
    // Colour at full resolution, since filaments are a pixel wide.
    state->comp_info[0].h_samp_factor = state->comp_info[0].v_samp_factor = 1;
    state->density_unit = dpi > 0 ? 1 : 0;
    state->X_density = state->Y_density = static_cast<UINT16>(std::max(dpi, 1));
    jpeg_start_compress(state, TRUE);
    const auto octets = [](const std::string& text) { return reinterpret_cast<const JOCTET*>(text.data()); };
    const std::string profile = srgb_profile();
    jpeg_write_icc_profile(state, octets(profile), profile.size());
    for (std::size_t first = 0; first < scene_text.size(); first += kMostCommentBytes) {
        const std::string comment = fmt::format("{}{}", kSceneHeading, scene_text.substr(first, kMostCommentBytes));
        jpeg_write_marker(state, JPEG_COM, octets(comment), comment.size());
    }
    raster.for_each_row([&](JSAMPROW row) { jpeg_write_scanlines(state, &row, 1); });
    jpeg_finish_compress(state);
    encoder.file.commit();
}

}  // namespace buddhabrot
