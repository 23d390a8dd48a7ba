// Each lane takes one orbit along the states of a state table, and takes the next sample as soon as that has ended. All
// lanes share one loop of steps, whether they are finding a fate or plotting, and keep their state between dispatches.
// src/gpu/shader.cpp puts the switches, functions.glsl and the formula before this.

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

// A real is packed in a uvec2, as is a 64-bit fraction.
struct LaneState {
    uvec2 scale;
    int kind, after, last, next, on_escape, on_cycle, first_bin;
    float weight[3];  // a constant, and the factors of Re c and Im c
    int mirror, least_period, most_period, padding;
};

// A cell's part of a batch. Lanes take its samples in chunks.
struct Draw {
    uvec2 corner[2], side[2], weight, point[5];
    uint first_chunk, count, chunk_size, padding;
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
    int state, kind;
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
layout(std430, binding = 2) restrict readonly buffer Draws { Draw draws[]; };
// A guide table: the draw of every (1 << guide_shift)th chunk.
layout(std430, binding = 3) restrict readonly buffer Guide { uint guide[]; };
layout(std430, binding = 4) restrict readonly buffer Mask { uint mask[]; };
layout(std430, binding = 5) restrict buffer Low { int low_words[]; };
layout(std430, binding = 6) restrict buffer High { int high_words[]; };
layout(std430, binding = 7) restrict buffer Tally {
    uint next_chunk, carried, lanes_run, busy, holding, steps, deposits, most_turns, handed, padding;
    real leftovers[];
} tally;

uniform int turns;  // of the main loop, each of STRIDE steps
uniform int chunks, guide_shift;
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

// One coordinate of the lane's sample, in [0, 1).
real fraction(int axis) {
    uvec2 point = draws[lane.draw].point[axis];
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

void take_chunk() {
    uint chunk = atomicAdd(tally.next_chunk, 1u);
    has_chunks = chunk < uint(chunks);
    if (!has_chunks) return;
    uint first = guide[chunk >> guide_shift], last = guide[(chunk >> guide_shift) + 1u];
    while (first < last) {
        uint middle = (first + last + 1u) / 2u;
        if (draws[middle].first_chunk <= chunk) first = middle; else last = middle - 1u;
    }
    lane.draw = first;
    lane.sample_index = (chunk - draws[first].first_chunk) * draws[first].chunk_size;
    lane.chunk_end = min(lane.sample_index + draws[first].chunk_size, draws[first].count);
}

// Returns its first state, or 0 if it is known to plot nothing.
int take_sample() {
    pair corner = pair(unpacked(draws[lane.draw].corner[0]), unpacked(draws[lane.draw].corner[1]));
    pair side = pair(unpacked(draws[lane.draw].side[0]), unpacked(draws[lane.draw].side[1]));
    lane.c = fma(pair(fraction(0), fraction(1)), side, corner);
    lane.weight = unpacked(draws[lane.draw].weight);
    lane.dither = floor(float(fraction(4)) * 1048576.0) / 1048576.0;
    lane.saved = pair(0);
#if HAS_START
    lane.start = fma(pair(fraction(2), fraction(3)), pair(start_box[2], start_box[3]), pair(start_box[0], start_box[1]));
    if (is_julia != 0) {
        lane.c = lane.start;
        lane.start = fma(pair(fraction(2), fraction(3)), side, corner);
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

// `visits` is how many of the orbit's points each deposit stands for.
void prepare_deposits(LaneState state, int visits) {
    real factor = unpacked(state.scale) * (state.weight[0] + state.weight[1] * lane.c.x + state.weight[2] * lane.c.y);
    set_amount(floor(fma(lane.weight, factor * visits, real(lane.dither))));
    lane.first_bin = state.first_bin;
    lane.mirror = state.mirror;
    pixel_pair c = pixel_pair(lane.c);
    lane.origin = c.x * pixel_pair(projection[2], projection[7]) +
                  c.y * state.mirror * pixel_pair(projection[3], projection[8]) + pixel_pair(projection[4], projection[9]);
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
    LaneState state = states[index];
    int kind = state.kind;
    lane.state = index;
    lane.kind = kind;
    if (kind != kPlotOn) rewind(kind != kPlot && kind != kLastReturn && kind != kLastCycle && kind != kNearest);
    lane.after = kind >= kPlot ? state.after : kNever;
    lane.until = min(state.last, lane.last_inside);
    if (kind == kTrace) lane.n = state.after;
    int visits = 1;
    if (kind == kWholeCycles || kind == kPartCycle) {
        int whole_cycles = (state.last - state.after) / lane.period;
        if (kind == kWholeCycles) visits = whole_cycles;
        lane.after = kind == kWholeCycles ? 0 : state.after % lane.period;
        int points = kind == kWholeCycles ? min(whole_cycles, 1) * lane.period : (state.last - state.after) % lane.period;
        lane.until = points > 0 ? lane.after + points : 0;
    }
#if FINDS_CYCLES
    if (kind == kNextReturn || kind == kLastReturn) {
        lane.period = 0;
        lane.until = kind == kNextReturn ? state.last / 2 : state.last - 1;
    }
    if (kind >= kSettledCycle) {
        lane.after = kind == kSettledCycle ? 0 : state.last - lane.period;
        lane.until = lane.period >= state.least_period && lane.period <= state.most_period ? lane.after + lane.period : 0;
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
        lane.until = lane.period > state.after ? lane.period : 0;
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
    if (kind >= kPlot) prepare_deposits(state, visits);
}

#if PROVES
// Returns the next state: none if the cycle attracts, and this one again if it still may.
int judge_cycle() {
    if (lane.n < lane.period) return states[lane.state].next;
    pair gap = pair(1 - lane.slope.x, lane.slope.y);
    real inverse = 1 / norm(gap);
    pair move = times(lane.z - lane.point, gap * inverse);
    real closeness = 1 / rough_length(lane.point);
    real rounding = 1e-15lf * closeness * max(inverse, real(1));
    real error_bound = lane.period * closeness * (rough_length(move) + rounding) + rough_length(lane.slope - lane.earlier_slope);
    real margin = 1 - norm(lane.slope);
    if (!is_finite(error_bound) || !is_finite(margin)) return states[lane.state].next;
    if (margin > 8 * error_bound) return 0;
    lane.point += move;
    lane.earlier_slope = lane.slope;
    return margin > -2 * error_bound && ++lane.newton_steps < kMostNewtonSteps ? lane.state : states[lane.state].next;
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

// The state to begin, or -1 to go on with this one.
int next_state() {
    bool has_ended = lane.n >= lane.until;
    if (lane.kind == kTrace) {
        if (lane.last_inside != kNever) return lane.last_inside > 0 ? states[lane.state].on_escape : 0;
        if (has_returned()) {
            lane.period = lane.n - states[lane.state].after;
            if (has_ended || lane.period % CYCLE_STRIDE == 0) return states[lane.state].on_cycle;
        }
        if (has_ended) lane.saved = lane.z;
#if USES_PREV
        if (has_ended) lane.saved_prev = lane.prev;
#endif
    }
    if (!has_ended) return -1;
#if FINDS_CYCLES
    if (lane.kind == kLastReturn && lane.period > 0) lane.period = states[lane.state].last - lane.period;
#endif
#if PROVES
    if (lane.kind == kNewton) return judge_cycle();
#endif
    return states[lane.state].next;
}

// One atomic add. Returns the bin, or -1, and what its low word held.
ivec2 deposit() {
    pixel_pair across = pixel_pair(projection[0], projection[5]), up = pixel_pair(projection[1], projection[6]);
    pixel_pair z = pixel_pair(lane.z);
    precise pixel_pair pixel = fma(z.xx, across, fma(pixel_pair(lane.mirror > 0 ? z.y : -z.y), up, lane.origin));
    if (!(pixel.x >= 0 && pixel.y >= 0 && pixel.x < extents[0] && pixel.y < extents[1])) return ivec2(-1);
    ivec2 at = ivec2(pixel);
    at = min(at, ivec2(mirrors[0], mirrors[1]) - at);
    int bin = lane.first_bin + at.y * pitch + at.x;
    ++deposits;
    return ivec2(bin, atomicAdd(low_words[bin], lane.amount.x));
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

void take_step(inout ivec2 deposited) {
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
    if (!is_finite(squared) || squared > squared_radius) {
        if (lane.kind == kTrace) lane.last_inside = lane.n - 1;
        lane.until = 0;
        if (lane.kind == kNewton) lane.n = 0;
        return;
    }
    if (lane.n > lane.after) deposited = deposit();
#if FINDS_CYCLES
    if ((lane.kind == kNextReturn || lane.kind == kLastReturn) && norm(lane.z - lane.saved) < squared_closeness) {
        lane.period = lane.n;
        if (lane.kind == kNextReturn) lane.until = 0;
    }
#endif
#if PROVES
    if (lane.kind == kNewton) lane.slope = times(before + before, lane.slope);
    if (lane.kind == kNearest && squared < norm(lane.point)) {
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
        int state = next_state();
        if (state == 0) {
            if (lane.sample_index == lane.chunk_end && has_chunks) take_chunk();
            if (lane.sample_index == lane.chunk_end) {
                lane.state = lane.kind = lane.until = 0;
                break;
            }
            state = take_sample();
        }
        if (state >= 0) begin_state(state);
        // Reading an add's result waits for memory, and so do the lanes that only trace. So that comes once, at the end.
        ivec2 deposited[STRIDE];
        for (int i = 0; i < STRIDE; ++i) {
            deposited[i] = ivec2(-1);
            if (lane.n < lane.until) take_step(deposited[i]);
        }
        for (int i = 0; i < STRIDE; ++i) {
            if (deposited[i].x >= 0) carry_over(deposited[i].x, deposited[i].y);
        }
    }
    lanes[gl_GlobalInvocationID.x] = lane;

    if (gl_LocalInvocationIndex == 0u) atomicAdd(tally.lanes_run, uint(LANES_PER_GROUP));
    if (turn == 0) return;
    if (lane.kind != kIdle) atomicAdd(tally.busy, 1u);
    if (lane.sample_index != lane.chunk_end) atomicAdd(tally.holding, 1u);
    if (has_carried) atomicOr(tally.carried, 1u);
    atomicAdd(tally.steps, steps);
    atomicAdd(tally.deposits, deposits);
    atomicMax(tally.most_turns, uint(turn));
}
