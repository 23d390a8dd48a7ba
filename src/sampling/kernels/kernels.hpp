// The vectorised loops, each compiled for several instruction sets and chosen at run time. A lane's result never
// depends on its neighbours, so orbits can be grouped in any way without changing a bit of the picture.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "film/staging_buffer.hpp"
#include "scene/orbit.hpp"

namespace buddhabrot {

// The most orbits that a kernel handles at once, in doubles. It may read and write that far past the end of a queue.
inline constexpr int kWidestGroup = 48;
// So many times as many fit in floats, there and in a queue.
template <class T>
inline constexpr int kPerDouble = sizeof(double) / sizeof(T);
// The most that are replayed at once, likewise.
inline constexpr int kWidestReplay = 32;

// A weight's lowest bits are a random fraction, with which its deposits are rounded to whole counts without bias.
// Floats have no bits to spare, so their weights are rounded in that way as they are drawn.
inline constexpr int kDitherBits = 20;
inline constexpr std::uint64_t kDitherMask = (std::uint64_t{1} << kDitherBits) - 1;

inline double with_dither(double weight, std::uint64_t random) {
    return std::bit_cast<double>((std::bit_cast<std::uint64_t>(weight) & ~kDitherMask) | (random & kDitherMask));
}

// Orbits that have come equally far, a column for each field so that they load as vectors. A queue holds either doubles
// or floats for all of its life.
class OrbitQueue {
public:
    enum Field { kCRe, kCIm, kWeight, kZRe, kZIm, kStartRe, kStartIm, kPeriod, kPrevRe, kPrevIm, kFields };

    // With its padding, not a multiple of 512, so that the columns do not share cache sets.
    static constexpr int kCapacity = 344;
    template <class T>
    static constexpr std::ptrdiff_t kColumnLength = std::ptrdiff_t{kCapacity + kWidestGroup} * kPerDouble<T>;

    template <class T>
    T* column(Field field) {
        return reinterpret_cast<T*>(storage_->bytes.data()) + field * kColumnLength<T>;
    }
    template <class T>
    const T* column(Field field) const {
        return reinterpret_cast<const T*>(storage_->bytes.data()) + field * kColumnLength<T>;
    }

    int size = 0;

private:
    struct alignas(64) Storage {
        std::array<std::byte, kFields * kColumnLength<double> * sizeof(double)> bytes;
    };
    std::unique_ptr<Storage> storage_ = std::make_unique<Storage>();
};

// Orbits are compared with an earlier point this often. It is a multiple of the commonest periods.
inline constexpr int kCycleStride = 12;

// What rounding leaves between two turns of an exact cycle, as a share of the point's size.
template <class T>
inline constexpr double kRoundingOfRepeat = sizeof(T) == sizeof(float) ? 2.4e-7 : 2e-15;

// What a kernel needs to know to step an orbit and to end it.
struct Dynamics {
    Formula formula;
    double power = 2;
    const CompiledFormula* typed = nullptr;  // in place of those two
    double squared_radius = 4;
    bool has_start = false;       // else z₀ is 0
    bool can_return = false;      // an orbit may come back from outside the radius, so every step is tested
    bool skips_interior = false;  // the cardioid and the bulb are bounded, and no layer plots bounded orbits
    double cycle_tolerance = 0;   // an orbit that comes this close to an earlier point repeats itself
    // If above 0, only the cycles of bounded orbits are plotted. Those of period 1 and 2 whose multiplier is below this
    // in each step have settled long before any limit, so their orbits start on them.
    double settled_rate = 0;
    bool in_floats = false;  // the queues hold floats; probes are always in doubles
    const std::atomic<bool>* cancelled = nullptr;
    // Of a Julia Buddhabrot, whose sampled plane is that of z₀. What cells, probes, tails and walkers call c is then an
    // orbit's start, and slopes are along it. Only the entries to the kernels tell the two planes apart.
    std::optional<Complex> julia_c{};

    bool is_cancelled() const { return cancelled->load(std::memory_order_relaxed); }
};

inline bool is_square(const Dynamics& dynamics) {
    return dynamics.typed == nullptr && dynamics.formula == kMandelbrot && dynamics.power == 2;
}

// A Kronecker sequence over (Re c, Im c, Re z₀, Im z₀, dither), in 64-bit fractions.
struct Sequence {
    std::array<std::uint64_t, 5> point;
    std::array<std::uint64_t, 5> step;
};

// Appends the next `count` samples of a cell, less those that are known to plot nothing.
void seed_orbits(const Dynamics& dynamics, const Box& cell, const Box& start, double weight, const Sequence& sequence,
                 int count, OrbitQueue& queue);

// Before the first step of the orbits from `first` on: sets z₀ where it depends on c. The point before it stays 0.
void begin_orbits(const Dynamics& dynamics, OrbitQueue& queue, int first);

// The queues that orbits go to after a segment of steps. Null drops them.
struct Fates {
    OrbitQueue* escaped;
    OrbitQueue* cycling;  // with the point at which the segment began, and a period
    OrbitQueue* alive;
};

// Steps the orbits from `first` to the end of the queue, and sorts them by fate.
void advance_orbits(const Dynamics& dynamics, const OrbitQueue& queue, int first, int steps, const Fates& fates);

// The periods p with after < p ≤ last, where last ≤ 2 · after.
struct Periods {
    int after = 0;
    int last = 0;
};

// For z² + c from 0. Where it proves that an orbit is drawn to a cycle of one of these periods, `settling` becomes the
// steps in which it comes e times closer, and elsewhere 0. It may read kWidestGroup past the end of the values of c.
void find_cycles(const Periods& periods, const double* c_re, const double* c_im, std::span<double> settling);

// The points zₙ with after < n ≤ last, into one plane.
struct Plot {
    int plane = 0;
    Weight weight = Weight::kCount;
    double scale = 1;
    int after = 0;
    int last = 0;
    Projection projection;
    std::array<int, 2> periods{};  // of limit cycles: the least and the most
    bool is_mirrored = false;      // the projection is that of the conjugate orbit
    // The image as (−2, 2)², if it is so small that most steps have no point in it.
    std::optional<Projection> sparse_window{};
};

// Traces the orbits again from their start and deposits them. None escapes before step `safe` + 1.
void replay_orbits(const Dynamics& dynamics, const OrbitQueue& queue, int first, int safe, const Plot& plot,
                   const FilmLayout& layout, StagingBuffer& staging);

// Deposits what cycling orbits plot after step `reached`: each point of the cycle once, times its number of visits.
void replay_cycles(const Dynamics& dynamics, const OrbitQueue& queue, int first, int reached, const Plot& plot,
                   const FilmLayout& layout, StagingBuffer& staging);

// Deposits the limit cycles of orbits that are bounded up to the plots' last step. If they `have_settled`, their points
// are already on their cycles.
void replay_limit_cycles(const Dynamics& dynamics, const OrbitQueue& queue, int first, bool have_settled,
                         std::span<const Plot> plots, const FilmLayout& layout, StagingBuffer& staging);

// An orbit to be traced and not deposited.
struct Probe {
    Complex c;
    Complex z;  // at step `from`
    int from = 0;
    int only = 0;    // if not 0, the one step that counts as a hit. A miss there ends the probe.
    Complex prev{};  // the point before z, for a typed formula
};

// With the c and z that the formula is given.
inline Probe as_iterated(const Dynamics& dynamics, Probe probe) {
    if (dynamics.julia_c && probe.from == 0) probe.z = probe.c;
    probe.c = dynamics.julia_c.value_or(probe.c);
    return probe;
}

struct ProbeResult {
    std::array<float, kMaxLayers> plotted{};  // hits that each layer plots; estimated for a cycle, but never as none
    float hits = 0;                           // whether plotted or not
    float all_hits = 0;                       // also those that `only` leaves out
    int steps = 0;                            // traced
    int escape_time = 0;                      // 0 if it did not escape
    float settling = 0;                       // as find_cycles gives it, if that ended the probe
    bool is_undecided = false;                // neither escaped nor seen to be bounded within the limit
    bool is_cycle = false;                    // with hits on the cycle
    // Of the hit that moves least with the orbit's origin, which is c or else the z that it starts from:
    std::array<double, 2> place{};      // in the window
    std::array<Complex, 2> tangents{};  // dz along the origin's real and imaginary axes; may have overflowed
    double squared_slope = 0;           // their mean square, kept finite
    int steps_to_hit = 0;

    bool has_one_hit() const { return hits == 1 && !is_cycle; }
};

// Collects the hits from which Newton's method is likely to converge: the first few of each orbit whose squared slope s
// is below `steepest`, and whose squared distance from the window's middle is below reach[0] + reach[1] · s.
struct HitList {
    struct Hit {
        std::size_t probe;
        int step;
        std::array<double, 2> place;
        std::array<Complex, 2> tangents;
    };

    double steepest;
    std::array<double, 2> reach;
    int most_per_orbit;
    std::vector<Hit> hits{};
};

struct ProbeTask {
    Projection window;  // see window.hpp
    std::span<const Layer> layers;
    int limit;
    bool ends_at_only = false;  // each probe is traced only to about that step, and its `all_hits` are not known
    HitList* list = nullptr;
    bool has_slopes = true;       // else nothing is known of the hit that moves least, which saves half the time
    bool keeps_last_hit = false;  // in place of that one
};

void probe_orbits(const Dynamics& dynamics, const ProbeTask& task, std::span<const Probe> probes,
                  std::span<ProbeResult> results);

// The points after that of `orbit`, rounded exactly as the other kernels round them.
void trace_orbit(const Dynamics& dynamics, const Probe& orbit, std::span<Complex> points);

// Points in columns, so that they load as vectors. A kernel may read and write past `size`.
struct PointBlock {
    static constexpr int kCapacity = 4 * kWidestGroup;

    std::array<double, kCapacity> re{};
    std::array<double, kCapacity> im{};
    int size = 0;

    Complex operator[](int index) const { return {re[index], im[index]}; }
    void push_back(Complex point) {
        re[size] = point.real();
        im[size++] = point.imag();
    }
};

// An orbit is cut into legs of so many steps, which bounds the hits that are kept for one.
inline constexpr int kLegSteps = 1 << 13;

inline Steps leg_of(int step) {
    const int after = (step - 1) / kLegSteps * kLegSteps;
    return {after, after + kLegSteps};
}

// The points at step `branch.only` of orbits that differ from `branch` in their origin: c or, past step 0, z. One that
// has escaped gives a point that is outside the radius, or NaN, and so does one that has hit `window` earlier in that
// leg. For a typed formula, `before` gets the points before those.
void trace_branch(const Dynamics& dynamics, const Probe& branch, const PointBlock& origins, PointBlock& hits,
                  PointBlock& before, const Projection* window = nullptr);

// Orbits to be traced to their end, each from its own step.
struct Tails {
    enum Field { kCRe, kCIm, kZRe, kZIm, kStep, kIndex, kPrevRe, kPrevIm, kFields };

    std::array<std::vector<double>, kFields> fields;
    int size = 0;

    void reserve(int more) {
        const std::size_t needed = size + more + kWidestGroup * kPerDouble<float>;
        for (std::vector<double>& field : fields) field.resize(std::max(field.size(), needed));
    }
    // Into room that was reserved.
    void push_back(Complex c, Complex z, int step, int index, Complex prev = 0) {
        const std::array<double, kFields> values{c.real(),   c.imag(),    z.real(),    z.imag(),
                                                 1.0 * step, 1.0 * index, prev.real(), prev.imag()};
        for (int field = 0; field < kFields; ++field) fields[field][size] = values[field];
        ++size;
    }
    // The last takes its place.
    void move(int at, Tails& to) {
        to.reserve(1);
        for (int field = 0; field < kFields; ++field)
            to.fields[field][to.size] = std::exchange(fields[field][at], fields[field][size - 1]);
        --size, ++to.size;
    }
};

// Collects the hits of tails, each up to the step last_steps[index].
struct LaterHits {
    struct Hit {
        int index;
        int step;
        std::array<double, 2> place;
    };

    std::vector<int> last_steps;
    std::vector<Hit> hits;
};

// ends[index] becomes the escape time of each orbit that escapes within `limit`. With a window and no `later`, it
// instead becomes positive for each that hits it, and perhaps for a few that do so just past their end. The rest are
// left as they are.
struct TailTask {
    int limit;
    const Projection* window;
    std::span<int> ends;
    LaterHits* later = nullptr;
    bool in_floats = false;  // only with `later`, and past step 0

    bool ends_at_hit() const { return window != nullptr && later == nullptr; }
};

// Takes the tails through a multiple of kCycleStride steps, and keeps those that have not ended. Their c and z are
// those that the formula is given.
void advance_tails(const Dynamics& dynamics, const TailTask& task, int steps, Tails& tails);

// A cheap stand-in for where the members of a chart land, as a function of their aim (x, y) in (−1, 1)².
struct Surrogate {
    static constexpr int kOrders = 6;

    // The place in the window is Σ terms[j][i] · xⁱ · yʲ over i + j < kOrders.
    std::array<std::array<Complex, kOrders>, kOrders> terms{};
    // An aim misses unless this map, which takes it for z, leaves it in (−1, 1)².
    Projection in_square;
};

// Draws `origins.size` independent, uniform aims, which `to_origin` takes for z. `bins` gets where the surrogate has
// them land, or −1, and `areas` its det d(place) / d(aim), or 0. Like land_members(), it may write kWidestGroup more.
void aim_members(const Projection& to_origin, const Surrogate& surrogate, const FilmLayout& layout, std::uint64_t key,
                 PointBlock& origins, std::int32_t* bins, double* areas);

// What trace_branch() has given for some members.
struct Landing {
    const FilmLayout& layout;
    const Projection& window;
    const Probe& branch;
    const Box& square;  // an origin outside it counts as a miss
    const PointBlock& origins;
    const PointBlock& hits;
    const PointBlock& before;
    int first_index;
};

// Writes the bin of each hit, and −1 for each miss. Appends the former to `tails`.
void land_members(const Dynamics& dynamics, const Landing& landing, std::int32_t* bins, Tails& tails);

// For a Julia Buddhabrot of z² + c. Takes each point back a step for each point of `path`, always to the preimage that
// is nearer to the path's, and at the last step to both. Its weight is the sum of 1 / |dz / dz₀|² over those that are
// `starts`, times a common factor. It may read and write kWidestGroup past the end.
void weigh_branch(const Dynamics& dynamics, const Box& starts, std::span<const Complex> path, const double* re,
                  const double* im, std::span<double> weights);

// The instruction sets that this build has and this machine runs, best first.
std::vector<std::string> instruction_sets();
// For tests and benchmarks, with no render running. An empty name restores the best.
void use_instruction_set(const std::string& name);

}  // namespace buddhabrot
