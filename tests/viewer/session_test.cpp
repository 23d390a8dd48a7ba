#include "viewer/session.hpp"

#include <numeric>

#include "animation/animation_file.hpp"
#include "base/errors.hpp"
#include "scene/scene_text.hpp"
#include "scene/viewport.hpp"
#include "support/catch.hpp"
#include "tone/resample.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/support/desk.hpp"

namespace buddhabrot {
namespace {

double mean_of(const Density& density) {
    return std::accumulate(density.values.begin(), density.values.end(), 0.0) /
           static_cast<double>(density.values.size());
}

TEST_CASE("a change of device keeps the render, and one that is refused waits for another") {
    Desk desk({"view.span=2"});
    LiveRender& live = desk.session.live;
    REQUIRE(desk.until_sharp());
    std::uint64_t number = desk.snapshot.run_number;
    live.use_device(Device::kGpu);
    CHECK(desk.until([&] { return live.status().gpu.samples > 0; }));
    CHECK(desk.snapshot.run_number == number);

    live.use_device(Device::kBoth);
    desk.edit([](Scene& scene) { scene.subject.view = {{-0.1592, -1.0317}, 0.0125, 0}; });
    REQUIRE(desk.until_sharp());
    CHECK(desk.until([&] { return desk.last_notice().starts_with("Sampling on the CPU alone: a zoom"); }));
    number = desk.snapshot.run_number;
    live.use_device(Device::kGpu);
    REQUIRE(desk.until([&] { return live.status().failure.has_value(); }));
    CHECK_THAT(live.status().failure.value_or(""), ContainsSubstring("zoom"));
    const std::uint64_t samples = live.capture(desk.session.document.scene()).rendering().estimate.samples;
    live.use_device(Device::kCpu);
    CHECK(desk.until([&] { return !live.status().failure && live.status().samples > samples; }));
    CHECK(desk.snapshot.run_number == number);
}

TEST_CASE("a change of look keeps the render, and a change of subject starts another with a draft") {
    Desk desk;
    REQUIRE(desk.until_sharp());
    const std::uint64_t first = desk.snapshot.run_number;
    desk.edit([](Scene& scene) { scene.look.boundary = true; });
    REQUIRE(desk.until([&] { return desk.snapshot.boundary != nullptr; }));
    CHECK(desk.snapshot.run_number == first);

    desk.edit([](Scene& scene) { scene.subject.view.span = 2; });
    desk.until([] { return true; });
    CHECK(desk.session.live.status().draft);
    REQUIRE(desk.until_sharp());
    CHECK(desk.snapshot.run_number == first + 2);
}

TEST_CASE("no deposit of a million iterations reaches the next picture") {
    Desk desk({"layer.max_iterations=1e6", "layer.orbits=all"});
    REQUIRE(desk.until_sharp());
    // One iteration of every orbit has the density 1 inside the escape circle.
    desk.edit([](Scene& scene) { scene.subject = {{}, {{0, 0}, 1}, {}, {Layer{1, Orbits::kAll}}}; });
    REQUIRE(desk.until_sharp());
    CHECK(mean_of(*desk.snapshot.density) == Approx(1).epsilon(0.1));
}

TEST_CASE("a view that no orbit reaches is reported") {
    Desk desk({"view.center=500,500"});
    CHECK(desk.until([&] { return desk.session.live.status().dark; }));
    desk.edit([](Scene& scene) { scene.subject.view = {}; });
    REQUIRE(desk.until([&] { return desk.snapshot.wanted.view == View{} && desk.snapshot.noise; }));
    CHECK_FALSE(desk.session.live.status().dark);
}

TEST_CASE("an image beyond the texture limit is shown averaged down, and saved whole") {
    Desk desk({"image.size=640,200"});
    REQUIRE(desk.until_sharp());
    CHECK(desk.snapshot.density->size == Size{64, 20});
    save_as(desk.session, desk.home / "whole.png");
    REQUIRE(desk.until_idle());
    CHECK(read_png(desk.home / "whole.png").size == Size{640, 200});

    Density density({4, 2}, 1);
    density.values = {1, 2, 3, 4, 5, 6, 7, 8};
    CHECK(averaged_down(density, {2, 1}).values == Density::Values{3.5F, 5.5F});
}

TEST_CASE("pictures saved in a rush get a name each, and the scene of their moment") {
    Desk desk;
    for (const double span : {1.0, 2.0, 3.0}) {
        desk.edit([&](Scene& scene) { scene.subject.view.span = span; });
        save_picture(desk.session);
    }
    REQUIRE(desk.until_idle());
    double spans = 0;
    for (const auto& entry : std::filesystem::directory_iterator(desk.home / "shots")) {
        spans += load_scene(entry.path()).subject.view.span;
        CHECK(read_png(entry.path()).middle_brightness() > 0);
    }
    CHECK(spans == 6);
    CHECK_THAT(desk.last_notice(), ContainsSubstring("Saved ~/shots/buddhabrot-"));
}

TEST_CASE("a checkpoint opens pinned and paused, and continues with fresh samples") {
    Desk desk;
    const std::string path = desk.home / "night.ckpt";
    save_as(desk.session, path);
    REQUIRE(desk.until_idle());
    const Rendering saved = open_source(path).rendering;

    desk.session.document.set_window({300, 300});
    open(desk.session, path);
    REQUIRE(desk.until_idle());
    CHECK(desk.session.document.pinned());
    CHECK(desk.session.document.scene() == saved.scene);
    save_as(desk.session, path);
    REQUIRE(desk.until_idle());
    CHECK(open_source(path).rendering.estimate.density.values == saved.estimate.density.values);

    desk.session.live.set_paused(false);
    REQUIRE(desk.until([&] { return desk.session.live.status().samples > saved.estimate.samples; }));
    save_as(desk.session, path);
    REQUIRE(desk.until_idle());
    const Rendering longer = open_source(path).rendering;
    CHECK(longer.estimate.samples > saved.estimate.samples);
    REQUIRE(longer.streams.size() == 2);
    CHECK(longer.streams[0] != longer.streams[1]);
}

TEST_CASE("a bad file or paste is refused with its cause, and the render runs on") {
    Desk desk;
    REQUIRE(desk.until_sharp());
    const Scene before = desk.session.document.scene();
    const Snapshot earlier = desk.snapshot;
    open(desk.session, desk.home.write("bad.toml", "version = 1\n[view]\nspam = 2\n"));
    REQUIRE(desk.until_idle());
    CHECK_THAT(desk.last_notice(), ContainsSubstring("bad.toml:3") && ContainsSubstring("span"));
    paste(desk.session, "hello");
    CHECK_THAT(desk.last_notice(), ContainsSubstring("clipboard"));
    CHECK(desk.session.document.scene() == before);
    REQUIRE(desk.until([&] { return desk.snapshot.picture != earlier.picture; }));
    CHECK(desk.snapshot.run_number == earlier.run_number);
}

TEST_CASE("a pasted link opens its scene, and a bad one changes nothing") {
    Desk desk;
    paste(desk.session, "https://example.org/buddhabrot/#preset=limit-20&view.span=1.25\n");
    REQUIRE(desk.until_idle());
    const Scene linked = desk.session.document.scene();
    CHECK(linked.subject.layers[0].max_iterations == 20);
    CHECK(linked.subject.view.span == 1.25);
    paste(desk.session, "https://example.org/#preset=cubic&view.span=wide");
    REQUIRE(desk.until_idle());
    CHECK_THAT(desk.last_notice(), ContainsSubstring("view.span"));
    CHECK(desk.session.document.scene() == linked);
}

TEST_CASE("an export has its own size, gets the cores, and leaves no file if it is cancelled") {
    Desk desk;
    REQUIRE(desk.until_sharp());
    JobSpec image{
        .scene = desk.session.document.scene(), .outputs = {desk.home / "poster.png"}, .stop = {1e6}, .bits = 16};
    image.scene.subject.size = {90, 160};
    desk.session.jobs.export_image(image);
    CHECK(desk.until([&] { return desk.session.live.paused(); }));
    desk.session.jobs.exporting()->stop(StopReason::kCancel);
    REQUIRE(desk.until_idle());
    CHECK_FALSE(std::filesystem::exists(image.outputs[0]));
    CHECK_FALSE(desk.session.live.paused());

    image.stop.samples = 100'000;
    desk.session.jobs.export_image(image);
    REQUIRE(desk.until_idle());
    CHECK(load_scene(image.outputs[0]) == image.scene);
    CHECK(desk.session.user_files.recent() == std::vector{image.outputs[0]});

    image.outputs[0] = desk.home / "no such folder/poster.png";
    CHECK_THROWS_AS(desk.session.jobs.export_image(image), InputError);
}

TEST_CASE("quitting during an export writes what it has sampled") {
    Desk desk;
    JobSpec image{desk.session.document.scene(), {desk.home / "poster.png"}, {1e6}};
    image.scene.subject.size = {90, 160};
    desk.session.jobs.export_image(image);
    CHECK(desk.session.jobs.wind_up());
    CHECK(read_png(image.outputs[0]).middle_brightness() > 0);
}

TEST_CASE("the raw picture is shown on demand at the same levels, and the slider needs no new samples") {
    Desk desk;
    const Estimate estimate = desk.paused();
    const Snapshot clean = desk.snapshot;

    desk.session.live.set_raw(true);
    REQUIRE(desk.until([&] { return desk.snapshot.raw; }));
    const Snapshot raw = desk.snapshot;
    CHECK(raw.density->values == averaged_down(estimate.density, raw.density->size).values);
    CHECK(raw.density->values != clean.density->values);
    CHECK(raw.levels[0].range == clean.levels[0].range);

    desk.session.live.set_raw(false);
    desk.edit([](Scene& scene) { scene.look.denoise = 0; });
    REQUIRE(desk.until([&] { return !desk.snapshot.raw && desk.snapshot.scene.look.denoise == 0; }));
    CHECK(desk.snapshot.density->values == raw.density->values);
    CHECK(desk.snapshot.run_number == clean.run_number);
}

TEST_CASE("an animation file opens on the timeline") {
    Desk desk;
    open(desk.session, desk.home.write("animation.toml", animation_to_toml(load_animation("power-sweep"))));
    REQUIRE(desk.until_idle());
    CHECK(desk.session.timeline_shown);
    CHECK(desk.session.timeline.animation().keyframes.back().scene.subject.fractal.power == 5);
}

TEST_CASE("a flight ends on the sight, Back returns with the light that there was, and so does zooming out") {
    Desk desk;
    Session& session = desk.session;
    Document& document = session.document;
    const Scene before = document.scene();
    const Scene sight = find_sights(before).at(0).scene;
    session.tour.go_to_next_sight();
    REQUIRE(desk.until([&] { return session.tour.is_flying(); }));
    REQUIRE(desk.until([&] { return !session.tour.is_flying(); }));
    CHECK(document.scene() == sight);
    document.go_back();
    CHECK(document.scene() == before);
    document.go_forward();
    CHECK(document.scene() == sight);

    zoom_by(session, {10, 10}, 0.2);
    const Subject& subject = document.scene().subject;
    CHECK(has_nearby_light(subject));
    CHECK(subject.layers[0].max_iterations < sight.subject.layers[0].max_iterations);
    CHECK(subject.layers[0].max_iterations > before.subject.layers[0].max_iterations);
    document.reset_view();
    CHECK(document.scene() == before);
}

TEST_CASE("nearby light follows the view, until the view leaves the plane of z") {
    Desk desk;
    const Subject& subject = desk.session.document.scene().subject;
    desk.edit([](Scene& scene) { scene.subject.fractal.region = nearby_region(scene.subject.view); });
    zoom_by(desk.session, {100, 50}, 40);
    CHECK(subject.fractal.region_of_c().width() == Approx(3 * subject.view.span));
    CHECK(has_nearby_light(scene_from_text(scene_to_text(desk.session.document.scene()), "saved").subject));
    set_view(desk.session, view_of(NamedPlane::kOfC));
    CHECK(subject.fractal.region_of_c().width() == 5);
}

TEST_CASE("a bookmark outlives the session, and opens as its scene") {
    Desk desk;
    zoom_by(desk.session, {100, 50}, 4);
    const Scene scene = desk.session.document.scene();
    put_on_shelf(desk.session);
    REQUIRE(desk.until([&] { return !desk.session.bookmarks.is_busy(); }));
    Bookmarks later(bookmarks_folder(), desk.session.tasks);
    later.refresh();
    REQUIRE(later.list().size() == 1);
    const std::filesystem::path path = later.list()[0].path;
    CHECK(load_scene(path.string()) == scene);
    later.remove(path);
    CHECK(later.list().empty());
    CHECK(std::filesystem::exists(path.parent_path() / "removed" / path.filename()));
}

TEST_CASE("a scene opens in the shape that it states, unless that was only a window's") {
    Desk desk;
    Document& document = desk.session.document;
    const auto reopen = [&](const std::filesystem::path& path) {
        open(desk.session, path.string());
        REQUIRE(desk.until_idle());
    };
    save_as(desk.session, desk.home / "window.toml");
    reopen(desk.home.write("portrait.toml", "image.size = [3508, 4961]"));
    CHECK(document.size() == Size{255, 360});
    save_as(desk.session, desk.home / "again.toml");
    CHECK(load_scene(desk.home / "again.toml").subject.size == Size{3508, 4961});
    reopen("julia");
    CHECK(document.size() == Size{255, 360});
    reopen(desk.home / "window.toml");
    CHECK_FALSE(document.shape());
    paste(desk.session, "https://xaos.app?(formula 'mandel3)(view -0.2 1.1 0.05 0.05)");
    CHECK(document.scene().subject.fractal.power == 3);
}

TEST_CASE("what is saved goes on the shelf once, and comes back with its shape and its keyframes") {
    Desk desk;
    Session& session = desk.session;
    session.document.set_shape(Size{1, 1});
    session.timeline_shown = true;
    for (int times = 0; times < 2; ++times) {
        zoom_by(session, {100, 100}, 2);
        session.timeline.add(session.document.scene());
        REQUIRE(desk.until_sharp());
        save_as(session, desk.home / "loop.toml");
        REQUIRE(desk.until([&] { return !session.bookmarks.is_busy(); }));
    }
    const Scene saved = session.document.scene();
    REQUIRE(session.bookmarks.list().size() == 1);
    CHECK(subject_text(saved) == "Nebulabrot, 4.36× in");
    session.timeline.open({});
    session.document.open("", preset_scene("julia"), false);
    open(session, session.bookmarks.list()[0].path.string());
    REQUIRE(desk.until_idle());
    CHECK(session.document.title() == "loop");
    CHECK(session.document.scene() == saved);
    CHECK(session.timeline.animation().keyframes.size() == 2);
    CHECK(session.timeline.animation().size == Size{720, 720});
}

TEST_CASE("the hint is given once, and never again") {
    Desk desk;
    zoom_by(desk.session, {100, 50}, 8);
    REQUIRE(desk.until([&] { return !desk.session.owes_hint; }));
    CHECK_THAT(desk.last_notice(), ContainsSubstring("G flies"));
    CHECK_FALSE(Session({}, kDeskWindow).owes_hint);
}

TEST_CASE("a file of several places asks which") {
    Desk desk;
    const std::string file = BUDDHABROT_SOURCE_FOLDER "/tests/io/places/valley.par";
    open(desk.session, file);
    REQUIRE(desk.until([&] { return desk.session.choice.has_value(); }));
    open(desk.session, file + "#1");
    REQUIRE(desk.until_idle());
    CHECK(desk.session.document.view() == View{{-1.25275, -0.343}, 0.004, 30});
    CHECK_FALSE(desk.session.choice);
}

TEST_CASE("a glide ends exactly on its plane") {
    Desk desk;
    desk.session.tour.glide_to(view_of(NamedPlane::kOfC));
    REQUIRE(desk.until([&] { return !desk.session.tour.is_flying(); }));
    CHECK(desk.session.document.view() == view_of(NamedPlane::kOfC));
    desk.session.document.undo();
    CHECK_FALSE(desk.session.document.can_undo());
}

TEST_CASE("recent files come back newest first, each once") {
    const TempFolder folder;
    UserFiles files(folder / "state");
    for (const char* name : {"/a b/é.toml", "/c.png", "/a b/é.toml"}) files.add_recent(name);
    CHECK(UserFiles(folder / "state").recent() == std::vector<std::filesystem::path>{"/a b/é.toml", "/c.png"});
}

TEST_CASE("a file chooser lists folders first, and only the files that it can open") {
    const TempFolder folder;
    for (const char* name : {"b.TOML", "A.toml", "notes.txt", ".hidden.toml"}) folder.write(name, "");
    std::filesystem::create_directory(folder / "z");
    CHECK(list_folder(folder.path(), std::vector<std::string>{".toml"}) ==
          std::vector<FolderEntry>{{"z", true}, {"A.toml", false}, {"b.TOML", false}});
    use_home("/home/someone");
    CHECK(resolve_typed_path("/a/b", "../c.png") == "/a/c.png");
    CHECK(resolve_typed_path("/a/b", "~/art/") == "/home/someone/art");
}

}  // namespace
}  // namespace buddhabrot
