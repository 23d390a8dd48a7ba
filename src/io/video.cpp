#include "io/video.hpp"

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <vector>

#include <algorithm>
#include "base/allowance.hpp"
#include "base/files.hpp"
#include "base/system/atomic_file.hpp"
#include "base/system/child_process.hpp"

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
std::string gif_rate_filter(double fps) {
    return fps > 50 ? "fps=50" : "null";
}

// Copied and not renamed, so that the video is on the disk before its frames are removed.
void copy_into_place(const std::filesystem::path& from, const std::filesystem::path& to) {
    std::ifstream source(from, std::ios::binary);
    AtomicFile target(to);
    std::string block(std::size_t{1} << 20, '\0');
    while (source.read(block.data(), std::ssize(block)) || source.gcount() > 0) {
        target.write(std::string_view(block).substr(0, source.gcount()));
    }
    if (source.bad() || target.position() == 0) throw std::runtime_error("ffmpeg wrote no video");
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
    const Arguments input{"-v", "error", "-y", "-f", "image2pipe", "-c:v", "png", "-framerate", fmt::format("{}", fps_),
                          "-i", "-"};
    const std::string threads = std::to_string(std::min(thread_count(), kMostEncoderThreads));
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
    if (ffmpeg_->write(png, cancelled_)) return;
    const std::string failure = ffmpeg_->finish(cancelled_).value_or("stopped before the last frame");
    if (!cancelled_) throw std::runtime_error("ffmpeg " + failure);
}

bool VideoWriter::finish_pass() {
    const auto failure = ffmpeg_->finish(cancelled_);
    if (failure && !cancelled_) throw std::runtime_error("ffmpeg " + *failure);
    return !cancelled_;
}

bool VideoWriter::finish(const std::function<void()>& add_frames_again) {
    if (!finish_pass()) return false;
    // In one pass, ffmpeg would hold every frame until it had the palette.
    if (extension_of(path_) == ".gif") {
        start({"-f", "png_pipe", "-i", palette_.string(), "-lavfi",
               fmt::format("[0]{}[frames];[frames][1]paletteuse=dither=bayer:bayer_scale=4", gif_rate_filter(fps_)),
               "-loop", "0", "-f", "gif"},
              unfinished_);
        add_frames_again();
        if (!finish_pass()) return false;
    }
    copy_into_place(unfinished_, path_);
    return true;
}

}  // namespace buddhabrot
