// Ghosts, sources of light and haze, in a session with no window.
#include "guide/sources.hpp"
#include "scene/orbit.hpp"
#include "support/catch.hpp"
#include "viewer/support/desk.hpp"

namespace buddhabrot {
namespace {

TEST_CASE("a flight to a ghost keeps its source alone, which grows with the view, and Back undoes it") {
    Desk desk({"view.center=-1.217963,0.70835", "view.span=1.6e-5"});
    Session& session = desk.session;
    Document& document = session.document;
    const Subject& subject = document.scene().subject;
    const Scene before = document.scene();
    session.tour.go_to_next_sight();
    REQUIRE(desk.until([&] { return session.tour.is_flying(); }));
    REQUIRE(desk.until([&] { return !session.tour.is_flying(); }));
    const Scene ghost = document.scene();
    const Box source = subject.fractal.region_of_c();
    CHECK(std::abs(middle_of(source) - Complex(-0.1528472914, 1.0396951925)) < source.width() / 4);
    CHECK(source.width() < 1e-4);
    document.go_back();
    CHECK(document.scene() == before);
    document.go_forward();
    CHECK(document.scene() == ghost);

    View view = ghost.subject.view;
    view.span *= 1e5;
    document.set_view(view);
    CHECK(subject.fractal.region_of_c().width() == Approx(1e5 * source.width()));
    document.set_view(ghost.subject.view);
    CHECK(subject.fractal.region == source);
    document.set_view(View{});
    CHECK(subject.fractal.region == before.subject.fractal.region);
}

TEST_CASE("the sources of a feature are kept alone in turn, and Back brings all the light back") {
    Desk desk({"view.center=0.3,0.4", "view.span=0.01", "layer.max_iterations=2", "layer.orbits=all", "layer.skip=0"});
    Document& document = desk.session.document;
    SourceFinder& finder = desk.session.source_finder;
    const Scene before = document.scene();
    const auto kept_c = [&] { return middle_of(document.scene().subject.fractal.region_of_c()); };
    const Point pixel{400, 60};
    const auto [re, im] = Viewport(document.view(), document.size()).to_plane(pixel);
    finder.point_at(pixel);
    finder.ask();
    REQUIRE(desk.until([&] { return finder.answer().has_value(); }));

    // z₁ = c is the strongest, and then come the roots of z₂.
    finder.keep_alone(0);
    CHECK(std::abs(kept_c() - Complex(re, im)) < 3e-4);
    advance(desk.session, false);
    finder.keep_alone(1);
    CHECK(std::abs(kept_c() * kept_c() + kept_c() - Complex(re, im)) < 3e-4);
    CHECK(document.view() == before.subject.view);
    document.go_back();
    document.go_back();
    CHECK(document.scene() == before);
    advance(desk.session, false);
    CHECK_FALSE(finder.asked_pixel());
}

TEST_CASE("where there is no light, the question about it gets a notice") {
    Desk desk({"view.center=50,50"});
    desk.session.source_finder.ask();
    REQUIRE(desk.until([&] { return !desk.session.source_finder.asked_pixel(); }));
    CHECK_THAT(desk.last_notice(), ContainsSubstring("No light"));
}

TEST_CASE("the window says that a view is only haze, until the view changes") {
    Desk desk({"view.center=0.3,0.4", "view.span=1e-8", "layer.max_iterations=200"});
    REQUIRE(desk.until([&] { return desk.session.shows_only_haze; }));
    set_view(desk.session, View{});
    desk.session.live.update(scene_to_sample(desk.session), {kDeskWindow});
    advance(desk.session, false);
    CHECK_FALSE(desk.session.shows_only_haze);
}

}  // namespace
}  // namespace buddhabrot
