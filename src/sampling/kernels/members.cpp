// What a zoom does for each member of an ensemble: aims it, and finds the bin in which it should land, and has.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sampling/kernels/members.cpp"
#include <hwy/foreach_target.h>

#include "sampling/kernels/steps-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

// Each half of a lane hashes its own counter, with the constants of Chris Wellons's lowbias32.
class RandomFractions {
public:
    HWY_INLINE explicit RandomFractions(std::uint64_t key)
        : counters_(hn::Add(hn::Iota(Halves(), 0), hn::Set(Halves(), static_cast<std::uint32_t>(key)))),
          salt_(hn::Set(Halves(), static_cast<std::uint32_t>(key >> 32))) {}

    // From −1 to 1, with the salt of one coordinate.
    HWY_INLINE Real get(std::uint32_t coordinate) const {
        auto bits = hn::Mul(hn::Xor(counters_, hn::ShiftRight<16>(counters_)), hn::Set(Halves(), 0x7feb352dU));
        bits = hn::Add(bits, hn::Add(salt_, hn::Set(Halves(), coordinate * 0x9e3779b9U)));
        for (int round = 0; round < 2; ++round)
            bits = hn::Mul(hn::Xor(bits, hn::ShiftRight<15>(bits)), hn::Set(Halves(), 0x846ca68bU));
        bits = hn::Xor(bits, hn::ShiftRight<16>(bits));
        return hn::Sub(hn::Or(hn::BitCast(kReals, hn::ShiftRight<12>(hn::BitCast(kWords, bits))), all(2)), all(3));
    }
    HWY_INLINE void advance() { counters_ = hn::Add(counters_, hn::Set(Halves(), 2 * kLanes)); }

private:
    using Halves = hn::RebindToUnsigned<Ints>;

    hn::Vec<Halves> counters_;
    hn::Vec<Halves> salt_;
};

HWY_INLINE Mask is_inside(const Pair& place) {
    return hn::And(hn::Lt(hn::Abs(place.re), all(1)), hn::Lt(hn::Abs(place.im), all(1)));
}

// Writes the bins of the `wanted` places that are in the window, and −1 for the rest. Returns the former.
HWY_INLINE Mask store_bins(const FilmLayout& layout, const Pair& place, Mask wanted, std::int32_t* bins) {
    const Mask lands = hn::And(wanted, is_inside(place));
    const auto along = [](Real coordinate, const FilmAxis& axis) HWY_ATTR {
        const Real half = all(axis.extent / 2.0);
        const Real position = hn::Min(hn::Floor(hn::MulAdd(coordinate, half, half)), all(axis.extent - 1));
        return hn::Min(position, hn::Sub(all(axis.mirror()), position));
    };
    const Real bin = hn::MulAdd(along(place.im, layout.rows), all(layout.pitch), along(place.re, layout.columns));
    const hn::Rebind<std::int32_t, Reals> narrow;
    hn::StoreU(hn::DemoteTo(narrow, hn::IfThenElse(lands, bin, all(-1))), narrow, bins);
    return lands;
}

// A step of Horner's rule.
HWY_INLINE Pair times_plus(const Pair& sum, Real x, const Pair& term) {
    return {hn::MulAdd(sum.re, x, term.re), hn::MulAdd(sum.im, x, term.im)};
}

HWY_INLINE Pair points_from(const PointBlock& block, int index) {
    return {load(&block.re[index]), load(&block.im[index])};
}

}  // namespace

void aim_any_members(const Projection& to_origin, const Surrogate& surrogate, const FilmLayout& layout,
                     std::uint64_t key, PointBlock& origins, std::int32_t* bins, double* areas) {
    const Projection map = to_origin;
    RandomFractions random(key);
    for (int at = 0; at < origins.size; at += kLanes, random.advance()) {
        const Pair aim{random.get(0), random.get(1)};
        const Pair origin = projected(map, aim, zero_pair());
        hn::StoreU(origin.re, kReals, &origins.re[at]);
        hn::StoreU(origin.im, kReals, &origins.im[at]);

        Pair place = zero_pair();
        Pair by_x = zero_pair();
        Pair by_y = zero_pair();
#pragma GCC unroll 8
        for (int j = Surrogate::kOrders - 1; j >= 0; --j) {
            Pair row = zero_pair();
            Pair row_by_x = zero_pair();
#pragma GCC unroll 8
            for (int i = Surrogate::kOrders - 1 - j; i >= 0; --i) {
                row_by_x = times_plus(row_by_x, aim.re, row);
                row = times_plus(row, aim.re, {all(surrogate.terms[j][i].real()), all(surrogate.terms[j][i].imag())});
            }
            by_x = times_plus(by_x, aim.im, row_by_x);
            by_y = times_plus(by_y, aim.im, place);
            place = times_plus(place, aim.im, row);
        }
        const Mask lands =
            store_bins(layout, place, is_inside(projected(surrogate.in_square, aim, zero_pair())), bins + at);
        const Real area = hn::MulSub(by_x.re, by_y.im, hn::Mul(by_x.im, by_y.re));
        hn::StoreU(hn::IfThenElseZero(lands, area), kReals, areas + at);
    }
}

void land_any_members(const Dynamics& dynamics, const Landing& landing, std::int32_t* bins, Tails& tails) {
    const Projection window = landing.window;
    const Box square = landing.square;
    const Probe branch = landing.branch;
    for (int i = 0; i < landing.origins.size; i += kLanes) {
        const Pair origin = points_from(landing.origins, i);
        const Pair z = points_from(landing.hits, i);
        const Pair c = branch.from > 0 ? Pair{all(branch.c.real()), all(branch.c.imag())} : origin;
        const Real inset =
            hn::Min(hn::Min(hn::Sub(origin.re, all(square.re_min)), hn::Sub(all(square.re_max), origin.re)),
                    hn::Min(hn::Sub(origin.im, all(square.im_min)), hn::Sub(all(square.im_max), origin.im)));
        Mask wanted = hn::And(hn::And(first_lanes(landing.origins.size - i), hn::Ge(inset, all(0))),
                              hn::Le(squared_length(z), all(dynamics.squared_radius)));
        if (dynamics.skips_interior) wanted = hn::AndNot(in_cardioid_or_bulb(c), wanted);
        const Mask landed = store_bins(landing.layout, projected(window, z, c), wanted, bins + i);
        const Pair prev = points_from(landing.before, i);
        tails.size = store_tails(landed, c, z, all(branch.only), hn::Iota(kReals, landing.first_index + i),
                                 dynamics.typed != nullptr ? &prev : nullptr, tails, tails.size);
    }
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(aim_any_members);
HWY_EXPORT(land_any_members);

void aim_members(const Projection& to_origin, const Surrogate& surrogate, const FilmLayout& layout, std::uint64_t key,
                 PointBlock& origins, std::int32_t* bins, double* areas) {
    HWY_DYNAMIC_DISPATCH(aim_any_members)(to_origin, surrogate, layout, key, origins, bins, areas);
}

void land_members(const Dynamics& dynamics, const Landing& landing, std::int32_t* bins, Tails& tails) {
    HWY_DYNAMIC_DISPATCH(land_any_members)(dynamics, landing, bins, tails);
}

}  // namespace buddhabrot
#endif
