#pragma once

#include <filesystem>
#include <string>

#include "animation/animation.hpp"

namespace buddhabrot {

// The numbered pictures that an animation's frames are kept in.
class FrameFiles {
public:
    // For a video, they are in a folder beside it. Throws an InputError if `output` is neither that nor a pattern.
    explicit FrameFiles(const std::filesystem::path& output);

    const std::filesystem::path& folder() const { return folder_; }
    std::filesystem::path path(int frame) const;
    // Whether the frame's file is whole, and carries this text.
    bool holds(int frame, const std::string& text) const;

private:
    std::filesystem::path folder_;
    std::string prefix_;
    int digits_ = 6;
    std::string suffix_ = ".png";
};

// The scene that a frame's picture carries, with a comment that tells it from any other frame of that scene.
std::string frame_text(const Moment& moment, const FrameBudget& budget, int bit_depth);

}  // namespace buddhabrot
