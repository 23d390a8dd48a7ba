// What becomes of long renders and exports after a slip, a crash, a lost folder or a lack of memory.
#include <random>

#include "base/allowance.hpp"
#include "io/checkpoint.hpp"
#include "support/catch.hpp"
#include "support/faults/faults.hpp"
#include "viewer/support/desk.hpp"

namespace buddhabrot {
namespace {

// Makes the desk's render an hour old, and returns its samples once it has gone on from there.
std::uint64_t age_render(Desk& desk) {
    Rendering rendering{desk.session.document.scene(), desk.paused(), {{fresh_seed(), 0}}};
    rendering.estimate.seconds = 3600;
    const std::uint64_t samples = rendering.estimate.samples += 1'000'000'000'000;
    desk.session.live.continue_from(rendering);
    desk.session.live.set_paused(false);
    REQUIRE(desk.until([&] { return desk.session.live.status().samples > samples; }));
    return desk.session.live.status().samples;
}

const std::vector<KeptRender>& settled_history(Desk& desk) {
    desk.until([&] { return !desk.session.autosave.history().is_busy(); });
    return desk.session.autosave.history().list();
}

ImageExport small_export(const Desk& desk, const std::string& name) {
    ImageExport image{desk.session.document.scene(), desk.home / name, {}};
    image.scene.subject.size = {48, 32};
    image.scene.subject.layers = {{100}};
    std::filesystem::create_directories(image.path.parent_path());
    return image;
}

bool has_checkpoint(const ImageExport& image) {
    return std::filesystem::exists(image.path.parent_path() / checkpoint_of(image).name());
}

bool is_stuck(const Jobs& jobs) {
    return !jobs.running().empty() && !jobs.running()[0]->progress().unwritten.empty();
}

TEST_CASE("a long render outlasts a wheel step, a later long render and a restart, and Back counts its samples once") {
    Desk desk;
    Session& session = desk.session;
    const Subject first = session.document.scene().subject;
    const std::uint64_t samples = age_render(desk);
    zoom_by(session, {100, 100}, 1.2);
    session.document.settle();
    REQUIRE(desk.until_sharp());
    CHECK_THAT(desk.last_notice(), ContainsSubstring("is kept"));
    const std::uint64_t later_samples = age_render(desk);
    session.live.restart();
    REQUIRE(settled_history(desk).size() == 2);
    const KeptRender* kept = best_render_of(first, settled_history(desk));
    REQUIRE(kept != nullptr);
    CHECK(read_checkpoint(kept->checkpoint).estimate.samples >= samples);
    CHECK(read_png(kept->picture()).middle_brightness() > 10);
    CHECK(settled_history(desk)[0].header.estimate.samples >= later_samples);

    session.document.go_back();
    REQUIRE(desk.until_sharp());
    CHECK(session.live.status().samples >= samples);
    CHECK(session.live.status().samples < samples * 3 / 2);
}

TEST_CASE("a long render is on the disk while it goes on, and a later viewer that comes to its view finds it there") {
    Desk desk;
    const Scene scene = desk.session.document.scene();
    age_render(desk);
    // The opened hour was saved a moment ago, so the next save is a minute away.
    REQUIRE(eventually([&, now = clock_seconds()]() mutable {
        if (!desk.session.autosave.history().is_busy()) now += 3600;
        desk.session.autosave.update({scene, {}, false, desk.session.live}, now);
        return !desk.session.autosave.history().list().empty();
    }));
    desk.session.live.set_paused(true);
    const KeptRender kept = desk.session.autosave.history().list().at(0);

    ViewerOptions options;
    options.settings = {"view.span=1"};
    Session later(options, kDeskWindow);
    later.live.update(later.document.scene(), {kDeskWindow, 64});
    const Estimate found = later.live.capture(scene).rendering().estimate;
    CHECK(found.samples >= kept.header.estimate.samples);
    CHECK(found.weight >= kept.header.estimate.weight);
}

TEST_CASE("the history drops the oldest and cheapest first, but never the newest or the most valuable") {
    constexpr double kDay = 86'400;
    std::vector<KeptRender> renders{{"night", {}, 8 * 3600, 30 * kDay, 10},
                                    {"old minute", {}, 70, 2 * kDay, 10},
                                    {"minute", {}, 70, 100, 10},
                                    {"newest", {}, 61, 0, 10}};
    const auto dropped = [&](std::uintmax_t bytes) {
        std::vector<std::string> names;
        for (const KeptRender& render : surplus_renders(renders, bytes)) names.push_back(render.checkpoint);
        return names;
    };
    CHECK(dropped(40).empty());
    CHECK(dropped(30) == std::vector<std::string>{"old minute"});
    CHECK(dropped(0) == std::vector<std::string>{"minute", "old minute"});
    renders.resize(17, {"another", {}, 70, 200, 10});
    CHECK(dropped(1000) == std::vector<std::string>{"old minute"});
}

TEST_CASE("on quitting, a long render that the state folder does not take is saved elsewhere") {
    Desk desk;
    desk.home.write(".local/state/buddhabrot/history", "in the way");
    const std::uint64_t samples = age_render(desk);
    CHECK_THROWS_WITH(save_for_next_run(desk.session), ContainsSubstring("the render is saved in"));
    const std::vector<std::string> names = desk.home.names();
    const auto rescued =
        std::ranges::find_if(names, [](const std::string& name) { return name.starts_with("rescued-"); });
    REQUIRE(rescued != names.end());
    CHECK(read_checkpoint(desk.home / *rescued).estimate.samples >= samples);
}

TEST_CASE("when a snapshot or the autosave has no memory, the window says so and the samples are kept", "[faults]") {
    Desk desk;
    Session& session = desk.session;
    const std::uint64_t samples = age_render(desk);
    session.live.set_paused(true);
    settled_history(desk);
    {
        const FailingAllocations no_images(std::size_t{1} << 20);
        session.live.set_raw(true);
        CHECK(desk.until([&] { return desk.last_notice().find("the samples are kept") != std::string::npos; }));
        CHECK_THROWS_WITH(save_for_next_run(session), ContainsSubstring("out of memory"));
    }
    CHECK(desk.until([&] { return desk.snapshot.raw; }));
    save_for_next_run(session);
    CHECK(settled_history(desk).at(0).header.estimate.samples >= samples);
}

TEST_CASE("the status names a layer that has no light") {
    Desk desk({"layer.2.skip=1e6"});
    REQUIRE(desk.until_sharp());
    CHECK(desk.session.live.status().empty_layers == std::vector{1});
}

TEST_CASE("an export keeps a checkpoint, from which a later viewer goes on with what remains") {
    Desk desk;
    ImageExport image = small_export(desk, "my \"best\"/poster.ckpt");
    image.stop.samples = 1e17;
    image.pace = {0.01, 0.01};
    desk.session.jobs.export_image(image);
    REQUIRE(eventually([&] { return has_checkpoint(image); }));
    CHECK(Jobs().unfinished().empty());
    // It leaves what a crash would.
    desk.session.jobs.running().at(0)->cancel();
    desk.session.jobs.wind_up();

    Jobs later;
    REQUIRE(later.unfinished().size() == 1);
    ImageExport offered = later.unfinished()[0];
    CHECK(offered.stop.samples == image.stop.samples);
    offered.stop.samples = checkpoint_of(image).find().value_or(Rendering{}).estimate.samples + 1000;
    later.resume_export(offered);
    REQUIRE(eventually([&] { return !later.take_outcomes().empty(); }));
    const Rendering written = read_checkpoint(image.path);
    CHECK(written.scene.subject == image.scene.subject);
    CHECK(written.estimate.samples == offered.stop.samples);
    CHECK(written.streams.size() == 2);
    CHECK_FALSE(has_checkpoint(image));
    CHECK(later.unfinished().empty());
}

TEST_CASE("an unfinished export in parts is offered again, to go on with or to discard") {
    Desk desk;
    ImageExport image = small_export(desk, "poster.tif");
    image.stop.samples = 1e6;
    image.dpi = 240;
    // As if memory had been short when it began.
    PartedRender(PartedImage{image.scene, image.path, image.stop}).plan();
    { const ExportNote note(image); }
    Jobs later;
    REQUIRE(later.unfinished().size() == 1);
    CHECK(later.unfinished()[0].dpi == 240);
    const bool discards = GENERATE(true, false);
    if (discards) {
        later.dismiss_unfinished(true);
    } else {
        later.resume_export(later.unfinished()[0]);
        CHECK(later.count(Job::Kind::kPartsExport) == 1);
        REQUIRE(eventually([&] { return !later.take_outcomes().empty(); }));
    }
    CHECK(std::filesystem::exists(image.path) != discards);
    CHECK_FALSE(in_parts(image));
    CHECK(Jobs().unfinished().empty());
}

TEST_CASE("an export whose folder has gone asks for another place, and keeps its samples if the viewer ends first") {
    Desk desk;
    Jobs& jobs = desk.session.jobs;
    const ImageExport image = small_export(desk, "stick/poster.png");
    jobs.export_image(image);
    std::filesystem::remove(desk.home / "stick");
    jobs.running().at(0)->finish_early();
    REQUIRE(eventually([&] { return is_stuck(jobs); }));
    CHECK_THAT(jobs.running()[0]->progress().trouble, ContainsSubstring("cannot write"));
    if (GENERATE(true, false)) {
        jobs.redirect_export(desk.home / "other.png");
        REQUIRE(desk.until_idle());
        CHECK(read_png(desk.home / "other.png").middle_brightness() > 0);
        CHECK(jobs.unfinished().empty());
    } else {
        CHECK(jobs.wind_up().at(0).failed);
        REQUIRE(jobs.unfinished().size() == 1);
        CHECK(checkpoint_of(image).find());
        jobs.dismiss_unfinished(true);
        CHECK_FALSE(checkpoint_of(image).find());
        CHECK(Jobs().unfinished().empty());
    }
}

TEST_CASE("wherever an allocation fails, an export ends in a message, and its samples are on the disk", "[faults]") {
    const Desk desk;
    // With more threads, it would be a race how many allocations come before the first samples.
    const int threads = thread_count();
    choose_thread_count(1);
    int number = 0;
    // Returns the count of allocations, and checks the outcome if that many are sure to have drawn samples.
    const auto run = [&](const std::string& extension, std::uint64_t samples, long failing, long before_samples) {
        ImageExport image = small_export(desk, std::to_string(++number) + extension);
        image.stop.samples = samples;
        Jobs jobs;
        std::vector<JobOutcome> outcomes;
        const OneFailingAllocation fault(failing);
        jobs.export_image(image);
        REQUIRE(eventually([&] { return !(outcomes = jobs.take_outcomes()).empty() || is_stuck(jobs); }));
        if (outcomes.empty()) outcomes = jobs.wind_up();
        INFO("allocation " << failing << ": " << outcomes.at(0).message);
        const bool is_written = std::filesystem::exists(image.path);
        const bool is_whole = is_written && outcomes[0].message.find("early") == std::string::npos;
        CHECK((is_whole || outcomes[0].message.find("memory") != std::string::npos));
        if (!is_whole && failing > before_samples) CHECK(checkpoint_of(image).find());
        return OneFailingAllocation::count();
    };
    // So few that no counter overflows, which would allocate before they are in the film.
    constexpr std::uint64_t kSamples = 2000;
    const long all = run(".png", kSamples, -1, 0);
    const long before_samples = run(".npy", 1, -1, 0);
    REQUIRE(before_samples < all);
    std::mt19937 random(1);
    for (int round = 0; round < 8; ++round) {
        run(".png", kSamples, 1 + static_cast<long>(random()) % before_samples, before_samples);
        run(".png", kSamples, all - static_cast<long>(random()) % (all - before_samples), before_samples);
    }
    choose_thread_count(threads);
}

}  // namespace
}  // namespace buddhabrot
