// Proves that orbits of z² + c never escape. Near the boundary, that takes far less than waiting for them to repeat.
//
// An attracting cycle always attracts the orbit of 0 (Fatou), so finding one is a proof. Its period is a step at which
// |z| is the least so far, and the next such step is a multiple of it. So within a range of steps that at most doubles,
// only the last needs trying. Newton's method then solves f^p(w) = w, and the cycle attracts if |(f^p)′(w)| < 1.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/interior.cpp"
#include <hwy/foreach_target.h>

#include <utility>
#include "sampling/kernels/steps-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

constexpr int kNewtonVectors = 2;
constexpr int kBlock = 6 * kWidestGroup;
constexpr int kMostNewtonSteps = 14;

HWY_INLINE Real rough_length(const Pair& z) {
    return hn::Add(hn::Abs(z.re), hn::Abs(z.im));
}

// The orbits that are still undecided, packed together after each step of Newton's method.
class Candidates {
public:
    Candidates(const Periods& periods, double* settling) : periods_(periods), settling_(settling) {}

    void gather(const double* c_re, const double* c_im, int count) {
        constexpr int kAtOnce = SquareStep::kVectorsInFlight / 2;
        for (int group = 0; group < count; group += kAtOnce * kLanes) {
            Pair c[kAtOnce], z[kAtOnce], nearest[kAtOnce];
            Real least[kAtOnce], period[kAtOnce];
#pragma GCC unroll 4
            for (int v = 0; v < kAtOnce; ++v) {
                const int index = group + v * kLanes;
                nearest[v] = z[v] = c[v] = {load(c_re + index), load(c_im + index)};
                least[v] = squared_length(c[v]);
                period[v] = hn::Zero(kReals);
            }
            for (int n = 2; n <= periods_.last; ++n) {
#pragma GCC unroll 4
                for (int v = 0; v < kAtOnce; ++v) {
                    z[v] = SquareStep()(z[v], c[v]);
                    const Real squared = squared_length(z[v]);
                    const Mask is_nearer = hn::Lt(squared, least[v]);
                    least[v] = hn::IfThenElse(is_nearer, squared, least[v]);
                    nearest[v] = either(is_nearer, z[v], nearest[v]);
                    period[v] = hn::IfThenElse(is_nearer, all(n), period[v]);
                }
            }
#pragma GCC unroll 4
            for (int v = 0; v < kAtOnce; ++v) {
                const int index = group + v * kLanes;
                const Mask is_new = hn::And(first_lanes(count - index), hn::Gt(period[v], all(periods_.after)));
                keep(is_new, c[v], nearest[v], {all(1e10), all(0)}, period[v], hn::Iota(kReals, index));
            }
        }
    }

    void solve() {
        for (int round = 0; round < kMostNewtonSteps && size_ > 0; ++round) {
            const int count = std::exchange(size_, 0);
            for (int group = 0; group < count; group += kNewtonVectors * kLanes) improve(group, count);
        }
    }

private:
    enum Field { kCRe, kCIm, kPointRe, kPointIm, kMultiplierRe, kMultiplierIm, kPeriod, kIndex, kFields };

    HWY_INLINE Real get(int field, int index) const {
        return load(&fields_[field][index]);
    }
    HWY_INLINE Pair get_pair(int re, int index) const {
        return {get(re, index), get(re + 1, index)};
    }

    HWY_INLINE void keep(Mask wanted, const Pair& c, const Pair& point, const Pair& multiplier, Real period,
                         Real index) {
        const Packer<Reals> packer(wanted);
        const Real values[kFields] = {c.re, c.im, point.re, point.im, multiplier.re, multiplier.im, period, index};
#pragma GCC unroll 8
        for (int field = 0; field < kFields; ++field) packer.store(values[field], &fields_[field][size_]);
        size_ += packer.count();
    }

    void improve(int group, int count) {
        Pair c[kNewtonVectors], z[kNewtonVectors], slope[kNewtonVectors][1], image[kNewtonVectors],
            multiplier[kNewtonVectors];
        Real period[kNewtonVectors];
#pragma GCC unroll 2
        for (int v = 0; v < kNewtonVectors; ++v) {
            c[v] = get_pair(kCRe, group + v * kLanes);
            image[v] = z[v] = get_pair(kPointRe, group + v * kLanes);
            multiplier[v] = slope[v][0] = {all(1), all(0)};
            period[v] = get(kPeriod, group + v * kLanes);
        }
        for (int n = 1; n <= periods_.last; ++n) {
#pragma GCC unroll 2
            for (int v = 0; v < kNewtonVectors; ++v) {
                z[v] = SquareStep()(z[v], c[v], slope[v], hn::Zero(kReals));
                const Mask is_round = hn::Eq(period[v], all(n));
                image[v] = either(is_round, z[v], image[v]);
                multiplier[v] = either(is_round, slope[v][0], multiplier[v]);
            }
        }
#pragma GCC unroll 2
        for (int v = 0; v < kNewtonVectors; ++v)
            judge(group + v * kLanes, first_lanes(count - group - v * kLanes), image[v], multiplier[v]);
    }

    HWY_INLINE void judge(int at, Mask present, const Pair& image, const Pair& multiplier) {
        const Pair point = get_pair(kPointRe, at);
        const Pair earlier = get_pair(kMultiplierRe, at);
        const Real period = get(kPeriod, at);
        const Pair gap{hn::Sub(all(1), multiplier.re), multiplier.im};
        const Real inverse = hn::Div(all(1), squared_length(gap));
        const Pair move = times({hn::Sub(image.re, point.re), hn::Sub(image.im, point.im)},
                                {hn::Mul(gap.re, inverse), hn::Mul(gap.im, inverse)});

        // How wrong the multiplier may still be, generously: by its last change, by the move to come, and by rounding.
        const Real closeness = hn::Div(all(1), rough_length(point));
        const Real rounding = hn::Mul(hn::Mul(all(1e-15), closeness), hn::Max(inverse, all(1)));
        const Real change = rough_length({hn::Sub(multiplier.re, earlier.re), hn::Sub(multiplier.im, earlier.im)});
        const Real doubt = hn::MulAdd(hn::Mul(period, closeness), hn::Add(rough_length(move), rounding), change);
        const Real margin = hn::Sub(all(1), squared_length(multiplier));
        const Mask attracts = hn::And(present, hn::Gt(margin, hn::Mul(all(8), doubt)));
        // Giving up too soon costs only time. NaN gives up.
        const Mask may_attract = hn::Gt(margin, hn::Mul(all(-2), doubt));

        const Real index = get(kIndex, at);
        if (!hn::AllFalse(kReals, attracts)) {
            const Packer<Reals> packer(attracts);
            double indices[kLanes], steps[kLanes];
            packer.store(index, indices);
            packer.store(hn::Div(hn::Add(period, period), margin), steps);
            for (int i = 0; i < packer.count(); ++i) settling_[static_cast<int>(indices[i])] = steps[i];
        }
        keep(hn::AndNot(attracts, hn::And(present, may_attract)), get_pair(kCRe, at),
             {hn::Add(point.re, move.re), hn::Add(point.im, move.im)}, multiplier, period, index);
    }

    const Periods periods_;
    double* settling_;
    int size_ = 0;
    double fields_[kFields][kBlock + kWidestGroup] = {};
};

}  // namespace

void find_any_cycles(const Periods& periods, const double* c_re, const double* c_im, std::span<double> settling) {
    std::ranges::fill(settling, 0);
    for (std::size_t first = 0; first < settling.size(); first += kBlock) {
        Candidates candidates(periods, settling.data() + first);
        candidates.gather(c_re + first, c_im + first,
                          static_cast<int>(std::min<std::size_t>(kBlock, settling.size() - first)));
        candidates.solve();
    }
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(find_any_cycles);

void find_cycles(const Periods& periods, const double* c_re, const double* c_im, std::span<double> settling) {
    HWY_DYNAMIC_DISPATCH(find_any_cycles)(periods, c_re, c_im, settling);
}

}  // namespace buddhabrot
#endif
