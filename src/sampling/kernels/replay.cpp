// Turns orbits of known fate into deposits.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/replay.cpp"
#include <hwy/foreach_target.h>

#include <utility>

#include "sampling/domain.hpp"
#include "sampling/kernels/typed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

// Orbits go two vectors of doubles or one of floats at a time, so that their bins fill one vector of 32-bit integers.
constexpr int kGroup = 2 * kLanes;
template <class T>
constexpr int kVectorsOf = kGroup / kLanesOf<T>;

using Unsigneds = hn::RebindToUnsigned<Ints>;

// Those of a's lanes, and then of b's.
HWY_INLINE Int upper_halves(Real a, Real b) {
    return hn::ConcatOdd(kInts, hn::BitCast(kInts, b), hn::BitCast(kInts, a));
}

HWY_INLINE hn::Mask<Ints> joined(const Mask* masks, double /*lane*/) {
#if HWY_TARGET == HWY_AVX3
    return {_mm512_kunpackb(masks[1].raw, masks[0].raw)};
#else
    return hn::MaskFromVec(upper_halves(hn::VecFromMask(kReals, masks[0]), hn::VecFromMask(kReals, masks[1])));
#endif
}

HWY_INLINE hn::Mask<Ints> joined(const MaskOf<float>* masks, float /*lane*/) {
    return hn::RebindMask(kInts, masks[0]);
}

// One side of the film, for a group of orbits. With a power of two added, the upper bits of a number are its whole part
// plus a constant. What is far out of range, infinite or NaN has another exponent, and so fails the same unsigned
// comparison as what is just outside the image.
template <class T, int kVectors>
class PixelMapping {
public:
    HWY_INLINE PixelMapping(const Affine& affine, const FilmAxis& axis)
        : whole_bits_(kVectorsOf<T> == 2 ? 20 : std::bit_width(static_cast<unsigned>(axis.extent))),
          of_z_(all<T>(affine.factors[0]), all<T>(affine.factors[1])),
          of_c_(all<T>(affine.factors[2]), all<T>(affine.factors[3])),
          offset_(all<T>(affine.offset + (1 << whole_bits_))),
          // Shifted by 2³¹, a signed comparison does the work of an unsigned one.
          zero_(hn::Set(kInts, INT32_MIN + ((std::numeric_limits<T>::max_exponent - 1 + whole_bits_) << whole_bits_))),
          end_(hn::Set(kInts, INT32_MIN + axis.extent)),
          mirror_(hn::Set(kInts, axis.mirror())) {}

    HWY_INLINE void set_c(const PairOf<T> (&c)[kVectors]) {
        for (int v = 0; v < kVectors; ++v)
            fixed_[v] = hn::MulAdd(c[v].re, of_c_.re, hn::MulAdd(c[v].im, of_c_.im, offset_));
    }
    // The position less 2³¹, of the points from vector `first` on.
    HWY_INLINE Int measure(const PairOf<T> (&z)[kVectors], int first) const {
        VectorOf<T> at[kVectorsOf<T>];
        for (int v = 0; v < kVectorsOf<T>; ++v)
            at[v] = hn::MulAdd(z[first + v].re, of_z_.re, hn::MulAdd(z[first + v].im, of_z_.im, fixed_[first + v]));
        if constexpr (kVectorsOf<T> == 1) {
            // With 128 bits there is no shift by a vector, and with more it is the quicker one.
            const Int bits = hn::BitCast(kInts, at[0]);
            return hn::Sub(
                kLanes == 2 ? hn::ShiftRightSame(bits, 23 - whole_bits_) : bits >> hn::Set(kInts, 23 - whole_bits_),
                zero_);
        } else {
            return hn::Sub(upper_halves(at[0], at[1]), zero_);
        }
    }
    HWY_INLINE hn::Mask<Ints> holds(Int position) const { return hn::Lt(position, end_); }
    // The bin, folded and also less 2³¹.
    HWY_INLINE Int bin(Int position) const { return hn::Min(position, hn::Sub(mirror_, position)); }

private:
    int whole_bits_;
    PairOf<T> of_z_;
    PairOf<T> of_c_;
    VectorOf<T> offset_;
    VectorOf<T> fixed_[kVectors];
    Int zero_;
    Int end_;
    Int mirror_;
};

// Collects the points of one plot, and passes them to the staging buffer in batches.
class Depositor {
public:
    Depositor(const Plot& what, const FilmLayout& where, StagingBuffer& staging)
        : buffer(&staging.open_buffer()), backlog(staging.backlog()), plot(what), layout(where), staging_(staging) {}

    // Sets the whole counts that each lane deposits, and gives what its points carry through the buffer: the counts
    // themselves or, if one is too large for a batch, the number of the lane. There is a vector for each group.
    template <int kVectors>
    HWY_INLINE void set_weights(const Real (&weights)[kVectors], const Real (&factors)[kVectors], Int* amounts) {
        Real counts[kVectors];
        Real most = all(0);
        for (int v = 0; v < kVectors; ++v) {
            const Real dither = hn::BitCast(kReals, hn::ShiftLeft<52 - kDitherBits>(hn::BitCast(
                                                        kWords, hn::And(weights[v], all_bits(kDitherMask)))));
            counts[v] = hn::Floor(hn::MulAdd(weights[v], factors[v], hn::Sub(hn::Or(dither, all(1)), all(1))));
            most = hn::Max(most, hn::Abs(counts[v]));
        }
        if (goes_in_batches(hn::AllTrue(kReals, hn::Lt(most, all(staging_.amount_limit()))))) {
            const auto in_lower_half = [&](int v)
                                           HWY_ATTR { return hn::BitCast(kInts, hn::Add(counts[v], all(0x1.8p52))); };
            for (int v = 0; v < kVectors; v += 2)
                amounts[v / 2] = hn::ConcatEven(kInts, in_lower_half(v + 1), in_lower_half(v));
            return;
        }
        for (int v = 0; v < kVectors; ++v) hn::StoreU(counts[v], kReals, &wide_counts_[std::ptrdiff_t{v} * kLanes]);
        for (int v = 0; v < kVectors; v += 2) amounts[v / 2] = hn::Iota(kInts, v * kLanes);
    }
    // In floats, both are whole already.
    template <int kVectors>
    HWY_INLINE void set_weights(const VectorOf<float> (&weights)[kVectors], const VectorOf<float> (&factors)[kVectors],
                                Int* amounts) {
        const TagOf<float> floats;
        VectorOf<float> counts[kVectors];
        auto most = all<float>(0);
        for (int v = 0; v < kVectors; ++v) most = hn::Max(most, counts[v] = hn::Mul(weights[v], factors[v]));
        const bool fits = goes_in_batches(hn::AllTrue(floats, hn::Lt(most, all<float>(staging_.amount_limit()))));
        for (int v = 0; v < kVectors; ++v) {
            amounts[v] = fits ? hn::ConvertTo(kInts, counts[v]) : hn::Iota(kInts, v * kGroup);
            if (fits) continue;
            float lanes[kGroup];
            hn::StoreU(counts[v], floats, lanes);
            std::ranges::copy(lanes, &wide_counts_[std::ptrdiff_t{v} * kGroup]);
        }
    }

    // How many more steps the buffer is sure to hold. It makes room for at least 16.
    HWY_INLINE int reserve() {
        if (size > DepositBuffer::kCapacity - 16 * kGroup) flush();
        return (DepositBuffer::kCapacity - size) / kGroup;
    }

    void flush() {
        const int filled = std::exchange(size, 0);
        if (!is_wide_) {
            staging_.submit(plot.plane, filled);
            buffer = &staging_.open_buffer();
            return;
        }
        for (int i = 0; i < filled; ++i) {
            const double count = std::clamp(wide_counts_[buffer->amounts[i]], -0x1p62, 0x1p62);
            staging_.deposit(plot.plane, buffer->bins[i], static_cast<std::int64_t>(count));
        }
    }

    DepositBuffer* buffer;
    Backlog& backlog;
    int size = 0;
    const Plot& plot;
    const FilmLayout& layout;

private:
    HWY_INLINE bool goes_in_batches(bool fits) {
        if (is_wide_ || !fits) flush();
        is_wide_ = !fits;
        return fits;
    }

    StagingBuffer& staging_;
    bool is_wide_ = false;
    double wide_counts_[kWidestReplay * kPerDouble<float>];
};

// Orbits on their way through a plot, in parts of kGroup.
template <class T, class Step, int kParts = 1>
class Group {
public:
    static constexpr int kVectors = kParts * kVectorsOf<T>;

    HWY_INLINE Group(const Step& step, const Plot& plot, const FilmLayout& layout)
        : step_(step),
          columns_(plot.projection.column, layout.columns),
          rows_(plot.projection.row, layout.rows),
          pitch_(hn::Set(kInts, layout.pitch)),
          terms_(terms_of(plot.weight)),
          scale_(all<T>(plot.scale)) {}

    // Becomes the group of the orbits from `index` on.
    HWY_INLINE void take(const OrbitQueue& queue, int index) {
        load_all(c, queue, OrbitQueue::kCRe, index);
        columns_.set_c(c);
        rows_.set_c(c);
        for (int v = 0; v < kVectors; ++v) {
            present[v] = first_lanes<T>(queue.size - index - v * kLanesOf<T>);
            weights[v] =
                hn::IfThenElseZero(present[v], load(&queue.column<T>(OrbitQueue::kWeight)[index + v * kLanesOf<T>]));
            const auto from_c = hn::MulAdd(c[v].re, all<T>(terms_.re), hn::Mul(c[v].im, all<T>(terms_.im)));
            // Lanes past the queue's end can hold anything.
            factors[v] = hn::IfThenElseZero(present[v], hn::Mul(scale_, hn::Add(from_c, all<T>(terms_.constant))));
        }
    }
    HWY_INLINE void go_to_start(const Dynamics& dynamics, const OrbitQueue& queue, int index) {
        for (int v = 0; v < kVectors; ++v) z[v] = prev[v] = zero_pair<T>();
        if (dynamics.has_start) load_all(z, queue, OrbitQueue::kStartRe, index);
    }
    HWY_INLINE void go_to_queued(const OrbitQueue& queue, int index) {
        load_all(z, queue, OrbitQueue::kZRe, index);
        load_all(prev, queue, OrbitQueue::kPrevRe, index);
    }
    HWY_INLINE void step() { step_all(step_, z, prev, c); }

    // Those of a part's lanes that are within the radius.
    HWY_INLINE hn::Mask<Ints> inside(int part, VectorOf<T> squared_radius) const {
        MaskOf<T> masks[kVectorsOf<T>];
        for (int v = 0; v < kVectorsOf<T>; ++v)
            masks[v] = hn::Le(squared_length(z[part * kVectorsOf<T> + v]), squared_radius);
        return joined(masks, T());
    }
    HWY_INLINE hn::Mask<Ints> present_in(int part) const { return joined(&present[part * kVectorsOf<T>], T()); }

    // Appends a part's wanted points that are in the image, and returns the buffer's new size.
    HWY_INLINE int emit(int part, hn::Mask<Ints> wanted, Int amounts, DepositBuffer& buffer, int size) const {
        const Int column = columns_.measure(z, part * kVectorsOf<T>);
        const Int row = rows_.measure(z, part * kVectorsOf<T>);
        const Packer<Ints> packer(hn::And(wanted, hn::And(columns_.holds(column), rows_.holds(row))));
        // The pitch is odd, so the two shifts by 2³¹ cancel.
        const Unsigneds wrapping;
        const auto bin = hn::Add(hn::Mul(hn::BitCast(wrapping, rows_.bin(row)), hn::BitCast(wrapping, pitch_)),
                                 hn::BitCast(wrapping, columns_.bin(column)));
        packer.store(hn::BitCast(kInts, bin), buffer.bins.data() + size);
        packer.store(amounts, buffer.amounts.data() + size);
        return size + packer.count();
    }

    PairOf<T> c[kVectors];
    PairOf<T> z[kVectors];
    PairOf<T> prev[kVectors];
    MaskOf<T> present[kVectors];
    VectorOf<T> weights[kVectors];
    VectorOf<T> factors[kVectors];

private:
    HWY_INLINE static void load_all(PairOf<T> (&points)[kVectors], const OrbitQueue& queue, OrbitQueue::Field re,
                                    int index) {
        for (int v = 0; v < kVectors; ++v) points[v] = load<T>(queue, re, index + v * kLanesOf<T>);
    }

    const Step& step_;
    PixelMapping<T, kVectors> columns_;
    PixelMapping<T, kVectors> rows_;
    Int pitch_;
    WeightTerms terms_;
    VectorOf<T> scale_;
};

// Few steps of a zoom have a point in the image. If it `kIsSparse`, the rest cost only a test for its bounds.
template <class T, bool kIsSparse, class Step>
HWY_NOINLINE void replay(const Step step, const Dynamics& dynamics, const OrbitQueue& queue, int first, int safe,
                         Depositor& depositor) {
    // About as many as a step leaves, since some lanes have escaped and some points miss the image.
    constexpr int kAddsPerStep = (kGroup * 5 + 4) / 8;
    // Any step but z² + c takes so long that the processor would idle without other vectors to work on.
    constexpr int kParts = !std::is_same_v<Step, SquareStep> ? 4 / kVectorsOf<T>
                           : kIsSparse                       ? std::max(4 / kVectorsOf<T>, 16 / kGroup)
                                                             : std::max(1, 8 / (kGroup * kVectorsOf<T>));
    constexpr int kVectors = kParts * kVectorsOf<T>;
    const Projection doubled = depositor.plot.sparse_window.value_or(Projection{});
    const int after = depositor.plot.after;
    const int last = depositor.plot.last;
    const auto squared_radius = all<T>(dynamics.squared_radius);
    Group<T, Step, kParts> group(step, depositor.plot, depositor.layout);
    for (int index = first; index < queue.size; index += kParts * kGroup) {
        group.take(queue, index);
        group.go_to_start(dynamics, queue, index);
        Int amounts[kParts];
        depositor.set_weights(group.weights, group.factors, amounts);
        hn::Mask<Ints> alive[kParts];
        for (int part = 0; part < kParts; ++part) alive[part] = group.present_in(part);
        const auto is_any_alive = [&]() HWY_ATTR {
            auto any = alive[0];
            for (int part = 1; part < kParts; ++part) any = hn::Or(any, alive[part]);
            return !hn::AllFalse(kInts, any);
        };
        // Skipped points always end a segment, so none of them can be an escape.
        for (int n = 0; n < after; ++n) {
            group.step();
            if (n % 4096 == 4095 && dynamics.is_cancelled()) return;
        }
        for (int n = after; n < last && is_any_alive();) {
            if (dynamics.is_cancelled()) return;
            const int end = std::min(last, n + depositor.reserve() / kParts);
            int size = depositor.size;
            DepositBuffer& buffer = *depositor.buffer;
            Backlog backlog = depositor.backlog;
            for (; n < end; ++n) {
                group.step();
                if (n >= safe) {
#pragma GCC unroll 4
                    for (int part = 0; part < kParts; ++part)
                        alive[part] = hn::And(alive[part], group.inside(part, squared_radius));
                    if (!is_any_alive()) break;
                }
                if constexpr (kIsSparse) {
                    VectorOf<T> nearest = all<T>(2);
#pragma GCC unroll 8
                    for (int v = 0; v < kVectors; ++v)
                        nearest = hn::And(nearest, miss_of(doubled, group.z[v], group.c[v]));
                    if (hn::AllFalse(TagOf<T>(), is_below_two<T>(nearest))) continue;
                }
#pragma GCC unroll 4
                for (int part = 0; part < kParts; ++part) {
                    size = group.emit(part, alive[part], amounts[part], buffer, size);
                    if (!kIsSparse) backlog.add<kAddsPerStep>();
                }
            }
            depositor.size = size;
            depositor.backlog.next = backlog.next;
            depositor.backlog.wrapped = backlog.wrapped;
        }
    }
}

template <class Vector>
HWY_INLINE Vector remainder_of(Vector count, Vector period) {
    return hn::NegMulAdd(hn::Floor(hn::Div(count, period)), period, count);
}

// Where a group's cycles are, as steps from its points: after `begin` and up to `end`, or nowhere if those are equal.
template <class T>
struct Turns {
    VectorOf<T> begin[kVectorsOf<T>];
    VectorOf<T> end[kVectorsOf<T>];
};

template <class T, class Step>
HWY_INLINE void deposit_turns(Group<T, Step>& group, const Turns<T>& turns, const Dynamics& dynamics,
                              Depositor& depositor) {
    const auto& [begin, end] = turns;
    const int steps =
        static_cast<int>(hn::GetLane(hn::MaxOfLanes(TagOf<T>(), hn::Max(end[0], end[kVectorsOf<T> - 1]))));
    if (steps == 0) return;
    Int amounts;
    depositor.set_weights(group.weights, group.factors, &amounts);
    for (int n = 1; n <= steps && !dynamics.is_cancelled(); ++n) {
        group.step();
        const auto now = all<T>(n);
        MaskOf<T> wanted[kVectorsOf<T>];
        for (int v = 0; v < kVectorsOf<T>; ++v) wanted[v] = hn::And(hn::Gt(now, begin[v]), hn::Le(now, end[v]));
        depositor.reserve();
        depositor.size = group.emit(0, joined(wanted, T()), amounts, *depositor.buffer, depositor.size);
    }
}

// The plot covers some whole turns of the cycle and a part of one more, which are deposited in turn.
template <class T, class Step>
void replay_cycle(const Step step, const Dynamics& dynamics, const OrbitQueue& queue, int first, int reached,
                  Depositor& depositor) {
    const int after = std::max(depositor.plot.after, reached);
    const auto plotted = all<T>(depositor.plot.last - after);
    Group<T, Step> group(step, depositor.plot, depositor.layout);
    for (int index = first; index < queue.size; index += kGroup) {
        for (const bool whole_turns : {true, false}) {
            group.take(queue, index);
            Turns<T> turns;
            auto& [begin, end] = turns;
            group.go_to_queued(queue, index);
            for (int v = 0; v < kVectorsOf<T>; ++v) {
                const auto period = hn::IfThenElse(
                    group.present[v], load(&queue.column<T>(OrbitQueue::kPeriod)[index + v * kLanes]), all<T>(1));
                begin[v] = whole_turns ? all<T>(0) : remainder_of(all<T>(after - reached), period);
                end[v] = hn::Add(begin[v], whole_turns ? period : remainder_of(plotted, period));
                end[v] = hn::IfThenElseZero(group.present[v], end[v]);
                if (whole_turns) group.factors[v] = hn::Mul(group.factors[v], hn::Floor(hn::Div(plotted, period)));
            }
            deposit_turns(group, turns, dynamics, depositor);
        }
    }
}

HWY_INLINE Mask closes_cycle(const Pair& a, const Pair& b) {
    return hn::Lt(squared_length({hn::Sub(a.re, b.re), hn::Sub(a.im, b.im)}), all(kCycleCloseness * kCycleCloseness));
}

constexpr int kFinderParts = 2;

// For each lane, the point before its cycle's first, and its period: 0 if it has none.
struct Cycles {
    static constexpr int kVectors = 2 * kFinderParts;

    HWY_INLINE Cycles() {}

    Pair z[kVectors];
    Pair prev[kVectors];
    Real periods[kVectors];
};

template <class Step>
HWY_INLINE Cycles no_cycles_at(const Group<double, Step, kFinderParts>& group) {
    Cycles cycles;
    for (int v = 0; v < Cycles::kVectors; ++v) {
        cycles.z[v] = group.z[v];
        cycles.prev[v] = group.prev[v];
        cycles.periods[v] = all(0);
    }
    return cycles;
}

// On its cycle, an orbit's next return is the period.
template <class Step>
HWY_INLINE Cycles next_cycles(Group<double, Step, kFinderParts>& group, const OrbitQueue& queue, int index, int longest,
                              const Dynamics& dynamics) {
    group.go_to_queued(queue, index);
    Cycles cycles = no_cycles_at(group);
    Mask any_open = first_lanes(1);
    for (int n = 1; n <= longest && !hn::AllFalse(kReals, any_open) && !dynamics.is_cancelled(); ++n) {
        group.step();
        any_open = first_lanes(0);
#pragma GCC unroll 4
        for (int v = 0; v < Cycles::kVectors; ++v) {
            const Mask open = hn::And(group.present[v], hn::Eq(cycles.periods[v], all(0)));
            const Mask closes = hn::And(open, closes_cycle(group.z[v], cycles.z[v]));
            cycles.periods[v] = hn::IfThenElse(closes, all(n), cycles.periods[v]);
            any_open = hn::Or(any_open, hn::AndNot(closes, open));
        }
    }
    return cycles;
}

// By the definition: the least p ≤ limit / 2 for which the point p steps before the limit is close to the last.
template <class Step>
HWY_INLINE Cycles last_cycles(Group<double, Step, kFinderParts>& group, const OrbitQueue& queue, int index, int limit,
                              const Dynamics& dynamics) {
    const int longest = limit / 2;
    group.go_to_queued(queue, index);
    const Cycles last = no_cycles_at(group);
    Cycles cycles = last;
    group.go_to_start(dynamics, queue, index);
    for (int n = 0; n < limit - longest && !dynamics.is_cancelled(); ++n) group.step();
    for (int n = 0; n < longest && !dynamics.is_cancelled(); ++n, group.step()) {
#pragma GCC unroll 4
        for (int v = 0; v < Cycles::kVectors; ++v) {
            const Mask closes = hn::And(group.present[v], closes_cycle(group.z[v], last.z[v]));
            cycles.z[v] = either(closes, group.z[v], cycles.z[v]);
            if (kIsTyped<Step>) cycles.prev[v] = either(closes, group.prev[v], cycles.prev[v]);
            cycles.periods[v] = hn::IfThenElse(closes, all(longest - n), cycles.periods[v]);
        }
    }
    return cycles;
}

// The cycles are found once for all the plots. Unless they have settled, those have the same limit.
template <class Step>
HWY_NOINLINE void replay_limit_cycle(const Step step, const Dynamics& dynamics, const OrbitQueue& queue, int first,
                                     bool have_settled, std::span<const Plot> plots, const FilmLayout& layout,
                                     StagingBuffer& staging) {
    const int limit = std::ranges::max(plots, {}, &Plot::last).last;
    Group<double, Step, kFinderParts> finder(step, plots.front(), layout);
    Cycles found[OrbitQueue::kCapacity / (kFinderParts * kGroup) + 1];
    for (int index = first, i = 0; index < queue.size; index += kFinderParts * kGroup, ++i) {
        finder.take(queue, index);
        found[i] = have_settled ? next_cycles(finder, queue, index, limit / 2, dynamics)
                                : last_cycles(finder, queue, index, limit, dynamics);
    }
    for (const Plot& plot : plots) {
        Depositor depositor(plot, layout, staging);
        Group<double, Step> group(step, plot, layout);
        const int longest = std::min(plot.periods[1], plot.last / 2);
        for (int index = first, part = 0; index < queue.size; index += kGroup, ++part) {
            const Cycles& cycles = found[part / kFinderParts];
            group.take(queue, index);
            Turns<double> turns;
            for (int v = 0, from = 2 * (part % kFinderParts); v < 2; ++v, ++from) {
                const Real period = cycles.periods[from];
                group.z[v] = cycles.z[from];
                group.prev[v] = cycles.prev[from];
                turns.begin[v] = all(0);
                turns.end[v] = hn::IfThenElseZero(
                    hn::And(hn::Ge(period, all(plot.periods[0])), hn::Le(period, all(longest))), period);
            }
            deposit_turns(group, turns, dynamics, depositor);
        }
        depositor.flush();
    }
}

}  // namespace

void replay_any(const Dynamics& dynamics, const OrbitQueue& queue, int first, int safe, const Plot& plot,
                const FilmLayout& layout, StagingBuffer& staging) {
    Depositor depositor(plot, layout, staging);
    with_any_step(dynamics, [&]<class T, class Step>(T, const Step& step) HWY_ATTR {
        (plot.sparse_window ? replay<T, true, Step> : replay<T, false, Step>)(step, dynamics, queue, first, safe,
                                                                              depositor);
    });
    depositor.flush();
}

void replay_any_cycle(const Dynamics& dynamics, const OrbitQueue& queue, int first, int reached, const Plot& plot,
                      const FilmLayout& layout, StagingBuffer& staging) {
    Depositor depositor(plot, layout, staging);
    with_any_step(dynamics, [&]<class T>(T, const auto& step)
                                HWY_ATTR { replay_cycle<T>(step, dynamics, queue, first, reached, depositor); });
    depositor.flush();
}

void replay_any_limit_cycle(const Dynamics& dynamics, const OrbitQueue& queue, int first, bool have_settled,
                            std::span<const Plot> plots, const FilmLayout& layout, StagingBuffer& staging) {
    with_step(dynamics, [&](const auto& step) HWY_ATTR {
        replay_limit_cycle(step, dynamics, queue, first, have_settled, plots, layout, staging);
    });
}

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
