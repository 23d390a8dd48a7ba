#include "guide/preimages.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "guide/critical_orbit.hpp"

namespace buddhabrot {
namespace {

// These found all of 60 random ghosts of copies that are nested three deep.
constexpr int kStartsPerSide = 40;
constexpr int kPeriodsSearched = 16;
constexpr double kStepsOfPreimages = 1e7;  // of z² + c, in all
// How far the set reaches from its nucleus, and its figure from its place, in units of their sizes.
constexpr double kReachOfSet = 2;
constexpr double kReachOfFigure = 4;
constexpr double kSmallestHost = 0.1;  // the reach of its figure, in spans

class PreimageSearch {
public:
    PreimageSearch(int power, Complex point, double span, double most_gain)
        : power_(power), point_(point), span_(span), most_gain_(most_gain) {}

    Preimages run() {
        hosts_.push_back({Copy(), 1});
        // Each search may add hosts.
        for (std::size_t next = 0; next < hosts_.size() && work_ * (power_ - 1) < kStepsOfPreimages; ++next) {
            std::ranges::stable_sort(std::span(hosts_).subspan(next), {}, &Host::priority);
            search(Host(hosts_[next]));
        }
        std::erase_if(found_, [this](const Preimage& each) { return each.step == 1 || each.gain > most_gain_; });
        std::ranges::stable_sort(found_, {}, &Preimage::gain);
        Preimages preimages{found_, {}};
        for (const Host& host : hosts_) preimages.copies.push_back(host.copy);
        return preimages;
    }

private:
    // A copy whose figure at `step` covers the point.
    struct Host {
        Copy copy;
        int step;

        // Lower is searched first. The shortest periods have the largest copies, and cost least. A bulb's figure is
        // mostly its parent's.
        int priority() const { return copy.period * (copy.is_bulb ? 8 : 1); }
    };

    void search(const Host& host) {
        const Copy& copy = host.copy;
        const double cell = 2 * kReachOfSet / kStartsPerSide;
        const double squared_cell = std::norm(cell * copy.size);
        const double steepest = std::pow(3 * most_gain_, 2);
        for (int index = 0; index < kStartsPerSide * kStartsPerSide; ++index) {
            const int row = index / kStartsPerSide;
            const Complex place =
                cell * Complex(index % kStartsPerSide + 0.5, row + 0.5) - Complex(kReachOfSet, kReachOfSet);
            CriticalOrbit<double> orbit{power_, copy.nucleus + copy.size * place};
            int n = 0;
            for (int step = host.step; step < kPeriodsSearched * copy.period && !orbit.has_escaped();
                 step += copy.period) {
                for (; n < step; ++n) orbit.step();
                const double slope = std::norm(orbit.slope());
                if (slope < steepest && std::norm(orbit.z() - point_) < squared_cell * slope) add(solve(orbit.c, step));
            }
            work_ += n;
        }
    }

    std::optional<Preimage> solve(Complex c, int step) {
        constexpr int kMostRounds = 12;
        for (int round = 0; round < kMostRounds; ++round) {
            CriticalOrbit<double> orbit{power_, c};
            for (int n = 0; n < step; ++n) orbit.step();
            work_ += step;
            const Complex move = (orbit.z() - point_) / orbit.slope();
            if (!(std::abs(move) < 1)) break;
            c -= move;
            if (std::abs(move) < kSameNucleus / 4) return Preimage{c, step, std::abs(orbit.slope())};
        }
        return std::nullopt;
    }

    void add(const std::optional<Preimage>& preimage) {
        const auto is_same = [&](const Preimage& other) {
            return other.step == preimage->step && std::abs(other.c - preimage->c) < kSameNucleus;
        };
        if (!preimage || std::ranges::any_of(found_, is_same)) return;
        found_.push_back(*preimage);
        for (const Copy& copy : copies_around(power_, preimage->c, kPeriodsSearched * (preimage->step + 8))) {
            // Within a figure, the derivative can be smaller than at its nucleus.
            std::vector<CopyFigure> figures = ghosts_of(power_, copy, 2 * most_gain_);
            figures.push_back(own_figure(copy));
            const auto figure = std::ranges::find(figures, preimage->step, &CopyFigure::step);
            if (figure != figures.end()) consider(copy, *figure);
        }
    }

    void consider(const Copy& copy, const CopyFigure& figure) {
        const double reach = kReachOfFigure * gain_of(figure, copy) * std::abs(copy.size);
        const auto is_same = [&](const Host& host) {
            return host.step == figure.step && std::abs(host.copy.nucleus - copy.nucleus) < kSameNucleus;
        };
        if (kSmallestHost * span_ < reach && std::abs(figure.place - point_) < reach &&
            std::ranges::none_of(hosts_, is_same))
            hosts_.push_back({copy, figure.step});
    }

    int power_;
    Complex point_;
    double span_;
    double most_gain_;
    double work_ = 0;
    std::vector<Host> hosts_;
    std::vector<Preimage> found_;
};

}  // namespace

Preimages find_preimages(int power, Complex point, double span, double most_gain) {
    return PreimageSearch(power, point, span, most_gain).run();
}

}  // namespace buddhabrot
