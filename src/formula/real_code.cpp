#include "formula/real_code.hpp"

#include <bit>

namespace buddhabrot {
namespace {

using Parity = CodeBuilder::Parity;

Parity parity_of_sum(Parity a, Parity b) {
    if (a == Parity::kBoth || b == Parity::kBoth) return a == Parity::kBoth ? b : a;
    return a == b ? a : Parity::kNeither;
}

Parity parity_of_product(Parity a, Parity b) {
    if (a == Parity::kNeither || b == Parity::kNeither) return Parity::kNeither;
    return (a == Parity::kOdd) == (b == Parity::kOdd) ? Parity::kEven : Parity::kOdd;
}

}  // namespace

CodeBuilder::CodeBuilder(int inputs, int never_zero) : inputs_(inputs), never_zero_(never_zero) {
    for (int input = 0; input < inputs; ++input)
        values_.push_back({.opcode = Opcode::kInput, .parity = input % 2 == 0 ? Parity::kEven : Parity::kOdd});
}

CodeBuilder::Real CodeBuilder::constant(double number) {
    return stored({.opcode = Opcode::kConstant, .number = number + 0.0});
}

bool CodeBuilder::is(Real value, double number) const {
    return value >= 0 && values_[value].opcode == Opcode::kConstant && values_[value].number == number;
}

// −1 if there is no simpler way.
CodeBuilder::Real CodeBuilder::simplified(Opcode opcode, Real a, Real b) {
    const Value first = values_[a];
    const Value second = values_[b < 0 ? a : b];
    switch (opcode) {
        case Opcode::kNegate:
            if (first.opcode == Opcode::kConstant) return constant(-first.number);
            return first.opcode == Opcode::kNegate ? first.operands[0] : -1;
        case Opcode::kAbs:
        case Opcode::kSqrt:
        case Opcode::kSin:
        case Opcode::kSinh:
            return is(a, 0) ? a : -1;
        case Opcode::kExp:
        case Opcode::kCos:
            return is(a, 0) ? constant(1) : -1;
        case Opcode::kAdd:
            if (is(a, 0) || is(b, 0)) return is(a, 0) ? b : a;
            if (second.opcode == Opcode::kNegate) return apply(Opcode::kSubtract, a, second.operands[0]);
            if (first.opcode == Opcode::kMultiply)
                return apply(Opcode::kMulAdd, first.operands[0], first.operands[1], b);
            return second.opcode == Opcode::kMultiply
                       ? apply(Opcode::kMulAdd, second.operands[0], second.operands[1], a)
                       : -1;
        case Opcode::kSubtract:
            if (is(a, 0) || is(b, 0)) return is(b, 0) ? a : apply(Opcode::kNegate, b);
            if (second.opcode == Opcode::kMultiply)
                return apply(Opcode::kNegMulAdd, second.operands[0], second.operands[1], a);
            return first.opcode == Opcode::kMultiply ? apply(Opcode::kMulSub, first.operands[0], first.operands[1], b)
                                                     : -1;
        case Opcode::kMultiply:
            if (is(a, 0) || is(b, 1)) return a;
            if (is(b, 0) || is(a, 1)) return b;
            return is(a, -1) || is(b, -1) ? apply(Opcode::kNegate, is(a, -1) ? b : a) : -1;
        case Opcode::kDivide:
            return is(b, 1) ? a : -1;
        default:
            return -1;
    }
}

CodeBuilder::Real CodeBuilder::apply(Opcode opcode, Real a, Real b, Real c) {
    const Real simple = simplified(opcode, a, b);
    return simple >= 0 ? simple : stored({opcode, {a, b, c}});
}

Parity CodeBuilder::parity_for(const Value& value) const {
    const auto of = [&](int operand) {
        return value.operands[operand] < 0 ? Parity::kBoth : parity_of(value.operands[operand]);
    };
    const bool all_even =
        parity_of_sum(parity_of_sum(of(0), of(1)), parity_of_sum(of(2), Parity::kEven)) == Parity::kEven;
    switch (value.opcode) {
        case Opcode::kConstant:
            return value.number == 0 ? Parity::kBoth : Parity::kEven;
        case Opcode::kNegate:
        case Opcode::kSin:
        case Opcode::kSinh:
        case Opcode::kAdd:
        case Opcode::kSubtract:
            return parity_of_sum(of(0), of(1));
        case Opcode::kAbs:
        case Opcode::kCos:
            return parity_of_product(of(0), of(0));
        case Opcode::kMultiply:
        case Opcode::kDivide:
            return parity_of_product(of(0), of(1));
        case Opcode::kMulAdd:
        case Opcode::kMulSub:
        case Opcode::kNegMulAdd:
            return parity_of_sum(parity_of_product(of(0), of(1)), of(2));
        case Opcode::kIfNegative:
            return of(0) == Parity::kEven ? parity_of_sum(of(1), of(2)) : Parity::kNeither;
        // An angle is odd too, but not on its cut, where a whole family of orbits can start.
        case Opcode::kAtan2:
            if (value.operands[0] == never_zero_ && of(1) == Parity::kEven) return Parity::kOdd;
            [[fallthrough]];
        default:
            return all_even ? Parity::kEven : Parity::kNeither;
    }
}

CodeBuilder::Real CodeBuilder::stored(Value value) {
    const auto [entry, is_new] = known_.try_emplace(
        {value.opcode, value.operands, std::bit_cast<std::uint64_t>(value.number)}, static_cast<Real>(values_.size()));
    if (is_new) {
        value.parity = parity_for(value);
        values_.push_back(value);
    }
    return entry->second;
}

Program CodeBuilder::program(std::span<const Real> outputs) const {
    const auto count = static_cast<int>(values_.size());
    std::vector<int> last_use(count, -1);
    for (const Real output : outputs) last_use[output] = count;
    for (int index = count - 1; index >= 0; --index) {
        for (const Real operand : values_[index].operands) {
            if (last_use[index] >= 0 && operand >= 0 && last_use[operand] < 0) last_use[operand] = index;
        }
    }

    Program program;
    program.registers = program.inputs = inputs_;
    std::vector<int> home(count);
    for (int index = 0; index < count; ++index) {
        if (index < inputs_) home[index] = index;
        if (last_use[index] < 0 || values_[index].opcode != Opcode::kConstant) continue;
        home[index] = program.registers++;
        program.constants.push_back(values_[index].number);
    }
    const int fixed = program.registers;
    std::vector<int> spare;
    for (int index = inputs_; index < count; ++index) {
        const Value& value = values_[index];
        if (last_use[index] < 0 || value.opcode == Opcode::kConstant) continue;
        Instruction instruction{value.opcode, 0, {}};
        for (std::size_t i = 0; i < value.operands.size() && value.operands[i] >= 0; ++i) {
            const Real operand = value.operands[i];
            instruction.operands[i] = home[operand];
            if (last_use[operand] != index || home[operand] < fixed) continue;
            spare.push_back(home[operand]);
            last_use[operand] = count;
        }
        if (spare.empty()) spare.push_back(program.registers++);
        instruction.result = home[index] = spare.back();
        spare.pop_back();
        program.instructions.push_back(instruction);
    }
    for (const Real output : outputs) program.outputs.push_back(home[output]);
    return program;
}

}  // namespace buddhabrot
