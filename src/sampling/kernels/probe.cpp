// Finds the hits of orbits in a window. Their lengths are unrelated, so a lane takes a new orbit as soon as it is free.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/probe.cpp"
#include <hwy/foreach_target.h>

#include <utility>

#include "sampling/kernels/typed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

constexpr int kVectors = 2;
constexpr int kSlots = kVectors * kLanes;
// Keeps a chaotic orbit's slope finite.
constexpr double kSteepest = 1e100;

template <class Step>
class Prober {
public:
    Prober(const Step& step, const Dynamics& dynamics, const ProbeTask& task, std::span<const Probe> probes,
           std::span<ProbeResult> results)
        : step_(step), dynamics_(dynamics), task_(task), probes_(probes), results_(results) {
        for (std::size_t i = 0; i < task.layers.size(); ++i) {
            const Steps plotted = steps_plotted(task.layers[i]);
            plotted_steps_[i] = {1.0 * plotted.after, 1.0 * plotted.last};
        }
    }

    void run() {
        for (int slot = 0; slot < kSlots; ++slot) refill(slot);
        while (busy_ > 0 && !dynamics_.is_cancelled()) {
            for (unsigned ended = take_strides(); ended != 0; ended &= ended - 1) {
                const int slot = std::countr_zero(ended);
                report(slot);
                refill(slot);
            }
        }
    }

private:
    enum Field {
        kCRe,
        kCIm,
        kZRe,
        kZIm,
        kDrive,  // dc along the origin: 1, or 0 for an anchored orbit
        kStep,   // of the last point inside the radius
        kBusy,
        kInside,
        kSavedRe,
        kSavedIm,
        kSavedStep,
        kSavedHits,  // Brent's cycle test
        kOnly,
        kLimit,
        kLastChance,  // the step by which it must have hit
        kListed,
        kHits,
        kAllHits,
        kBestSlope,
        kBestColumn,
        kBestRow,
        kBestStep,
        kTangents,  // Re and Im of each
        kBestTangents = kTangents + 2 * Step::kTangents,
        kLayerHits = kBestTangents + 2 * Step::kTangents,
        // For a typed formula: Re and Im of the point before, of that at the saved step, and of its tangents.
        kPrev = kLayerHits + kMaxLayers,
        kSavedPrev = kPrev + 2,
        kPrevTangents = kSavedPrev + 2,
        kFields = kIsTyped<Step> ? kPrevTangents + 4 : kPrev
    };

    HWY_INLINE Real get(int field, int v) const { return hn::Load(kReals, &state_[field][std::ptrdiff_t{v} * kLanes]); }
    HWY_INLINE void put(int field, int v, Real value) {
        hn::Store(value, kReals, &state_[field][std::ptrdiff_t{v} * kLanes]);
    }
    HWY_INLINE void put(int field, int v, Mask where, Real value) {
        put(field, v, hn::IfThenElse(where, value, get(field, v)));
    }
    HWY_INLINE void count(int field, int v, Mask where) {
        put(field, v, hn::Add(get(field, v), hn::IfThenElseZero(where, all(1))));
    }

    HWY_INLINE Pair get_pair(int field, int v) const { return {get(field, v), get(field + 1, v)}; }
    HWY_INLINE void put(int field, int v, Mask where, const Pair& value) {
        put(field, v, where, value.re);
        put(field + 1, v, where, value.im);
    }

    // For the lanes that have just been filled.
    void begin_typed() {
        for (int v = 0; v < kVectors && step_.has_first; ++v) {
            const Mask is_new = hn::Eq(get(kStep, v), hn::Zero(kReals));
            if (hn::AllFalse(kReals, is_new)) continue;
            const Pair z = first_point(step_, get_pair(kZRe, v), get_pair(kCRe, v));
            for (const int field : {kZRe, kSavedRe}) put(field, v, is_new, z);
            for (int i = 0; i < Step::kTangents && !dynamics_.julia_c && task_.has_slopes; ++i)
                put(kTangents + 2 * i, v, is_new, step_.first.output(1 + i, 0));
        }
    }

    HWY_INLINE void take_step(Pair (&z)[kVectors], Pair (&tangents)[kVectors][Step::kTangents],
                              const Pair (&c)[kVectors]) {
        if (!task_.has_slopes) {
            constexpr int kBefore = kIsTyped<Step> ? kPrev : kZRe;
            Pair points[] = {z[0], z[1]};
            Pair prev[] = {get_pair(kBefore, 0), get_pair(kBefore, 1)};
            step_all(step_, points, prev, c);
            for (int v = 0; v < kVectors; ++v) {
                z[v] = points[v];
                if constexpr (kIsTyped<Step>) put(kPrev, v, first_lanes(kLanes), prev[v]);
            }
        } else if constexpr (kIsTyped<Step>) {
            const auto set_input = [&](int v, int input, int input_before, int field_before, const Pair& value)
                                       HWY_ATTR {
                                           step_.step.set(input, v, value);
                                           if (!step_.uses_prev) return;
                                           step_.step.set(input_before, v, get_pair(field_before, v));
                                           put(field_before, v, first_lanes(kLanes), value);
                                       };
            for (int v = 0; v < kVectors; ++v) {
                step_.step.set(CompiledFormula::kC, v, c[v]);
                step_.step.set(CompiledFormula::kDrive, v, {get(kDrive, v), get(kDrive, v)});
                set_input(v, CompiledFormula::kZ, CompiledFormula::kPrev, kPrev, z[v]);
                for (int i = 0; i < Step::kTangents; ++i)
                    set_input(v, CompiledFormula::kTangentsOfZ + 2 * i, CompiledFormula::kTangentsOfPrev + 2 * i,
                              kPrevTangents + 2 * i, tangents[v][i]);
            }
            step_.step.run(kVectors);
            for (int v = 0; v < kVectors; ++v) {
                z[v] = step_.step.output(0, v);
                for (int i = 0; i < Step::kTangents; ++i) tangents[v][i] = step_.step.output(1 + i, v);
            }
        } else {
#pragma GCC unroll 2
            for (int v = 0; v < kVectors; ++v) z[v] = step_(z[v], c[v], tangents[v], get(kDrive, v));
        }
    }

    void refill(int slot) {
        busy_ -= state_[kBusy][slot] != 0 ? 1 : 0;
        for (auto& field : state_) field[slot] = 0;
        while (next_ < probes_.size() && dynamics_.skips_interior && probes_[next_].from == 0 &&
               buddhabrot::in_cardioid_or_bulb(probes_[next_].c)) {
            results_[next_++] = {};
        }
        if (next_ == probes_.size()) return;
        const Probe probe = as_iterated(dynamics_, probes_[next_]);
        index_[slot] = next_++;
        ++busy_;
        state_[kBusy][slot] = 1;
        state_[kCRe][slot] = probe.c.real();
        state_[kCIm][slot] = probe.c.imag();
        state_[kZRe][slot] = state_[kSavedRe][slot] = probe.z.real();
        state_[kZIm][slot] = state_[kSavedIm][slot] = probe.z.imag();
        state_[kStep][slot] = state_[kSavedStep][slot] = probe.from;
        const bool origin_is_z = probe.from > 0 || dynamics_.julia_c;
        state_[origin_is_z ? kTangents : kDrive][slot] = 1;
        if (Step::kTangents > 1 && origin_is_z) state_[kBestTangents - 1][slot] = 1;
        if constexpr (kIsTyped<Step>) {
            state_[kPrev][slot] = state_[kSavedPrev][slot] = probe.prev.real();
            state_[kPrev + 1][slot] = state_[kSavedPrev + 1][slot] = probe.prev.imag();
        }
        state_[kOnly][slot] = probe.only;
        state_[kLastChance][slot] = probe.only > 0 ? probe.only : HUGE_VAL;
        state_[kLimit][slot] = task_.ends_at_only ? probe.only : task_.limit;
        state_[kBestSlope][slot] = 2 * kSteepest;
    }

    // An analytic step has only the first.
    static std::array<Complex, 2> both_tangents(Complex first, Complex second) {
        return {first, Step::kTangents == 1 ? Complex(-first.imag(), first.real()) : second};
    }

    HWY_NOINLINE void list_hits(int v, Mask listed, Real step, Pair place, Pair first, Pair second) {
        count(kListed, v, listed);
        const Real vectors[] = {
            hn::IfThenElseZero(listed, step), place.re, place.im, first.re, first.im, second.re, second.im};
        double values[std::size(vectors)][kLanes];
        for (std::size_t i = 0; i < std::size(vectors); ++i) hn::StoreU(vectors[i], kReals, values[i]);
        for (int lane = 0; lane < kLanes; ++lane) {
            const auto at = [&](int i) { return values[i][lane]; };
            if (at(0) == 0) continue;
            task_.list->hits.push_back({index_[v * kLanes + lane],
                                        static_cast<int>(at(0)),
                                        {at(1), at(2)},
                                        both_tangents({at(3), at(4)}, {at(5), at(6)})});
        }
    }

    HWY_INLINE void record(int v, Mask hit, Real step, const Pair (&tangents)[Step::kTangents], Real column, Real row) {
        const Real only = get(kOnly, v);
        if (task_.ends_at_only && hn::AllFalse(kReals, hn::And(hit, hn::Eq(only, step)))) return;
        hit = hn::And(hit, hn::Le(step, all(limit_)));
        count(kAllHits, v, hit);
        hit = hn::And(hit, hn::Or(hn::Eq(only, hn::Zero(kReals)), hn::Eq(only, step)));
        count(kHits, v, hit);
        Mask wanted = hn::And(hit, hn::Eq(only, step));
        for (std::size_t i = 0; i < task_.layers.size(); ++i) {
            const auto [after, last] = plotted_steps_[i];
            const Mask in_range = hn::And(hit, hn::And(hn::Gt(step, all(after)), hn::Le(step, all(last))));
            count(kLayerHits + static_cast<int>(i), v, in_range);
            wanted = hn::Or(wanted, in_range);
        }
        if (!task_.has_slopes) return;
        Real slope = squared_length(tangents[0]);
        if (Step::kTangents > 1)
            slope = hn::Mul(hn::Add(slope, squared_length(tangents[Step::kTangents - 1])), all(0.5));
        slope = hn::IfThenElse(hn::Lt(slope, all(kSteepest)), slope, all(kSteepest));
        if (const Mask best = task_.keeps_last_hit ? wanted : hn::And(wanted, hn::Lt(slope, get(kBestSlope, v)));
            !hn::AllFalse(kReals, best)) {
            for (int i = 0; i < Step::kTangents; ++i) put(kBestTangents + 2 * i, v, best, tangents[i]);
            put(kBestStep, v, best, step);
            put(kBestSlope, v, best, slope);
            put(kBestColumn, v, best, {column, row});
        }
        if (const HitList* const list = task_.list) {
            const Mask is_near =
                hn::Lt(squared_length({column, row}), hn::MulAdd(slope, all(list->reach[1]), all(list->reach[0])));
            const Mask has_room = hn::Lt(get(kListed, v), all(list->most_per_orbit));
            const Mask listed = hn::And(hn::And(hit, hn::Lt(slope, all(list->steepest))), hn::And(is_near, has_room));
            if (!hn::AllFalse(kReals, listed))
                list_hits(v, listed, step, {column, row}, tangents[0], tangents[Step::kTangents - 1]);
        }
    }

    // Steps all lanes until some have ended, and returns those as bits.
    unsigned take_strides() {
        if constexpr (kIsTyped<Step>) begin_typed();
        for (int v = 0; v < kVectors && dynamics_.settled_rate > 0 && !task_.has_slopes; ++v) {
            const Pair z = settled_start(get_pair(kCRe, v), dynamics_.settled_rate);
            for (const int field : {kZRe, kSavedRe}) put(field, v, hn::Eq(get(kStep, v), all(0)), z);
        }
        const Real squared_radius = all(dynamics_.squared_radius);
        const Real one = all(1);
        const Pair c[kVectors] = {{get(kCRe, 0), get(kCIm, 0)}, {get(kCRe, 1), get(kCIm, 1)}};
        const Side<> columns[kVectors] = {{task_.window.column, c[0]}, {task_.window.column, c[1]}};
        const Side<> rows[kVectors] = {{task_.window.row, c[0]}, {task_.window.row, c[1]}};
        Pair z[kVectors];
        Pair tangents[kVectors][Step::kTangents];
        Real step[kVectors];
        Mask inside[kVectors];
#pragma GCC unroll 2
        for (int v = 0; v < kVectors; ++v) {
            z[v] = {get(kZRe, v), get(kZIm, v)};
            for (int i = 0; i < Step::kTangents; ++i)
                tangents[v][i] = {get(kTangents + 2 * i, v), get(kTangents + 2 * i + 1, v)};
            step[v] = get(kStep, v);
            inside[v] = hn::Eq(get(kBusy, v), one);
        }
        unsigned ended = 0;
        for (int strides = 0; ended == 0 && strides < 256; ++strides) {
            for (int i = 0; i < kCycleStride; ++i) {
                take_step(z, tangents, c);
#pragma GCC unroll 2
                for (int v = 0; v < kVectors; ++v) {
                    inside[v] = hn::And(inside[v], hn::Le(squared_length(z[v]), squared_radius));
                    step[v] = hn::Add(step[v], hn::IfThenElseZero(inside[v], one));
                    const Real column = columns[v](z[v]);
                    const Real row = rows[v](z[v]);
                    const Mask hit = hn::And(inside[v], hn::Le(hn::Max(hn::Abs(column), hn::Abs(row)), one));
                    if (HWY_UNLIKELY(!hn::AllFalse(kReals, hit))) record(v, hit, step[v], tangents[v], column, row);
                }
            }
#pragma GCC unroll 2
            for (int v = 0; v < kVectors; ++v) {
                const Pair prev = get_pair(kIsTyped<Step> ? kPrev : kZRe, v);
                const Mask repeats =
                    has_returned(step_, z[v], prev, get_pair(kSavedRe, v),
                                 get_pair(kIsTyped<Step> ? kSavedPrev : kZRe, v), all(dynamics_.cycle_tolerance));
                const Mask has_missed = hn::And(hn::Ge(step[v], get(kLastChance, v)), hn::Eq(get(kHits, v), all(0)));
                const Mask goes_on =
                    hn::AndNot(hn::Or(repeats, has_missed), hn::And(inside[v], hn::Lt(step[v], get(kLimit, v))));
                const Mask saves = hn::And(goes_on, hn::Ge(step[v], hn::Mul(get(kSavedStep, v), all(1.5))));
                put(kSavedRe, v, saves, z[v]);
                if constexpr (kIsTyped<Step>) put(kSavedPrev, v, saves, prev);
                put(kSavedStep, v, saves, step[v]);
                put(kSavedHits, v, saves, get(kAllHits, v));
                std::uint8_t bits[8];
                hn::StoreMaskBits(kReals, hn::AndNot(goes_on, hn::Eq(get(kBusy, v), one)), bits);
                ended |= unsigned{bits[0]} << (v * kLanes);
            }
        }
#pragma GCC unroll 2
        for (int v = 0; v < kVectors; ++v) {
            put(kZRe, v, z[v].re);
            put(kZIm, v, z[v].im);
            for (int i = 0; i < Step::kTangents; ++i) {
                put(kTangents + 2 * i, v, tangents[v][i].re);
                put(kTangents + 2 * i + 1, v, tangents[v][i].im);
            }
            put(kStep, v, step[v]);
            put(kInside, v, hn::IfThenElseZero(inside[v], one));
        }
        return ended;
    }

    // Of an orbit that has come back after `steps`.
    int period_of(int slot, int steps) const {
        const auto point = [&](int field)
                               HWY_ATTR { return Pair(all(state_[field][slot]), all(state_[field + 1][slot])); };
        const Pair c[] = {point(kCRe)};
        Pair z[] = {point(kZRe)};
        Pair prev[] = {point(kIsTyped<Step> ? kPrev : kZRe)};
        for (int period = 1; period < steps && !dynamics_.is_cancelled(); ++period) {
            if (!kIsTyped<Step> || !task_.has_slopes) {
                step_all(step_, z, prev, c);
            } else if constexpr (kIsTyped<Step>) {
                for (const auto& [input, value] : {std::pair(CompiledFormula::kZ, z), {CompiledFormula::kPrev, prev}})
                    step_.step.set(input, 0, *value);
                step_.step.set(CompiledFormula::kC, 0, c[0]);
                step_.step.run(1);
                prev[0] = std::exchange(z[0], step_.step.output(0, 0));
            }
            if (hn::AllTrue(kReals, is_near(z[0], point(kZRe), all(kCycleCloseness)))) return period;
        }
        return steps;
    }

    void report(int slot) {
        const Probe& probe = probes_[index_[slot]];
        const auto value = [&](int field) { return state_[field][slot]; };
        const int step = static_cast<int>(value(kStep));
        const bool escaped = value(kInside) == 0;
        const bool cycles = !escaped && step < value(kLimit);
        const double all_hits_per_step =
            cycles ? (value(kAllHits) - value(kSavedHits)) / (step - value(kSavedStep)) : 0;
        const double hits_per_step = probe.only == 0 ? all_hits_per_step : 0;

        ProbeResult& result = results_[index_[slot]];
        result = {};
        result.steps = step - probe.from;
        result.escape_time = escaped ? step + 1 : 0;
        result.hits = static_cast<float>(value(kHits) + hits_per_step * (task_.limit - step));
        result.all_hits = static_cast<float>(value(kAllHits));
        result.place = {value(kBestColumn), value(kBestRow)};
        // A cycle may have been found before any layer plots it, and then there is no best hit.
        const int tangents = value(kBestSlope) > kSteepest ? kTangents : kBestTangents;
        result.tangents =
            both_tangents({value(tangents), value(tangents + 1)}, {value(tangents + 2), value(tangents + 3)});
        const double slope = (std::norm(result.tangents[0]) + std::norm(result.tangents[1])) / 2;
        result.squared_slope = slope < kSteepest ? slope : kSteepest;
        result.steps_to_hit = static_cast<int>(value(kBestStep)) - probe.from;
        int period = 0;
        for (std::size_t i = 0; i < task_.layers.size(); ++i) {
            const Layer& layer = task_.layers[i];
            const bool outlasts = cycles || step >= layer.max_iterations;
            if (!escaped && !outlasts) result.is_undecided = true;
            if (!outlasts && !escaped) continue;
            if (!takes(layer, outlasts ? layer.max_iterations + 1 : step + 1)) continue;
            const Steps left = steps_plotted(layer).within({step, kMaxIterations});
            const double to_come = hits_per_step * std::max(0, left.last - left.after);
            result.plotted[i] = static_cast<float>(value(kLayerHits + static_cast<int>(i)) + to_come);
            if (layer.orbits != Orbits::kCycle) continue;
            // A cycle is plotted once. An orbit that has not settled may yet pass for one, of any period.
            // Only one of the longest can have hits that its latest points have not.
            constexpr float kChanceOfUnsettled = 0.01F;
            constexpr float kChanceOfLongest = 1e-5F;
            const double late_hits = value(kAllHits) - value(kSavedHits);
            if (escaped || late_hits == 0) {
                result.plotted[i] = std::min(result.hits, cycles ? 0 : escaped ? kChanceOfUnsettled : kChanceOfLongest);
                continue;
            }
            const int turn = step - static_cast<int>(value(kSavedStep));
            if (period == 0) period = period_of(slot, cycles ? turn : layer.max_iterations / 2);
            const bool is_taken = period >= layer.periods[0] && period <= layer.periods[1] &&
                                  (cycles || period < layer.max_iterations / 2);
            const double points = is_taken ? late_hits * period / turn : 0;
            result.plotted[i] = std::max(static_cast<float>(points), cycles ? 0 : kChanceOfUnsettled);
        }
        result.is_cycle = all_hits_per_step > 0 && probe.from == 0;
    }

    HWY_ALIGN double state_[kFields][kSlots] = {};
    std::size_t index_[kSlots] = {};
    std::size_t next_ = 0;
    int busy_ = 0;
    const Step& step_;
    const Dynamics& dynamics_;
    const ProbeTask& task_;
    std::span<const Probe> probes_;
    std::span<ProbeResult> results_;
    const double limit_ = task_.limit;
    std::array<std::array<double, 2>, kMaxLayers> plotted_steps_{};
};

template <class Step>
void trace(const Step step, const Probe& orbit, std::span<Complex> points) {
    const Pair c[1] = {{all(orbit.c.real()), all(orbit.c.imag())}};
    Pair z[1] = {{all(orbit.z.real()), all(orbit.z.imag())}};
    Pair prev[1] = {{all(orbit.prev.real()), all(orbit.prev.imag())}};
    if (orbit.from == 0) z[0] = first_point(step, z[0], c[0]);
    for (Complex& point : points) {
        step_all(step, z, prev, c);
        point = {hn::GetLane(z[0].re), hn::GetLane(z[0].im)};
    }
}

}  // namespace

void probe_any(const Dynamics& dynamics, const ProbeTask& task, std::span<const Probe> probes,
               std::span<ProbeResult> results) {
    with_step(
        dynamics, [&](const auto& step) HWY_ATTR { Prober(step, dynamics, task, probes, results).run(); },
        task.has_slopes);
}

void trace_any(const Dynamics& dynamics, const Probe& orbit, std::span<Complex> points) {
    with_step(dynamics, [&](const auto& step) HWY_ATTR { trace(step, orbit, points); });
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(probe_any);
HWY_EXPORT(trace_any);

void probe_orbits(const Dynamics& dynamics, const ProbeTask& task, std::span<const Probe> probes,
                  std::span<ProbeResult> results) {
    HWY_DYNAMIC_DISPATCH(probe_any)(dynamics, task, probes, results);
}

void trace_orbit(const Dynamics& dynamics, const Probe& orbit, std::span<Complex> points) {
    HWY_DYNAMIC_DISPATCH(trace_any)(dynamics, as_iterated(dynamics, orbit), points);
}

}  // namespace buddhabrot
#endif
