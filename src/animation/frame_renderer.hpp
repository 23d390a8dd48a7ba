#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "animation/animation.hpp"
#include "render/render.hpp"

namespace buddhabrot {

// Turns one moment after another into pixels. A subject that stands still is sampled only once.
class FrameRenderer {
public:
    FrameRenderer(const FrameBudget& budget, const RenderOptions& options);

    // 8-bit sRGB. Unset if it was cancelled.
    std::optional<std::vector<std::uint8_t>> render(const Moment& moment);
    // From any thread.
    void cancel();

    // All the time spent between being given a new subject and starting to sample it.
    double setup_seconds() const { return setup_seconds_; }

private:
    struct Shot {
        std::unique_ptr<Render> render;
        Estimate estimate;
        std::optional<double> denoised_by;  // unset until the estimate has been read

        bool shows(const Subject& subject) const { return render && render->subject() == subject; }
        std::vector<std::uint8_t> picture(const Scene& scene);
    };

    bool sample(Shot& shot, const Subject& subject);

    StopRule rule_;
    RenderOptions options_;
    std::array<Shot, 2> shots_;  // the second is for cross-fades
    double setup_seconds_ = 0;

    std::mutex mutex_;  // guards the two below
    Render* running_ = nullptr;
    bool cancelled_ = false;
};

}  // namespace buddhabrot
