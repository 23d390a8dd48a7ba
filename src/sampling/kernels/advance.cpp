// Starts orbits and finds out their fate.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/advance.cpp"
#include <hwy/foreach_target.h>

#include "sampling/kernels/typed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

// One coordinate of a sequence, a vector of consecutive samples at a time.
template <class T>
class Coordinate {
public:
    HWY_INLINE Coordinate(const Sequence& sequence, int index)
        : step_(hn::Set(kWords, sequence.step[index])), stride_(hn::Set(kWords, sequence.step[index] * kLanesOf<T>)) {
        // There is no 64-bit multiply before AVX-512, so each bit of the lane's number adds its share.
        const Word lane = hn::Iota(kWords, 0);
        fraction_ = hn::Set(kWords, sequence.point[index]);
        for (std::uint64_t bit = 1; bit < kLanes; bit *= 2) {
            const Word share = hn::Set(kWords, sequence.step[index] * bit * kPerDouble<T>);
            fraction_ = hn::Add(fraction_, hn::IfThenElseZero(hn::TestBit(lane, hn::Set(kWords, bit)), share));
        }
    }

    // The top bits of each fraction, in the lowest of a lane.
    template <int kBits>
    HWY_INLINE VectorOf<T> next_bits() {
        const Word fraction = fraction_;
        fraction_ = hn::Add(fraction_, stride_);
        if constexpr (std::is_same_v<T, double>) {
            return hn::BitCast(kReals, hn::ShiftRight<64 - kBits>(fraction));
        } else {
            const hn::RebindToUnsigned<Ints> halves;
            const auto tops = hn::OddEven(hn::BitCast(halves, hn::Add(fraction, step_)),
                                          hn::BitCast(halves, hn::ShiftRight<32>(fraction)));
            return hn::BitCast(TagOf<T>(), hn::ShiftRight<32 - kBits>(tops));
        }
    }

    HWY_INLINE VectorOf<T> next(double low, double high) {
        const auto from_one_to_two = hn::Or(next_bits<std::numeric_limits<T>::digits - 1>(), all<T>(1));
        return hn::MulAdd(hn::Sub(from_one_to_two, all<T>(1)), all<T>(high - low), all<T>(low));
    }

    HWY_INLINE VectorOf<T> dithered(double weight) {
        if constexpr (std::is_same_v<T, double>) {
            return hn::Or(all(with_dither(weight, 0)), next_bits<kDitherBits>());
        } else {
            return hn::Floor(next(weight, weight + 1));
        }
    }

private:
    Word fraction_;  // in floats, of every other sample
    Word step_;
    Word stride_;
};

template <class T, bool kHasStart, bool kSkipsInterior>
void seed(const Box cell, const Box start, double weight, const Sequence& sequence, int count, OrbitQueue& queue) {
    Coordinate<T> c_re(sequence, 0), c_im(sequence, 1), z_re(sequence, 2), z_im(sequence, 3), dither(sequence, 4);
    T* const fields = queue.column<T>(OrbitQueue::kCRe);
    int size = queue.size;
    for (int done = 0; done < count; done += kLanesOf<T>) {
        const PairOf<T> c{c_re.next(cell.re_min, cell.re_max), c_im.next(cell.im_min, cell.im_max)};
        MaskOf<T> wanted = first_lanes<T>(count - done);
        if (kSkipsInterior) wanted = hn::AndNot(in_cardioid_or_bulb(c), wanted);
        const Packer<TagOf<T>> packer(wanted);
        const auto column = [&](std::ptrdiff_t field) { return fields + field * OrbitQueue::kColumnLength<T> + size; };
        packer.store(c.re, column(OrbitQueue::kCRe));
        packer.store(c.im, column(OrbitQueue::kCIm));
        packer.store(dither.dithered(weight), column(OrbitQueue::kWeight));
        if constexpr (kHasStart) {
            const PairOf<T> z{z_re.next(start.re_min, start.re_max), z_im.next(start.im_min, start.im_max)};
            packer.store(z.re, column(OrbitQueue::kZRe));
            packer.store(z.im, column(OrbitQueue::kZIm));
            packer.store(z.re, column(OrbitQueue::kStartRe));
            packer.store(z.im, column(OrbitQueue::kStartIm));
        } else {
            hn::StoreU(all<T>(0), TagOf<T>(), column(OrbitQueue::kZRe));
            hn::StoreU(all<T>(0), TagOf<T>(), column(OrbitQueue::kZIm));
        }
        size += packer.count();
    }
    queue.size = size;
}

// A mask that is chosen within the loop would cost WebAssembly a third of its time.
template <class T>
auto seeder(const Dynamics& dynamics) {
    if (dynamics.has_start) return dynamics.skips_interior ? seed<T, true, true> : seed<T, true, false>;
    return dynamics.skips_interior ? seed<T, false, true> : seed<T, false, false>;
}

template <class T>
HWY_INLINE void store(const PairOf<T>& value, OrbitQueue& queue, OrbitQueue::Field re, int index) {
    hn::StoreU(value.re, TagOf<T>(), queue.column<T>(re) + index);
    hn::StoreU(value.im, TagOf<T>(), queue.column<T>(re) + OrbitQueue::kColumnLength<T> + index);
}

template <class T>
void begin_typed(const Dynamics& dynamics, OrbitQueue& queue, int first) {
    const TypedStepOf<T> step(dynamics);
    for (int group = first; group < queue.size; group += kMostVectors * kLanesOf<T>) {
        for (int v = 0; v < kMostVectors; ++v)
            step.first.set(CompiledFormula::kC, v, load<T>(queue, OrbitQueue::kCRe, group + v * kLanesOf<T>));
        step.first.run(kMostVectors);
        for (int v = 0, index = group; v < kMostVectors; ++v, index += kLanesOf<T>) {
            const PairOf<T> start = load<T>(queue, OrbitQueue::kZRe, index);
            const PairOf<T> added = step.first.output(0, v);
            for (const auto field : {OrbitQueue::kZRe, OrbitQueue::kStartRe})
                store<T>({hn::Add(start.re, added.re), hn::Add(start.im, added.im)}, queue, field, index);
        }
    }
}

// Appends the chosen orbits to `to`, with their point if it is given.
template <class T>
HWY_INLINE void pass_on(const Dynamics& dynamics, const OrbitQueue& from, int index, MaskOf<T> chosen,
                        const PairOf<T>* z, OrbitQueue& to, const PairOf<T>* prev = nullptr) {
    const Packer<TagOf<T>> packer(chosen);
    const int size = to.size;
    const T* const source = from.column<T>(OrbitQueue::kCRe) + index;
    T* const target = to.column<T>(OrbitQueue::kCRe) + size;
    constexpr std::ptrdiff_t kLength = OrbitQueue::kColumnLength<T>;
    for (const auto field : {OrbitQueue::kCRe, OrbitQueue::kCIm, OrbitQueue::kWeight}) {
        packer.store(load(source + field * kLength), target + field * kLength);
    }
    if (z != nullptr) {
        packer.store(z->re, target + OrbitQueue::kZRe * kLength);
        packer.store(z->im, target + OrbitQueue::kZIm * kLength);
    }
    if (prev != nullptr) {
        packer.store(prev->re, target + OrbitQueue::kPrevRe * kLength);
        packer.store(prev->im, target + OrbitQueue::kPrevIm * kLength);
    }
    if (dynamics.has_start) {
        for (const auto field : {OrbitQueue::kStartRe, OrbitQueue::kStartIm}) {
            packer.store(load(source + field * kLength), target + field * kLength);
        }
    }
    to.size = size + packer.count();
}

template <class T, bool kCanReturn, class Step>
HWY_NOINLINE void advance(const Step step, const Dynamics& dynamics, const OrbitQueue& queue, int first, int steps,
                          const Fates& fates) {
    constexpr int kVectors = Step::kVectorsInFlight;
    constexpr int kWidth = kLanesOf<T>;
    constexpr int kStepsPerCancelCheck = 256 * kCycleStride;
    const auto squared_radius = all<T>(dynamics.squared_radius);
    const auto tolerance = all<T>(std::max<double>(dynamics.cycle_tolerance, std::numeric_limits<T>::min()));
    const auto never = all<T>(2.0 * kMaxIterations);

    for (int group = first; group < queue.size; group += kVectors * kWidth) {
        PairOf<T> c[kVectors];
        PairOf<T> z[kVectors];
        PairOf<T> prev[kVectors];
        VectorOf<T> period[kVectors];
        MaskOf<T> inside[kVectors];
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v) {
            c[v] = load<T>(queue, OrbitQueue::kCRe, group + v * kWidth);
            z[v] = load<T>(queue, OrbitQueue::kZRe, group + v * kWidth);
            prev[v] = load<T>(queue, OrbitQueue::kPrevRe, group + v * kWidth);
            period[v] = never;
            inside[v] = first_lanes<T>(queue.size - group - v * kWidth);
        }
        for (int done = 0; done < steps;) {
            const int stride = std::min(kCycleStride, steps - done);
            for (int i = 0; i < stride; ++i) {
                step_all(step, z, prev, c);
#pragma GCC unroll 8
                for (int v = 0; v < kVectors; ++v) {
                    if (kCanReturn) inside[v] = hn::And(inside[v], hn::Le(squared_length(z[v]), squared_radius));
                }
            }
            done += stride;
#pragma GCC unroll 8
            for (int v = 0; v < kVectors; ++v) {
                const MaskOf<T> repeats =
                    has_returned(step, z[v], prev[v], load<T>(queue, OrbitQueue::kZRe, group + v * kWidth),
                                 load<T>(queue, OrbitQueue::kPrevRe, group + v * kWidth), tolerance);
                period[v] = hn::Min(period[v], hn::IfThenElse(repeats, all<T>(done), never));
            }
            if (done % kStepsPerCancelCheck == 0 && dynamics.is_cancelled()) return;
        }
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v) {
            const int index = group + v * kWidth;
            const MaskOf<T> stayed = hn::And(inside[v], hn::Le(squared_length(z[v]), squared_radius));
            const MaskOf<T> cycling = hn::And(stayed, hn::Lt(period[v], never));
            if (fates.escaped != nullptr) {
                pass_on<T>(dynamics, queue, index, hn::AndNot(stayed, first_lanes<T>(queue.size - index)), nullptr,
                           *fates.escaped);
            }
            if (fates.cycling != nullptr) {
                const PairOf<T> began = load<T>(queue, OrbitQueue::kZRe, index);
                Packer<TagOf<T>>(cycling).store(period[v],
                                                fates.cycling->column<T>(OrbitQueue::kPeriod) + fates.cycling->size);
                const PairOf<T> earlier = load<T>(queue, OrbitQueue::kPrevRe, index);
                pass_on<T>(dynamics, queue, index, cycling, &began, *fates.cycling,
                           kIsTyped<Step> ? &earlier : nullptr);
            }
            const PairOf<T> reached = z[v];
            const PairOf<T> before = prev[v];
            if (fates.alive != nullptr)
                pass_on<T>(dynamics, queue, index, hn::AndNot(cycling, stayed), &reached, *fates.alive,
                           kIsTyped<Step> ? &before : nullptr);
        }
    }
}

}  // namespace

void seed_any(const Dynamics& dynamics, const Box& cell, const Box& start, double weight, const Sequence& sequence,
              int count, OrbitQueue& queue) {
    (dynamics.in_floats ? seeder<float>(dynamics) : seeder<double>(dynamics))(cell, start, weight, sequence, count,
                                                                              queue);
}

void begin_any(const Dynamics& dynamics, OrbitQueue& queue, int first) {
    if (dynamics.typed != nullptr && dynamics.typed->has_first)
        (dynamics.in_floats ? begin_typed<float> : begin_typed<double>)(dynamics, queue, first);
    for (int index = first; dynamics.settled_rate > 0 && index < queue.size; index += kLanes)
        store(settled_start(load<double>(queue, OrbitQueue::kCRe, index), dynamics.settled_rate), queue,
              OrbitQueue::kZRe, index);
}

void advance_any(const Dynamics& dynamics, const OrbitQueue& queue, int first, int steps, const Fates& fates) {
    with_any_step(dynamics, [&]<class T, class Step>(T, const Step& step) HWY_ATTR {
        if (dynamics.can_return) return advance<T, true>(step, dynamics, queue, first, steps, fates);
        advance<T, kIsTyped<Step>>(step, dynamics, queue, first, steps, fates);
    });
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(seed_any);
HWY_EXPORT(advance_any);
HWY_EXPORT(begin_any);

void begin_orbits(const Dynamics& dynamics, OrbitQueue& queue, int first) {
    HWY_DYNAMIC_DISPATCH(begin_any)(dynamics, queue, first);
}

void seed_orbits(const Dynamics& dynamics, const Box& cell, const Box& start, double weight, const Sequence& sequence,
                 int count, OrbitQueue& queue) {
    HWY_DYNAMIC_DISPATCH(seed_any)(dynamics, cell, start, weight, sequence, count, queue);
}

void advance_orbits(const Dynamics& dynamics, const OrbitQueue& queue, int first, int steps, const Fates& fates) {
    HWY_DYNAMIC_DISPATCH(advance_any)(dynamics, queue, first, steps, fates);
}

}  // namespace buddhabrot
#endif
