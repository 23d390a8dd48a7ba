// Starts orbits and finds out their fate.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/advance.cpp"
#include <hwy/foreach_target.h>

#include "sampling/kernels/typed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

// One coordinate of a sequence, a vector of consecutive samples at a time.
class Coordinate {
public:
    HWY_INLINE Coordinate(const Sequence& sequence, int index)
        : stride_(hn::Set(kWords, sequence.step[index] * kLanes)) {
        // There is no 64-bit multiply before AVX-512, so each bit of the lane's number adds its share.
        const Word lane = hn::Iota(kWords, 0);
        fraction_ = hn::Set(kWords, sequence.point[index]);
        for (std::uint64_t bit = 1; bit < kLanes; bit *= 2) {
            const Word share = hn::Set(kWords, sequence.step[index] * bit);
            fraction_ = hn::Add(fraction_, hn::IfThenElseZero(hn::TestBit(lane, hn::Set(kWords, bit)), share));
        }
    }

    HWY_INLINE Word next() {
        const Word fraction = fraction_;
        fraction_ = hn::Add(fraction_, stride_);
        return fraction;
    }

    HWY_INLINE Real next(double low, double high) {
        const Real from_one_to_two = hn::Or(hn::BitCast(kReals, hn::ShiftRight<12>(next())), all(1));
        return hn::MulAdd(hn::Sub(from_one_to_two, all(1)), all(high - low), all(low));
    }

private:
    Word fraction_;
    Word stride_;
};

template <bool kHasStart>
void seed(const Dynamics& dynamics, const Box cell, const Box start, double weight, const Sequence& sequence, int count,
          OrbitQueue& queue) {
    Coordinate c_re(sequence, 0), c_im(sequence, 1), z_re(sequence, 2), z_im(sequence, 3), dither(sequence, 4);
    const Real plain_weight = all(with_dither(weight, 0));
    const bool skips_interior = dynamics.skips_interior;
    double* const fields = queue[OrbitQueue::kCRe];
    int size = queue.size;
    for (int done = 0; done < count; done += kLanes) {
        const Pair c{c_re.next(cell.re_min, cell.re_max), c_im.next(cell.im_min, cell.im_max)};
        Mask wanted = first_lanes(count - done);
        if (skips_interior) wanted = hn::AndNot(in_cardioid_or_bulb(c), wanted);
        const Packer<Reals> packer(wanted);
        const auto column = [&](std::ptrdiff_t field) { return fields + field * OrbitQueue::kColumnLength + size; };
        packer.store(c.re, column(OrbitQueue::kCRe));
        packer.store(c.im, column(OrbitQueue::kCIm));
        packer.store(hn::Or(plain_weight, hn::BitCast(kReals, hn::ShiftRight<64 - kDitherBits>(dither.next()))),
                     column(OrbitQueue::kWeight));
        if constexpr (kHasStart) {
            const Pair z{z_re.next(start.re_min, start.re_max), z_im.next(start.im_min, start.im_max)};
            packer.store(z.re, column(OrbitQueue::kZRe));
            packer.store(z.im, column(OrbitQueue::kZIm));
            packer.store(z.re, column(OrbitQueue::kStartRe));
            packer.store(z.im, column(OrbitQueue::kStartIm));
        } else {
            hn::StoreU(hn::Zero(kReals), kReals, column(OrbitQueue::kZRe));
            hn::StoreU(hn::Zero(kReals), kReals, column(OrbitQueue::kZIm));
        }
        size += packer.count();
    }
    queue.size = size;
}

// Appends the chosen orbits to `to`, with their point if it is given.
HWY_INLINE void pass_on(const Dynamics& dynamics, const OrbitQueue& from, int index, Mask chosen, const Pair* z,
                        OrbitQueue& to, const Pair* prev = nullptr) {
    const Packer<Reals> packer(chosen);
    const int size = to.size;
    const double* const source = from[OrbitQueue::kCRe] + index;
    double* const target = to[OrbitQueue::kCRe] + size;
    constexpr std::ptrdiff_t kLength = OrbitQueue::kColumnLength;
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

template <bool kCanReturn, class Step>
void advance(const Step step, const Dynamics& dynamics, const OrbitQueue& queue, int first, int steps,
             const Fates& fates) {
    constexpr int kVectors = Step::kVectorsInFlight;
    constexpr int kStepsPerCancelCheck = 256 * kCycleStride;
    const Real squared_radius = all(dynamics.squared_radius);
    const Real tolerance = all(dynamics.cycle_tolerance);
    const Real never = all(2.0 * kMaxIterations);

    for (int group = first; group < queue.size; group += kVectors * kLanes) {
        Pair c[kVectors];
        Pair z[kVectors];
        Pair prev[kVectors];
        Real period[kVectors];
        Mask inside[kVectors];
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v) {
            c[v] = load(queue, OrbitQueue::kCRe, group + v * kLanes);
            z[v] = load(queue, OrbitQueue::kZRe, group + v * kLanes);
            prev[v] = load(queue, OrbitQueue::kPrevRe, group + v * kLanes);
            period[v] = never;
            inside[v] = first_lanes(queue.size - group - v * kLanes);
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
                const Mask repeats =
                    has_returned(step, z[v], prev[v], load(queue, OrbitQueue::kZRe, group + v * kLanes),
                                 load(queue, OrbitQueue::kPrevRe, group + v * kLanes), tolerance);
                period[v] = hn::Min(period[v], hn::IfThenElse(repeats, all(done), never));
            }
            if (done % kStepsPerCancelCheck == 0 && dynamics.is_cancelled()) return;
        }
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v) {
            const int index = group + v * kLanes;
            const Mask stayed = hn::And(inside[v], hn::Le(squared_length(z[v]), squared_radius));
            const Mask cycling = hn::And(stayed, hn::Lt(period[v], never));
            if (fates.escaped != nullptr) {
                pass_on(dynamics, queue, index, hn::AndNot(stayed, first_lanes(queue.size - index)), nullptr,
                        *fates.escaped);
            }
            if (fates.cycling != nullptr) {
                const Pair began = load(queue, OrbitQueue::kZRe, index);
                Packer<Reals>(cycling).store(period[v], (*fates.cycling)[OrbitQueue::kPeriod] + fates.cycling->size);
                const Pair earlier = load(queue, OrbitQueue::kPrevRe, index);
                pass_on(dynamics, queue, index, cycling, &began, *fates.cycling, kIsTyped<Step> ? &earlier : nullptr);
            }
            const Pair reached = z[v];
            const Pair before = prev[v];
            if (fates.alive != nullptr)
                pass_on(dynamics, queue, index, hn::AndNot(cycling, stayed), &reached, *fates.alive,
                        kIsTyped<Step> ? &before : nullptr);
        }
    }
}

}  // namespace

void seed_any(const Dynamics& dynamics, const Box& cell, const Box& start, double weight, const Sequence& sequence,
              int count, OrbitQueue& queue) {
    (dynamics.has_start ? seed<true> : seed<false>)(dynamics, cell, start, weight, sequence, count, queue);
}

void begin_any_typed(const Dynamics& dynamics, OrbitQueue& queue, int first) {
    const TypedStep step(dynamics);
    for (int index = first; index < queue.size; index += kLanes) {
        const Pair z = first_point(step, load(queue, OrbitQueue::kZRe, index), load(queue, OrbitQueue::kCRe, index));
        for (const auto field : {OrbitQueue::kZRe, OrbitQueue::kStartRe, OrbitQueue::kPrevRe}) {
            const Pair value = field == OrbitQueue::kPrevRe ? zero_pair() : z;
            hn::StoreU(value.re, kReals, queue[field] + index);
            hn::StoreU(value.im, kReals, queue[field] + OrbitQueue::kColumnLength + index);
        }
    }
}

void advance_any(const Dynamics& dynamics, const OrbitQueue& queue, int first, int steps, const Fates& fates) {
    if (dynamics.typed != nullptr) return advance<true>(TypedStep(dynamics), dynamics, queue, first, steps, fates);
    // Beside a general step, the test costs little.
    if (!is_square(dynamics)) return advance<true>(GeneralStep(dynamics), dynamics, queue, first, steps, fates);
    if (dynamics.can_return) return advance<true>(SquareStep(), dynamics, queue, first, steps, fates);
    advance<false>(SquareStep(), dynamics, queue, first, steps, fates);
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(seed_any);
HWY_EXPORT(advance_any);
HWY_EXPORT(begin_any_typed);

void begin_typed_orbits(const Dynamics& dynamics, OrbitQueue& queue, int first) {
    HWY_DYNAMIC_DISPATCH(begin_any_typed)(dynamics, queue, first);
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
