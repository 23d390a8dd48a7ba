#include "tone/boundary.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "scene/orbit.hpp"
#include "support/catch.hpp"

namespace buddhabrot {
namespace {

struct Overlay {
    Subject subject;
    BoundaryMask mask = boundary_rows(subject, 0, subject.size.height);

    // The strongest cover within a pixel of a point of the plane.
    int near(std::complex<double> plane) const {
        const Point pixel = Viewport(subject.view, subject.size).to_pixel({plane.real(), plane.imag()});
        int strongest = 0;
        for (int step = 0; step < 9; ++step) {
            const int index = (static_cast<int>(pixel[1]) + step / 3 - 1) * subject.size.width +
                              static_cast<int>(pixel[0]) + step % 3 - 1;
            strongest = std::max<int>(strongest, mask.at(index));
        }
        return strongest;
    }
};

Subject wide_subject() {
    Subject subject;
    subject.size = {300, 260};
    subject.view.span = 4;
    subject.view.rotation = 30;
    return subject;
}

TEST_CASE("over a Julia Buddhabrot, the boundary is that of its Julia set") {
    Subject subject = wide_subject();
    set_formula(subject.fractal, GENERATE("mandelbrot", "z^2 + c*prev"));
    subject.fractal.region = Box{};
    subject.fractal.start = {-2, -2, 2, 2};
    const Overlay overlay{subject};
    // With c = 0, that is the unit circle.
    for (const double angle : {0.5, 1.7, 4.0}) CHECK(overlay.near(std::polar(1.0, angle)) > 60);
    CHECK(overlay.near(0.25) == 0);
}

TEST_CASE("the boundary runs round the main component of any power, and not through it") {
    Subject subject = wide_subject();
    const double power = subject.fractal.power = GENERATE(2.0, 3.0, 2.5);
    const Overlay overlay{subject};
    // There, the fixed point z has a derivative of length 1.
    for (const double angle : {0.5, 0.9, 1.7, 2.2}) {
        const std::complex z = std::polar(std::pow(power, -1 / (power - 1)), angle / (power - 1));
        CHECK(overlay.near(z - std::pow(z, power)) > 100);
    }
    CHECK(overlay.near({0, 0}) == 0);
    CHECK(overlay.near({1, 1}) == 0);
}

TEST_CASE("the boundary follows the formula") {
    Subject subject = wide_subject();
    CHECK(Overlay{subject}.near({0, 1}) > 100);
    subject.fractal.formula = kFormulas[1];
    // The tricorn has three copies of the Mandelbrot set's antenna.
    CHECK(Overlay{subject}.near(std::polar(1.9, 1.0472)) > 100);
    CHECK(Overlay{subject}.near({0, 1}) == 0);
}

TEST_CASE("the boundary follows the axes and a deep zoom") {
    Subject subject = wide_subject();
    subject.view.axes = {{{0, 0, 0, 1.5}, {0, 0, 0.5, 0}}};
    CHECK(Overlay{subject}.near({0, -0.95}) > 100);
    subject.view = {{0, 1}, 1e-10, 0, kBuddhabrotAxes};
    const Overlay deep{subject};
    CHECK(deep.near({0, 1}) > 100);
    CHECK(std::ranges::count(deep.mask, 0) > 0.9 * static_cast<double>(deep.mask.size()));
}

TEST_CASE("the boundary is blank when seen edge on, or cancelled") {
    Subject subject = wide_subject();
    const std::atomic<bool> cancelled{true};
    CHECK(std::ranges::max(boundary_rows(subject, 0, subject.size.height, &cancelled)) == 0);
    subject.view.axes = {{{0, 0, 1, 0}, {1, 0, 0, 0}}};
    CHECK(std::ranges::max(Overlay{subject}.mask) == 0);
}

}  // namespace
}  // namespace buddhabrot
