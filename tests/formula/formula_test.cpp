#include <numbers>

#include "formula/machine_code.hpp"
#include "sampling/domain.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"
#include "support/random_formula.hpp"

namespace buddhabrot {
namespace {

Fractal typed(const std::string& text, const std::string& first = "0") {
    Fractal fractal;
    set_formula(fractal, text);
    fractal.first = Expression(first, false);
    fractal.a = {0.4, -0.3};
    fractal.b = {-0.5, 0};
    fractal.escape_radius = 1000;
    return fractal;
}

TEST_CASE("expressions read as people mean them") {
    const Complex z(0.5, -1.5);
    const Complex c(2, 0.25);
    const Complex i(0, 1);
    const auto [text, expected] = GENERATE_COPY(table<std::string, Complex>(
        {{"-z^2", -(z * z)},
         {"2^3^2", 512},
         {"z**-1", 1.0 / z},
         {"2z^2 - c/2*z", 2.0 * z * z - c / 2.0 * z},
         {"2(z + 1)c", 2.0 * (z + 1.0) * c},
         {"z\u00A0+\u2009 c\u202F", z + c},
         {"Z² − 0.3I × C¹⁰", z * z - 0.3 * i * std::pow(c, 10)},
         {"z⁻² + 2im(z)", 1.0 / (z * z) - 3.0},
         {"1e-3 + 2e + .5pi", 0.001 + 2 * std::numbers::e + std::numbers::pi / 2},
         {"sqrt(-4) + log(-1)", i * (2 + std::numbers::pi)},
         {"z = sqr(z) + pixel", z * z + c},
         {"z -> pow(z, 3) + (0.3, -0.5) + {1;2}", z * z * z + Complex(1.3, 1.5)},
         {"z_{n+1} = z_n^{2} + z_{n} + z_{n - 1} + 0.5j", z * z + z + 0.5 * i},
         {R"($\frac{\bar{z}}{c} \cdot \sin\left(z\right)$)", std::conj(z) / c * std::sin(z)},
         {"cmath.exp(z) + np.power(z, 2)*np.pi", std::exp(z) + z * z * std::numbers::pi},
         {"complex(z.imag, real(c)) + z.conjugate()^2", -1.5 + 2.0 * i + std::conj(z * z)},
         {"ln(z) + imag(z)*cabs(c)", std::log(z) - 1.5 * std::abs(c)},
         {"cot(z) + arg(-1) + arg(-0)", std::cos(z) / std::sin(z) + std::numbers::pi},
         {"sin(asin(z)) + cos(acos(c)) + tan(atan(z))", 2.0 * z + c},
         {"asinh(z) + acosh(z) + atanh(c)", std::asinh(z) + std::acosh(z) + std::atanh(c)},
         {"(|re(z)| + i*|im(z)|)^2 + 2|c|", std::conj(z * z) + 2 * std::abs(c)},
         {"||z| - 2(3|c|)||z|^2", std::abs(std::abs(z) - 6 * std::abs(c)) * std::norm(z)},
         {"0^0 + 0^-1 + 0^z", 0},
         {"(abs(re(z)) + i*abs(im(z)))^2", std::conj(z * z)}}));
    INFO(text);
    CHECK(std::abs(Expression(text)({.z = z, .c = c}) - expected) < 1e-11);
    // As a scene stores it.
    CHECK(Expression(Expression(text).text())({.z = z, .c = c}) == Expression(text)({.z = z, .c = c}));
}

TEST_CASE("a fault is named with its column") {
    const auto [text, message] =
        GENERATE(table<std::string, std::string>({{"z² + x", "column 6: there is no x"},
                                                  {"z + (c", "column 5: this bracket is never closed"},
                                                  {"z)", "column 2: this bracket closes"},
                                                  {"z +", "column 4: it ends"},
                                                  {"sin z", "column 5: sin needs brackets"},
                                                  {"log10(z)", "column 1: there is no log10; the functions are conj,"},
                                                  {"z^2 + c/n", "cannot use the step number"},
                                                  {"z^2 + c if re(z) else c", "column 9: a formula has no conditions"},
                                                  {"re(z) > 0 ? z : c", "no conditions"},
                                                  {"t = z*z; t + c", "not several statements"},
                                                  {"z = 0: z = z*z + c, |z| < 4", "not several statements"},
                                                  {"z + |z", "where an operator or \"|\" should follow"},
                                                  {"z_{n-2}", "only z_n and z_{n-1}"},
                                                  {"log(z, 2)", "log takes one argument"},
                                                  {"pow(z)", "pow takes two arguments"},
                                                  {"(0,5*z)", "a dot"},
                                                  {"(z}", "column 3"},
                                                  {"cz", "put *"},
                                                  {"z 2", "column 3: expected an operator"},
                                                  {"0,5", "a dot"},
                                                  {"1e999", "beyond a double"},
                                                  {"", "column 1"},
                                                  {"z\"", "column 2"},
                                                  {std::string(500, '('), "nested more than 40"},
                                                  {std::string(1001, ' '), "longer than 1000"}}));
    CHECK_THROWS_WITH(Expression(text), ContainsSubstring(message));
    CHECK_THROWS_WITH(Expression("c + prev", false), ContainsSubstring("column 5"));
}

TEST_CASE("the kernels take the library's side of each branch cut, and keep their digits far out and near 0") {
    const std::atomic<bool> never = false;
    for (const std::string function : {"asin", "acos", "atan", "arg"}) {
        const Fractal fractal = typed(function + "(c)");
        const CompiledFormula compiled = compile_formula(fractal);
        Dynamics dynamics = dynamics_of(fractal, &compiled);
        dynamics.cancelled = &never;
        for (const Complex c : {Complex(2), {-2}, {0, 2}, {0, -2}, {1}, {0}, {3e5, 7e5}, {1e-9, -2e-9}, {0.3, 4e-4}}) {
            INFO(function << c);
            std::array<Complex, 1> point;
            trace_orbit(dynamics, {c, 0}, point);
            const Complex expected = Orbit(fractal, 0, c).step();
            CHECK(std::abs(point[0] - expected) <= 1e-12 * std::abs(expected));
        }
    }
}

TEST_CASE("a parameter of 0 does not hide a pole, from the kernels or from the message") {
    for (const std::string text :
         {"z^3 + c + a/z^3", "z^2 + c + log(z)*a", "z^2 + c + a*(1/(z - c))", "z^2 + c + a*exp(9000 + z)"}) {
        INFO(text);
        Fractal fractal = typed(text);
        fractal.a = {0, 0};
        const std::array values{Complex(0.1, 0.2)};
        CHECK(simplified(fractal).is_typed());
        CHECK(escape_time(fractal, 0, values[0], 9) <= 2);
        for (const bool in_floats : {false, true})
            CHECK(escape_times(compile_formula(fractal), {0, 2, 9, {}, in_floats}, values)[0] ==
                  escape_time(fractal, 0, values[0], 9));
    }
    Subject subject{typed("z^3 + c + a/z^3"), {}, {}};
    subject.fractal.a = {0, 0};
    CHECK_THAT(why_empty(subject).value_or(""), ContainsSubstring("fractal.first"));
    // Away from the pole, the term is 0.
    CHECK(escape_times(compile_formula(subject.fractal), {0.1, 2, 9}, std::array{Complex(0.1, 0.2)})[0] == 10);
}

TEST_CASE("at a pole, a formula has a value in the kernels just where it has one on its own") {
    const auto [term, has_value] = GENERATE(table<std::string, bool>({{"exp(2*log(z))", true},
                                                                      {"exp(log(z)/2)", true},
                                                                      {"exp(-1/abs(z)^2)", true},
                                                                      {"exp(-1/sin(re(z))^2)", true},
                                                                      {"im(log(z))", true},
                                                                      {"1/(1 + 1/abs(z))", true},
                                                                      {"1/(1/z)", false},
                                                                      {"exp(-1/z^2)", false},
                                                                      {"z*log(z)", false},
                                                                      {"exp(c*log(z))", false}}));
    INFO(term);
    const Fractal fractal = typed("c + " + term);
    const std::array values{Complex(0.1, 0.2)};
    CHECK((escape_time(fractal, 0, values[0], 1) > 1) == has_value);
    CHECK((escape_times(compile_formula(fractal), {0, 2, 1}, values)[0] > 1) == has_value);
}

TEST_CASE("a start from which orbits go nowhere is named, with a critical point to start from") {
    const auto [text, first, remedy] =
        GENERATE(table<std::string, std::string, std::string>({{"c*z*log(z)", "0", "1/e"},
                                                               {"c*z*(1 - z)", "0", "0.5"},
                                                               {"c*sin(z)", "0", "pi/2"},
                                                               {"c*z*(1 - z)^2", "0", "1/3"},
                                                               {"z^2 + c/z^2", "0", "c^(1/4)"},
                                                               {"z + c*(z^2 - 1)", "1", "0.5"}}));
    Subject subject{typed(text, first), {}, {}};
    subject.fractal.escape_radius = 4;
    CHECK_THAT(why_empty(subject).value_or(""), ContainsSubstring("set fractal.first to " + remedy));
    subject.fractal.first = Expression(remedy, false);
    CHECK_FALSE(why_empty(subject));
}

TEST_CASE("a text that equals a named formula is recognised, however it is written") {
    const auto [text, formula, power] = GENERATE(table<std::string, Formula, double>(
        {{"z*z + c", kMandelbrot, 2},
         {"c + (z + 0.1)^2 - z/5 - 0.01", kMandelbrot, 2},
         {"re(z)^2 - im(z)^2 + re(c) + i*(2re(z)*im(z) + im(c))", kMandelbrot, 2},
         {"sqr(sqr(z))*z + c + (b + 0.5)*prev", kMandelbrot, 5},
         {"z^(power + 0.7) + c", kMandelbrot, 2.7},
         {"z*z*sqrt(z) + c", kMandelbrot, 2.5},
         {"conj(z^3) + c", kTricorn, 3},
         {"re(z^2) + i*abs(im(z^2)) + c", kBurningShip, 2},
         {"(abs(re(z)) + i*abs(im(z)))^16 + c", kBurningShip, 16},
         {"abs(re(z))*(4re(z)^2 - 3abs(z)^2) + i*abs(im(z))*(3re(z)^2 - im(z)^2) + c", kBurningShip, 3}}));
    INFO(text);
    const Fractal simple = simplified(typed(text));
    CHECK(simple.formula == formula);
    CHECK(simple.power == power);
}

TEST_CASE("other folds are recognised too, and nothing that only looks like a named formula") {
    for (const char* text :
         {"abs(re(z^2)) + i*im(z^2) + c", "(abs(re(z)) - i*im(z))^2 + c", "c - z^2", "conj(z^2.7) + c"}) {
        INFO(text);
        const Fractal fractal = typed(text, "0.3 - a");
        const Fractal simple = simplified(fractal);
        REQUIRE_FALSE(simple.is_typed());
        Orbit wanted(fractal, 0, {-0.4, 0.6});
        Orbit found(simple, middle_of(simple.start), {-0.4, 0.6});
        for (int n = 0; n < 4; ++n) CHECK(std::abs(found.step() - wanted.step()) < 1e-12);
    }
    for (const char* text :
         {"z^2 + c + 1e-100*z", "z^2 + c + 1e-30*prev", "z^2 + conj(c)", "z^3/z + c", "z^17 + c", "z + c",
          "z^2 + c + abs(re(z) + 50) - re(z) - 50", "z^2 + c + 1e-20*exp(z)", "z^2.0000000001*1.0000000001 + c"})
        CHECK(simplified(typed(text)).is_typed());
    CHECK(simplified(typed("z^2 + c", "c")).is_typed());
}

TEST_CASE("machine code gives the interpreter's bits, also when it runs out of registers") {
    Random random(2);
    const std::atomic<bool> never = false;
    for (const std::string& set : instruction_sets()) {
        use_instruction_set(set);
        const bool can_compile = machine_code_of({}, 4, false) != nullptr && set.starts_with("AVX");
        for (int trial = 0; trial < 300; ++trial) {
            std::string text = trial % 50 == 1 ? "prev" : trial % 50 == 2 ? "c" : random_formula(random, 1 + trial % 3);
            // Each of these factors waits in registers for all that follow.
            for (int i = 0; trial % 50 == 0 && i < 18; ++i)
                text = "sqrt(z - " + std::to_string(i) + "prev + c)/(" + (i == 0 ? "abs(im(z)) + 1" : text) + ")";
            INFO(set << " " << text);
            const Fractal fractal = typed(text, "0.3 + c^2/2");
            std::array formulas{compile_formula(fractal), compile_formula(fractal)};
            add_machine_code(formulas[1]);
            REQUIRE((formulas[1].step.machine_code[1] != nullptr) == can_compile);
            PointBlock origins;
            while (origins.size < kWidestGroup) origins.push_back(random.in({-1, -1, 1, 1}));
            std::array<std::vector<double>, 2> seen;
            for (int way = 0; way < 2; ++way) {
                Dynamics dynamics = dynamics_of(fractal, &formulas[way]);
                dynamics.cancelled = &never;
                PointBlock hits;
                PointBlock before;
                trace_branch(dynamics, {0, 0, 0, 3}, origins, hits, before);
                const std::array layers{Layer{.max_iterations = 3, .orbits = Orbits::kAll}};
                const std::array probes{Probe{origins[0], 0, 0, 3}};
                std::array<ProbeResult, 1> results;
                probe_orbits(dynamics, {{{{1e-3, 0, 0, 0}}, {{0, 1e-3, 0, 0}}}, layers, 3}, probes, results);
                for (const Complex value : results[0].tangents) hits.push_back(value);
                std::array<Complex, 4> in_floats;
                escape_times(formulas[way], {0, 1e6, 2, {}, true, in_floats},
                             std::array{origins[0], origins[1], origins[2], origins[3]});
                for (const Complex value : in_floats) hits.push_back(value);
                for (int i = 0; i < hits.size; ++i) {
                    for (const double part : {hits.re[i], hits.im[i]}) seen[way].push_back(std::isnan(part) ? 7 : part);
                }
            }
            CHECK(seen[0] == seen[1]);
        }
    }
    use_instruction_set("");
}

TEST_CASE("the kernels' functions and fractional powers are right to the last few bits") {
    Random random(3);
    const std::atomic<bool> never = false;
    for (const std::string& set : instruction_sets()) {
        use_instruction_set(set);
        for (const std::string text : {"exp(z)", "log(z)", "sin(z)", "cosh(z)", "mandelbrot"}) {
            Fractal fractal = typed(text);
            fractal.power = 2.7;
            const CompiledFormula compiled = compile_formula(fractal);
            Dynamics dynamics = dynamics_of(fractal, fractal.is_typed() ? &compiled : nullptr);
            dynamics.cancelled = &never;
            double worst = 0;
            double worst_in_floats = 0;
            for (int trial = 0; trial < 2000; ++trial) {
                const Complex z = random.in({-1, -1, 1, 1}) * std::pow(10.0, trial % 6 - 3);
                std::array<Complex, 1> point;
                trace_orbit(dynamics, {0, z}, point);
                const Complex expected = Orbit(fractal, z, 0).step();
                worst = std::max(worst, std::abs(point[0] - expected) / std::abs(expected));
                const Complex rounded = std::complex<float>(z);
                escape_times(compiled, {rounded, 2, 1, {}, true, point}, std::array{Complex()});
                const Complex wanted = Orbit(fractal, rounded, 0).step();
                if (trial % 6 < 5)
                    worst_in_floats =
                        std::max(worst_in_floats, std::abs(point[0] - wanted) / std::max(std::abs(wanted), 0.1));
            }
            INFO(set << " " << text);
            CHECK(worst_in_floats < 2e-6);
            CHECK(worst < (fractal.is_typed() ? 3e-15 : 1e-14));
        }
    }
    use_instruction_set("");
}

TEST_CASE("only a polynomial of low degree that moves from its start may end an orbit that nearly repeats") {
    const auto tolerance = [](const std::string& text, const std::string& first) {
        Fractal fractal = typed(text, first);
        fractal.escape_radius = 2;
        return typed_cycle_tolerance(fractal, compile_formula(fractal));
    };
    for (const char* text : {"z^2 + c + a*prev", "c*z*(1 - z)", "abs(re(z))*z^2/c + sin(c)"})
        CHECK(tolerance(text, "0.5") > 1e-8);
    for (const char* text : {"c*z*(1 - z)^8", "z^2*prev^2 + c", "c*z*exp(z)", "c/z"})
        CHECK(tolerance(text, "0.5") < 1e-300);
    CHECK(tolerance("c*z*(1 - z)", "1 + 1e-9") < 1e-14);
}

TEST_CASE("the mirror is used only where it is proved") {
    for (const char* text : {"z^2 + c", "abs(re(z^2)) + i*im(z^2) + c", "c*sin(z) + b*prev",
                             "conj(z)^3/exp(c) + tanh(z)", "z^2 + c^(1/6)"})
        CHECK(compile_formula(typed(text)).is_mirror_symmetric);
    for (const char* text :
         {"z^2 + c + a", "z^2 + i*c", "(re(z) + i*abs(im(z)))^2 + c", "sqrt(z - 1) + c", "log(z - 1) + c", "im(z) + c"})
        CHECK_FALSE(compile_formula(typed(text)).is_mirror_symmetric);
    CHECK_FALSE(compile_formula(typed("z^2 + c", "0.1i")).is_mirror_symmetric);
}

TEST_CASE("the kernels give random formulas the points of the library's functions, and their derivatives") {
    Random random(1);
    const std::atomic<bool> never = false;
    int compared = 0;
    for (const std::string& set : instruction_sets()) {
        use_instruction_set(set);
        for (int trial = 0; trial < 400; ++trial) {
            const Fractal fractal = typed(random_formula(random, 3), "0.3 + c^2/2");
            const Complex c = random.in({-1, -1, 1, 1});
            INFO(set << " " << fractal.typed.text() << " at " << c);
            const auto second_point = [&](Complex at) {
                Orbit orbit(fractal, 0, at);
                return std::abs(orbit.step()) < 50 ? orbit.step() : Complex(NAN);
            };
            constexpr double kNudge = 1e-6;
            const Complex expected = second_point(c);
            const std::array slopes{(second_point(c + kNudge) - expected) / kNudge,
                                    (second_point(c + Complex(0, kNudge)) - expected) / kNudge};
            // What is not smooth here, such as the root of a sum that cancels, has no one right value.
            const Complex backward = (expected - second_point(c - kNudge)) / kNudge;
            if (!(std::abs(expected) < 50 && std::abs(slopes[1]) < 100 && std::abs(slopes[0] - backward) < 1e-3))
                continue;

            const CompiledFormula compiled = compile_formula(fractal);
            Dynamics dynamics = dynamics_of(fractal, &compiled);
            dynamics.cancelled = &never;
            std::array<Complex, 2> points;
            trace_orbit(dynamics, {c, 0}, points);
            CHECK(std::abs(points[1] - expected) < 1e-9);
            const std::array layers{Layer{.max_iterations = 2, .orbits = Orbits::kAll}};
            const std::array probes{Probe{c, 0, 0, 2}};
            std::array<ProbeResult, 1> results;
            probe_orbits(dynamics, {{{{0.01, 0, 0, 0}}, {{0, 0.01, 0, 0}}}, layers, 2}, probes, results);
            CHECK(results[0].place[0] == points[1].real() * 0.01);
            for (int axis = 0; axis < 2; ++axis) CHECK(std::abs(results[0].tangents[axis] - slopes[axis]) < 0.01);
            ++compared;
        }
    }
    use_instruction_set("");
    CHECK(compared > 250 * std::ssize(instruction_sets()));
}

}  // namespace
}  // namespace buddhabrot
