// Spells each complex operation out in reals, and carries the tangents along by the chain rule.
#include "formula/compiler.hpp"

#include <bit>
#include <cmath>
#include <map>
#include <tuple>

namespace buddhabrot {
namespace {

// What negating the odd-numbered inputs is sure to do to a value. Only 0 has both.
enum class Parity { kEven, kOdd, kBoth, kNeither };

Parity parity_of_sum(Parity a, Parity b) {
    if (a == Parity::kBoth || b == Parity::kBoth) return a == Parity::kBoth ? b : a;
    return a == b ? a : Parity::kNeither;
}

Parity parity_of_product(Parity a, Parity b) {
    if (a == Parity::kNeither || b == Parity::kNeither) return Parity::kNeither;
    return (a == Parity::kOdd) == (b == Parity::kOdd) ? Parity::kEven : Parity::kOdd;
}

// Eliminates common subexpressions, leaves out sums with 0 and products with 0 and 1, and fuses each product with a sum
// that follows. How a value is rounded depends only on how it was built, and so is the same in every program that has
// it.
class CodeBuilder {
public:
    // The index of a value, in static single assignment form.
    using Real = int;

    // The input `never_zero` is odd, and is 0 for so few orbits that they do not count.
    CodeBuilder(int inputs, int never_zero) : inputs_(inputs), never_zero_(never_zero) {
        for (int input = 0; input < inputs; ++input)
            values_.push_back({.opcode = Opcode::kInput, .parity = input % 2 == 0 ? Parity::kEven : Parity::kOdd});
    }

    Real apply(Opcode opcode, Real a, Real b = -1, Real c = -1) {
        const Real simple = simplified(opcode, a, b);
        return simple >= 0 ? simple : stored({opcode, {a, b, c}});
    }

    Real constant(double number) { return stored({.opcode = Opcode::kConstant, .number = number + 0.0}); }
    // 0, or NaN if x is not finite.
    Real zero_times(Real x) { return stored({Opcode::kMultiply, {constant(0), x, -1}}); }
    bool is(Real value, double number) const {
        return value >= 0 && values_[value].opcode == Opcode::kConstant && values_[value].number == number;
    }
    Parity parity_of(Real value) const { return values_[value].parity; }

    // Removes dead code and allocates registers.
    Program program(std::span<const Real> outputs) const {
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

private:
    struct Value {
        Opcode opcode;
        std::array<Real, 3> operands{-1, -1, -1};
        double number = 0;
        Parity parity = Parity::kNeither;
    };

    // −1 if there is no simpler way.
    Real simplified(Opcode opcode, Real a, Real b) {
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
                return first.opcode == Opcode::kMultiply
                           ? apply(Opcode::kMulSub, first.operands[0], first.operands[1], b)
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

    Parity parity_for(const Value& value) const {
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

    Real stored(Value value) {
        const auto [entry, is_new] =
            known_.try_emplace({value.opcode, value.operands, std::bit_cast<std::uint64_t>(value.number)},
                               static_cast<Real>(values_.size()));
        if (is_new) {
            value.parity = parity_for(value);
            values_.push_back(value);
        }
        return entry->second;
    }

    int inputs_;
    int never_zero_;
    std::vector<Value> values_;
    std::map<std::tuple<Opcode, std::array<Real, 3>, std::uint64_t>, Real> known_;
};

// These two let the formulas below be written as they are in a book.
struct Term {
    CodeBuilder* code = nullptr;
    CodeBuilder::Real value = -1;

    Term of(Opcode opcode) const { return {code, code->apply(opcode, value)}; }
    Term of(Opcode opcode, Term b, Term c = {nullptr, -1}) const {
        return {code, code->apply(opcode, value, b.value, c.value)};
    }
    Term number(double constant) const { return {code, code->constant(constant)}; }
    bool is_zero() const { return code->is(value, 0); }

    Term operator-() const { return of(Opcode::kNegate); }
    Term operator+(Term b) const { return of(Opcode::kAdd, b); }
    Term operator-(Term b) const { return of(Opcode::kSubtract, b); }
    Term operator*(Term b) const { return of(Opcode::kMultiply, b); }
    Term operator/(Term b) const { return is_zero() ? *this : of(Opcode::kDivide, b); }
};

struct Terms {
    Term re;
    Term im;

    Terms number(Complex constant) const { return {re.number(constant.real()), re.number(constant.imag())}; }
    Term norm() const { return re * re + im * im; }
    Terms conj() const { return {re, -im}; }
    Terms times_i() const { return {-im, re}; }
    Terms over_i() const { return {im, -re}; }
    Terms squared() const { return {re * re - im * im, (re + re) * im}; }
    // Where `base` is 0, so is this.
    Terms unless_zero(const Terms& base) const {
        const Term size = -base.norm();
        return {size.of(Opcode::kIfNegative, re, re.number(0)), size.of(Opcode::kIfNegative, im, re.number(0))};
    }

    Terms operator-() const { return {-re, -im}; }
    Terms operator+(const Terms& b) const { return {re + b.re, im + b.im}; }
    Terms operator-(const Terms& b) const { return {re - b.re, im - b.im}; }
    Terms operator*(const Terms& b) const { return {re * b.re - im * b.im, re * b.im + im * b.re}; }
    Terms operator/(const Terms& b) const {
        if (b.im.is_zero()) return {re.of(Opcode::kDivide, b.re), im / b.re};
        const Term scale = re.number(1) / b.norm();
        return {(re * b.re + im * b.im) * scale, (im * b.re - re * b.im) * scale};
    }
};

Term modulus(const Terms& z) {
    if (z.im.is_zero() || z.re.is_zero()) return (z.im.is_zero() ? z.re : z.im).of(Opcode::kAbs);
    return z.norm().of(Opcode::kSqrt);
}

Term cosh_from(Term sinh) {
    return sinh.is_zero() ? sinh.number(1) : (sinh * sinh + sinh.number(1)).of(Opcode::kSqrt);
}

// Here and below, functions come before the arithmetic on their values, which is then one block of machine code.
Terms exponential(const Terms& z) {
    const std::array<Term, 3> parts{z.re.of(Opcode::kExp), z.im.of(Opcode::kCos), z.im.of(Opcode::kSin)};
    return {parts[0] * parts[1], parts[0] * parts[2]};
}

Terms logarithm(const Terms& z) {
    const Terms doubled{z.norm().of(Opcode::kLog), z.im.of(Opcode::kAtan2, z.re)};
    return {doubled.re * z.re.number(0.5), doubled.im};
}

Terms square_root(const Terms& z) {
    const Term larger = ((modulus(z) + z.re.of(Opcode::kAbs)) * z.re.number(0.5)).of(Opcode::kSqrt);
    const Term smaller = z.im.of(Opcode::kAbs) / (larger + larger).of(Opcode::kMax, z.re.number(1e-300));
    const Term up = z.re.of(Opcode::kIfNegative, larger, smaller);
    return {z.re.of(Opcode::kIfNegative, smaller, larger), z.im.of(Opcode::kIfNegative, -up, up)};
}

Terms sine(const Terms& z) {
    const auto [sinh, sin, cos] = std::array{z.im.of(Opcode::kSinh), z.re.of(Opcode::kSin), z.re.of(Opcode::kCos)};
    return {sin * cosh_from(sinh), cos * sinh};
}

Terms cosine(const Terms& z) {
    const auto [sinh, sin, cos] = std::array{z.im.of(Opcode::kSinh), z.re.of(Opcode::kSin), z.re.of(Opcode::kCos)};
    return {cos * cosh_from(sinh), -(sin * sinh)};
}

Terms tangent(const Terms& z) {
    // Beyond this it is ±i to the last bit, and the squares would overflow.
    const Term limit = z.re.number(40);
    const Term far = z.im.of(Opcode::kAbs);
    const Term sinh = z.im.is_zero() ? z.im : (z.im * (limit / far.of(Opcode::kMax, limit))).of(Opcode::kSinh);
    const Term cos = z.re.of(Opcode::kCos);
    return Terms{z.re.of(Opcode::kSin) * cos, sinh * cosh_from(sinh)} / Terms{cos * cos + sinh * sinh, cos.number(0)};
}

Term inverse_sinh(Term x) {
    const Term size = x.of(Opcode::kAbs);
    const Term far = (size + cosh_from(x)).of(Opcode::kLog);
    // Near 0 the logarithm loses its digits, and two terms of the series have them all.
    return (size - x.number(3e-4))
        .of(Opcode::kIfNegative, x - x * x * x * x.number(1.0 / 6), x.of(Opcode::kIfNegative, -far, far));
}

// Kahan's formulas ("Branch cuts for complex elementary functions", 1987), in which nothing cancels.
struct InverseSine {
    explicit InverseSine(const Terms& of)
        : z(of), below(square_root(z.number(1) - z.conj()).conj()), above(square_root(z.number(1) + z)) {}

    Terms asin() const {
        return {z.re.of(Opcode::kAtan2, (below * above).re), inverse_sinh((below.conj() * above).im)};
    }
    Terms acos() const { return {below.re.of(Opcode::kAtan2, above.re) * z.re.number(2), -asin().im}; }
    Terms slope() const { return (z.number(1) / (below * above)).unless_zero(below * above); }

    Terms z;
    Terms below;  // √(1 − z)
    Terms above;  // √(1 + z)
};

Terms inverse_tangent(const Terms& z) {
    const Term one = z.re.number(1);
    const Term half = z.re.number(0.5);
    const Term distances = modulus({z.re, z.im + one}) * modulus({z.re, z.im - one});
    return {(z.re + z.re).of(Opcode::kAtan2, one - z.norm()) * half, inverse_sinh((z.im + z.im) / distances) * half};
}

Terms whole_power(const Terms& z, int exponent) {
    if (exponent <= 0) return (exponent == 0 ? z.number(1) : z.number(1) / whole_power(z, -exponent)).unless_zero(z);
    if (exponent == 1) return z;
    const Terms even = whole_power(z, exponent / 2).squared();
    return exponent % 2 == 0 ? even : even * z;
}

Terms constant_power(const Terms& z, Complex exponent) {
    const double twice = 2 * exponent.real();
    if (exponent.imag() != 0 || twice != std::floor(twice) || std::abs(twice) > 128)
        return exponential(z.number(exponent) * logarithm(z)).unless_zero(z);
    const auto whole = static_cast<int>(std::floor(exponent.real()));
    if (whole == exponent.real()) return whole_power(z, whole);
    return whole == 0 ? square_root(z) : whole_power(z, whole) * square_root(z);
}

// The code for a value and for its derivatives by Re c and Im c: forward-mode automatic differentiation.
struct SymbolicJet {
    Terms value;
    std::array<Terms, 2> tangents;
    std::optional<Complex> constant{};
    bool is_finite = true;  // for sure, if the inputs are

    template <class Change>
    SymbolicJet with(const Terms& result, Change change) const {
        return {result, {change(0), change(1)}};
    }
    // For a function that is linear over the reals.
    template <class Function>
    SymbolicJet linear(Function function) const {
        return with(function(value), [&](int i) { return function(tangents[i]); });
    }
    // For one that has a complex derivative.
    SymbolicJet analytic(const Terms& result, const Terms& slope) const {
        return with(result, [&](int i) { return slope * tangents[i]; });
    }
};

SymbolicJet raised(const SymbolicJet& x, const SymbolicJet& y) {
    const Terms& z = x.value;
    if (y.constant) {
        const Complex lower = *y.constant - 1.0;
        return x.analytic(constant_power(z, *y.constant),
                          y.value * (lower == 0.0 ? z.number(1) : constant_power(z, lower)));
    }
    const Terms result = exponential(y.value * logarithm(z)).unless_zero(z);
    return x.with(result, [&](int i) {
        return (result * (y.tangents[i] * logarithm(z) + y.value * x.tangents[i] / z)).unless_zero(z);
    });
}

SymbolicJet applied(Operation operation, const SymbolicJet& x, const SymbolicJet& y) {
    const Terms& z = x.value;
    const Terms one = z.number(1);
    const Term zero = one.im;
    // clang-format off
    switch (operation) {
        case Operation::kAdd: return x.with(z + y.value, [&](int i) { return x.tangents[i] + y.tangents[i]; });
        case Operation::kSubtract: return x.with(z - y.value, [&](int i) { return x.tangents[i] - y.tangents[i]; });
        case Operation::kMultiply:
            return x.with(z * y.value, [&](int i) { return x.tangents[i] * y.value + z * y.tangents[i]; });
        case Operation::kDivide:
            return x.with(z / y.value, [&](int i) { return (x.tangents[i] - z / y.value * y.tangents[i]) / y.value; });
        case Operation::kRaise: return raised(x, y);
        case Operation::kNegate: return x.linear([](const Terms& of) { return -of; });
        case Operation::kConj: return x.linear([](const Terms& of) { return of.conj(); });
        case Operation::kRe: return x.linear([&](const Terms& of) { return Terms{of.re, zero}; });
        case Operation::kIm: return x.linear([&](const Terms& of) { return Terms{of.im, zero}; });
        case Operation::kAbs:
            return x.with({modulus(z), zero}, [&](int i) {
                const Term along = z.re * x.tangents[i].re + z.im * x.tangents[i].im;
                return Terms{along / modulus(z).of(Opcode::kMax, zero.number(1e-300)), zero};
            });
        case Operation::kArg:
            return x.with({z.im.of(Opcode::kAtan2, z.re), zero},
                          [&](int i) { return Terms{(x.tangents[i] / z).im, zero}.unless_zero(z); });
        case Operation::kSqrt: return x.analytic(square_root(z), (z.number(0.5) / square_root(z)).unless_zero(z));
        case Operation::kExp: return x.analytic(exponential(z), exponential(z));
        case Operation::kLog: return x.analytic(logarithm(z), one / z);
        case Operation::kSin: return x.analytic(sine(z), cosine(z));
        case Operation::kCos: return x.analytic(cosine(z), -sine(z));
        case Operation::kTan: return x.analytic(tangent(z), one + tangent(z).squared());
        case Operation::kSinh: return x.analytic(sine(z.times_i()).over_i(), cosine(z.times_i()));
        case Operation::kCosh: return x.analytic(cosine(z.times_i()), sine(z.times_i()).over_i());
        case Operation::kTanh: return x.analytic(tangent(z.times_i()).over_i(), one + tangent(z.times_i()).squared());
        case Operation::kAsin: return x.analytic(InverseSine(z).asin(), InverseSine(z).slope());
        case Operation::kAcos: return x.analytic(InverseSine(z).acos(), -InverseSine(z).slope());
        case Operation::kAtan: return x.analytic(inverse_tangent(z), one / (one + z.squared()));
        default: return x;
    }
    // clang-format on
}

bool stays_finite(Operation operation, const SymbolicJet& x, const SymbolicJet& y) {
    if (operation == Operation::kDivide) return x.is_finite && y.constant && *y.constant != 0.0;
    if (operation == Operation::kRaise) return x.is_finite && y.constant && y.constant->real() >= 0;
    return x.is_finite && y.is_finite && operation <= Operation::kSqrt;
}

// The builder leaves out products with 0, but 0 / 0 and 0 · ∞ are NaN, by which an orbit escapes.
SymbolicJet applied_strictly(Operation operation, const SymbolicJet& x, const SymbolicJet& y) {
    SymbolicJet result = applied(operation, x, y);
    result.is_finite = stays_finite(operation, x, y);
    if (result.is_finite || !result.value.re.is_zero() || !result.value.im.is_zero()) return result;
    const Terms factors = operation == Operation::kDivide ? x.value.number(1) / y.value : x.value + y.value;
    const auto nothing_of = [](Term part) {
        return part.is_zero() ? part : Term{part.code, part.code->zero_times(part.value)};
    };
    result.value = {nothing_of(factors.re), nothing_of(factors.im)};
    return result;
}

SymbolicJet jet_of(const Expression& expression, const Variables& parameters, Term drive) {
    CodeBuilder& code = *drive.code;
    using Input = CompiledFormula::Input;
    const auto input = [&](int first) { return Terms{{&code, first}, {&code, first + 1}}; };
    const Terms zero = input(0).number(0);
    std::vector<SymbolicJet> jets;
    for (const Expression::Node& node : expression.nodes()) {
        const SymbolicJet left = node.left < 0 ? SymbolicJet{zero, {zero, zero}, 0} : jets[node.left];
        const SymbolicJet right = node.right < 0 ? SymbolicJet{zero, {zero, zero}, 0} : jets[node.right];
        if (node.operation == Operation::kZ) {
            jets.push_back({input(Input::kZ), {input(Input::kTangentsOfZ), input(Input::kTangentsOfZ + 2)}});
        } else if (node.operation == Operation::kPrev) {
            jets.push_back({input(Input::kPrev), {input(Input::kTangentsOfPrev), input(Input::kTangentsOfPrev + 2)}});
        } else if (node.operation == Operation::kC) {
            jets.push_back({input(Input::kC), {Terms{drive, zero.im}, Terms{zero.re, drive}}});
        } else if (left.constant && right.constant) {
            const Complex constant = value_of(node, *left.constant, *right.constant, parameters);
            jets.push_back({zero.number(constant), {zero, zero}, constant});
        } else {
            jets.push_back(applied_strictly(node.operation, left, right));
        }
    }
    return jets.back();
}

}  // namespace

CompiledFormula compile_formula(const Expression& step, const Expression& first, const Variables& parameters) {
    CodeBuilder code(CompiledFormula::kInputs, CompiledFormula::kC + 1);
    const auto outputs_of = [&](const Expression& expression, CodeBuilder::Real drive) {
        const auto [value, tangents, constant, is_finite] = jet_of(expression, parameters, {&code, drive});
        return std::array{value.re.value,       value.im.value,       tangents[0].re.value,
                          tangents[0].im.value, tangents[1].re.value, tangents[1].im.value};
    };
    const auto mirrors = [&](std::span<const CodeBuilder::Real> outputs) {
        const auto is = [&](int part, Parity parity) {
            return code.is(outputs[part], 0) || code.parity_of(outputs[part]) == parity;
        };
        return is(0, Parity::kEven) && is(1, Parity::kOdd);
    };
    const std::array next = outputs_of(step, CompiledFormula::kDrive);
    const std::array start = outputs_of(first, code.constant(1));
    Program plain = code.program(std::span(next).first(2));
    plain.is_step = true;
    plain.keeps_prev = step.uses(Operation::kPrev);
    return {plain,
            code.program(next),
            code.program(std::span(start).first(2)),
            code.program(start),
            step.uses(Operation::kPrev),
            !first.is_zero(),
            mirrors(next) && mirrors(start)};
}

}  // namespace buddhabrot
