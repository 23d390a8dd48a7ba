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

struct Operand {
    Complex value;
    bool is_real = true;  // for any z and c
};

// At a pole it follows the kernels, which work on real parts: there exp(2 log z) and exp(−1 / |z|) are 0. What needs
// both parts of an infinite number, or divides by a complex 0, is NaN, though the library would make something of it.
Operand evaluated(const Expression::Node& node, Operand left, Operand right, const Variables& variables) {
    const Operation operation = node.operation;
    const auto is_one_of = [&](auto... others) { return ((operation == others) || ...); };
    const auto is_finite = [](Complex z) { return std::isfinite(z.real()) && std::isfinite(z.imag()); };
    using enum Operation;
    if (operation == kMultiply && left.is_real) std::swap(left, right);
    if (is_one_of(kMultiply, kDivide) && right.is_real) {
        const Complex value =
            operation == kMultiply ? left.value * right.value.real() : left.value / right.value.real();
        return {left.is_real ? value.real() : value, left.is_real};
    }
    const Complex value = value_of(node, left.value, right.value, variables);
    if (is_one_of(kRe, kIm, kAbs, kArg)) return {value};
    if (is_one_of(kAdd, kSubtract, kNegate, kConj, kExp)) return {value, left.is_real && right.is_real};
    if (!is_finite(left.value) || !is_finite(right.value) || (!is_finite(value) && operation != kLog))
        return {{NAN, NAN}, false};
    const bool keeps_real = is_one_of(kNumber, kPower, kA, kB, kSin, kCos, kSinh, kCosh) ||
                            (operation == kRaise && right.value == std::floor(right.value.real()));
    return {value, keeps_real && left.is_real && value.imag() == 0};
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
    std::vector<Operand> values;
    values.reserve(nodes().size());
    const auto operand = [&](int at) { return at < 0 ? Operand() : values[at]; };
    for (const Node& node : nodes())
        values.push_back(evaluated(node, operand(node.left), operand(node.right), variables));
    return values.back().value;
}

}  // namespace buddhabrot
