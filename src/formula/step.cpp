#include "formula/step.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "formula/compiler.hpp"

namespace buddhabrot {
namespace {

// A few values of the expression suggest the folds and the power. The proof is that both steps' code, multiplied out,
// is the same polynomial.

// Its factors are atoms, in order: inputs, and results that are no polynomials, such as |x| or a logarithm.
using Monomial = std::vector<int>;
using Polynomial = std::map<Monomial, double>;

class Algebra {
public:
    // Whether two steps give the same point. False also if they are too long to tell.
    bool are_equal(const Program& a, const Program& b) {
        const std::array<Polynomial, 2> first = outputs_of(a);
        const std::array<Polynomial, 2> second = outputs_of(b);
        return sum(first[0], second[0], -1).empty() && sum(first[1], second[1], -1).empty() && products_left_ > 0;
    }

private:
    struct Atom {
        Opcode opcode;
        std::array<Polynomial, 3> operands;

        bool operator==(const Atom&) const = default;
    };

    static Polynomial number(double value) { return value == 0 ? Polynomial() : Polynomial{{{}, value}}; }

    // a + factor · b. What cancels to within rounding is 0.
    static Polynomial sum(Polynomial a, const Polynomial& b, double factor = 1) {
        for (const auto& [monomial, coefficient] : b) {
            const double total = a[monomial] += factor * coefficient;
            if (std::abs(total) / std::abs(factor * coefficient) < 1e-15) a.erase(monomial);
        }
        return a;
    }

    Polynomial product(const Polynomial& a, const Polynomial& b) {
        Polynomial total;
        for (const auto& left : a) {
            for (const auto& right : b) {
                if (--products_left_ <= 0) return {};
                Monomial both;
                std::ranges::merge(left.first, right.first, std::back_inserter(both));
                products_left_ -= std::ssize(both);
                total = sum(std::move(total), reduced(both), left.second * right.second);
            }
        }
        return total;
    }

    // By |x|² = x² and (√x)² = x.
    Polynomial reduced(Monomial monomial) {
        const auto twice = std::ranges::adjacent_find(monomial, [&](int a, int b) {
            return a == b && (atoms_[a].opcode == Opcode::kAbs || atoms_[a].opcode == Opcode::kSqrt);
        });
        if (twice == monomial.end()) return {{monomial, 1}};
        const Atom& root = atoms_[*twice];
        monomial.erase(twice, twice + 2);
        const Polynomial once = product({{monomial, 1}}, root.operands[0]);
        return root.opcode == Opcode::kAbs ? product(once, root.operands[0]) : once;
    }

    Polynomial atom(const Atom& wanted) {
        const auto index = static_cast<int>(std::ranges::find(atoms_, wanted) - atoms_.begin());
        if (index == std::ssize(atoms_)) atoms_.push_back(wanted);
        return {{{index}, 1}};
    }

    // The factors that all terms share are taken out, as is the first coefficient.
    Polynomial magnitude(const Polynomial& x) {
        if (x.empty()) return x;
        Monomial shared = x.begin()->first;
        for (const auto& term : x) {
            const Monomial so_far = std::exchange(shared, {});
            std::ranges::set_intersection(so_far, term.first, std::back_inserter(shared));
        }
        Polynomial rest;
        for (const auto& term : x) {
            Monomial own;
            std::ranges::set_difference(term.first, shared, std::back_inserter(own));
            rest[own] = term.second / x.begin()->second;
        }
        Polynomial result = number(std::abs(x.begin()->second));
        for (const int index : shared) {
            const Polynomial factor{{{index}, 1}};
            result = product(result, atoms_[index].opcode == Opcode::kAbs ? factor : atom({Opcode::kAbs, {factor}}));
        }
        return rest.size() == 1 ? result : product(result, atom({Opcode::kAbs, {rest}}));
    }

    Polynomial applied(Opcode opcode, const Polynomial& a, const Polynomial& b, const Polynomial& c) {
        // A product with 0 is in the code only where it may be NaN.
        if (a.empty()) return atom({opcode, {a, b, c}});
        // clang-format off
        switch (opcode) {
            case Opcode::kNegate: return sum({}, a, -1);
            case Opcode::kAbs: return magnitude(a);
            case Opcode::kAdd: return sum(a, b);
            case Opcode::kSubtract: return sum(a, b, -1);
            case Opcode::kMultiply: return product(a, b);
            case Opcode::kMulAdd: return sum(product(a, b), c);
            case Opcode::kMulSub: return sum(product(a, b), c, -1);
            case Opcode::kNegMulAdd: return sum(c, product(a, b), -1);
            default: break;
        }
        // clang-format on
        const bool divides_by_number = opcode == Opcode::kDivide && b.size() == 1 && b.contains({});
        return divides_by_number ? sum({}, a, 1 / b.at({})) : atom({opcode, {a, b, c}});
    }

    std::array<Polynomial, 2> outputs_of(const Program& program) {
        std::vector<Polynomial> values(program.registers);
        for (int input = 0; input < program.inputs; ++input) values[input] = atom({Opcode::kInput, {number(input)}});
        std::ranges::transform(program.constants, values.begin() + program.inputs, number);
        for (const Instruction& each : program.instructions)
            values[each.result] =
                applied(each.opcode, values[each.operands[0]], values[each.operands[1]], values[each.operands[2]]);
        return {values[program.outputs[0]], values[program.outputs[1]]};
    }

    std::vector<Atom> atoms_;
    std::ptrdiff_t products_left_ = 200'000;  // in factors; the burning ship to the 16th needs a fiftieth of it
};

// The named ones first, and then every choice of folds.
const std::vector<Formula>& all_power_maps() {
    constexpr int kChoices = 3 * 3 * 3 * 3;
    static std::array<std::string, kChoices> texts;
    static const std::vector<Formula> formulas = [] {
        std::vector<Formula> all(kFormulas.begin(), kFormulas.end());
        for (int choice = 0; choice < kChoices; ++choice) {
            const auto fold = [&](int place) { return static_cast<Fold>(choice / place % 3); };
            const Folds before{fold(1), fold(3)};
            const Folds after{fold(9), fold(27)};
            texts[choice] = folded_text(folded_text("z", before) + "^power", after) + " + c";
            all.push_back({"", before, after, texts[choice]});
        }
        return all;
    }();
    return formulas;
}

}  // namespace

std::string folded_text(const std::string& z, Folds folds, bool negates_re, bool negates_im) {
    if (folds == Folds{} && !negates_re && !negates_im) return z == "z" ? z : "(" + z + ")";
    const auto part = [&](std::string_view name, Fold fold) {
        return fold == Fold::kAbs ? fmt::format("abs({}({}))", name, z) : fmt::format("{}({})", name, z);
    };
    return fmt::format("({}{} {} i*{})", negates_re != (folds.re == Fold::kNegate) ? "-" : "", part("re", folds.re),
                       negates_im != (folds.im == Fold::kNegate) ? '-' : '+', part("im", folds.im));
}

std::optional<PowerMap> recognize(const Expression& step, const Variables& parameters) {
    const auto value_at = [&](Complex z, Complex c) {
        return step({z, c, {0.3, -0.8}, parameters.power, parameters.a, parameters.b});
    };
    const Complex c(0.21, -0.37);
    const auto power_at = [&](Complex z) { return std::log(std::abs(value_at(z, 0))) / std::log(std::abs(z)); };
    const double slope = power_at({1.9, 0.4});
    if (!(std::abs(slope - power_at({-0.7, 2.3})) < 1e-9 && std::abs(value_at(0, c) - c) < 1e-9)) return std::nullopt;

    // Any power that is not a multiple of ½ is among the code's constants.
    const Program typed = compile_formula(step, {}, parameters).step;
    double power = std::round(2 * slope) / 2;
    for (const double constant : typed.constants) power = std::abs(constant - slope) < 1e-9 ? constant : power;
    if (power <= 1 || power > 16) return std::nullopt;

    std::array<std::pair<Complex, Complex>, 12> samples;
    for (int i = 0; i < std::ssize(samples); ++i) {
        const Complex point = std::polar(1.0, 0.3 + 2.4 * i);
        samples[i] = {point, value_at(point, c)};
    }
    for (const Formula& formula : all_power_maps()) {
        const auto agrees = [&](const auto& sample) {
            return std::abs(next_point(formula, power, sample.first, c) - sample.second) < 1e-9;
        };
        if (std::ranges::all_of(samples, agrees) &&
            Algebra().are_equal(typed, compile_formula(Expression(formula.expression), {}, {.power = power}).step))
            return PowerMap{formula, power};
    }
    return std::nullopt;
}

}  // namespace buddhabrot
