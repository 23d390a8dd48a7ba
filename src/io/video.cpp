#include "io/video.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/parallel.hpp"
#include "base/system/child_process.hpp"
#include "base/system/storage.hpp"
#include "base/text.hpp"

namespace buddhabrot {
namespace {

using Arguments = std::vector<std::string>;

// What ffmpeg recommends.
constexpr int kMostEncoderThreads = 16;

Arguments operator+(Arguments first, const Arguments& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

Arguments encoder_arguments(const std::string& extension, int bit_depth) {
    // What every player takes: 4:2:0, which needs even sides, and tagged so that the colours stay those of the frames.
    const Arguments picture =
        Arguments{"-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709", "-pix_fmt",
                  bit_depth > 8 ? "yuv420p10le" : "yuv420p"} +
        Arguments{"-colorspace", "bt709", "-color_primaries", "bt709", "-color_trc", "iec61966-2-1"};
    if (extension == ".webm")
        return picture + Arguments{"-c:v", "libvpx-vp9", "-crf", "24", "-b:v", "0", "-cpu-used", "4"};
    return picture + Arguments{"-c:v", "libx264", "-crf", "17", "-movflags", "+faststart"};
}

// Players show a frame that has under 2/100 s for 10/100 s.
constexpr double kMostGifFps = 50;

std::string gif_rate_filter(double fps) {
    return fps > kMostGifFps ? fmt::format("fps={}", kMostGifFps) : "null";
}

// The last bytes of a GIF or a WebM come after all frames, so a decoder does not miss them.
bool has_its_end(const std::filesystem::path& video) {
    if (extension_of(video) == ".gif") return open_file(video).seekg(-1, std::ios::end).get() == ';';
    if (extension_of(video) != ".webm") return true;
    // The name of its one segment, and then the length of the rest of the file, in seven bytes.
    constexpr std::string_view kSegment = "\x18\x53\x80\x67\x01";
    const std::string start = read_start(video, 128);
    const std::size_t place = start.find(kSegment);
    if (place == std::string::npos) return false;
    std::uint64_t length = 0;
    for (const unsigned char byte : start.substr(place + kSegment.size(), 7)) length = length << 8 | byte;
    return std::filesystem::file_size(video) == place + kSegment.size() + 7 + length;
}

// Copied and not renamed, so that the video is on the disk before its frames are removed.
void copy_into_place(const std::filesystem::path& from, const std::filesystem::path& to) {
    std::ifstream source(from, std::ios::binary);
    AtomicFile target(to);
    std::string block(std::size_t{1} << 20, '\0');
    while (source.read(block.data(), std::ssize(block)) || source.gcount() > 0) {
        target.write(std::string_view(block).substr(0, source.gcount()));
    }
    if (!source.eof()) throw std::runtime_error("cannot read " + from.string());
    target.commit();
}

}  // namespace

bool is_video(const std::filesystem::path& path) {
    const std::string extension = extension_of(path);
    return extension == ".mp4" || extension == ".webm" || extension == ".gif";
}

std::filesystem::path find_ffmpeg() {
    if (const auto program = find_program("ffmpeg")) return *program;
    throw std::runtime_error(
        "a video needs ffmpeg, which is not on the PATH; install it, or write pictures such as frames/%04d.png");
}

VideoWriter::VideoWriter(std::filesystem::path path, const std::filesystem::path& scratch_folder, double fps,
                         int bit_depth, const std::atomic<bool>& cancelled)
    : path_(std::move(path)),
      // Absolute, so that ffmpeg cannot take it for an option or a protocol.
      unfinished_(std::filesystem::absolute(scratch_folder / ("unfinished" + extension_of(path_)))),
      palette_(unfinished_.parent_path() / "unfinished.palette"),
      fps_(fps),
      cancelled_(cancelled) {
    const std::string extension = extension_of(path_);
    if (extension == ".gif") {
        start({"-vf", gif_rate_filter(fps) + ",palettegen", "-c:v", "png", "-f", "image2pipe"}, palette_);
    } else {
        start(encoder_arguments(extension, bit_depth) + Arguments{"-f", extension.substr(1)}, unfinished_);
    }
}

void VideoWriter::start(const Arguments& work, const std::filesystem::path& output) {
    const Arguments input{"-v",         "error", "-xerror", "-y",         "-f",
                          "image2pipe", "-c:v",  "png",     "-framerate", fmt::format("{}", fps_),
                          "-i",         "-"};
    const std::string threads = std::to_string(std::min(thread_count(), kMostEncoderThreads));
    frames_ = 0;
    ffmpeg_ =
        std::make_unique<ChildProcess>(find_ffmpeg(), input + work + Arguments{"-threads", threads, output.string()});
}

VideoWriter::~VideoWriter() {
    ffmpeg_.reset();
    std::error_code ignored;
    std::filesystem::remove(unfinished_, ignored);
    std::filesystem::remove(palette_, ignored);
}

void VideoWriter::add_frame(std::string_view png) {
    ++frames_;
    if (ffmpeg_->write(png, cancelled_)) return;
    finish_pass();
    throw std::runtime_error("ffmpeg stopped before the last frame");
}

void VideoWriter::finish_pass() {
    const auto failure = ffmpeg_->finish(cancelled_);
    throw_if_cancelled(&cancelled_);
    if (failure) throw std::runtime_error("ffmpeg " + *failure);
}

// ffmpeg can exit with 0 though its last write has failed.
void VideoWriter::read_back() {
    const Arguments decode{"-v", "error", "-xerror", "-nostdin", "-progress", "pipe:1", "-i", unfinished_.string()};
    ffmpeg_ = std::make_unique<ChildProcess>(find_ffmpeg(), decode + Arguments{"-f", "null", "-"});
    const std::optional<std::string> failure = ffmpeg_->finish(cancelled_);
    throw_if_cancelled(&cancelled_);
    const std::string output = ffmpeg_->output();
    double found = 0;
    for (const std::string_view line : split(output, "\r\n")) {
        if (line.starts_with("frame=")) found = parse_number(line.substr(line.find('=') + 1)).value_or(0);
    }
    const bool is_gif = extension_of(path_) == ".gif";
    const double expected = is_gif && fps_ > kMostGifFps ? std::floor(frames_ * kMostGifFps / fps_) : frames_;
    // A complaint of a decoder reads "[NAME @ ADDRESS] ...", and need not change the status.
    const std::string messages = ffmpeg_->last_messages();
    if (failure || found < expected || !has_its_end(unfinished_) || messages.find(" @ ") != std::string::npos)
        throw std::runtime_error("the video that ffmpeg wrote is not whole, as on a full disk" + messages);
}

void VideoWriter::finish(const std::function<void()>& add_frames_again) {
    finish_pass();
    // In one pass, ffmpeg would hold every frame until it had the palette.
    if (extension_of(path_) == ".gif") {
        start({"-f", "png_pipe", "-i", palette_.string(), "-lavfi",
               fmt::format("[0]{}[frames];[frames][1]paletteuse=dither=bayer:bayer_scale=4", gif_rate_filter(fps_)),
               "-loop", "0", "-f", "gif"},
              unfinished_);
        add_frames_again();
        finish_pass();
    }
    read_back();
    copy_into_place(unfinished_, path_);
}

}  // namespace buddhabrot
