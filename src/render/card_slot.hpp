#pragma once

#include <memory>
#include <mutex>

#include "gpu/card_sampler.hpp"
#include "render/render.hpp"

namespace buddhabrot {

// Whether a render has a graphics card, and if not, why. Any thread may ask for the report.
class CardSlot {
public:
    CardSlot(const Sampler& sampler, const RenderOptions& options) : sampler_(sampler), options_(options) {}

    // As Render::use_device.
    void use(Device device);
    // Once its worker has ended. Under kBoth, a reason is warned of.
    void drop(const std::string& reason);
    void credit(std::uint64_t samples);

    bool uses_cpu() const { return device_ != Device::kGpu; }
    // Null if there is none.
    CardSampler* card() const { return card_.get(); }
    CardReport report() const;

private:
    const Sampler& sampler_;
    const RenderOptions& options_;
    Device device_ = Device::kCpu;
    mutable std::mutex mutex_;
    std::unique_ptr<CardSampler> card_;
    CardReport report_;  // without the figures of the present card
};

// The reason, and the way out.
std::string refusal_of_card(const std::string& reason);

}  // namespace buddhabrot
