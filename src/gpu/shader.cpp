#include "gpu/shader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/embedded_file.hpp"

namespace buddhabrot {

std::span<const EmbeddedFile> sampling_shaders();

namespace {

static_assert(kCycleStride % SamplingShader::kStride == 0);

// With its operands as {0}, {1} and {2}.
std::string_view glsl_of(Opcode opcode) {
    // clang-format off
    switch (opcode) {
        case Opcode::kNegate: return "-{0}";
        case Opcode::kAbs: return "abs({0})";
        case Opcode::kSqrt: return "sqrt({0})";
        case Opcode::kExp: return "exp_of({0})";
        case Opcode::kLog: return "log_of({0})";
        case Opcode::kSin: return "sine_of({0}, 0)";
        case Opcode::kCos: return "sine_of({0}, 1)";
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

// Spelt out, since a loop would count against a driver's limit.
template <class Coefficient>
std::string series_text(std::string_view name, Precision precision, std::array<int, 2> lengths,
                        Coefficient coefficient) {
    const int terms = lengths[static_cast<int>(precision)];
    const std::string_view suffix = precision == Precision::kDouble ? "lf" : "";
    std::string sum = fmt::format("real({:.17e}{})", coefficient(terms - 1), suffix);
    for (int k = terms - 2; k >= 0; --k) sum = fmt::format("fma({}, x, {:.17e}{})", sum, coefficient(k), suffix);
    return fmt::format("real {}(real x) {{ precise real sum = {}; return sum; }}\n", name, sum);
}

// Taylor series, long enough in floats and in doubles for the ranges in shaders/functions.glsl.
std::string all_series_text(Precision precision) {
    return series_text("exp_series", precision, {8, 14}, [](int k) { return 1 / std::tgamma(k + 1); }) +
           series_text("sinh_series", precision, {5, 9}, [](int k) { return 1 / std::tgamma(2 * k + 2); }) +
           series_text("cosh_series", precision, {5, 9}, [](int k) { return 1 / std::tgamma(2 * k + 1); }) +
           series_text("atanh_series", precision, {9, 20}, [](int k) { return 1.0 / (2 * k + 1); });
}

}  // namespace

Precision precision_for(const Domain& domain) {
    return floats_can_trace(domain.subject, domain.layout) ? Precision::kFloat : Precision::kDouble;
}

SamplingShader::SamplingShader(const Domain& domain, Precision chosen)
    : precision(chosen),
      projection_precision(floats_can_project(domain.subject, domain.layout) ? Precision::kFloat : chosen),
      has_proofs(precision == Precision::kDouble && !domain.interior_tests.empty()),
      formula(domain) {
    const Fractal& fractal = domain.subject.fractal;
    std::string functions = function_text("next_point", formula.compiled.step, constants);
    functions += function_text("first_point", formula.compiled.first, constants);
    // A guard against dividing by 0 must not itself round to 0.
    for (double& constant : constants) {
        if (precision == Precision::kFloat && constant > 0) constant = std::max(constant, 1e-37);
    }
    text = "#version 430\n";
    const auto define = [&](std::string_view name, int value) { text += fmt::format("#define {} {}\n", name, value); };
    const auto flag = [&](std::string_view name, bool value) { define(name, value ? 1 : 0); };
    define("LANES_PER_GROUP", Gpu::kLanesPerGroup);
    define("STRIDE", kStride);
    define("CYCLE_STRIDE", kCycleStride);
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
    text += all_series_text(precision);
    text += sampling_shaders()[0].bytes;
    text += fmt::format("uniform real constants[{}];\n{}", std::max<std::size_t>(constants.size(), 2), functions);
    text += sampling_shaders()[1].bytes;
}

}  // namespace buddhabrot
