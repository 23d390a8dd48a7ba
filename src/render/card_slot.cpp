#include "render/card_slot.hpp"

#include "base/errors.hpp"

namespace buddhabrot {

void CardSlot::use(Device device) {
    std::unique_ptr<CardSampler> next;
    std::string absence;
    try {
        if (device != Device::kCpu) next = std::make_unique<CardSampler>(sampler_, options_.live, options_.precision);
    } catch (const InputError& error) {
        if (device == Device::kGpu) throw InputError(refusal_of_card(error.what()));
        absence = error.what();
    } catch (const CardError& error) {
        if (device == Device::kGpu) throw CardError(refusal_of_card(error.what()));
        absence = error.what();
    }
    device_ = device;
    drop(absence);
    if (!next) return;
    const std::lock_guard lock(mutex_);
    report_.name = next->name();
    report_.precision = next->precision();
    card_ = std::move(next);
}

void CardSlot::drop(const std::string& reason) {
    if (device_ == Device::kBoth && !reason.empty() && options_.warn) options_.warn(reason);
    const std::lock_guard lock(mutex_);
    if (card_) report_.figures.add(card_->figures());
    card_.reset();
    report_.absence = reason;
}

void CardSlot::credit(std::uint64_t samples) {
    const std::lock_guard lock(mutex_);
    report_.samples += samples;
}

CardReport CardSlot::report() const {
    const std::lock_guard lock(mutex_);
    CardReport report = report_;
    if (card_) report.figures.add(card_->figures());
    return report;
}

std::string refusal_of_card(const std::string& reason) {
    return reason + "; choose the device both or cpu";
}

}  // namespace buddhabrot
