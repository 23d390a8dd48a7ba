#include "gpu/card_sampler.hpp"

#include <fmt/core.h>

#include <thread>
#include <utility>

#include "base/errors.hpp"
#include "gpu/self_check.hpp"

namespace buddhabrot {
namespace {

// The desktop waits for each dispatch.
constexpr double kLiveDispatchSeconds = 0.003;
constexpr double kDispatchSeconds = 0.015;
constexpr std::chrono::milliseconds kWaitAfterReset{500};

const Domain& domain_for_card(const Sampler& sampler) {
    if (const auto reason = why_not_on_card(sampler)) throw InputError(*reason);
    return *sampler.domain();
}

// Card() ends it, by refusing after too many losses.
template <class Work, class Reset>
void despite_losses(Work work, Reset reset) {
    for (;;) {
        try {
            return work();
        } catch (const CardLost&) {
            reset();
            std::this_thread::sleep_for(kWaitAfterReset);
        }
    }
}

}  // namespace

class CardSampler::CardWorker final : public Worker {
public:
    explicit CardWorker(CardSampler& owner) : owner_(owner) {}

    void draw(const Batch& batch, Stage& /*stage*/) override {
        replica_ = batch.replica;
        batches_.push_back(batch);
        with_batches_started([](CardTracer&) {});
    }

    bool has_work_in_flight(int replica) const override { return !flights_[replica].empty(); }

    void finish(int replica, Stage& /*stage*/) override {
        replica_ = replica;
        finishes_ = true;
    }

    void hand_over(Stage& stage) override {
        with_batches_started([&](CardTracer& tracer) {
            finishes_ ? tracer.finish() : tracer.finish_short();
            if (owner_.domain_.dynamics.is_cancelled()) return;
            flights_[replica_] = tracer.hand_over(stage);
            iterations_ += tracer.figures.steps;
            const std::lock_guard lock(owner_.mutex_);
            owner_.figures_.add(std::exchange(tracer.figures, {}));
        });
        batches_.clear();
        started_.reset();
        finishes_ = false;
    }

    std::uint64_t take_iteration_count() override { return std::exchange(iterations_, 0); }

private:
    template <class Work>
    void with_batches_started(Work work) {
        despite_losses([&] { work(start_batches()); },
                       [&] {
                           tracer_.reset();
                           card_.reset();
                           started_.reset();
                           was_lost_ = true;
                       });
    }

    CardTracer& start_batches() {
        if (!tracer_) {
            Card& card = card_.emplace();
            if (card.name() != owner_.name_) throw CardError(fmt::format("{} is gone", owner_.name_));
            if (was_lost_) check_against_cpu(card, owner_.domain_, owner_.shader_);
            // A watchdog may have been the cause.
            tracer_.emplace(card, owner_.domain_, owner_.shader_, owner_.seconds_a_dispatch_ / (was_lost_ ? 4 : 1));
        }
        CardTracer& tracer = *tracer_;
        if (!started_) tracer.resume(flights_[replica_]);
        for (std::size_t& batch = started_.emplace(started_.value_or(0)); batch < batches_.size(); ++batch) {
            for_each_draw(owner_.domain_, *owner_.sampler_.plan(), batches_[batch],
                          [&](const Draw& draw) { tracer.add_cell(draw); });
            tracer.start();
        }
        return tracer;
    }

    CardSampler& owner_;
    std::optional<Card> card_;
    std::optional<CardTracer> tracer_;
    // Between hand-overs the card holds nothing that these cannot make again.
    std::array<CardTracer::Flight, kReplicas> flights_;
    std::vector<Batch> batches_;
    int replica_ = 0;
    bool finishes_ = false;
    std::optional<std::size_t> started_;  // batches, once the card has the replica's flight
    bool was_lost_ = false;
    std::uint64_t iterations_ = 0;
};

CardSampler::CardSampler(const Sampler& sampler, bool is_live, std::optional<Precision> precision)
    : sampler_(sampler),
      domain_(domain_for_card(sampler)),
      shader_(domain_, precision.value_or(precision_for(domain_))),
      seconds_a_dispatch_(is_live ? kLiveDispatchSeconds : kDispatchSeconds) {
    const std::size_t bytes = Stage::whole_planes_bytes(domain_.layout);
    despite_losses(
        [&] {
            Card card;
            name_ = card.name();
            if (bytes > card.largest_buffer()) {
                throw InputError(fmt::format("the image needs a buffer of {} MiB, and the largest of {} has {} MiB",
                                             (bytes >> 20) + 1, name_, card.largest_buffer() >> 20));
            }
            check_against_cpu(card, domain_, shader_);
        },
        [] {});
}

std::unique_ptr<Worker> CardSampler::make_worker() {
    return std::make_unique<CardWorker>(*this);
}

CardFigures CardSampler::figures() const {
    const std::lock_guard lock(mutex_);
    return figures_;
}

std::optional<std::string> why_not_on_card(const Sampler& sampler) {
    if (sampler.domain() == nullptr) return "the reference sampler runs only on the CPU";
    if (sampler.domain()->zoom_levels > 0)
        return "a zoom this deep is sampled by Markov chains, which run only on the CPU";
    return std::nullopt;
}

}  // namespace buddhabrot
