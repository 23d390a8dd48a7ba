// sum     = product {("+" | "-") product}
// product = signed {("*" | "/") signed | power}     the last only if it starts with a name or a bracket
// signed  = ("+" | "-") signed | power
// power   = atom {superscript} [("^" | "**") signed]
// atom    = number ["i"] | name | function "(" sum ")" | "(" sum ")"
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <numbers>

#include <optional>
#include <utility>
#include "base/text.hpp"
#include "formula/expression.hpp"

namespace buddhabrot {
namespace {

using Node = Expression::Node;
using enum Operation;

// clang-format off
constexpr auto kNames = std::to_array<std::pair<std::string_view, Node>>({
    {"z", {kZ}}, {"c", {kC}}, {"prev", {kPrev}}, {"power", {kPower}}, {"a", {kA}}, {"b", {kB}},
    {"i", {.number = {0, 1}}}, {"pi", {.number = std::numbers::pi}}, {"e", {.number = std::numbers::e}},
    {"conj", {kConj}}, {"re", {kRe}}, {"im", {kIm}}, {"abs", {kAbs}}, {"sqrt", {kSqrt}}, {"exp", {kExp}}, {"log", {kLog}},
    {"sin", {kSin}}, {"cos", {kCos}}, {"tan", {kTan}}, {"sinh", {kSinh}}, {"cosh", {kCosh}}, {"tanh", {kTanh}},
});
// clang-format on
constexpr auto kSuperscripts = std::to_array<std::string_view>({"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"});

bool is_letter(char letter) {
    return letter >= 'a' && letter <= 'z';
}

bool continues_character(char byte) {
    return (byte & 0xC0) == 0x80;
}

class Parser {
public:
    Parser(std::string_view text, bool has_orbit) : text_(lower_case(text)), has_orbit_(has_orbit) {}

    std::vector<Node> parse() {
        sum();
        if (rest().starts_with(')')) fail("this bracket closes nothing");
        if (!rest().empty()) fail_unexpected("an operator");
        return std::move(nodes_);
    }

private:
    [[noreturn]] void fail(const std::string& cause) const {
        const std::string_view before = std::string_view(text_).substr(0, at_);
        throw ExpressionError(
            1 + static_cast<int>(std::ssize(before) - std::ranges::count_if(before, continues_character)), cause);
    }

    [[noreturn]] void fail_unexpected(std::string_view expected) {
        const std::string_view left = rest();
        if (left.empty()) fail(fmt::format("it ends where {} should follow", expected));
        const auto end = std::find_if_not(left.begin() + 1, left.begin() + std::min<std::size_t>(left.size(), 4),
                                          continues_character);
        const std::string_view hint = left[0] == ','   ? "; a decimal point is a dot"
                                      : left[0] == '|' ? "; write abs(z)"
                                                       : "";
        fail(fmt::format("expected {}, not \"{}\"{}", expected, printable({left.begin(), end}), hint));
    }

    // Past any spaces, also the no-break and thin ones that come with text from a web page.
    std::string_view rest() {
        constexpr std::array<std::string_view, 7> kSpaces{" ", "\t", "\r", "\n", "\u00A0", "\u2009", "\u202F"};
        for (;;) {
            const std::string_view left = std::string_view(text_).substr(at_);
            const auto* const space =
                std::ranges::find_if(kSpaces, [&](std::string_view each) { return left.starts_with(each); });
            if (space == kSpaces.end()) return left;
            at_ += space->size();
        }
    }

    bool take(std::initializer_list<std::string_view> spellings) {
        const auto* const found =
            std::ranges::find_if(spellings, [&](std::string_view each) { return rest().starts_with(each); });
        if (found != spellings.end()) at_ += found->size();
        return found != spellings.end();
    }

    int add(const Node& node) {
        nodes_.push_back(node);
        return static_cast<int>(nodes_.size()) - 1;
    }

    int sum() {
        for (int left = product();;) {
            const bool adds = take({"+"});
            if (!adds && !take({"-", "−", "–"})) return left;
            left = add({adds ? kAdd : kSubtract, left, product()});
        }
    }

    int product() {
        for (int left = with_sign();;) {
            const bool divides = take({"/", "÷"});
            const std::string_view next = rest();
            const bool is_implied =
                next.starts_with('(') || next.starts_with("π") || (!next.empty() && is_letter(next[0]));
            if (!divides && !is_implied && !take({"*", "×", "·", "⋅"})) return left;
            left = add({divides ? kDivide : kMultiply, left, with_sign()});
        }
    }

    int with_sign() {
        if (++depth_ > kDeepestNesting) fail(fmt::format("it is nested more than {} deep", kDeepestNesting));
        const int node = take({"-", "−", "–"}) ? add({kNegate, with_sign()}) : take({"+"}) ? with_sign() : power();
        --depth_;
        return node;
    }

    int power() {
        int base = atom();
        const double sign = take({"⁻"}) ? -1 : 1;
        std::optional<double> exponent;
        for (int digit = 0; digit < std::ssize(kSuperscripts); ++digit) {
            if (!take({kSuperscripts[digit]})) continue;
            exponent = 10 * exponent.value_or(0) + std::exchange(digit, -1);
        }
        if (sign < 0 && !exponent) fail_unexpected("a raised digit");
        if (exponent) base = add({kRaise, base, add({.number = sign * *exponent})});
        return take({"^", "**"}) ? add({kRaise, base, with_sign()}) : base;
    }

    int bracketed() {
        const std::size_t opened = at_ - 1;
        const int inside = sum();
        if (take({")"})) return inside;
        if (!rest().empty()) fail_unexpected("an operator or \")\"");
        at_ = opened;
        fail("this bracket is never closed");
    }

    int atom() {
        if (take({"("})) return bracketed();
        if (take({"π"})) return add({.number = std::numbers::pi});
        const std::string_view next = rest();
        if (!next.empty() && is_letter(next[0])) return named();
        double value = 0;
        const auto [end, error] = std::from_chars(next.data(), next.data() + next.size(), value);
        if (error == std::errc::result_out_of_range) fail("this number is beyond a double");
        if (error != std::errc()) fail_unexpected("a number, a name or \"(\"");
        at_ += end - next.data();
        const bool is_imaginary = word() == "i";
        at_ += is_imaginary ? 1 : 0;
        return add({.number = is_imaginary ? Complex(0, value) : value});
    }

    std::string_view word() const {
        const std::string_view left = std::string_view(text_).substr(at_);
        return {left.begin(), std::ranges::find_if_not(left, is_letter)};
    }

    int named() {
        const std::string_view name = word();
        const auto* const found = std::ranges::find(kNames, name, [](const auto& entry) { return entry.first; });
        if (found == kNames.end()) {
            std::vector<std::string_view> names;
            names.reserve(kNames.size());
            for (const auto& entry : kNames) names.push_back(entry.first);
            const bool is_product = name.find_first_not_of("zcabi") == std::string_view::npos;
            fail(fmt::format("there is no {}{}", name.substr(0, 20),
                             is_product ? "; put * between its letters" : suggestion(name, names)));
        }
        const Operation operation = found->second.operation;
        if (!has_orbit_ && (operation == kZ || operation == kPrev))
            fail(fmt::format("{} has no value before the orbit begins", name));
        at_ += name.size();
        if (operation < kNegate) return add(found->second);
        if (!take({"("})) fail(fmt::format("{0} needs brackets, as in {0}(z)", name));
        return add({operation, bracketed()});
    }

    std::string text_;
    bool has_orbit_;
    std::size_t at_ = 0;
    int depth_ = 0;
    std::vector<Node> nodes_;
};

}  // namespace

std::vector<Node> parse_expression(std::string_view text, bool has_orbit) {
    if (text.size() > kLongestExpression)
        throw ExpressionError(1, fmt::format("it is longer than {} bytes", kLongestExpression));
    return Parser(text, has_orbit).parse();
}

}  // namespace buddhabrot
