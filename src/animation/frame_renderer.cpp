#include "animation/frame_renderer.hpp"

#include <algorithm>
#include <chrono>
#include <glm/glm.hpp>
#include <glm/gtc/color_space.hpp>

#include "tone/denoise.hpp"
#include "tone/develop.hpp"

namespace buddhabrot {
namespace {

constexpr double kDefaultFrameSeconds = 0.5;

// In linear light, so that the picture does not dim half way.
void cross_fade(std::vector<std::uint8_t>& picture, const std::vector<std::uint8_t>& next, double fade) {
    std::array<double, 256> light{};
    for (int step = 0; step < 256; ++step) light[step] = glm::convertSRGBToLinear(glm::dvec3(step / 255.0)).x;
    std::vector<std::array<std::uint8_t, 256>> mixes(256);
    for (int from = 0; from < 256; ++from) {
        for (int to = 0; to < 256; ++to) {
            const glm::dvec3 mixed(std::lerp(light[from], light[to], fade));
            mixes[from][to] = static_cast<std::uint8_t>(std::lround(255 * glm::convertLinearToSRGB(mixed, 2.4).x));
        }
    }
    std::ranges::transform(picture, next, picture.begin(), [&](int from, int to) { return mixes[from][to]; });
}

}  // namespace

std::vector<std::uint8_t> FrameRenderer::Shot::picture(const Scene& scene) {
    if (denoised_by != scene.look.denoise) {
        estimate = render->estimate();
        denoise(estimate, denoised_by.emplace(scene.look.denoise));
    }
    return develop(estimate.density, scene, estimate.error);
}

FrameRenderer::FrameRenderer(const FrameBudget& budget, const RenderOptions& options)
    : rule_{budget.seconds, budget.samples, budget.noise}, options_(options) {
    if (budget == FrameBudget{}) rule_.seconds = kDefaultFrameSeconds;
}

std::optional<std::vector<std::uint8_t>> FrameRenderer::render(const Moment& moment) {
    const Subject& subject = moment.scene.subject;
    if (!shots_[0].shows(subject) && shots_[1].shows(subject)) std::swap(shots_[0], shots_[1]);
    if (!sample(shots_[0], subject)) return std::nullopt;
    std::vector<std::uint8_t> picture = shots_[0].picture(moment.scene);
    if (moment.next) {
        Shot& shot = shots_[moment.next->subject == subject ? 0 : 1];
        if (!sample(shot, moment.next->subject)) return std::nullopt;
        cross_fade(picture, shot.picture(*moment.next), moment.fade);
    }
    return picture;
}

void FrameRenderer::cancel() {
    const std::scoped_lock lock(mutex_);
    cancelled_ = true;
    if (running_ != nullptr) running_->cancel();
}

bool FrameRenderer::sample(Shot& shot, const Subject& subject) {
    if (shot.shows(subject)) return true;
    const auto start = std::chrono::steady_clock::now();
    // Every frame has the same seed, so that what grain there is moves with the figure and does not flicker.
    auto render = std::make_unique<Render>(subject, options_);
    // A count of samples promises the same bits, whichever frames were rendered before.
    if (shot.render && !rule_.samples) render->learn_from(*shot.render);
    shot.render.reset();
    setup_seconds_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();

    const auto set_running = [&](Render* running) {
        const std::scoped_lock lock(mutex_);
        running_ = cancelled_ ? nullptr : running;
        return !cancelled_;
    };
    if (!set_running(render.get())) return false;
    try {
        render->run(rule_);
    } catch (...) {
        set_running(nullptr);
        throw;
    }
    if (!set_running(nullptr)) return false;
    setup_seconds_ += render->progress().setup_seconds;
    shot.denoised_by.reset();
    shot.render = std::move(render);
    return true;
}

}  // namespace buddhabrot
