#include "formula/expression.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"

namespace buddhabrot {
namespace {

// Adding 0 turns −0 into +0, which keeps the axes on the principal branch.
Complex above_cut(Complex z) {
    return {z.real() + 0.0, z.imag() + 0.0};
}

Complex power_of(Complex base, Complex exponent) {
    if (base == 0.0) return 0;
    const double whole = exponent.real();
    if (exponent.imag() != 0 || whole != std::floor(whole) || std::abs(whole) > 1024)
        return std::exp(exponent * std::log(above_cut(base)));
    Complex product = 1;
    for (auto left = static_cast<unsigned>(std::abs(whole)); left > 0; left /= 2, base *= base) {
        if (left % 2 == 1) product *= base;
    }
    return whole < 0 ? 1.0 / product : product;
}

}  // namespace

// clang-format off
Complex value_of(const Expression::Node& node, Complex left, Complex right, const Variables& variables) {
    switch (node.operation) {
        case Operation::kNumber: return node.number;
        case Operation::kZ: return variables.z;
        case Operation::kC: return variables.c;
        case Operation::kPrev: return variables.prev;
        case Operation::kPower: return variables.power;
        case Operation::kA: return variables.a;
        case Operation::kB: return variables.b;
        case Operation::kAdd: return left + right;
        case Operation::kSubtract: return left - right;
        case Operation::kMultiply: return left * right;
        case Operation::kDivide: return left / right;
        case Operation::kRaise: return power_of(left, right);
        case Operation::kNegate: return -left;
        case Operation::kConj: return std::conj(left);
        case Operation::kRe: return left.real();
        case Operation::kIm: return left.imag();
        case Operation::kAbs: return std::abs(left);
        case Operation::kArg: return std::arg(above_cut(left));
        case Operation::kSqrt: return std::sqrt(above_cut(left));
        case Operation::kExp: return std::exp(left);
        case Operation::kLog: return std::log(above_cut(left));
        case Operation::kSin: return std::sin(left);
        case Operation::kCos: return std::cos(left);
        case Operation::kTan: return std::tan(left);
        case Operation::kSinh: return std::sinh(left);
        case Operation::kCosh: return std::cosh(left);
        case Operation::kTanh: return std::tanh(left);
        case Operation::kAsin: return std::asin(above_cut(left));
        case Operation::kAcos: return std::acos(above_cut(left));
        case Operation::kAtan: return std::atan(above_cut(left));
    }
    return 0;
}
// clang-format on

Expression::Expression(std::string_view text, bool has_orbit)
    : nodes_(std::make_shared<std::vector<Node>>(parse_expression(text, has_orbit))) {
    std::string line = replaced(std::string(text), " \\", " ");
    std::ranges::replace_if(
        line, [](char letter) { return letter == '\t' || letter == '\n' || letter == '\r' || letter == '\\'; }, ' ');
    text_ = trimmed(line);
}

std::span<const Expression::Node> Expression::nodes() const {
    static constexpr Node kZero;
    return nodes_ ? std::span<const Node>(*nodes_) : std::span(&kZero, 1);
}

bool Expression::is_zero() const {
    return nodes().back().operation == Operation::kNumber && nodes().back().number == 0.0;
}

bool Expression::uses(Operation operation) const {
    return std::ranges::count(nodes(), operation, &Node::operation) > 0;
}

Complex Expression::operator()(const Variables& variables) const {
    std::vector<Complex> values;
    values.reserve(nodes().size());
    for (const Node& node : nodes()) {
        const auto operand = [&](int at) { return at < 0 ? Complex() : values[at]; };
        const Complex value = value_of(node, operand(node.left), operand(node.right), variables);
        // The library would make something finite of 1 / ∞ again, which the kernels do not.
        values.push_back(std::isfinite(value.real()) && std::isfinite(value.imag()) ? value : Complex(NAN, NAN));
    }
    return values.back();
}

}  // namespace buddhabrot
