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

// Passes is_below_two() where z is in the window, which is given from −2 to 2.
HWY_INLINE Real miss_of(const Projection& doubled, const Pair& z, const Pair& c) {
    const Pair place = projected(doubled, z, c);
    return hn::Or(place.re, place.im);
}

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

HWY_NOINLINE void list_hits(LaterHits& later, Mask hit, Real index, Real step, Real column, Real row) {
    const Packer<Reals> packer(hit);
    const Real vectors[] = {index, step, column, row};
    double values[std::size(vectors)][kLanes];
    for (std::size_t i = 0; i < std::size(vectors); ++i) packer.store(vectors[i], values[i]);
    for (int i = 0; i < packer.count(); ++i) {
        const LaterHits::Hit found{
            static_cast<int>(values[0][i]), static_cast<int>(values[1][i]), {values[2][i] / 2, values[3][i] / 2}};
        if (found.step <= later.last_steps[found.index]) later.hits.push_back(found);
    }
}

// Takes a group of tails through a segment of steps, and moves those that go on to `kept`, which it returns advanced.
template <bool kEndsAtHit, bool kLists, class Step>
int advance_group(const Step step, const Dynamics& dynamics, const TailTask& task, int steps, Tails& tails, int first,
                  int kept) {
    constexpr int kVectors = std::min(Step::kVectorsInFlight, 4);
    const Real squared_radius = all(dynamics.squared_radius);
    const auto field = [&](Tails::Field name, int v) { return load(&tails.fields[name][first + v * kLanes]); };
    const auto is_inside = [&](const Pair& z) HWY_ATTR { return hn::Le(squared_length(z), squared_radius); };
    Pair c[kVectors];
    Pair z[kVectors];
    Pair prev[kVectors];
    Real reached[kVectors];
    Mask inside[kVectors];
    Mask repeats[kVectors];
    Real misses[kVectors];  // is_below_two() once a point has been in the window
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
        c[v] = {field(Tails::kCRe, v), field(Tails::kCIm, v)};
        z[v] = {field(Tails::kZRe, v), field(Tails::kZIm, v)};
        prev[v] = {field(Tails::kPrevRe, v), field(Tails::kPrevIm, v)};
        reached[v] = field(Tails::kStep, v);
        inside[v] = first_lanes(tails.size - first - v * kLanes);
        repeats[v] = first_lanes(0);
        misses[v] = all(2);
    }
    const Projection doubled = task.window != nullptr ? widened(*task.window, -1) : Projection{};
    for (int done = kCycleStride; done <= steps; done += kCycleStride) {
        if constexpr (kEndsAtHit) {
            for (int i = 0; i < kCycleStride; ++i) {
                step_all(step, z, prev, c);
#pragma GCC unroll 4
                for (int v = 0; v < kVectors; ++v) {
                    misses[v] = hn::And(misses[v], miss_of(doubled, z[v], c[v]));
                    if (kIsTyped<Step>) inside[v] = hn::And(inside[v], is_inside(z[v]));
                }
            }
#pragma GCC unroll 4
            for (int v = 0; v < kVectors; ++v) inside[v] = hn::And(inside[v], is_inside(z[v]));
        } else if (std::is_same_v<Step, SquareStep> && !dynamics.can_return && !kLists && done < steps) {
            // An orbit that escapes is put back, and the last stride finds at which step it does.
            Pair before[kVectors];
            for (int v = 0; v < kVectors; ++v) before[v] = {z[v].re, z[v].im};
            for (int i = 0; i < kCycleStride; ++i) step_all(step, z, prev, c);
#pragma GCC unroll 4
            for (int v = 0; v < kVectors; ++v) {
                const Mask stays = is_inside(z[v]);
                z[v] = either(stays, z[v], before[v]);
                reached[v] = hn::IfThenElse(stays, hn::Add(reached[v], all(kCycleStride)), reached[v]);
            }
        } else {
            for (int i = 0; i < kCycleStride; ++i) {
                step_all(step, z, prev, c);
#pragma GCC unroll 4
                for (int v = 0; v < kVectors; ++v) {
                    inside[v] = hn::And(inside[v], is_inside(z[v]));
                    reached[v] = hn::IfThenElse(inside[v], hn::Add(reached[v], all(1)), reached[v]);
                }
                if constexpr (kLists) {
                    Real miss = all(2);
#pragma GCC unroll 4
                    for (int v = 0; v < kVectors; ++v) miss = hn::And(miss, miss_of(doubled, z[v], c[v]));
                    if (HWY_LIKELY(hn::AllFalse(kReals, is_below_two(miss)))) continue;
#pragma GCC unroll 4
                    for (int v = 0; v < kVectors; ++v) {
                        const Pair place = projected(doubled, z[v], c[v]);
                        if (const Mask hit = hn::And(inside[v], is_below_two(hn::Or(place.re, place.im)));
                            !hn::AllFalse(kReals, hit))
                            list_hits(*task.later, hit, field(Tails::kIndex, v), reached[v], place.re, place.im);
                    }
                }
            }
        }
#pragma GCC unroll 4
        for (int v = 0; v < kVectors; ++v) {
            const Pair began{field(Tails::kZRe, v), field(Tails::kZIm, v)};
            repeats[v] = hn::Or(repeats[v], has_returned(step, z[v], prev[v], began,
                                                         {field(Tails::kPrevRe, v), field(Tails::kPrevIm, v)},
                                                         all(dynamics.cycle_tolerance)));
        }
        if (done % kStepsPerCancelCheck == 0 && dynamics.is_cancelled()) return kept;
    }
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
        const Real index = field(Tails::kIndex, v);
        const Mask present = first_lanes(tails.size - first - v * kLanes);
        const Mask escaped = hn::AndNot(inside[v], present);
        const Mask hit = hn::And(present, is_below_two(misses[v]));
        if (kEndsAtHit) reached[v] = hn::Add(reached[v], all(steps));
        const Mask has_time = hn::Lt(reached[v], all(task.limit));
        const Packer<Reals> ended(kEndsAtHit ? hit : hn::And(escaped, has_time));
        double indices[kLanes];
        double last_steps[kLanes];
        ended.store(index, indices);
        ended.store(reached[v], last_steps);
        for (int i = 0; i < ended.count(); ++i)
            task.ends[static_cast<int>(indices[i])] = static_cast<int>(last_steps[i]) + 1;

        const Mask goes_on = hn::AndNot(hn::Or(repeats[v], hit), hn::And(inside[v], has_time));
        kept = store_tails(goes_on, c[v], z[v], reached[v], index, kIsTyped<Step> ? &prev[v] : nullptr, tails, kept);
    }
    return kept;
}

template <class Step>
void advance_all(const Step step, const Dynamics& dynamics, const TailTask& task, int steps, Tails& tails) {
    constexpr int kGroup = std::min(Step::kVectorsInFlight, 4) * kLanes;
    for (int first = 0; kIsTyped<Step> && first < tails.size; first += kLanes) {
        const auto at = [&](Tails::Field name) { return &tails.fields[name][first]; };
        const Mask is_new = hn::Eq(load(at(Tails::kStep)), all(0));
        if (hn::AllFalse(kReals, is_new)) continue;
        const Pair given{load(at(Tails::kZRe)), load(at(Tails::kZIm))};
        const Pair z = either(is_new, first_point(step, given, {load(at(Tails::kCRe)), load(at(Tails::kCIm))}), given);
        hn::StoreU(z.re, kReals, at(Tails::kZRe));
        hn::StoreU(z.im, kReals, at(Tails::kZIm));
    }
    const auto advance = task.ends_at_hit()      ? advance_group<true, false, Step>
                         : task.later != nullptr ? advance_group<false, true, Step>
                                                 : advance_group<false, false, Step>;
    int kept = 0;
    for (int first = 0; first < tails.size; first += kGroup)
        kept = advance(step, dynamics, task, steps, tails, first, kept);
    tails.size = kept;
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
