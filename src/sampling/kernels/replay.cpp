// Turns orbits of known fate into deposits.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/replay.cpp"
#include <hwy/foreach_target.h>

#include "sampling/kernels/typed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

// Orbits go two vectors at a time, so that their bins fill one vector of 32-bit integers.
constexpr int kGroup = 2 * kLanes;

// With this added, the upper half of a double is its whole part plus a constant. What is far out of range, infinite
// or NaN has another exponent, and so fails the same unsigned comparison as what is just outside the image.
constexpr double kWholeInUpperHalf = 0x1.8p20;
constexpr auto kUpperHalfOfZero = static_cast<std::int32_t>(std::bit_cast<std::uint64_t>(kWholeInUpperHalf) >> 32);

using Unsigneds = hn::RebindToUnsigned<Ints>;

// Those of a's lanes, and then of b's.
HWY_INLINE Int upper_halves(Real a, Real b) {
    return hn::ConcatOdd(kInts, hn::BitCast(kInts, b), hn::BitCast(kInts, a));
}

HWY_INLINE hn::Mask<Ints> joined(Mask a, Mask b) {
#if HWY_TARGET == HWY_AVX3
    return {_mm512_kunpackb(b.raw, a.raw)};
#else
    return hn::MaskFromVec(upper_halves(hn::VecFromMask(kReals, a), hn::VecFromMask(kReals, b)));
#endif
}

// One side of the film, for a group of orbits.
class PixelMapping {
public:
    HWY_INLINE PixelMapping(const Affine& affine, const FilmAxis& axis, const Pair (&c)[2])
        : first_(affine, c[0], kWholeInUpperHalf),
          second_fixed_(Side(affine, c[1], kWholeInUpperHalf).fixed),
          // Shifted by 2³¹, a signed comparison does the work of an unsigned one.
          zero_(hn::Set(kInts, static_cast<std::int32_t>(kUpperHalfOfZero + 0x80000000U))),
          end_(hn::Set(kInts, INT32_MIN + axis.extent)),
          mirror_(hn::Set(kInts, axis.mirror())) {}

    // The position less 2³¹.
    HWY_INLINE Int measure(const Pair (&z)[2]) const {
        Side second = first_;
        second.fixed = second_fixed_;
        return hn::Sub(upper_halves(first_(z[0]), second(z[1])), zero_);
    }
    HWY_INLINE hn::Mask<Ints> holds(Int position) const { return hn::Lt(position, end_); }
    // The bin, folded and also less 2³¹.
    HWY_INLINE Int bin(Int position) const { return hn::Min(position, hn::Sub(mirror_, position)); }

private:
    Side first_;
    Real second_fixed_;
    Int zero_;
    Int end_;
    Int mirror_;
};

// Collects the points of one plot, and passes them to the staging buffer in batches.
class Depositor {
public:
    Depositor(const Plot& what, const FilmLayout& where, StagingBuffer& staging)
        : plot(what), layout(where), staging_(staging) {}

    // Sets the whole counts that each lane deposits, and returns what its points carry through the buffer: the counts
    // themselves or, if one is too large for a batch, the number of the lane.
    HWY_INLINE Int set_weights(const Real (&weights)[2], const Real (&factors)[2]) {
        Real counts[2];
        for (int v = 0; v < 2; ++v) {
            const Real dither = hn::BitCast(kReals, hn::ShiftLeft<52 - kDitherBits>(hn::BitCast(
                                                        kWords, hn::And(weights[v], all_bits(kDitherMask)))));
            counts[v] = hn::Floor(hn::MulAdd(weights[v], factors[v], hn::Sub(hn::Or(dither, all(1)), all(1))));
        }
        const bool fits =
            hn::AllTrue(kReals, hn::Lt(hn::Max(hn::Abs(counts[0]), hn::Abs(counts[1])), all(staging_.amount_limit())));
        if (is_wide_ || !fits) flush();
        is_wide_ = !fits;
        if (fits) {
            const auto in_lower_half = [&](int v)
                                           HWY_ATTR { return hn::BitCast(kInts, hn::Add(counts[v], all(0x1.8p52))); };
            return hn::ConcatEven(kInts, in_lower_half(1), in_lower_half(0));
        }
        for (int v = 0; v < 2; ++v) {
            hn::StoreU(hn::Min(hn::Max(counts[v], all(-0x1p62)), all(0x1p62)), kReals, wide_counts_[v]);
        }
        return hn::Iota(kInts, 0);
    }

    // How many more steps the buffer is sure to hold. It makes room for at least 16.
    HWY_INLINE int reserve() {
        if (size > DepositBuffer::kCapacity - 16 * kGroup) flush();
        return (DepositBuffer::kCapacity - size) / kGroup;
    }

    void flush() {
        const std::span bins(buffer.bins.data(), size);
        size = 0;
        if (!is_wide_) return staging_.deposit(plot.plane, bins, buffer.amounts.data());
        for (std::size_t i = 0; i < bins.size(); ++i) {
            const int lane = buffer.amounts[i];
            staging_.deposit(plot.plane, bins[i],
                             static_cast<std::int64_t>(wide_counts_[lane / kLanes][lane % kLanes]));
        }
    }

    DepositBuffer buffer;
    int size = 0;
    const Plot& plot;
    const FilmLayout& layout;

private:
    StagingBuffer& staging_;
    bool is_wide_ = false;
    double wide_counts_[2][kLanes];
};

// A group of orbits on its way through a plot.
template <class Step>
class Group {
public:
    HWY_INLINE Group(const Step& step, const OrbitQueue& queue, int index, const Plot& plot, const FilmLayout& layout)
        : c{load(queue, OrbitQueue::kCRe, index), load(queue, OrbitQueue::kCRe, index + kLanes)},
          present{first_lanes(queue.size - index), first_lanes(queue.size - index - kLanes)},
          step_(step),
          columns_(plot.projection.column, layout.columns, c),
          rows_(plot.projection.row, layout.rows, c),
          pitch_(hn::Set(kInts, layout.pitch)) {
        const WeightTerms terms = terms_of(plot.weight);
        for (int v = 0; v < 2; ++v) {
            weights[v] = hn::IfThenElseZero(present[v], load(&queue[OrbitQueue::kWeight][index + v * kLanes]));
            factors[v] = all(plot.scale * terms.constant);
            if (terms.re != 0 || terms.im != 0) {
                const Real from_c = hn::MulAdd(c[v].re, all(terms.re), hn::Mul(c[v].im, all(terms.im)));
                factors[v] = hn::MulAdd(all(plot.scale), from_c, factors[v]);
            }
        }
    }

    HWY_INLINE void go_to_start(const Dynamics& dynamics, const OrbitQueue& queue, int index) {
        for (int v = 0; v < 2; ++v) {
            z[v] = dynamics.has_start ? load(queue, OrbitQueue::kStartRe, index + v * kLanes) : zero_pair();
            prev[v] = zero_pair();
        }
    }
    HWY_INLINE void go_to_queued(const OrbitQueue& queue, int index) {
        for (int v = 0; v < 2; ++v) {
            z[v] = load(queue, OrbitQueue::kZRe, index + v * kLanes);
            prev[v] = load(queue, OrbitQueue::kPrevRe, index + v * kLanes);
        }
    }
    HWY_INLINE void step() { step_all(step_, z, prev, c); }

    // Appends the wanted points that are in the image, and returns the buffer's new size.
    HWY_INLINE int emit(hn::Mask<Ints> wanted, Int amounts, DepositBuffer& buffer, int size) const {
        const Int column = columns_.measure(z);
        const Int row = rows_.measure(z);
        const Packer<Ints> packer(hn::And(wanted, hn::And(columns_.holds(column), rows_.holds(row))));
        // The pitch is odd, so the two shifts by 2³¹ cancel.
        const Unsigneds wrapping;
        const auto bin = hn::Add(hn::Mul(hn::BitCast(wrapping, rows_.bin(row)), hn::BitCast(wrapping, pitch_)),
                                 hn::BitCast(wrapping, columns_.bin(column)));
        packer.store(hn::BitCast(kInts, bin), buffer.bins.data() + size);
        packer.store(amounts, buffer.amounts.data() + size);
        return size + packer.count();
    }

    Pair c[2];
    Pair z[2];
    Pair prev[2];
    Mask present[2];
    Real weights[2];
    Real factors[2];

private:
    const Step& step_;
    PixelMapping columns_;
    PixelMapping rows_;
    Int pitch_;
};

template <class Step>
void replay(const Step step, const Dynamics& dynamics, const OrbitQueue& queue, int first, int safe,
            Depositor& depositor) {
    const int after = depositor.plot.after;
    const int last = depositor.plot.last;
    const Real squared_radius = all(dynamics.squared_radius);
    for (int index = first; index < queue.size; index += kGroup) {
        Group<Step> group(step, queue, index, depositor.plot, depositor.layout);
        group.go_to_start(dynamics, queue, index);
        const Int amounts = depositor.set_weights(group.weights, group.factors);
        auto alive = joined(group.present[0], group.present[1]);
        // Skipped points always end a segment, so none of them can be an escape.
        for (int n = 0; n < after; ++n) {
            group.step();
            if (n % 4096 == 4095 && dynamics.is_cancelled()) return;
        }
        for (int n = after; n < last && !hn::AllFalse(kInts, alive);) {
            if (dynamics.is_cancelled()) return;
            const int end = std::min(last, n + depositor.reserve());
            int size = depositor.size;
            for (const int untested = std::min(end, safe); n < untested; ++n) {
                group.step();
                size = group.emit(alive, amounts, depositor.buffer, size);
            }
            for (; n < end; ++n) {
                group.step();
                alive = hn::And(alive, joined(hn::Le(squared_length(group.z[0]), squared_radius),
                                              hn::Le(squared_length(group.z[1]), squared_radius)));
                if (hn::AllFalse(kInts, alive)) break;
                size = group.emit(alive, amounts, depositor.buffer, size);
            }
            depositor.size = size;
        }
    }
}

HWY_INLINE Real remainder(Real count, Real period) {
    return hn::NegMulAdd(hn::Floor(hn::Div(count, period)), period, count);
}

// Where a group's cycles are, as steps from its points: after `begin` and up to `end`, or nowhere if those are equal.
struct Turns {
    Real begin[2];
    Real end[2];
};

template <class Step>
HWY_INLINE void deposit_turns(Group<Step>& group, const Turns& turns, Int amounts, const Dynamics& dynamics,
                              Depositor& depositor) {
    const auto& [begin, end] = turns;
    const int steps = static_cast<int>(hn::GetLane(hn::MaxOfLanes(kReals, hn::Max(end[0], end[1]))));
    for (int n = 1; n <= steps && !dynamics.is_cancelled(); ++n) {
        group.step();
        const Real now = all(n);
        const auto wanted = joined(hn::And(hn::Gt(now, begin[0]), hn::Le(now, end[0])),
                                   hn::And(hn::Gt(now, begin[1]), hn::Le(now, end[1])));
        depositor.reserve();
        depositor.size = group.emit(wanted, amounts, depositor.buffer, depositor.size);
    }
}

// The plot covers some whole turns of the cycle and a part of one more, which are deposited in turn.
template <class Step>
void replay_cycle(const Step step, const Dynamics& dynamics, const OrbitQueue& queue, int first, int reached,
                  Depositor& depositor) {
    const int after = std::max(depositor.plot.after, reached);
    const Real plotted = all(depositor.plot.last - after);
    for (int index = first; index < queue.size; index += kGroup) {
        Group<Step> group(step, queue, index, depositor.plot, depositor.layout);
        for (const bool whole_turns : {true, false}) {
            Turns turns;
            auto& [begin, end] = turns;
            Real factors[2];
            group.go_to_queued(queue, index);
            for (int v = 0; v < 2; ++v) {
                const Real period =
                    hn::IfThenElse(group.present[v], load(&queue[OrbitQueue::kPeriod][index + v * kLanes]), all(1));
                begin[v] = whole_turns ? hn::Zero(kReals) : remainder(all(after - reached), period);
                end[v] = hn::Add(begin[v], whole_turns ? period : remainder(plotted, period));
                end[v] = hn::IfThenElseZero(group.present[v], end[v]);
                factors[v] = hn::Mul(group.factors[v], whole_turns ? hn::Floor(hn::Div(plotted, period)) : all(1));
            }
            deposit_turns(group, turns, depositor.set_weights(group.weights, factors), dynamics, depositor);
        }
    }
}

HWY_INLINE Mask closes_cycle(const Pair& a, const Pair& b) {
    return hn::Lt(squared_length({hn::Sub(a.re, b.re), hn::Sub(a.im, b.im)}), all(kCycleCloseness * kCycleCloseness));
}

// For each lane, the point before its cycle's first, and its period: 0 if it has none.
struct Cycles {
    Pair z[2];
    Pair prev[2];
    Real periods[2];
};

// On its cycle, an orbit's next return is the period.
template <class Step>
HWY_INLINE Cycles next_cycles(Group<Step>& group, int longest, const Dynamics& dynamics) {
    Cycles cycles{{group.z[0], group.z[1]}, {group.prev[0], group.prev[1]}, {all(0), all(0)}};
    Mask open[2] = {group.present[0], group.present[1]};
    for (int n = 1; n <= longest && !hn::AllFalse(kReals, hn::Or(open[0], open[1])) && !dynamics.is_cancelled(); ++n) {
        group.step();
        for (int v = 0; v < 2; ++v) {
            const Mask closes = hn::And(open[v], closes_cycle(group.z[v], cycles.z[v]));
            cycles.periods[v] = hn::IfThenElse(closes, all(n), cycles.periods[v]);
            open[v] = hn::AndNot(closes, open[v]);
        }
    }
    return cycles;
}

// By the definition: the least p ≤ limit / 2 for which the point p steps before the limit is close to the last.
template <class Step>
HWY_INLINE Cycles last_cycles(Group<Step>& group, int limit, const Dynamics& dynamics) {
    const int longest = limit / 2;
    for (int n = 0; n < limit - longest && !dynamics.is_cancelled(); ++n) group.step();
    Group<Step> ahead = group;
    for (int n = 0; n < longest && !dynamics.is_cancelled(); ++n) ahead.step();
    Cycles cycles{{zero_pair(), zero_pair()}, {zero_pair(), zero_pair()}, {all(0), all(0)}};
    for (int n = 0; n < longest && !dynamics.is_cancelled(); ++n, group.step()) {
        for (int v = 0; v < 2; ++v) {
            const Mask closes = hn::And(group.present[v], closes_cycle(group.z[v], ahead.z[v]));
            const auto keep = [&](const Pair& point, Pair& kept) HWY_ATTR {
                kept = {hn::IfThenElse(closes, point.re, kept.re), hn::IfThenElse(closes, point.im, kept.im)};
            };
            keep(group.z[v], cycles.z[v]);
            keep(group.prev[v], cycles.prev[v]);
            cycles.periods[v] = hn::IfThenElse(closes, all(longest - n), cycles.periods[v]);
        }
    }
    return cycles;
}

// The cycles are found once for all the plots. Unless they have settled, those have the same limit.
template <class Step>
void replay_limit_cycle(const Step step, const Dynamics& dynamics, const OrbitQueue& queue, int first,
                        bool have_settled, std::span<const Plot> plots, const FilmLayout& layout,
                        StagingBuffer& staging) {
    const int limit = std::ranges::max(plots, {}, &Plot::last).last;
    for (int index = first; index < queue.size; index += kGroup) {
        Group<Step> finder(step, queue, index, plots.front(), layout);
        have_settled ? finder.go_to_queued(queue, index) : finder.go_to_start(dynamics, queue, index);
        const Cycles cycles =
            have_settled ? next_cycles(finder, limit / 2, dynamics) : last_cycles(finder, limit, dynamics);
        for (const Plot& plot : plots) {
            Group<Step> group(step, queue, index, plot, layout);
            const int longest = std::min(plot.periods[1], plot.last / 2);
            Turns turns;
            for (int v = 0; v < 2; ++v) {
                const Real period = cycles.periods[v];
                group.z[v] = cycles.z[v];
                group.prev[v] = cycles.prev[v];
                turns.begin[v] = all(0);
                turns.end[v] = hn::IfThenElseZero(
                    hn::And(hn::Ge(period, all(plot.periods[0])), hn::Le(period, all(longest))), period);
            }
            Depositor depositor(plot, layout, staging);
            deposit_turns(group, turns, depositor.set_weights(group.weights, group.factors), dynamics, depositor);
            depositor.flush();
        }
    }
}

}  // namespace

// Calls the template `kernel` with the step of the dynamics.
#define BUDDHABROT_WITH_STEP(kernel, ...)                     \
    if (dynamics.typed != nullptr) {                          \
        kernel(TypedStep(dynamics), dynamics, __VA_ARGS__);   \
    } else if (is_square(dynamics)) {                         \
        kernel(SquareStep(), dynamics, __VA_ARGS__);          \
    } else {                                                  \
        kernel(GeneralStep(dynamics), dynamics, __VA_ARGS__); \
    }

void replay_any(const Dynamics& dynamics, const OrbitQueue& queue, int first, int safe, const Plot& plot,
                const FilmLayout& layout, StagingBuffer& staging) {
    Depositor depositor(plot, layout, staging);
    BUDDHABROT_WITH_STEP(replay, queue, first, safe, depositor)
    depositor.flush();
}

void replay_any_cycle(const Dynamics& dynamics, const OrbitQueue& queue, int first, int reached, const Plot& plot,
                      const FilmLayout& layout, StagingBuffer& staging) {
    Depositor depositor(plot, layout, staging);
    BUDDHABROT_WITH_STEP(replay_cycle, queue, first, reached, depositor)
    depositor.flush();
}

void replay_any_limit_cycle(const Dynamics& dynamics, const OrbitQueue& queue, int first, bool have_settled,
                            std::span<const Plot> plots, const FilmLayout& layout, StagingBuffer& staging) {
    BUDDHABROT_WITH_STEP(replay_limit_cycle, queue, first, have_settled, plots, layout, staging)
}

#undef BUDDHABROT_WITH_STEP

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(replay_any);
HWY_EXPORT(replay_any_cycle);
HWY_EXPORT(replay_any_limit_cycle);

void replay_limit_cycles(const Dynamics& dynamics, const OrbitQueue& queue, int first, bool have_settled,
                         std::span<const Plot> plots, const FilmLayout& layout, StagingBuffer& staging) {
    HWY_DYNAMIC_DISPATCH(replay_any_limit_cycle)(dynamics, queue, first, have_settled, plots, layout, staging);
}

void replay_orbits(const Dynamics& dynamics, const OrbitQueue& queue, int first, int safe, const Plot& plot,
                   const FilmLayout& layout, StagingBuffer& staging) {
    HWY_DYNAMIC_DISPATCH(replay_any)(dynamics, queue, first, safe, plot, layout, staging);
}

void replay_cycles(const Dynamics& dynamics, const OrbitQueue& queue, int first, int reached, const Plot& plot,
                   const FilmLayout& layout, StagingBuffer& staging) {
    HWY_DYNAMIC_DISPATCH(replay_any_cycle)(dynamics, queue, first, reached, plot, layout, staging);
}

}  // namespace buddhabrot
#endif
