#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace buddhabrot {

class ChildProcess;

// Whether the extension is .mp4, .webm or .gif.
bool is_video(const std::filesystem::path& path);

// Throws if ffmpeg is not installed.
std::filesystem::path find_ffmpeg();

// Pipes frames to ffmpeg, and throws if that fails. The target changes only once the video has been read back whole.
class VideoWriter {
public:
    // Frames of 16 bits give a video of 10. ffmpeg works in `scratch_folder`. Once `cancelled` is set, calls throw
    // Cancelled.
    VideoWriter(std::filesystem::path path, const std::filesystem::path& scratch_folder, double fps, int bit_depth,
                const std::atomic<bool>& cancelled);
    ~VideoWriter();

    void add_frame(std::string_view png);
    // A GIF needs all its frames a second time.
    void finish(const std::function<void()>& add_frames_again);

private:
    void start(const std::vector<std::string>& work, const std::filesystem::path& output);
    void finish_pass();
    void read_back();

    std::filesystem::path path_;
    std::filesystem::path unfinished_;
    std::filesystem::path palette_;
    double fps_;
    int frames_ = 0;  // of this pass
    const std::atomic<bool>& cancelled_;
    std::unique_ptr<ChildProcess> ffmpeg_;
};

}  // namespace buddhabrot
