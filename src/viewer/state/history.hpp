#pragma once

#include <cstddef>
#include <deque>
#include <utility>

namespace buddhabrot {

// The values that something has had, to step back and forward through.
template <class Value>
class UndoStack {
public:
    explicit UndoStack(Value first) : values_{std::move(first)} {}

    const Value& current() const { return values_[position_]; }
    bool has_back() const { return position_ > 0; }
    bool has_forward() const { return position_ + 1 < values_.size(); }

    // A new value drops those that were stepped back from.
    void record(const Value& value) {
        if (value == current()) return;
        values_.erase(values_.begin() + static_cast<std::ptrdiff_t>(position_) + 1, values_.end());
        values_.push_back(value);
        if (values_.size() > kMostValues) values_.pop_front();
        position_ = values_.size() - 1;
    }

    void amend(const Value& value) { values_[position_] = value; }

    const Value& back() { return values_[has_back() ? --position_ : position_]; }
    const Value& forward() { return values_[has_forward() ? ++position_ : position_]; }

private:
    static constexpr std::size_t kMostValues = 1000;

    std::deque<Value> values_;
    std::size_t position_ = 0;
};

}  // namespace buddhabrot
