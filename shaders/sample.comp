// Each lane takes one orbit along the states of a state table, and takes the next sample as soon as that has ended. All
// lanes share one loop of steps, whether they are finding a fate or plotting, and keep their state between dispatches.
// src/gpu/shader.cpp puts the switches, functions.glsl and the formula before this.
// Functions that run in every turn have one exit, since NVIDIA's compiler makes a loop of any other.

layout(local_size_x = LANES_PER_GROUP) in;

// The kinds of state. `saved` is the point at which the last trace ended.
const int kIdle = 0;
const int kTrace = 1;          // iterates from `saved`, until the orbit escapes or comes back to it
const int kNextReturn = 2;     // the period of an orbit that has settled at `saved`
const int kLastReturn = 3;     // the period of an orbit that is at `saved` at its limit
const int kNearest = 4;        // these two prove an attracting cycle, as src/sampling/kernels/interior.cpp explains
const int kNewton = 5;
const int kHandOver = 6;       // leaves the orbit to the CPU
const int kPlot = 7;           // plots from the start
const int kPlotOn = 8;         // plots on from where the last plot ended
const int kWholeCycles = 9;    // plots a cycle once, weighted by how often the orbit goes all round it
const int kPartCycle = 10;     // plots the rest of the way to the limit
const int kSettledCycle = 11;  // these two plot a limit cycle, after kNextReturn and kLastReturn
const int kLastCycle = 12;

const int kNever = 0x7FFFFFFF;
const int kMostNewtonSteps = 14;
const ivec2 kNoDeposit = ivec2(-1, 1 << 30);

// A real is packed in a uvec2, as is a 64-bit fraction. What is read together is in one vector.
struct LaneState {
    ivec4 course;  // the kind, after, last, and the next state
    int on_escape, on_cycle, least_period, most_period;
    uvec4 plot;   // the scale, the first bin and the mirror
    vec4 weight;  // a constant, and the factors of Re c and Im c
};

// A cell's part of a batch. Lanes take its samples in chunks.
struct Draw {
    uvec4 corner, side;
    uvec4 c_point, start_point, dither_and_weight;
    uint count, cost, first_chunk, chunk_size;
};

struct Lane {
    pair c, z, saved;
    pixel_pair origin;  // the pixel coordinates of z = 0
#if HAS_START
    pair start;
#endif
#if USES_PREV
    pair prev, saved_prev;
#endif
#if PROVES
    pair point, slope, earlier_slope;
#endif
    real weight;
    float dither;
    int state, kind, next;
    int n, after, until;  // it steps until n is `until`, and deposits past `after`
    int last_inside;      // the last step before the escape, or kNever
    int period, newton_steps;
    int first_bin, mirror;
    ivec2 amount;  // the low word, as a signed number, and the high
    uint draw, sample_index, chunk_end;
};

// Zeros are an idle lane.
layout(std430, binding = 0) restrict buffer Lanes { Lane lanes[]; };
layout(std430, binding = 1) restrict readonly buffer States { LaneState states[]; };
// Those of this batch, in one half, and of the one before, whose last chunks some lanes still hold.
layout(std430, binding = 2) restrict readonly buffer Draws { Draw draws[]; };
// A guide table: the draw of every (1 << guide_shift)th chunk.
layout(std430, binding = 3) restrict readonly buffer Guide { uint guide[]; };
layout(std430, binding = 4) restrict readonly buffer Mask { uint mask[]; };
layout(std430, binding = 5) restrict buffer Low { int low_words[]; };
layout(std430, binding = 6) restrict buffer High { int high_words[]; };
layout(std430, binding = 7) restrict buffer Tally {
    volatile uint next_chunk;
    uint carried, lanes_run, busy, holding, steps, deposits, most_turns, handed, padding;
    real leftovers[];
} tally;

uniform int turns;  // of the main loop
uniform int chunks, guide_shift, first_draw, most_draws;
uniform int sequence_steps[10];
uniform int pitch, extents[2], mirrors[2];
uniform int skips_interior, mask_side;
uniform int is_julia;  // then a draw is a box of z0, and start_box is the one c
// Of the column and then of the row: the factors of z and c, and the offset.
uniform pixel_real projection[10];
uniform real start_box[4], mask_box[4];
uniform real squared_radius, cycle_tolerance, squared_closeness;

Lane lane;
bool has_chunks, has_carried;
uint steps, deposits;

real norm(pair z) { return fma(z.x, z.x, z.y * z.y); }
real rough_length(pair z) { return abs(z.x) + abs(z.y); }
pair times(pair a, pair b) { return pair(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x); }

bool in_cardioid_or_bulb(pair c) {
    real x = c.x - 0.25;
    real q = norm(pair(x, c.y));
    return q * (q + x) < 0.25 * c.y * c.y || norm(pair(c.x + 1, c.y)) < 0.0625;
}

bool is_masked(pair c) {
#if HAS_MASK
    pair cell = (c - pair(mask_box[0], mask_box[1])) * pair(mask_box[2], mask_box[3]);
    ivec2 at = ivec2(clamp(cell, real(0), real(mask_side - 1)));
    int bit = at.y * mask_side + at.x;
    return (mask[bit >> 5] & (1u << (bit & 31))) == 0u;
#else
    return false;
#endif
}

pair unpacked_pair(uvec4 words) { return pair(unpacked(words.xy), unpacked(words.zw)); }

// One coordinate of the lane's sample, in [0, 1).
real fraction(int axis, uvec2 point) {
    uint low, high, carry;
    umulExtended(lane.sample_index, uint(sequence_steps[2 * axis]), high, low);
    low = uaddCarry(low, point.x, carry);
    high += point.y + carry + lane.sample_index * uint(sequence_steps[2 * axis + 1]);
#if DOUBLES
    return packDouble2x32(uvec2(high << 20 | low >> 12, 0x3FF00000u | high >> 12)) - 1;
#else
    return float(high >> 8) / 16777216.0;
#endif
}

pair fractions(int axis, uvec4 point) { return pair(fraction(axis, point.xy), fraction(axis + 1, point.zw)); }

void take_chunk() {
    uint chunk = atomicAdd(tally.next_chunk, 1u);
    has_chunks = chunk < uint(chunks);
    if (has_chunks) {
        chunk = chunk % uint(STRETCHES) * uint(chunks / STRETCHES) + chunk / uint(STRETCHES);
        uint first = guide[chunk >> guide_shift], last = guide[(chunk >> guide_shift) + 1u];
        while (first < last) {
            uint middle = (first + last + 1u) / 2u;
            if (draws[middle].first_chunk <= chunk) first = middle; else last = middle - 1u;
        }
        lane.draw = first;
        lane.sample_index = min((chunk - draws[first].first_chunk) * draws[first].chunk_size, draws[first].count);
        lane.chunk_end = min(lane.sample_index + draws[first].chunk_size, draws[first].count);
    }
}

// Returns its first state, or 0 if it is known to plot nothing.
int take_sample() {
    pair corner = unpacked_pair(draws[lane.draw].corner), side = unpacked_pair(draws[lane.draw].side);
    lane.c = fma(fractions(0, draws[lane.draw].c_point), side, corner);
    uvec4 dither_and_weight = draws[lane.draw].dither_and_weight;
    lane.weight = unpacked(dither_and_weight.zw);
    lane.dither = floor(float(fraction(4, dither_and_weight.xy)) * 1048576.0) / 1048576.0;
    lane.saved = pair(0);
#if HAS_START
    pair place = fractions(2, draws[lane.draw].start_point);
    lane.start = fma(place, pair(start_box[2], start_box[3]), pair(start_box[0], start_box[1]));
    if (is_julia != 0) {
        lane.c = lane.start;
        lane.start = fma(place, side, corner);
    }
    lane.saved = lane.start += first_point(pair(0), pair(0), lane.c);
#endif
#if USES_PREV
    lane.saved_prev = pair(0);
#endif
    lane.last_inside = kNever;
    ++lane.sample_index;
    return (skips_interior != 0 && in_cardioid_or_bulb(lane.c)) || is_masked(lane.c) ? 0 : 1;
}

// Splits the counts of a deposit into two 32-bit words.
void set_amount(real counts) {
    const real kWord = 4294967296.0;
    real size = min(abs(counts), kWord * kWord / 4);
    real high = floor(size * (1 / kWord));
    uvec2 words = uvec2(size - high * kWord, high);
    if (counts < 0) words = uvec2(0u - words.x, ~words.y + (words.x == 0u ? 1u : 0u));
    lane.amount = ivec2(words.x, words.y + (words.x >> 31));
}

void prepare_deposits() {
    // How many of the orbit's points each deposit stands for.
    int visits = 1;
    if (lane.kind == kWholeCycles) visits = (states[lane.state].course.z - states[lane.state].course.y) / lane.period;
    uvec4 plot = states[lane.state].plot;
    vec4 terms = states[lane.state].weight;
    real factor = unpacked(plot.xy) * (terms.x + terms.y * lane.c.x + terms.z * lane.c.y);
    set_amount(floor(fma(lane.weight, factor * visits, real(lane.dither))));
    lane.first_bin = int(plot.z);
    lane.mirror = int(plot.w);
    pixel_pair c = pixel_pair(lane.c);
    lane.origin = c.x * pixel_pair(projection[2], projection[7]) +
                  c.y * lane.mirror * pixel_pair(projection[3], projection[8]) + pixel_pair(projection[4], projection[9]);
}

// Puts the orbit at `saved`, or else at its start.
void rewind(bool is_saved) {
    lane.n = 0;
#if HAS_START
    lane.z = is_saved ? lane.saved : lane.start;
#else
    lane.z = is_saved ? lane.saved : pair(0);
#endif
#if USES_PREV
    lane.prev = is_saved ? lane.saved_prev : pair(0);
#endif
}

void begin_state(int index) {
    ivec4 course = states[index].course;
    int kind = course.x, after = course.y, last = course.z;
    lane.next = course.w;
    lane.state = index;
    lane.kind = kind;
    if (kind != kPlotOn) rewind(kind != kPlot && kind != kLastReturn && kind != kLastCycle && kind != kNearest);
    lane.after = kind >= kPlot ? after : kNever;
    lane.until = min(last, lane.last_inside);
    if (kind == kTrace) lane.n = after;
    if (kind == kWholeCycles || kind == kPartCycle) {
        int whole_cycles = (last - after) / lane.period;
        lane.after = kind == kWholeCycles ? 0 : after % lane.period;
        int points = kind == kWholeCycles ? min(whole_cycles, 1) * lane.period : (last - after) % lane.period;
        lane.until = points > 0 ? lane.after + points : 0;
    }
#if FINDS_CYCLES
    if (kind == kNextReturn || kind == kLastReturn) {
        lane.period = 0;
        lane.until = kind == kNextReturn ? last / 2 : last - 1;
    }
    if (kind >= kSettledCycle) {
        lane.after = kind == kSettledCycle ? 0 : last - lane.period;
        lane.until = lane.period >= states[index].least_period && lane.period <= states[index].most_period ? lane.after + lane.period : 0;
    }
#endif
#if PROVES
    if (kind == kNearest) {
        lane.point = pair(4);
        lane.earlier_slope = pair(1e10);
        lane.newton_steps = 0;
    }
    if (kind == kNewton) {
        lane.z = lane.point;
        lane.slope = pair(1, 0);
        lane.until = lane.period > after ? lane.period : 0;
    }
#endif
#if HANDS_OVER
    if (kind == kHandOver) {
        rewind(false);
        real values[6] = {lane.c.x, lane.c.y, lane.z.x, lane.z.y, lane.weight, lane.dither};
        uint first = 6u * atomicAdd(tally.handed, 1u);
        for (uint i = 0u; i < 6u; ++i) tally.leftovers[first + i] = values[i];
    }
#endif
}

#if PROVES
// Returns the next state: none if the cycle attracts, and this one again if it still may.
int judge_cycle() {
    if (lane.n < lane.period) return lane.next;
    pair gap = pair(1 - lane.slope.x, lane.slope.y);
    real inverse = 1 / norm(gap);
    pair move = times(lane.z - lane.point, gap * inverse);
    real closeness = 1 / rough_length(lane.point);
    real rounding = 1e-15lf * closeness * max(inverse, real(1));
    real error_bound = lane.period * closeness * (rough_length(move) + rounding) + rough_length(lane.slope - lane.earlier_slope);
    real margin = 1 - norm(lane.slope);
    if (!is_finite(error_bound) || !is_finite(margin)) return lane.next;
    if (margin > 8 * error_bound) return 0;
    lane.point += move;
    lane.earlier_slope = lane.slope;
    return margin > -2 * error_bound && ++lane.newton_steps < kMostNewtonSteps ? lane.state : lane.next;
}
#endif

// A typed formula can throw whole regions of c very close to a cycle that repels, so there only an exact repeat counts.
bool is_same(pair now, pair then) {
#if TYPED
    return rough_length(now - then) <= kRoundingOfRepeat * rough_length(then);
#else
    return rough_length(now - then) < cycle_tolerance;
#endif
}

bool has_returned() {
#if USES_PREV
    if (!is_same(lane.prev, lane.saved_prev)) return false;
#endif
    return is_same(lane.z, lane.saved);
}

// The state to begin, or -1 to go on with this one. An escape is left to main().
int next_state() {
    bool has_ended = lane.n >= lane.until;
    int state = has_ended ? lane.next : -1;
    if (lane.kind == kTrace) {
        if (lane.last_inside != kNever) {
            state = -1;
        } else if (has_returned()) {
            lane.period = lane.n - states[lane.state].course.y;
            state = states[lane.state].on_cycle;
        } else if (has_ended) {
            lane.saved = lane.z;
#if USES_PREV
            lane.saved_prev = lane.prev;
#endif
        }
    }
#if FINDS_CYCLES
    if (has_ended && lane.kind == kLastReturn && lane.period > 0) lane.period = states[lane.state].course.z - lane.period;
#endif
#if PROVES
    if (has_ended && lane.kind == kNewton) state = judge_cycle();
#endif
    return state;
}

// One atomic add, if the point is plotted and in view. `deposited` gets the bin, and what its low word held.
void deposit(inout ivec2 deposited) {
    pixel_pair across = pixel_pair(projection[0], projection[5]), up = pixel_pair(projection[1], projection[6]);
    pixel_pair z = pixel_pair(lane.z);
    precise pixel_pair pixel = fma(z.xx, across, fma(z.yy, up * lane.mirror, lane.origin));
    bvec4 inside = bvec4(greaterThanEqual(pixel, pixel_pair(0)), lessThan(pixel, pixel_pair(extents[0], extents[1])));
    if (all(bvec3(lane.n > lane.after, lane.n <= lane.until, all(inside)))) {
        ivec2 at = ivec2(pixel);
        at = min(at, ivec2(mirrors[0], mirrors[1]) - at);
        deposited.x = lane.first_bin + at.y * pitch + at.x;
        deposited.y = atomicAdd(low_words[deposited.x], lane.amount.x);
        ++deposits;
    }
}

// A second add, if the low word has wrapped.
void carry_over(int bin, int before) {
    int sum = int(uint(before) + uint(lane.amount.x));
    int carry = lane.amount.y + (((before ^ sum) & (lane.amount.x ^ sum)) < 0 ? sign(lane.amount.x) : 0);
    if (carry != 0) {
        atomicAdd(high_words[bin], carry);
        has_carried = true;
    }
}

void take_step() {
    pair before = lane.z;
#if USES_PREV
    lane.z = next_point(before, lane.prev, lane.c);
    lane.prev = before;
#else
    lane.z = next_point(before, pair(0), lane.c);
#endif
    ++lane.n;
    ++steps;
    precise real squared = norm(lane.z);
    bool has_escaped = any(bvec2(!is_finite(squared), squared > squared_radius));
    if (has_escaped) lane.until = 0;
    if (has_escaped && lane.kind == kTrace) lane.last_inside = lane.n - 1;
#if FINDS_CYCLES
    bool seeks_period = !has_escaped && (lane.kind == kNextReturn || lane.kind == kLastReturn);
    if (seeks_period && norm(lane.z - lane.saved) < squared_closeness) {
        lane.period = lane.n;
        if (lane.kind == kNextReturn) lane.until = 0;
    }
#endif
#if PROVES
    if (has_escaped && lane.kind == kNewton) lane.n = 0;
    if (lane.kind == kNewton) lane.slope = times(before + before, lane.slope);
    if (!has_escaped && lane.kind == kNearest && squared < norm(lane.point)) {
        lane.point = lane.z;
        lane.period = lane.n;
    }
#endif
}

void main() {
    lane = lanes[gl_GlobalInvocationID.x];
    has_chunks = chunks > 0;
    has_carried = false;
    steps = deposits = 0u;
    int turn = 0;
    for (; turn < turns; ++turn) {
        // The next batch need not wait for the longest orbits of this one.
        if (turn % 16 == 15 && chunks > 0 && tally.next_chunk >= uint(chunks)) break;
        int state = next_state();
        if (state == 0) {
            if (lane.sample_index == lane.chunk_end && has_chunks) take_chunk();
            if (lane.sample_index == lane.chunk_end) {
                lane.state = lane.kind = lane.next = lane.until = 0;
                break;
            }
            state = take_sample();
        }
        if (state >= 0) begin_state(state);
        // Steps that plot nothing are cheap, and with these first, most orbits take one turn or two.
        if (lane.kind == kTrace) {
            for (int i = 0; i < STRIDE; ++i) {
                if (lane.n < lane.until) take_step();
            }
            if (lane.last_inside != kNever) begin_state(state = states[lane.state].on_escape);
        }
        if (state >= 0 && lane.kind >= kPlot) prepare_deposits();
        // Reading an add's result waits for memory, and so do the lanes that only trace. So that comes once, at the end.
        ivec2 deposited[STRIDE];
        for (int i = 0; i < STRIDE; ++i) {
            deposited[i] = kNoDeposit;
            if (lane.n < lane.until) {
                take_step();
                deposit(deposited[i]);
            }
        }
        // A word that wraps changes its sign.
        int changes = 0;
        for (int i = 0; i < STRIDE; ++i) changes |= deposited[i].y ^ int(uint(deposited[i].y) + uint(lane.amount.x));
        if (changes >= 0 && lane.amount.y == 0) continue;
        for (int i = 0; i < STRIDE; ++i) {
            if (deposited[i].x >= 0) carry_over(deposited[i].x, deposited[i].y);
        }
    }
    lanes[gl_GlobalInvocationID.x] = lane;

    if (gl_LocalInvocationIndex == 0u) atomicAdd(tally.lanes_run, uint(LANES_PER_GROUP));
    if (turn == 0) return;
    if (lane.kind != kIdle || lane.sample_index != lane.chunk_end) tally.busy = 1u;
    if (lane.sample_index != lane.chunk_end && lane.draw - uint(first_draw) >= uint(most_draws)) tally.holding = 1u;
    if (has_carried) tally.carried = 1u;
    atomicAdd(tally.steps, steps);
    atomicAdd(tally.deposits, deposits);
    atomicMax(tally.most_turns, uint(turn));
}
