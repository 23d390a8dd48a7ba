#include "gpu/state_table.hpp"

#include <algorithm>
#include <bit>

namespace buddhabrot {
namespace {

class StateTableBuilder {
public:
    using Route = std::vector<LaneState>;

    StateTableBuilder(const Domain& domain, Precision precision) : domain_(domain), precision_(precision) {}

    std::vector<LaneState> build(bool proofs, bool hands_over) {
        const std::vector<Segment> segments = divide_orbit(domain_);
        Route main;
        for (const Segment& segment : segments) {
            if (hands_over && segment.after >= kStepsBeforeHandOver) {
                main.push_back({.kind = LaneState::kHandOver});
                return starting_with(main);
            }
            if (segment.last > segment.after) {
                main.push_back({.kind = LaneState::kTrace,
                                .after = segment.after,
                                .last = segment.last,
                                .on_escape = add_branch(plotting(segment.escaped)),
                                .on_cycle = add_branch(cycling(segment))});
            } else if (segment.periods && proofs) {
                main.push_back({.kind = LaneState::kNearest, .last = segment.periods->last});
                main.push_back({.kind = LaneState::kNewton, .after = segment.periods->after});
            } else {
                add_limit_cycles(main, segment.limit_cycles, false);
            }
        }
        for (const LaneState& state : plotting(segments.back().escaped)) main.push_back(state);
        return starting_with(main);
    }

private:
    std::vector<LaneState> starting_with(const Route& main) {
        const int first = add_branch(main);
        states_[1] = states_[first];
        return std::move(states_);
    }

    // Appends a sequence of states to the table, and returns the index of the first.
    int add_branch(const Route& route) {
        if (route.empty()) return 0;
        const auto first = static_cast<int>(states_.size());
        states_.insert(states_.end(), route.begin(), route.end());
        for (int state = first; state < std::ssize(states_); ++state) states_[state].next = state + 1;
        states_.back().next = 0;
        return first;
    }

    LaneState state_of(const Plot& plot, LaneState::Kind kind) const {
        const WeightTerms terms = terms_of(plot.weight);
        return {
            .scale = packed_real(plot.scale, precision_),
            .kind = kind,
            .after = plot.after,
            .last = plot.last,
            .first_bin = static_cast<std::int32_t>(plot.plane * domain_.layout.plane_bins()),
            .weight = {static_cast<float>(terms.constant), static_cast<float>(terms.re), static_cast<float>(terms.im)},
            .mirror = plot.is_mirrored ? -1 : 1,
            .periods = {plot.periods[0], std::min(plot.periods[1], plot.last / 2)}};
    }

    Route plotting(std::vector<Plot> plots) const {
        std::ranges::stable_sort(plots, {}, &Plot::is_mirrored);
        Route route;
        for (const Plot& plot : plots) {
            const bool follows_on = !route.empty() && route.back().last <= plot.after;
            route.push_back(state_of(plot, follows_on ? LaneState::kPlotOn : LaneState::kPlot));
        }
        return route;
    }

    Route cycling(const Segment& segment) const {
        Route route = plotting(segment.cycle_heads);
        for (const Plot& plot : segment.cycle_tails) {
            for (const LaneState::Kind kind : {LaneState::kWholeCycles, LaneState::kPartCycle}) {
                LaneState& state = route.emplace_back(state_of(plot, kind));
                state.after -= segment.after;
                state.last -= segment.after;
            }
        }
        add_limit_cycles(route, segment.limit_cycles, true);
        return route;
    }

    void add_limit_cycles(Route& route, const std::vector<Plot>& plots, bool have_settled) const {
        if (plots.empty()) return;
        const int limit = std::ranges::max(plots, {}, &Plot::last).last;
        route.push_back({.kind = have_settled ? LaneState::kNextReturn : LaneState::kLastReturn, .last = limit});
        for (const Plot& plot : plots)
            route.push_back(state_of(plot, have_settled ? LaneState::kSettledCycle : LaneState::kLastCycle));
    }

    const Domain& domain_;
    Precision precision_;
    std::vector<LaneState> states_ = std::vector<LaneState>(2);
};

}  // namespace

std::uint64_t packed_real(double value, Precision precision) {
    if (precision == Precision::kDouble) return std::bit_cast<std::uint64_t>(value);
    return std::bit_cast<std::uint32_t>(static_cast<float>(value));
}

std::vector<LaneState> make_state_table(const Domain& domain, const SamplingShader& shader) {
    return StateTableBuilder(domain, shader.precision).build(shader.has_proofs, shader.formula.hands_over);
}

}  // namespace buddhabrot
