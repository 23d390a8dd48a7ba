#include "sampling/zoom/members.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/probing.hpp"

namespace buddhabrot {

Members::Raster::Raster(const FilmLayout& layout)
    : half(layout.columns.extent / 2.0, layout.rows.extent / 2.0),
      mirror(layout.columns.folded ? layout.columns.extent - 1 : 2 * layout.columns.extent,
             layout.rows.folded ? layout.rows.extent - 1 : 2 * layout.rows.extent),
      pitch(layout.pitch) {}

std::int32_t Members::Raster::bin_at(WindowPoint place) const {
    static constexpr double kEdge = 1 - 0x1p-40;
    const bool is_inside = (static_cast<int>(std::abs(place.x) <= 1) & static_cast<int>(std::abs(place.y) <= 1)) != 0;
    // With the arguments in this order, min and max also turn NaN into a number.
    const auto along = [](double coordinate, double half_extent, int image) {
        const auto pixel = static_cast<int>((std::max(-1.0, std::min(kEdge, coordinate)) + 1) * half_extent);
        return std::min(pixel, image - pixel);
    };
    return (along(place.y, half.y, mirror.y) * pitch + along(place.x, half.x, mirror.x)) | (is_inside ? 0 : -1);
}

Members::Members(const Domain& domain, const CellTree& tree)
    : domain_(domain), tree_(tree), window_(domain.window()), raster_(domain.layout) {}

void Members::clear() {
    size_ = 0;
    draws_.clear();
}

// Whether a member is kept is unpredictable, so each is written and then counted or not, with no branch.
Members::Draw Members::draw(const Chart& chart, const Probe& branch, int count, Random& random) {
    const Draw drawn{size_, static_cast<std::size_t>(count)};
    draws_.emplace_back(drawn, &branch);
    size_ += count;
    members_.resize(std::max(members_.size(), size_));
    tails_.reserve(count + 1);
    // Local copies, so that the compiler knows that the stores below do not alias them.
    const Chart map{chart.square, chart.least_aim, chart.most_aim, chart.origin, chart.slope, chart.aims_at_pixels};
    const Raster raster = raster_;
    const Projection window = window_;
    const Box square = chart.square;
    const double squared_radius = domain_.dynamics.squared_radius;
    const bool skips_interior = domain_.dynamics.skips_interior;
    const WindowPoint sides = (chart.most_aim - chart.least_aim) * 0x1p-32;
    PointBlock origins;
    PointBlock hits;
    PointBlock before;
    std::array<int, PointBlock::kCapacity> indices;
    for (auto next = static_cast<int>(drawn.first); next < static_cast<int>(size_);) {
        int kept = 0;
        for (; next < static_cast<int>(size_) && kept < PointBlock::kCapacity; ++next) {
            const std::uint64_t bits = random.bits();
            const WindowPoint aim =
                map.least_aim +
                sides * (WindowPoint(static_cast<std::uint32_t>(bits), static_cast<std::uint32_t>(bits >> 32)) + 0.5);
            const Complex origin = map.origin_at(aim);
            const Complex c = branch.from > 0 ? branch.c : origin;
            members_[next] = {-1, map.aims_at_pixels ? raster.bin_at(aim) : -1, c, 0};
            origins.re[kept] = origin.real();
            origins.im[kept] = origin.imag();
            indices[kept] = next;
            const double inset = std::min(std::min(origin.real() - square.re_min, square.re_max - origin.real()),
                                          std::min(origin.imag() - square.im_min, square.im_max - origin.imag()));
            kept += static_cast<int>(inset >= 0) & static_cast<int>(!(skips_interior && in_cardioid_or_bulb(c)));
        }
        origins.size = kept;
        if (chart.series) {
            chart.series->evaluate(origins, hits, before);
        } else {
            trace_branch(domain_.dynamics, branch, origins, hits, before);
            iterations += static_cast<std::uint64_t>(kept) * (branch.only - branch.from);
        }
        for (int i = 0; i < kept; ++i) {
            Member& member = members_[indices[i]];
            member.bin = raster.bin_at(place_of(window, hits[i], member.c)) |
                         (squared_length(hits[i]) <= squared_radius ? 0 : -1);
            tails_.push_back(member.c, hits[i], branch.only, indices[i], before[i]);
            tails_.size -= member.bin < 0 ? 1 : 0;
        }
    }
    return drawn;
}

Members::Draw Members::draw_unfinished(const Chart& chart, const Probe& branch, int count, Random& random) {
    const int tails = tails_.size;
    const Draw drawn = draw(chart, branch, count, random);
    draws_.pop_back();
    tails_.size = tails;
    return drawn;
}

void Members::classify(Draw draw, const Probe& branch) {
    std::array<EscapeTimes, kMaxLayers> taken{};
    const int layer_count = domain_.layout.layers;
    for (int i = 0; i < layer_count; ++i) {
        const Layer& layer = domain_.subject.layers[i];
        if (steps_plotted(layer).contains(branch.only)) taken[i] = times_taken(layer);
    }
    // Neighbours mostly share a leaf, which spares nearly every search of the tree.
    CellTree::Node leaf;
    for (std::size_t index = draw.first; index < draw.first + draw.count; ++index) {
        Member& member = members_[index];
        const int time = escape_times_[index];
        unsigned layers = 0;
        for (int i = 0; i < layer_count; ++i) layers |= static_cast<unsigned>(taken[i].contains(time)) << i;
        if (!contains(leaf.box, member.c))
            leaf = contains(*domain_.region, member.c) ? tree_.leaf_at(member.c) : CellTree::Node{{}, 0, true};
        const bool is_open = !leaf.covered && (domain_.mask.allows_all() || domain_.mask.allows(member.c));
        member.plotted = is_open ? layers & ~(member.bin >> 31) : 0;
    }
}

// An orbit whose cycle hits the window is one state with all its hits, and no member of any chart.
void Members::drop_cycles() {
    std::vector<Probe> bounded;
    std::vector<std::size_t> indices;
    for (const auto& [draw, branch] : draws_) {
        for (std::size_t i = draw.first; i < draw.first + draw.count && branch->from == 0; ++i) {
            if (members_[i].plotted == 0 || escape_times_[i] <= domain_.limit) continue;
            bounded.push_back({members_[i].c, branch->z, 0, branch->only});
            indices.push_back(i);
        }
    }
    std::vector<ProbeResult> results(bounded.size());
    probe_all(domain_, {window_, domain_.subject.layers, domain_.limit}, bounded, results);
    for (std::size_t i = 0; i < results.size(); ++i) {
        if (results[i].is_cycle) members_[indices[i]].plotted = 0;
    }
}

void Members::finish() {
    escape_times_.assign(size_, domain_.limit + 1);
    iterations += finish_tails(domain_.dynamics, {domain_.limit, nullptr, escape_times_}, tails_);
    for (const auto& [draw, branch] : draws_) classify(draw, *branch);
    if (!domain_.plots_only_escaping) drop_cycles();
}

double Members::cost_to_hit(const Chart& chart, const Probe& branch) const {
    constexpr double kCyclesPerMember = 100;  // to aim, classify and deposit it
    return kCyclesPerMember + (chart.series ? chart.series->cost() : domain_.costs.steps(branch.only - branch.from));
}

double Members::cost_to_finish(Draw draw, const Probe& branch) const {
    double cost = 0;
    for (std::size_t i = draw.first; i < draw.first + draw.count; ++i) {
        if (members_[i].bin >= 0) cost += domain_.costs.tail(branch.only, escape_times_[i]);
    }
    return cost;
}

}  // namespace buddhabrot
