#include "gpu/shader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "base/files.hpp"
#include "formula/series.hpp"

namespace buddhabrot {

std::span<const EmbeddedFile> sampling_shaders();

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
            .kind = kind,
            .after = plot.after,
            .last = plot.last,
            .periods = {plot.periods[0], std::min(plot.periods[1], plot.last / 2)},
            .scale = packed_real(plot.scale, precision_),
            .first_bin = static_cast<std::int32_t>(plot.plane * domain_.layout.plane_bins()),
            .mirror = plot.is_mirrored ? -1 : 1,
            .weight = {static_cast<float>(terms.constant), static_cast<float>(terms.re), static_cast<float>(terms.im)}};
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

// A lane looks for a cycle after each turn.
static_assert(kCycleStride == 2 * SamplingShader::kStride);

// GLSL asks for no more than these to be rounded correctly, once products are no longer fused.
bool rounds_alike(const Instruction& instruction) {
    const Opcode opcode = instruction.opcode;
    return !is_transcendental(opcode) && opcode != Opcode::kSqrt && opcode != Opcode::kDivide;
}

// A driver may or may not fuse the product in GLSL's fma().
Program unfused(Program program) {
    const int product = program.registers++;
    std::vector<Instruction> plain;
    for (const Instruction& instruction : program.instructions) {
        const auto [opcode, result, operands] = instruction;
        if (opcode < Opcode::kMulAdd || opcode > Opcode::kNegMulAdd) {
            plain.push_back(instruction);
            continue;
        }
        plain.push_back({Opcode::kMultiply, product, {operands[0], operands[1]}});
        const std::array terms =
            opcode == Opcode::kNegMulAdd ? std::array{operands[2], product, 0} : std::array{product, operands[2], 0};
        plain.push_back({opcode == Opcode::kMulAdd ? Opcode::kAdd : Opcode::kSubtract, result, terms});
    }
    program.instructions = std::move(plain);
    program.machine_code = {};
    return program;
}

// With its operands as {0}, {1} and {2}.
std::string_view glsl_of(Opcode opcode) {
    // clang-format off
    switch (opcode) {
        case Opcode::kNegate: return "-{0}";
        case Opcode::kAbs: return "abs({0})";
        case Opcode::kSqrt: return "sqrt({0})";
        case Opcode::kExp: return "exp_of({0})";
        case Opcode::kLog: return "log_of({0})";
        case Opcode::kSin: return "sine_of({0}, false)";
        case Opcode::kCos: return "sine_of({0}, true)";
        case Opcode::kSinh: return "sinh_of({0})";
        case Opcode::kAdd: return "{0} + {1}";
        case Opcode::kSubtract: return "{0} - {1}";
        case Opcode::kMultiply: return "{0} * {1}";
        case Opcode::kDivide: return "{0} / {1}";
        case Opcode::kMax: return "max({0}, {1})";
        case Opcode::kAtan2: return "angle_of({0}, {1})";
        case Opcode::kMulAdd: return "fma({0}, {1}, {2})";
        case Opcode::kMulSub: return "fma({0}, {1}, -{2})";
        case Opcode::kNegMulAdd: return "fma(-{0}, {1}, {2})";
        case Opcode::kIfNegative: return "{0} >= 0 ? {2} : {1}";
        case Opcode::kInput: case Opcode::kConstant: break;
    }
    // clang-format on
    return "{0}";
}

// Adds the program's constants to `constants`. Of its inputs, the tangents are 0, and of its outputs they are left out.
std::string function_text(std::string_view name, const Program& program, std::vector<double>& constants) {
    std::vector<std::string> values{"z.x", "z.y", "prev.x", "prev.y", "c.x", "c.y"};
    values.resize(program.registers, "real(0)");
    for (std::size_t i = 0; i < program.constants.size(); ++i) {
        values[program.inputs + i] = fmt::format("constants[{}]", constants.size());
        constants.push_back(program.constants[i]);
    }
    std::string text = fmt::format("pair {}(pair z, pair prev, pair c) {{\n", name);
    int count = 0;
    for (const Instruction& instruction : program.instructions) {
        const auto operand = [&](int i) { return values[instruction.operands[i]]; };
        // An orbit is traced twice, and has to round alike each time.
        text += fmt::format("    precise real v{} = {};\n", count,
                            fmt::format(fmt::runtime(glsl_of(instruction.opcode)), operand(0), operand(1), operand(2)));
        values[instruction.result] = fmt::format("v{}", count++);
    }
    return text + fmt::format("    return pair({}, {});\n}}\n", values[program.outputs[0]], values[program.outputs[1]]);
}

// The constants and series that the CPU's kernels use. Those are spelt out, since a loop would count against a
// driver's limit.
template <class T>
std::string series_text() {
    using Series = ElementarySeries<T>;
    const auto number = [](double value) {
        return fmt::format("real({:.17e}{})", value, Series::kInFloats ? "" : "lf");
    };
    const auto function = [&](std::string_view name, std::span<const double> terms) {
        std::string sum = number(terms.back());
        for (auto k = std::ssize(terms) - 2; k >= 0; --k) sum = fmt::format("fma({}, x, {})", sum, number(terms[k]));
        return fmt::format("real {}_series(real x) {{ precise real sum = {}; return sum; }}\n", name, sum);
    };
    return fmt::format(
               "const pair kHalfTurn = pair({}, {}), kLog2 = pair({}, {});\n"
               "const real kLargestExponent = {}, kLargestAngle = {}, kRoundingOfRepeat = {};\n",
               number(Series::kHalfTurn[0]), number(Series::kHalfTurn[1]), number(Series::kLog2[0]),
               number(Series::kLog2[1]), number(Series::kLargestExponent), number(Series::kLargestAngle),
               number(kRoundingOfRepeat<T>)) +
           function("sin", Series::kSin) + function("cos", Series::kCos) + function("sinh", Series::kSinh) +
           function("cosh", Series::kCosh) + function("atan", Series::kAtan) + function("atanh", Series::kAtanh);
}

}  // namespace

GpuFormula::GpuFormula(const Domain& domain)
    : compiled(domain.typed ? *domain.typed : compile_formula(domain.subject.fractal)) {
    if (domain.limit <= kStepsBeforeHandOver) return;
    // Such a layer is plotted before the hand-over, and would be plotted again after it.
    const bool plots_early = std::ranges::any_of(domain.subject.layers, [&](const Layer& layer) {
        return layer.orbits == Orbits::kCycle && layer.max_iterations <= kStepsBeforeHandOver;
    });
    hands_over = !plots_early && std::ranges::all_of(compiled.step.instructions, rounds_alike);
    stalls = !hands_over;
    if (hands_over) compiled.step = unfused(compiled.step);
}

Precision precision_for(const Domain& domain) {
    return domain.suits_floats ? Precision::kFloat : Precision::kDouble;
}

SamplingShader::SamplingShader(const Domain& domain, Precision chosen)
    : precision(chosen),
      projection_precision(floats_can_project(domain.subject, domain.layout) ? Precision::kFloat : chosen),
      has_proofs(precision == Precision::kDouble && !domain.interior_tests.empty()),
      formula(domain) {
    const Fractal& fractal = domain.subject.fractal;
    std::string functions = function_text("next_point", formula.compiled.step, constants);
    functions += function_text("first_point", formula.compiled.first, constants);
    if (precision == Precision::kFloat) std::ranges::transform(constants, constants.begin(), rounded_constant<float>);
    text = "#version 430\n";
    const auto define = [&](std::string_view name, int value) { text += fmt::format("#define {} {}\n", name, value); };
    const auto flag = [&](std::string_view name, bool value) { define(name, value ? 1 : 0); };
    define("LANES_PER_GROUP", Gpu::kLanesPerGroup);
    define("STRIDE", kStride);
    define("STRETCHES", kStretches);
    flag("DOUBLES", precision == Precision::kDouble);
    flag("TYPED", fractal.is_typed());
    flag("USES_PREV", formula.compiled.uses_prev);
    flag("HAS_START", domain.dynamics.has_start || fractal.is_typed());
    flag("HAS_MASK", fractal.source == Source::kEdges);
    flag("FINDS_CYCLES", has_cycle_layer(domain.subject.layers));
    flag("PROVES", has_proofs);
    flag("HANDS_OVER", formula.hands_over);
    text += precision == Precision::kDouble ? "#define real double\n#define pair dvec2\n"
                                            : "#define real float\n#define pair vec2\n";
    text += projection_precision == Precision::kDouble ? "#define pixel_real double\n#define pixel_pair dvec2\n"
                                                       : "#define pixel_real float\n#define pixel_pair vec2\n";
    text += precision == Precision::kDouble ? series_text<double>() : series_text<float>();
    text += sampling_shaders()[0].bytes;
    text += fmt::format("uniform real constants[{}];\n{}", std::max<std::size_t>(constants.size(), 2), functions);
    text += sampling_shaders()[1].bytes;
}

std::uint64_t packed_real(double value, Precision precision) {
    if (precision == Precision::kDouble) return std::bit_cast<std::uint64_t>(value);
    return std::bit_cast<std::uint32_t>(static_cast<float>(value));
}

std::vector<LaneState> make_state_table(const Domain& domain, const SamplingShader& shader) {
    return StateTableBuilder(domain, shader.precision).build(shader.has_proofs, shader.formula.hands_over);
}

}  // namespace buddhabrot
