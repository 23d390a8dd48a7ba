// The plain tracing that a zoom needs: a hit's neighbours to its step, and any orbits to their end or their first hit.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/branch.cpp"
#include <hwy/foreach_target.h>

#include "sampling/domain.hpp"
#include "sampling/kernels/typed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

constexpr int kStepsPerCancelCheck = 256 * kCycleStride;

template <bool kCanReturn, class Step>
void trace_group(const Step step, const Dynamics& dynamics, const Probe& branch, const PointBlock& origins, int first,
                 PointBlock& hits, PointBlock& before, const Projection* window) {
    constexpr int kVectors = Step::kVectorsInFlight;
    const Real squared_radius = all(dynamics.squared_radius);
    const bool origin_is_z = branch.from > 0 || dynamics.julia_c;
    Pair c[kVectors];
    Pair z[kVectors];
    Pair prev[kVectors];
    Mask inside[kVectors];
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; ++v) {
        const Pair origin{load(&origins.re[first + v * kLanes]), load(&origins.im[first + v * kLanes])};
        c[v] = origin_is_z ? Pair{all(branch.c.real()), all(branch.c.imag())} : origin;
        z[v] = origin_is_z ? origin : Pair{all(branch.z.real()), all(branch.z.imag())};
        if (branch.from == 0) z[v] = first_point(step, z[v], c[v]);
        prev[v] = {all(branch.prev.real()), all(branch.prev.imag())};
        inside[v] = first_lanes(kLanes);
    }
    const Projection doubled = window != nullptr ? widened(*window, -1) : Projection{};
    const int last_untested = window != nullptr ? leg_of(branch.only).after : branch.only;
    for (int n = branch.from; n < branch.only && !dynamics.is_cancelled();) {
        for (const int end = std::min(branch.only, n + kStepsPerCancelCheck); n < end; ++n) {
            if (n > last_untested) {
#pragma GCC unroll 8
                for (int v = 0; v < kVectors; ++v)
                    inside[v] = hn::AndNot(is_below_two(miss_of(doubled, z[v], c[v])), inside[v]);
            }
            step_all(step, z, prev, c);
#pragma GCC unroll 8
            for (int v = 0; v < kVectors; ++v) {
                if (kCanReturn) inside[v] = hn::And(inside[v], hn::Le(squared_length(z[v]), squared_radius));
            }
        }
    }
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; ++v) {
        hn::StoreU(hn::IfThenElse(inside[v], z[v].re, all(NAN)), kReals, &hits.re[first + v * kLanes]);
        hn::StoreU(z[v].im, kReals, &hits.im[first + v * kLanes]);
        if constexpr (kIsTyped<Step>) {
            hn::StoreU(prev[v].re, kReals, &before.re[first + v * kLanes]);
            hn::StoreU(prev[v].im, kReals, &before.im[first + v * kLanes]);
        }
    }
}

// Tails are kept in doubles, so a vector of floats has two parts.
template <class T>
HWY_INLINE VectorOf<T> narrowed(const double* from) {
    if constexpr (std::is_same_v<T, double>) {
        return load(from);
    } else {
        const hn::Half<TagOf<T>> half;
        return hn::Combine(TagOf<T>(), hn::DemoteTo(half, load(from + kLanes)), hn::DemoteTo(half, load(from)));
    }
}

HWY_INLINE Real part_of(Real all_lanes, int /*part*/) {
    return all_lanes;
}

HWY_INLINE Real part_of(VectorOf<float> all_lanes, int part) {
    const hn::Half<TagOf<float>> half;
    return hn::PromoteTo(kReals, part == 0 ? hn::LowerHalf(half, all_lanes) : hn::UpperHalf(half, all_lanes));
}

template <class T>
HWY_NOINLINE void list_hits(LaterHits& later, MaskOf<T> hit, const double* indices, VectorOf<T> step,
                            VectorOf<T> column, VectorOf<T> row) {
    const Packer<TagOf<T>> packer(hit);
    const VectorOf<T> vectors[] = {narrowed<T>(indices), step, column, row};
    T values[std::size(vectors)][kLanesOf<T>];
    for (std::size_t i = 0; i < std::size(vectors); ++i) packer.store(vectors[i], values[i]);
    for (int i = 0; i < packer.count(); ++i) {
        const LaterHits::Hit found{
            static_cast<int>(values[0][i]), static_cast<int>(values[1][i]), {values[2][i] / 2, values[3][i] / 2}};
        if (found.step <= later.last_steps[found.index]) later.hits.push_back(found);
    }
}

constexpr int kTailVectors = 4;

// Takes a group of tails through a segment of steps, and moves those that go on to `kept`, which it returns advanced.
template <class T, bool kEndsAtHit, bool kLists, class Step>
int advance_group(const Step& step, const Dynamics& dynamics, const TailTask& task, const Projection doubled, int steps,
                  Tails& tails, int first, int kept) {
    const auto squared_radius = all<T>(dynamics.squared_radius);
    const auto tolerance = all<T>(std::max<double>(dynamics.cycle_tolerance, std::numeric_limits<T>::min()));
    const auto at = [&](int field, int v) { return &tails.fields[field][first + v * kLanesOf<T>]; };
    const auto pair_at = [&](int re, int v)
                             HWY_ATTR { return PairOf<T>(narrowed<T>(at(re, v)), narrowed<T>(at(re + 1, v))); };
    const auto is_inside = [&](const PairOf<T>& z) HWY_ATTR { return hn::Le(squared_length(z), squared_radius); };
    PairOf<T> c[kTailVectors], z[kTailVectors], prev[kTailVectors], began[kTailVectors], earlier[kTailVectors];
    VectorOf<T> reached[kTailVectors];
    MaskOf<T> inside[kTailVectors], repeats[kTailVectors];
    VectorOf<T> misses[kTailVectors];  // is_below_two() once a point has been in the window
#pragma GCC unroll 4
    for (int v = 0; v < kTailVectors; ++v) {
        c[v] = pair_at(Tails::kCRe, v);
        began[v] = z[v] = pair_at(Tails::kZRe, v);
        earlier[v] = prev[v] = pair_at(Tails::kPrevRe, v);
        reached[v] = narrowed<T>(at(Tails::kStep, v));
        inside[v] = first_lanes<T>(tails.size - first - v * kLanesOf<T>);
        repeats[v] = first_lanes<T>(0);
        misses[v] = all<T>(2);
    }
    for (int done = kCycleStride; done <= steps; done += kCycleStride) {
        if constexpr (kEndsAtHit) {
            for (int i = 0; i < kCycleStride; ++i) {
                step_all(step, z, prev, c);
#pragma GCC unroll 4
                for (int v = 0; v < kTailVectors; ++v) {
                    misses[v] = hn::And(misses[v], miss_of(doubled, z[v], c[v]));
                    if (kIsTyped<Step>) inside[v] = hn::And(inside[v], is_inside(z[v]));
                }
            }
#pragma GCC unroll 4
            for (int v = 0; v < kTailVectors; ++v) inside[v] = hn::And(inside[v], is_inside(z[v]));
        } else if (std::is_same_v<Step, SquareStep> && !dynamics.can_return && !kLists && done < steps) {
            // An orbit that escapes is put back, and the last stride finds at which step it does.
            PairOf<T> before[kTailVectors];
            for (int v = 0; v < kTailVectors; ++v) before[v] = {z[v].re, z[v].im};
            for (int i = 0; i < kCycleStride; ++i) step_all(step, z, prev, c);
#pragma GCC unroll 4
            for (int v = 0; v < kTailVectors; ++v) {
                const MaskOf<T> stays = is_inside(z[v]);
                z[v] = {hn::IfThenElse(stays, z[v].re, before[v].re), hn::IfThenElse(stays, z[v].im, before[v].im)};
                reached[v] = hn::IfThenElse(stays, hn::Add(reached[v], all<T>(kCycleStride)), reached[v]);
            }
        } else {
            for (int i = 0; i < kCycleStride; ++i) {
                step_all(step, z, prev, c);
#pragma GCC unroll 4
                for (int v = 0; v < kTailVectors; ++v) {
                    inside[v] = hn::And(inside[v], is_inside(z[v]));
                    reached[v] = hn::IfThenElse(inside[v], hn::Add(reached[v], all<T>(1)), reached[v]);
                }
                if constexpr (kLists) {
                    VectorOf<T> miss = all<T>(2);
#pragma GCC unroll 4
                    for (int v = 0; v < kTailVectors; ++v) miss = hn::And(miss, miss_of(doubled, z[v], c[v]));
                    if (HWY_LIKELY(hn::AllFalse(TagOf<T>(), is_below_two<T>(miss)))) continue;
#pragma GCC unroll 4
                    for (int v = 0; v < kTailVectors; ++v) {
                        const PairOf<T> place = projected(doubled, z[v], c[v]);
                        if (const MaskOf<T> hit = hn::And(inside[v], is_below_two<T>(hn::Or(place.re, place.im)));
                            !hn::AllFalse(TagOf<T>(), hit))
                            list_hits<T>(*task.later, hit, at(Tails::kIndex, v), reached[v], place.re, place.im);
                    }
                }
            }
        }
#pragma GCC unroll 4
        for (int v = 0; v < kTailVectors; ++v)
            repeats[v] = hn::Or(repeats[v], has_returned(step, z[v], prev[v], began[v], earlier[v], tolerance));
        if (done % kStepsPerCancelCheck == 0 && dynamics.is_cancelled()) return kept;
    }
#pragma GCC unroll 4
    for (int v = 0; v < kTailVectors; ++v) {
        const MaskOf<T> present = first_lanes<T>(tails.size - first - v * kLanesOf<T>);
        const MaskOf<T> hit = hn::And(present, is_below_two<T>(misses[v]));
        if (kEndsAtHit) reached[v] = hn::Add(reached[v], all<T>(steps));
        const MaskOf<T> has_time = hn::Lt(reached[v], all<T>(task.limit));
        const Packer<TagOf<T>> ended(kEndsAtHit ? hit : hn::And(hn::AndNot(inside[v], present), has_time));
        T indices[kLanesOf<T>];
        T last_steps[kLanesOf<T>];
        ended.store(narrowed<T>(at(Tails::kIndex, v)), indices);
        ended.store(reached[v], last_steps);
        for (int i = 0; i < ended.count(); ++i)
            task.ends[static_cast<int>(indices[i])] = static_cast<int>(last_steps[i]) + 1;

        const auto goes_on =
            hn::IfThenElseZero(hn::AndNot(hn::Or(repeats[v], hit), hn::And(inside[v], has_time)), all<T>(1));
        for (int part = 0; part < kPerDouble<T>; ++part) {
            const auto old = [&](int field) HWY_ATTR { return load(at(field, v) + std::ptrdiff_t{part} * kLanes); };
            const Pair before{part_of(prev[v].re, part), part_of(prev[v].im, part)};
            kept = store_tails(hn::Gt(part_of(goes_on, part), all(0)), {old(Tails::kCRe), old(Tails::kCIm)},
                               {part_of(z[v].re, part), part_of(z[v].im, part)}, part_of(reached[v], part),
                               old(Tails::kIndex), kIsTyped<Step> ? &before : nullptr, tails, kept);
        }
    }
    return kept;
}

template <class T, bool kEndsAtHit, bool kLists, class Step>
void advance_groups(const Step step, const Dynamics& dynamics, const TailTask& task, int steps, Tails& tails) {
    const Projection doubled = task.window != nullptr ? widened(*task.window, -1) : Projection{};
    int kept = 0;
    for (int first = 0; first < tails.size; first += kTailVectors * kLanesOf<T>)
        kept = advance_group<T, kEndsAtHit, kLists>(step, dynamics, task, doubled, steps, tails, first, kept);
    tails.size = kept;
}

template <class Step>
void advance_all(const Step step, const Dynamics& dynamics, const TailTask& task, int steps, Tails& tails) {
    for (int first = 0; kIsTyped<Step> && first < tails.size; first += kLanes) {
        const auto at = [&](Tails::Field name) { return &tails.fields[name][first]; };
        const Mask is_new = hn::Eq(load(at(Tails::kStep)), all(0));
        if (hn::AllFalse(kReals, is_new)) continue;
        const Pair given{load(at(Tails::kZRe)), load(at(Tails::kZIm))};
        const Pair z = either(is_new, first_point(step, given, {load(at(Tails::kCRe)), load(at(Tails::kCIm))}), given);
        hn::StoreU(z.re, kReals, at(Tails::kZRe));
        hn::StoreU(z.im, kReals, at(Tails::kZIm));
    }
    if (task.ends_at_hit()) return advance_groups<double, true, false>(step, dynamics, task, steps, tails);
    if (task.later != nullptr) return advance_groups<double, false, true>(step, dynamics, task, steps, tails);
    advance_groups<double, false, false>(step, dynamics, task, steps, tails);
}

}  // namespace

void trace_any_branch(const Dynamics& dynamics, const Probe& branch, const PointBlock& origins, PointBlock& hits,
                      PointBlock& before, const Projection* window) {
    hits.size = origins.size;
    with_step(dynamics, [&]<class Step>(const Step& step) HWY_ATTR {
        constexpr bool kIsSquare = std::is_same_v<Step, SquareStep>;
        const auto trace = dynamics.can_return ? trace_group<true, Step> : trace_group<!kIsSquare, Step>;
        for (int first = 0; first < origins.size; first += Step::kVectorsInFlight * kLanes)
            trace(step, dynamics, branch, origins, first, hits, before, window);
    });
}

void advance_any_tails(const Dynamics& dynamics, const TailTask& task, int steps, Tails& tails) {
    if (task.in_floats) {
        return with_step<float>(dynamics, [&](const auto& step) HWY_ATTR {
            advance_groups<float, false, true>(step, dynamics, task, steps, tails);
        });
    }
    with_step(dynamics, [&](const auto& step) HWY_ATTR { advance_all(step, dynamics, task, steps, tails); });
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(trace_any_branch);
HWY_EXPORT(advance_any_tails);

void trace_branch(const Dynamics& dynamics, const Probe& branch, const PointBlock& origins, PointBlock& hits,
                  PointBlock& before, const Projection* window) {
    HWY_DYNAMIC_DISPATCH(trace_any_branch)(dynamics, as_iterated(dynamics, branch), origins, hits, before, window);
}

void advance_tails(const Dynamics& dynamics, const TailTask& task, int steps, Tails& tails) {
    HWY_DYNAMIC_DISPATCH(advance_any_tails)(dynamics, task, steps, tails);
}

}  // namespace buddhabrot
#endif
