// The plain tracing that a zoom needs: a hit's neighbours to its step, and any orbits to their end or their first hit.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/branch.cpp"
#include <hwy/foreach_target.h>

#include "sampling/kernels/typed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

constexpr int kStepsPerCancelCheck = 256 * kCycleStride;

template <bool kCanReturn, class Step>
void trace_group(const Step step, const Dynamics& dynamics, const Probe& branch, const PointBlock& origins, int first,
                 PointBlock& hits, PointBlock& before) {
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
    for (int n = branch.from; n < branch.only && !dynamics.is_cancelled();) {
        for (const int end = std::min(branch.only, n + kStepsPerCancelCheck); n < end; ++n) {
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

template <bool kCanReturn, class Step>
void trace_block(const Step step, const Dynamics& dynamics, const Probe& branch, const PointBlock& origins,
                 PointBlock& hits, PointBlock& before) {
    hits.size = origins.size;
    for (int first = 0; first < origins.size; first += Step::kVectorsInFlight * kLanes)
        trace_group<kCanReturn>(step, dynamics, branch, origins, first, hits, before);
}

// Takes a group of tails through a segment of steps, and moves those that go on to `kept`, which it returns advanced.
template <bool kEndsAtHit, class Step>
int finish_group(const Step step, const Dynamics& dynamics, const TailTask& task, int steps, Tails& tails, int first,
                 int kept) {
    constexpr int kVectors = std::min(Step::kVectorsInFlight, 4);
    const Real squared_radius = all(dynamics.squared_radius);
    const auto field = [&](Tails::Field name, int v) { return load(&tails.fields[name][first + v * kLanes]); };
    Pair c[kVectors];
    Pair z[kVectors];
    Pair prev[kVectors];
    Real reached[kVectors];
    Mask inside[kVectors];
    Mask repeats[kVectors];
    Real nearest[kVectors];  // to the middle of the window
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
        c[v] = {field(Tails::kCRe, v), field(Tails::kCIm, v)};
        z[v] = {field(Tails::kZRe, v), field(Tails::kZIm, v)};
        prev[v] = {field(Tails::kPrevRe, v), field(Tails::kPrevIm, v)};
        reached[v] = field(Tails::kStep, v);
        inside[v] = first_lanes(tails.size - first - v * kLanes);
        repeats[v] = first_lanes(0);
        nearest[v] = all(2);
    }
    const Projection window = kEndsAtHit ? *task.window : Projection{};
    for (int done = kCycleStride; done <= steps; done += kCycleStride) {
        for (int i = 0; i < kCycleStride; ++i) {
            step_all(step, z, prev, c);
#pragma GCC unroll 4
            for (int v = 0; v < kVectors; ++v) {
                inside[v] = hn::And(inside[v], hn::Le(squared_length(z[v]), squared_radius));
                if constexpr (kEndsAtHit) {
                    const Real distance =
                        hn::Max(hn::Abs(Side(window.column, c[v])(z[v])), hn::Abs(Side(window.row, c[v])(z[v])));
                    nearest[v] = hn::IfThenElse(inside[v], hn::Min(nearest[v], distance), nearest[v]);
                } else {
                    reached[v] = hn::IfThenElse(inside[v], hn::Add(reached[v], all(1)), reached[v]);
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
        const Mask escaped = hn::AndNot(inside[v], first_lanes(tails.size - first - v * kLanes));
        const Mask hit = hn::Le(nearest[v], all(1));
        if (kEndsAtHit) reached[v] = hn::Add(reached[v], all(steps));
        const Mask has_time = hn::Lt(reached[v], all(task.limit));
        const Packer<Reals> ended(kEndsAtHit ? hit : hn::And(escaped, has_time));
        double indices[kLanes];
        double last_steps[kLanes];
        ended.store(index, indices);
        ended.store(reached[v], last_steps);
        for (int i = 0; i < ended.count(); ++i)
            task.ends[static_cast<int>(indices[i])] = static_cast<int>(last_steps[i]) + 1;

        const Packer<Reals> going_on(hn::AndNot(hn::Or(repeats[v], hit), hn::And(inside[v], has_time)));
        const Real values[Tails::kFields] = {c[v].re,    c[v].im, z[v].re,    z[v].im,
                                             reached[v], index,   prev[v].re, prev[v].im};
        for (int name = 0; name < (kIsTyped<Step> ? Tails::kFields : Tails::kPrevRe); ++name)
            going_on.store(values[name], &tails.fields[name][kept]);
        kept += going_on.count();
    }
    return kept;
}

template <class Step>
std::uint64_t finish_all(const Step step, const Dynamics& dynamics, const TailTask& task, Tails& tails) {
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
    std::uint64_t iterations = 0;
    for (int done = 0; tails.size > 0 && !dynamics.is_cancelled();) {
        const int steps = std::max(1, done / kCycleStride / 2) * kCycleStride;
        int kept = 0;
        for (int first = 0; first < tails.size; first += kGroup) {
            kept = task.window != nullptr ? finish_group<true>(step, dynamics, task, steps, tails, first, kept)
                                          : finish_group<false>(step, dynamics, task, steps, tails, first, kept);
        }
        iterations += static_cast<std::uint64_t>(tails.size) * steps;
        tails.size = kept;
        done += steps;
    }
    tails.size = 0;
    return iterations;
}

}  // namespace

void trace_any_branch(const Dynamics& dynamics, const Probe& branch, const PointBlock& origins, PointBlock& hits,
                      PointBlock& before) {
    if (dynamics.typed != nullptr)
        return trace_block<true>(TypedStep(dynamics), dynamics, branch, origins, hits, before);
    if (!is_square(dynamics)) return trace_block<true>(GeneralStep(dynamics), dynamics, branch, origins, hits, before);
    if (dynamics.can_return) return trace_block<true>(SquareStep(), dynamics, branch, origins, hits, before);
    trace_block<false>(SquareStep(), dynamics, branch, origins, hits, before);
}

std::uint64_t finish_any_tails(const Dynamics& dynamics, const TailTask& task, Tails& tails) {
    if (dynamics.typed != nullptr) return finish_all(TypedStep(dynamics), dynamics, task, tails);
    if (is_square(dynamics)) return finish_all(SquareStep(), dynamics, task, tails);
    return finish_all(GeneralStep(dynamics), dynamics, task, tails);
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(trace_any_branch);
HWY_EXPORT(finish_any_tails);

void trace_branch(const Dynamics& dynamics, const Probe& branch, const PointBlock& origins, PointBlock& hits,
                  PointBlock& before) {
    HWY_DYNAMIC_DISPATCH(trace_any_branch)(dynamics, as_iterated(dynamics, branch), origins, hits, before);
}

std::uint64_t finish_tails(const Dynamics& dynamics, const TailTask& task, Tails& tails) {
    for (int i = 0; dynamics.julia_c && i < tails.size; ++i) {
        const auto at = [&](Tails::Field field) -> double& { return tails.fields[field][i]; };
        if (at(Tails::kStep) == 0) {
            at(Tails::kZRe) = at(Tails::kCRe);
            at(Tails::kZIm) = at(Tails::kCIm);
        }
        at(Tails::kCRe) = dynamics.julia_c->real();
        at(Tails::kCIm) = dynamics.julia_c->imag();
    }
    return HWY_DYNAMIC_DISPATCH(finish_any_tails)(dynamics, task, tails);
}

}  // namespace buddhabrot
#endif
