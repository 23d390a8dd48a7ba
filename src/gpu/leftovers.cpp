#include "gpu/leftovers.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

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

// Makes the domain's orbits those of the GPU, whose z₀ already has `first` in it.
const Domain& following(const GpuFormula& formula, Domain& domain) {
    CompiledFormula& typed = domain.typed.emplace(formula.compiled);
    typed.has_first = false;
    add_machine_code(typed);
    domain.dynamics.typed = &typed;
    return domain;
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

LeftoverTracer::LeftoverTracer(const Domain& domain, const GpuFormula& formula, Film& film, std::size_t staging_bytes)
    : domain_(domain.context),
      segments_(divide_orbit(following(formula, domain_))),
      tracers_{Tracer(domain_, segments_), Tracer(domain_, segments_)},
      staging_(film, 0, staging_bytes) {}

void LeftoverTracer::add(int replica, std::span<const Leftover> leftovers) {
    staging_.begin(replica);
    for (const Leftover& leftover : leftovers) {
        if (const auto repeat = repeats_.find(leftover); repeat != repeats_.end() && repeat->second-- > 0) continue;
        ++added_[leftover];
        const auto [c_re, c_im, start_re, start_im, weight, dither] = leftover;
        const auto random = static_cast<std::uint64_t>(std::ldexp(dither, kDitherBits));
        tracers_[replica].add({c_re, c_im}, {start_re, start_im}, with_dither(weight, random), staging_);
    }
}

void LeftoverTracer::finish(int replica) {
    staging_.begin(replica);
    tracers_[replica].finish(staging_);
}

std::uint64_t LeftoverTracer::flush() {
    staging_.flush(0);
    added_.clear();
    repeats_.clear();
    return staging_.take_deposit_count();
}

}  // namespace buddhabrot
