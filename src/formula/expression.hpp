// A typed formula, as a tree. docs/scenes.md has the language.
#pragma once

#include <complex>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/errors.hpp"

namespace buddhabrot {

using Complex = std::complex<double>;

inline constexpr std::size_t kLongestExpression = 1000;  // in bytes
inline constexpr int kDeepestNesting = 40;

// clang-format off
enum class Operation {
    kNumber, kZ, kC, kPrev, kPower, kA, kB,
    kAdd, kSubtract, kMultiply, kDivide, kRaise,
    kNegate, kConj, kRe, kIm, kAbs, kArg, kSqrt, kExp, kLog,
    kSin, kCos, kTan, kSinh, kCosh, kTanh, kAsin, kAcos, kAtan,
};
// clang-format on

struct ExpressionError : InputError {
    ExpressionError(int at_column, const std::string& cause)
        : InputError("column " + std::to_string(at_column) + ": " + cause), column(at_column) {}

    int column;  // from 1, in characters
};

struct Variables {
    Complex z{};
    Complex c{};
    Complex prev{};
    double power = 2;
    Complex a{};
    Complex b{};
};

class Expression {
public:
    // Its operands are nodes before it, or −1. Several nodes may share one.
    struct Node {
        Operation operation = Operation::kNumber;
        int left = -1;
        int right = -1;
        Complex number{};
    };

    // The number 0.
    Expression() = default;
    // Throws an ExpressionError. Without `has_orbit`, z and prev are refused.
    explicit Expression(std::string_view text, bool has_orbit = true);

    // As it was typed, on one line and without LaTeX's backslashes. It has no quotes or control characters.
    const std::string& text() const { return text_; }
    // The last is the root.
    std::span<const Node> nodes() const;
    bool is_zero() const;
    bool uses(Operation operation) const;

    // By the standard library's functions, one node at a time. The kernels run a Program instead.
    Complex operator()(const Variables& variables) const;
    bool operator==(const Expression& other) const { return text_ == other.text_; }

private:
    std::string text_ = "0";
    std::shared_ptr<const std::vector<Node>> nodes_;
};

// Of one node, given the values of its operands.
Complex value_of(const Expression::Node& node, Complex left, Complex right, const Variables& variables);

// In parser.cpp.
std::vector<Expression::Node> parse_expression(std::string_view text, bool has_orbit);

}  // namespace buddhabrot
