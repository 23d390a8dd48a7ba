// Follows one branch of the inverse of z² + c from many points.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/preimages.cpp"
#include <hwy/foreach_target.h>

#include "sampling/kernels/steps-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

void weigh_any_branch(const Dynamics& dynamics, const Box& starts, std::span<const Complex> path, const double* re,
                      const double* im, std::span<double> weights) {
    constexpr int kVectors = 2;
    const Complex c = *dynamics.julia_c;
    const auto is_start = [&](Real x, Real y) HWY_ATTR {
        const Mask across = hn::And(hn::Ge(x, all(starts.re_min)), hn::Lt(x, all(starts.re_max)));
        const Mask up = hn::And(hn::Ge(y, all(starts.im_min)), hn::Lt(y, all(starts.im_max)));
        return hn::IfThenElseZero(hn::And(across, up), all(1));
    };
    // The path's own factors, which keep a long product in range.
    std::vector<double> scales;
    for (const Complex z : path) scales.push_back(1 / std::sqrt(std::max(std::norm(z - c), 1e-40)));
    for (int first = 0; first < std::ssize(weights); first += kVectors * kLanes) {
        Pair z[kVectors];
        Real slope[kVectors];  // |dz / dw|², or infinite once a point is outside the escape radius
        for (std::ptrdiff_t v = 0; v < kVectors; ++v) {
            z[v] = {load(re + first + v * kLanes), load(im + first + v * kLanes)};
            slope[v] = all(1);
        }
        for (std::size_t step = 0; step < path.size(); ++step) {
            for (std::ptrdiff_t v = 0; v < kVectors; ++v) {
                const Pair square{hn::Sub(z[v].re, all(c.real())), hn::Sub(z[v].im, all(c.imag()))};
                const Real modulus = hn::Sqrt(hn::Max(squared_length(square), all(1e-40)));
                const Real larger = hn::Sqrt(hn::Mul(hn::Add(modulus, hn::Abs(square.re)), all(0.5)));
                const Real smaller = hn::Div(square.im, hn::Add(larger, larger));
                z[v] = either(hn::Lt(square.re, all(0)), Pair{smaller, larger}, Pair{larger, smaller});
                slope[v] = hn::Mul(slope[v], hn::Mul(modulus, all(scales[step])));
                if (step + 1 == path.size()) continue;
                const Complex guide = path[step + 1];
                const Real along = hn::MulAdd(z[v].re, all(guide.real()), hn::Mul(z[v].im, all(guide.imag())));
                z[v] = either(hn::Lt(along, all(0)), Pair{hn::Neg(z[v].re), hn::Neg(z[v].im)}, z[v]);
                slope[v] = hn::IfThenElse(hn::Le(modulus, all(dynamics.squared_radius)), slope[v], all(HUGE_VAL));
            }
        }
        for (std::ptrdiff_t v = 0; v < kVectors; ++v) {
            const Real count = hn::Add(is_start(z[v].re, z[v].im), is_start(hn::Neg(z[v].re), hn::Neg(z[v].im)));
            hn::StoreU(hn::Div(count, slope[v]), kReals, weights.data() + first + v * kLanes);
        }
    }
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(weigh_any_branch);

void weigh_branch(const Dynamics& dynamics, const Box& starts, std::span<const Complex> path, const double* re,
                  const double* im, std::span<double> weights) {
    HWY_DYNAMIC_DISPATCH(weigh_any_branch)(dynamics, starts, path, re, im, weights);
}

}  // namespace buddhabrot
#endif
