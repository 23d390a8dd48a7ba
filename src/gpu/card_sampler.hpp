#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "gpu/card_tracer.hpp"

namespace buddhabrot {

// Carries out a sampler's plans on the graphics card.
class CardSampler {
public:
    static constexpr double kMostSamplesABatch = 1e9;

    // Throws an InputError for a subject that is not for this card, and a CardError if there is none that passes its
    // self-check. Unset, the precision is the least that will do.
    CardSampler(const Sampler& sampler, bool is_live, std::optional<Precision> precision = std::nullopt);

    // For one thread, with a stage of whole planes, and for the current phase only. After losing its context, it does
    // the work since the last hand-over again. If it cannot, it throws a CardError, and the stage is spoilt.
    std::unique_ptr<Worker> make_worker();

    const std::string& name() const { return name_; }
    Precision precision() const { return shader_.precision; }
    CardFigures figures() const;

private:
    class CardWorker;

    const Sampler& sampler_;
    const Domain& domain_;
    SamplingShader shader_;
    double seconds_a_dispatch_;
    std::string name_;
    mutable std::mutex mutex_;
    CardFigures figures_;
};

// Whatever the card.
std::optional<std::string> why_not_on_card(const Sampler& sampler);

}  // namespace buddhabrot
