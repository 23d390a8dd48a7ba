#include "gpu/itinerary.hpp"

#include <algorithm>
#include <bit>

namespace buddhabrot {
namespace {

class ItineraryBuilder {
public:
    using Route = std::vector<Leg>;

    ItineraryBuilder(const Domain& domain, Precision precision) : domain_(domain), precision_(precision) {}

    std::vector<Leg> build(bool proofs) {
        const std::vector<Stretch> stretches = divide_orbit(domain_);
        Route main;
        for (const Stretch& stretch : stretches) {
            if (stretch.last > stretch.after) {
                main.push_back({.kind = Leg::kTrace,
                                .after = stretch.after,
                                .last = stretch.last,
                                .on_escape = add_branch(plotting(stretch.escaped)),
                                .on_cycle = add_branch(cycling(stretch))});
            } else if (stretch.periods && proofs) {
                main.push_back({.kind = Leg::kNearest, .last = stretch.periods->last});
                main.push_back({.kind = Leg::kNewton, .after = stretch.periods->after});
            } else {
                add_limit_cycles(main, stretch.limit_cycles, false);
            }
        }
        for (const Leg& leg : plotting(stretches.back().escaped)) main.push_back(leg);
        const int first = add_branch(main);
        legs_[1] = legs_[first];
        return std::move(legs_);
    }

private:
    // Returns its first leg.
    int add_branch(const Route& route) {
        if (route.empty()) return 0;
        const auto first = static_cast<int>(legs_.size());
        legs_.insert(legs_.end(), route.begin(), route.end());
        for (int leg = first; leg < std::ssize(legs_); ++leg) legs_[leg].next = leg + 1;
        legs_.back().next = 0;
        return first;
    }

    Leg leg_of(const Plot& plot, Leg::Kind kind) const {
        return {.scale = packed_real(plot.scale, precision_),
                .kind = kind,
                .after = plot.after,
                .last = plot.last,
                .first_bin = static_cast<std::int32_t>(plot.plane * domain_.layout.plane_bins()),
                .weight = plot.weight,
                .mirror = plot.is_mirrored ? -1 : 1,
                .periods = {plot.periods[0], std::min(plot.periods[1], plot.last / 2)}};
    }

    Route plotting(std::vector<Plot> plots) const {
        std::ranges::stable_sort(plots, {}, &Plot::is_mirrored);
        Route route;
        for (const Plot& plot : plots) {
            const bool follows_on = !route.empty() && route.back().last <= plot.after;
            route.push_back(leg_of(plot, follows_on ? Leg::kPlotOn : Leg::kPlot));
        }
        return route;
    }

    Route cycling(const Stretch& stretch) const {
        Route route = plotting(stretch.cycle_heads);
        for (const Plot& plot : stretch.cycle_tails) {
            for (const Leg::Kind kind : {Leg::kWholeTurns, Leg::kPartTurn}) {
                Leg& leg = route.emplace_back(leg_of(plot, kind));
                leg.after -= stretch.after;
                leg.last -= stretch.after;
            }
        }
        add_limit_cycles(route, stretch.limit_cycles, true);
        return route;
    }

    void add_limit_cycles(Route& route, const std::vector<Plot>& plots, bool have_settled) const {
        if (plots.empty()) return;
        const int limit = std::ranges::max(plots, {}, &Plot::last).last;
        route.push_back({.kind = have_settled ? Leg::kNextReturn : Leg::kLastReturn, .last = limit});
        for (const Plot& plot : plots)
            route.push_back(leg_of(plot, have_settled ? Leg::kSettledCycle : Leg::kLastCycle));
    }

    const Domain& domain_;
    Precision precision_;
    std::vector<Leg> legs_ = std::vector<Leg>(2);
};

}  // namespace

std::uint64_t packed_real(double value, Precision precision) {
    if (precision == Precision::kDouble) return std::bit_cast<std::uint64_t>(value);
    return std::bit_cast<std::uint32_t>(static_cast<float>(value));
}

std::vector<Leg> make_itinerary(const Domain& domain, Precision precision, bool proofs) {
    return ItineraryBuilder(domain, precision).build(proofs);
}

}  // namespace buddhabrot
