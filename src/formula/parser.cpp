// formula = [z "="] sum
// sum     = product {("+" | "-") product}
// product = signed {("*" | "/") signed | power}     the last only if it starts with a name or a bracket
// signed  = ("+" | "-") signed | power
// power   = atom {"." function} {superscript} [("^" | "**") signed]
// atom    = number ["i"] | name | function "(" sum ["," sum] ")" | "(" number "," number ")" | "(" sum ")" | "|" sum
// "|"
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>

#include "base/text.hpp"
#include "formula/expression.hpp"

namespace buddhabrot {
namespace {

using Node = Expression::Node;
using enum Operation;

// Each row has all the spellings of one meaning, our own first.
// clang-format off
constexpr auto kNames = std::to_array<std::pair<std::string_view, Node>>({
    {"z z_n", {kZ}}, {"c pixel", {kC}}, {"prev", {kPrev}}, {"power", {kPower}}, {"a", {kA}}, {"b", {kB}},
    {"i", {.number = {0, 1}}}, {"pi", {.number = std::numbers::pi}}, {"e", {.number = std::numbers::e}},
    {"conj conjugate bar overline", {kConj}}, {"re real", {kRe}}, {"im imag", {kIm}}, {"abs cabs absolute", {kAbs}},
    {"arg angle phase", {kArg}}, {"sqrt", {kSqrt}}, {"exp", {kExp}}, {"log ln", {kLog}},
    {"sin", {kSin}}, {"cos", {kCos}}, {"tan", {kTan}}, {"sinh", {kSinh}}, {"cosh", {kCosh}}, {"tanh", {kTanh}},
    {"asin arcsin", {kAsin}}, {"acos arccos", {kAcos}}, {"atan arctan", {kAtan}},
});
// Functions that are said in terms of those. Their arguments are x and y.
constexpr auto kDefinitions = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"sqr square", "x^2"}, {"pow", "x^y"}, {"frac", "x/y"}, {"complex", "x + i*y"},
    {"cot cotan", "1/tan(x)"}, {"coth cotanh", "1/tanh(x)"},
    {"asinh arcsinh", "asin(i*x)/i"}, {"acosh arccosh", "log(x + sqrt(x + 1)*sqrt(x - 1))"}, {"atanh arctanh", "i*atan(x/i)"},
});
// clang-format on
constexpr std::string_view kNoConditions = "a formula has no conditions";
constexpr std::string_view kNoStatements =
    "a formula is one expression, not several statements; its start is fractal.first, and its end "
    "fractal.escape_radius";
constexpr auto kSuperscripts = std::to_array<std::string_view>({"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"});

bool is_letter(char letter) {
    return letter >= 'a' && letter <= 'z';
}

bool continues_character(char byte) {
    return (byte & 0xC0) == 0x80;
}

bool is_among(std::string_view name, std::string_view spellings) {
    return std::ranges::count(split(spellings, " "), name) > 0;
}

// Null if there is none.
template <class Table>
const auto* meaning_of(std::string_view name, const Table& table) {
    const auto row = std::ranges::find_if(table, [&](const auto& each) { return is_among(name, each.first); });
    return row == table.end() ? nullptr : &row->second;
}

// It never proposes a name that is spelt alike, since among functions that is one with another meaning.
std::string why_unknown(std::string_view name, std::string_view after) {
    if (is_among(name, "if else elseif elif endif where")) return std::string(kNoConditions);
    if (after.starts_with('=')) return std::string(kNoStatements);
    std::string cause = fmt::format("there is no {}; ", name.substr(0, 20));
    if (is_among(name, "n iter iteration iterations numiter")) return cause + "a formula cannot use the step number";
    if (name == "j") return cause + "the imaginary unit is i, or 1j";
    if (name.starts_with("z_")) return cause + "a formula knows only z_n and z_{n-1}";
    if (name.find_first_not_of("zcabi") == std::string_view::npos) return cause + "put * between its letters";
    if (!after.starts_with('(') && !after.starts_with('{'))
        return cause + "the variables are z, c and prev, and the parameters power, a and b";
    cause += "the functions are";
    for (const auto& row : kNames)
        cause += row.second.operation < kNegate ? "" : fmt::format(" {},", split(row.first, " ")[0]);
    for (const auto& row : kDefinitions) cause += fmt::format(" {},", split(row.first, " ")[0]);
    cause.pop_back();
    return cause;
}

class Parser {
public:
    Parser(std::string_view text, bool has_orbit) : text_(lower_case(text)), has_orbit_(has_orbit) {}

    std::vector<Node> parse() {
        skip_assignment();
        sum();
        if (rest().starts_with(')') || rest().starts_with('}')) fail("this bracket closes nothing");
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
        const bool is_in_number = left.size() > 1 && is_digit(left[1]) && at_ > 0 && is_digit(text_[at_ - 1]);
        if (left[0] == ',' && is_in_number) fail("a decimal point is a dot");
        if (starts_with({"<", ">", "≤", "≥", "==", "!=", "?", "&&", "||"})) fail(std::string(kNoConditions));
        if (starts_with({";", ":", "=", "←"}) || (left[0] == ',' && depth_ == 0)) fail(std::string(kNoStatements));
        fail(fmt::format("expected {}, not \"{}\"", expected, printable({left.begin(), end})));
    }

    // Past any spaces, also the no-break and thin ones that come with text from a web page, and LaTeX's markup.
    std::string_view rest() {
        constexpr auto kSpaces =
            std::to_array<std::string_view>({" ", "\t", "\r", "\n", "\u00A0", "\u2009", "\u202F", "$"});
        for (;;) {
            const std::string_view left = std::string_view(text_).substr(at_);
            const auto space =
                std::ranges::find_if(kSpaces, [&](std::string_view each) { return left.starts_with(each); });
            if (space != kSpaces.end()) {
                at_ += space->size();
            } else if (left.size() > 2 && left[0] == '\\' && is_letter(left[1]) && is_letter(left[2])) {
                ++at_;
            } else if (word() == "left" || word() == "right") {
                at_ += word().size();
            } else {
                return left;
            }
        }
    }

    bool starts_with(std::initializer_list<std::string_view> spellings) {
        return std::ranges::any_of(spellings, [&](std::string_view each) { return rest().starts_with(each); });
    }

    // A space in a spelling stands for any spaces, or none.
    bool take(std::initializer_list<std::string_view> spellings) {
        rest();
        const std::size_t from = at_;
        for (const std::string_view spelling : spellings) {
            const auto take_part = [&](std::string_view part) {
                const bool is_next = rest().starts_with(part);
                at_ += is_next ? part.size() : 0;
                return is_next;
            };
            if (std::ranges::all_of(split(spelling, " "), take_part)) return true;
            at_ = from;
        }
        return false;
    }

    void skip_assignment() {
        const bool has_target = take({"z_{ n + 1 }", "z_( n + 1 )", "z ( n + 1 )", "zₙ₊₁", "f ( z )", "z"});
        if (!has_target || starts_with({"=="}) || !take({"=", ":=", "->", "→", "↦", "←", "mapsto", "to"})) at_ = 0;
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
            const bool is_implied = starts_with({"(", "{", "π"}) || !word().empty() ||
                                    (open_bars_ == 0 && starts_with({"|"}) && !starts_with({"||"}));
            if (!divides && !take({"*", "×", "·", "⋅", "cdot", "times"}) && !is_implied) return left;
            left = add({divides ? kDivide : kMultiply, left, with_sign()});
        }
    }

    int with_sign() {
        if (++depth_ > kDeepestNesting) fail(fmt::format("it is nested more than {} deep", kDeepestNesting));
        const int node = take({"-", "−", "–"}) ? add({kNegate, with_sign()}) : take({"+"}) ? with_sign() : power();
        --depth_;
        return node;
    }

    std::optional<Operation> take_method() {
        if (take({".real"})) return kRe;
        if (take({".imag"})) return kIm;
        return take({".conjugate ( )", ".conj ( )"}) ? std::optional(kConj) : std::nullopt;
    }

    int power() {
        int base = atom();
        while (const std::optional<Operation> method = take_method()) base = add({*method, base});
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

    // One or two expressions, from the opening bracket on. The second is −1 if there is none.
    std::array<int, 2> bracketed(bool may_have_two) {
        const bool is_brace = rest().starts_with('{');
        const std::size_t opened = at_++;
        const int open_bars = std::exchange(open_bars_, 0);
        const int first = sum();
        const int second = may_have_two && (take({","}) || (is_brace && take({";"}))) ? sum() : -1;
        open_bars_ = open_bars;
        if (take({is_brace ? "}" : ")"})) return {first, second};
        if (!rest().empty()) fail_unexpected(is_brace ? "an operator or \"}\"" : "an operator or \")\"");
        at_ = opened;
        fail("this bracket is never closed");
    }

    // Only of plain numbers, so that a decimal comma, as in (0,5*z), is not taken for one.
    int complex_number(std::array<int, 2> parts, std::size_t opened) {
        for (int part : parts) {
            if (nodes_[part].operation == kNegate) part = nodes_[part].left;
            if (nodes_[part].operation == kNumber && nodes_[part].number.imag() == 0) continue;
            at_ = opened;
            fail("a pair holds two real numbers, as in (0.3, 0.5), and a decimal point is a dot");
        }
        return expanded("x + i*y", parts);
    }

    int atom() {
        if (starts_with({"(", "{"})) {
            const std::size_t opened = at_;
            const std::array<int, 2> inside = bracketed(true);
            return inside[1] < 0 ? inside[0] : complex_number(inside, opened);
        }
        if (take({"|"})) {
            ++open_bars_;
            const int inside = sum();
            --open_bars_;
            if (!take({"|"})) fail_unexpected("an operator or \"|\"");
            return add({kAbs, inside});
        }
        if (take({"π"})) return add({.number = std::numbers::pi});
        if (!word().empty()) return named();
        std::string_view next = rest();
        const std::size_t left = next.size();
        const std::optional<double> value = take_number(next);
        if (!value) fail_unexpected("a number, a name or \"(\"");
        if (std::isinf(*value)) fail("this number is beyond a double");
        at_ += left - next.size();
        const bool is_imaginary = word() == "i" || word() == "j";
        at_ += is_imaginary ? 1 : 0;
        return add({.number = is_imaginary ? Complex(0, *value) : *value});
    }

    std::string_view word() const {
        const std::string_view left = std::string_view(text_).substr(at_);
        if (left.empty() || !is_letter(left[0])) return {};
        const auto belongs = [](char letter) { return is_letter(letter) || is_digit(letter) || letter == '_'; };
        return {left.begin(), std::ranges::find_if_not(left, belongs)};
    }

    int named() {
        const bool is_from_module = take({"cmath.", "math.", "np.", "numpy."});
        const std::size_t from = at_;
        std::string_view name = take({"z_{ n - 1 }", "zₙ₋₁"}) ? "prev" : take({"z_{ n }", "zₙ"}) ? "z" : word();
        if (name.empty()) fail_unexpected("a function");
        if (at_ == from) at_ += name.size();
        if (is_from_module && name == "power") name = "pow";
        if (arguments_[0] >= 0 && (name == "x" || name == "y")) return arguments_[name == "x" ? 0 : 1];
        const auto refuse = [&](const std::string& cause) {
            at_ = from;
            fail(cause);
        };

        const Node* const node = meaning_of(name, kNames);
        const std::string_view* const definition = meaning_of(name, kDefinitions);
        if (node == nullptr && definition == nullptr) refuse(why_unknown(name, rest()));
        if (node != nullptr && node->operation < kNegate) {
            if (!has_orbit_ && (node->operation == kZ || node->operation == kPrev))
                refuse(fmt::format("{} has no value before the orbit begins", name));
            return add(*node);
        }
        const bool takes_two = definition != nullptr && definition->find('y') != std::string_view::npos;
        const std::string example = fmt::format("{}({})", name, takes_two ? "z, 2" : "z");
        if (!starts_with({"(", "{"})) fail(fmt::format("{} needs brackets, as in {}", name, example));
        std::array<int, 2> arguments = bracketed(true);
        if (takes_two && arguments[1] < 0 && starts_with({"{"})) arguments[1] = bracketed(false)[0];
        if (takes_two != (arguments[1] >= 0))
            refuse(fmt::format("{} takes {}, as in {}", name, takes_two ? "two arguments" : "one argument", example));
        return node != nullptr ? add({node->operation, arguments[0]}) : expanded(*definition, arguments);
    }

    int expanded(std::string_view definition, std::array<int, 2> arguments) {
        Parser inner(definition, has_orbit_);
        inner.nodes_ = std::move(nodes_);
        inner.arguments_ = arguments;
        const int root = inner.sum();
        nodes_ = std::move(inner.nodes_);
        return root;
    }

    std::string text_;
    bool has_orbit_;
    std::size_t at_ = 0;
    int depth_ = 0;
    int open_bars_ = 0;  // inside the innermost bracket. After an operand, a bar closes one if it can.
    std::vector<Node> nodes_;
    std::array<int, 2> arguments_{-1, -1};  // of the definition that is being read
};

}  // namespace

std::vector<Node> parse_expression(std::string_view text, bool has_orbit) {
    if (text.size() > kLongestExpression)
        throw ExpressionError(1, fmt::format("it is longer than {} bytes", kLongestExpression));
    return Parser(text, has_orbit).parse();
}

}  // namespace buddhabrot
