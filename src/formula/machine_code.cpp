#include "formula/machine_code.hpp"

#ifdef BUDDHABROT_HAS_ASMJIT
#include <asmjit/x86.h>

#include <algorithm>
#include <set>

namespace buddhabrot {
namespace {

namespace x86 = asmjit::x86;
namespace Inst = x86::Inst;

// Writes the code of a block of instructions, for one vector at a time. Its first results, and then its other operands,
// are kept in the processor's registers, and what is left over stays in memory.
class Emitter {
public:
    Emitter(x86::Assembler& assembler, std::span<const Instruction> block, int registers, int lanes, bool in_floats)
        : out_(assembler), block_(block), lanes_(lanes), in_floats_(in_floats), homes_(registers, -1) {
        int next = kScratch;
        const auto keep = [&](int index) {
            if (homes_[index] < 0 && next < 4 * lanes) homes_[index] = next++;
        };
        for (const Instruction& instruction : block) keep(instruction.result);
        for (const Instruction& instruction : block) {
            for (const int operand : instruction.operands) {
                keep(operand);
                if (homes_[operand] >= 0 && !results_.contains(operand)) loaded_.insert(operand);
            }
            results_.insert(instruction.result);
        }
    }

    void emit_vector(int v) {
        v_ = v;
        for (const int index : loaded_) move(vector(homes_[index]), memory(index));
        for (const Instruction& instruction : block_) emit(instruction);
    }

    void store_results() {
        for (const int index : results_) move(memory(index), anywhere(index));
    }

    void end_step(const Program& program) {
        const std::array next{in_register(program.outputs[0], 0), in_register(program.outputs[1], 1)};
        for (int part = 0; part < 2; ++part) {
            if (program.keeps_prev)
                move(memory(CompiledFormula::kPrev + part), in_register(CompiledFormula::kZ + part, 2));
            move(memory(CompiledFormula::kZ + part), next[part]);
        }
    }

    bool has_failed = false;

private:
    static constexpr int kScratch = 3;

    // Errors come back as values, since the names of AsmJit's handlers differ between its versions.
    template <class... Operands>
    void put(Inst::Id id, const Operands&... operands) {
        has_failed |= out_.emit(id, operands...) != asmjit::Error{};
    }
    Inst::Id either(Inst::Id for_doubles, Inst::Id for_floats) const { return in_floats_ ? for_floats : for_doubles; }

    x86::Vec vector(int id) const { return lanes_ == 8 ? x86::Vec(x86::zmm(id)) : x86::Vec(x86::ymm(id)); }

    x86::Mem memory(int index) const {
        // The first arguments of an Entry.
        const std::array<x86::Gp, kBanks> banks{x86::rdi, x86::rsi, x86::rdx, x86::rcx};
        const int bank = std::min(index / 2, kBanks - 1);
        return x86::ptr(banks[bank],
                        static_cast<int>(place_of(bank < kBanks - 1 ? index % 2 : index, v_)) * lanes_ * 8);
    }

    asmjit::Operand anywhere(int index) const {
        return homes_[index] >= 0 ? asmjit::Operand(vector(homes_[index])) : asmjit::Operand(memory(index));
    }

    x86::Vec in_register(int index, int scratch) {
        if (homes_[index] < 0) move(vector(scratch), memory(index));
        return vector(homes_[index] < 0 ? scratch : homes_[index]);
    }

    void move(const asmjit::Operand& to, const asmjit::Operand& from) {
        if (to != from) put(Inst::kIdVmovapd, to, from);
    }

    x86::Vec broadcast(std::uint64_t bits) {
        out_.mov(x86::rax, bits);
        out_.vmovq(x86::xmm1, x86::rax);
        put(Inst::kIdVbroadcastsd, vector(1), x86::xmm1);
        return vector(1);
    }

    void emit(const Instruction& instruction) {
        const int a = instruction.operands[0];
        const int b = instruction.operands[1];
        const int c = instruction.operands[2];
        const x86::Vec result = vector(std::max(homes_[instruction.result], 0));
        const auto binary = [&](Inst::Id id) { put(id, result, in_register(a, 0), anywhere(b)); };
        // These add to their first operand, which must not overwrite a factor.
        const auto fused = [&](Inst::Id id) {
            const x86::Vec sum = instruction.result == a || instruction.result == b ? vector(0) : result;
            move(sum, anywhere(c));
            put(id, sum, in_register(a, 1), anywhere(b));
            move(result, sum);
        };
        const std::uint64_t sign_bits = in_floats_ ? 0x8000000080000000 : 0x8000000000000000;
        // clang-format off
        switch (instruction.opcode) {
            case Opcode::kNegate: put(Inst::kIdVxorpd, result, broadcast(sign_bits), anywhere(a)); break;
            case Opcode::kAbs: put(Inst::kIdVandpd, result, broadcast(~sign_bits), anywhere(a)); break;
            case Opcode::kSqrt: put(either(Inst::kIdVsqrtpd, Inst::kIdVsqrtps), result, anywhere(a)); break;
            case Opcode::kAdd: binary(either(Inst::kIdVaddpd, Inst::kIdVaddps)); break;
            case Opcode::kSubtract: binary(either(Inst::kIdVsubpd, Inst::kIdVsubps)); break;
            case Opcode::kMultiply: binary(either(Inst::kIdVmulpd, Inst::kIdVmulps)); break;
            case Opcode::kDivide: binary(either(Inst::kIdVdivpd, Inst::kIdVdivps)); break;
            case Opcode::kMax: binary(either(Inst::kIdVmaxpd, Inst::kIdVmaxps)); break;
            case Opcode::kMulAdd: fused(either(Inst::kIdVfmadd231pd, Inst::kIdVfmadd231ps)); break;
            case Opcode::kMulSub: fused(either(Inst::kIdVfmsub231pd, Inst::kIdVfmsub231ps)); break;
            case Opcode::kNegMulAdd: fused(either(Inst::kIdVfnmadd231pd, Inst::kIdVfnmadd231ps)); break;
            case Opcode::kIfNegative: select(result, a, b, c); break;
            default: break;
        }
        // clang-format on
        move(anywhere(instruction.result), result);
    }

    // 0 ≤ a ? c : b
    void select(const x86::Vec& result, int a, int b, int c) {
        const asmjit::Imm at_most(2);
        out_.vxorpd(x86::xmm1, x86::xmm1, x86::xmm1);
        if (lanes_ == 8) {
            put(either(Inst::kIdVcmppd, Inst::kIdVcmpps), x86::k1, vector(1), anywhere(a), at_most);
            const x86::Vec negative = in_register(b, 0);
            out_.k(x86::k1);
            put(either(Inst::kIdVblendmpd, Inst::kIdVblendmps), result, negative, anywhere(c));
        } else {
            put(either(Inst::kIdVcmppd, Inst::kIdVcmpps), vector(1), vector(1), anywhere(a), at_most);
            put(either(Inst::kIdVblendvpd, Inst::kIdVblendvps), result, in_register(b, 0), anywhere(c), vector(1));
        }
    }

    x86::Assembler& out_;
    std::span<const Instruction> block_;
    int lanes_;
    bool in_floats_;
    std::vector<int> homes_;  // the processor's register for each of the program's, or −1
    std::set<int> loaded_;    // before the first instruction
    std::set<int> results_;
    int v_ = 0;
};

}  // namespace

std::shared_ptr<const MachineCode> machine_code_of(const Program& program, int lanes, bool in_floats) {
    if (lanes != 4 && lanes != 8) return nullptr;
    const auto runtime = std::make_shared<asmjit::JitRuntime>();
    const auto code = std::make_shared<MachineCode>(MachineCode{lanes, {}, runtime});
    const std::span instructions = program.instructions;
    for (std::size_t begin = 0, end = 0; begin <= instructions.size(); begin = ++end) {
        while (end < instructions.size() && !is_transcendental(instructions[end].opcode)) ++end;
        const bool is_last = end == instructions.size();
        if (begin == end && !is_last) continue;
        asmjit::CodeHolder holder;
        if (holder.init(runtime->environment()) != asmjit::Error{}) return nullptr;
        x86::Assembler assembler(&holder);
        Emitter emitter(assembler, instructions.subspan(begin, end - begin), program.registers, lanes, in_floats);
        // The last vector comes first, so that a call for fewer of them enters further on.
        std::array<std::size_t, kMostVectors> offsets{};
        for (int v = kMostVectors - 1; v >= 0; --v) {
            offsets[v] = assembler.offset();
            emitter.emit_vector(v);
            is_last&& program.is_step ? emitter.end_step(program) : emitter.store_results();
        }
        assembler.ret();
        char* start = nullptr;
        if (emitter.has_failed || runtime->add(&start, &holder) != asmjit::Error{}) return nullptr;
        code->blocks.push_back({begin, end, {}});
        for (int v = 0; v < kMostVectors; ++v)
            code->blocks.back().entries[v] = reinterpret_cast<MachineCode::Entry>(start + offsets[v]);
    }
    return code;
}

}  // namespace buddhabrot
#else
std::shared_ptr<const buddhabrot::MachineCode> buddhabrot::machine_code_of(const Program& /*program*/, int /*lanes*/,
                                                                           bool /*in_floats*/) {
    return nullptr;
}
#endif
