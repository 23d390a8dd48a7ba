// What becomes of long renders and exports after a slip, a crash, a lost folder or a lack of memory.
#include <random>

#include "base/parallel.hpp"
#include "io/checkpoint.hpp"
#include "jobs/unfinished_work.hpp"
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

const std::vector<KeptWork>& settled_history(Desk& desk) {
    desk.until([&] { return !desk.session.autosave.is_writing_samples(); });
    return desk.session.autosave.history();
}

JobSpec small_export(const Desk& desk, const std::string& name) {
    JobSpec image{.scene = desk.session.document.scene(), .outputs = {desk.home / name}, .is_export = true};
    image.scene.subject.size = {48, 32};
    image.scene.subject.layers = {{100}};
    image.stop.seconds = 1e6;
    std::filesystem::create_directories(image.outputs[0].parent_path());
    return image;
}

std::filesystem::path checkpoint_of(const JobSpec& image) {
    const Store store;
    return UnfinishedWork(image, store).samples();
}

// The jobs of another viewer in the same home.
struct OtherViewer {
    // Until the export has ended, or waits for another place.
    bool await() {
        return eventually([&] {
            tasks.deliver(notices);
            return jobs.exporting() == nullptr || !jobs.exporting()->status().unwritten.empty();
        });
    }

    Store store;
    TaskQueue tasks;
    Notices notices;
    JobResult result;
    Jobs jobs{store, tasks, [this](const JobResult& ended) { result = ended; }};
};

TEST_CASE("a long render outlasts a wheel step, a later long render and a restart, and Back counts its samples once") {
    Desk desk;
    Session& session = desk.session;
    const Subject first = session.document.scene().subject;
    const std::uint64_t samples = age_render(desk);
    zoom_by(session, {100, 100}, 1.2);
    session.document.settle();
    REQUIRE(desk.until_sharp());
    REQUIRE(settled_history(desk).size() == 1);
    CHECK_THAT(desk.last_notice(), ContainsSubstring("is kept"));
    const std::uint64_t later_samples = age_render(desk);
    session.live.restart();
    REQUIRE(settled_history(desk).size() == 2);
    const KeptWork* kept = best_render_of(first, settled_history(desk));
    REQUIRE(kept != nullptr);
    CHECK(read_checkpoint(kept->path).estimate.samples >= samples);
    CHECK(read_png(kept->companion(".png")).middle_brightness() > 10);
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
        desk.session.tasks.deliver(desk.session.notices);
        if (!desk.session.autosave.is_writing_samples()) now += 3600;
        desk.session.autosave.update({scene, {}, false, desk.session.live}, now);
        return !desk.session.autosave.history().empty();
    }));
    desk.session.live.set_paused(true);
    const KeptWork kept = desk.session.autosave.history().at(0);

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
    std::vector<KeptWork> renders{{"night", {}, 8 * 3600, 30 * kDay, 10},
                                  {"old minute", {}, 70, 2 * kDay, 10},
                                  {"minute", {}, 70, 100, 10},
                                  {"newest", {}, 61, 0, 10}};
    const auto dropped = [&](std::uintmax_t bytes) {
        std::vector<std::string> names;
        for (const KeptWork& render : surplus(renders, 16, bytes)) names.push_back(render.path);
        return names;
    };
    CHECK(dropped(40).empty());
    CHECK(dropped(30) == std::vector<std::string>{"old minute"});
    CHECK(dropped(0) == std::vector<std::string>{"minute", "old minute"});
    renders.resize(17, {"another", {}, 70, 200, 10});
    CHECK(dropped(1000) == std::vector<std::string>{"old minute"});
}

TEST_CASE("on quitting or moving on, a long render that the state folder does not take is saved elsewhere") {
    Desk desk;
    desk.home.write(".local/state/buddhabrot/history", "in the way");
    const std::uint64_t samples = age_render(desk);
    if (GENERATE(true, false)) {
        CHECK_THROWS_WITH(save_for_next_run(desk.session), ContainsSubstring("the render is saved in"));
    } else {
        zoom_by(desk.session, {100, 100}, 1.2);
        desk.session.document.settle();
        CHECK(desk.until([&] {
            REQUIRE_THAT(desk.last_notice(), !ContainsSubstring("is kept"));
            return desk.last_notice().find("the render is saved in") != std::string::npos;
        }));
    }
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

TEST_CASE("the viewer does not save to a checkpoint that another job has") {
    Desk desk;
    const Lock other = try_lock(desk.home / "a.ckpt");
    CHECK_THROWS_WITH(save_as(desk.session, desk.home / "a.ckpt"), ContainsSubstring("in use by another job"));
}

TEST_CASE("an export keeps a checkpoint, from which a later viewer goes on with what remains") {
    Desk desk;
    JobSpec image = small_export(desk, "my \"best\"/poster.ckpt");
    image.save_interval = 0.01;
    desk.session.jobs.export_image(image);
    REQUIRE(eventually([&] { return !kept_in(image.outputs[0].parent_path(), "unfinished", ".ckpt").empty(); }));
    CHECK(OtherViewer().jobs.unfinished().empty());
    desk.session.jobs.exporting()->stop(StopReason::kCancel);
    desk.session.jobs.wind_up();

    OtherViewer later;
    REQUIRE(later.jobs.unfinished().size() == 1);
    JobSpec offered = later.jobs.unfinished()[0];
    CHECK(offered.stop == image.stop);
    offered.stop.samples = read_checkpoint(checkpoint_of(image)).estimate.samples + 1000;
    later.jobs.export_image(offered);
    REQUIRE(later.await());
    const Rendering written = read_checkpoint(image.outputs[0]);
    CHECK(written.scene.subject == image.scene.subject);
    CHECK(written.estimate.samples == offered.stop.samples);
    CHECK(written.streams.size() == 2);
    CHECK(checkpoint_of(image).empty());
    CHECK(later.jobs.unfinished().empty());
}

TEST_CASE("the export that e6e1f92 left unfinished is offered, and goes on from its samples") {
    const Desk desk;
    const std::filesystem::path left = BUDDHABROT_SOURCE_FOLDER "/tests/io/released/e6e1f92-unfinished";
    std::filesystem::create_directories(desk.home / ".local");
    copy(left / "state", desk.home / ".local/state", std::filesystem::copy_options::recursive);
    copy(left / "unfinished-export-d7ec889d.ckpt", desk.home.path());
    // Its output is /proc/self/cwd/export.png.
    const std::filesystem::path working_folder = std::filesystem::current_path();
    current_path(desk.home.path());
    OtherViewer viewer;
    REQUIRE(viewer.jobs.unfinished().size() == 1);
    CHECK(viewer.jobs.unfinished()[0].dpi == 300);
    viewer.jobs.resume_unfinished();
    viewer.jobs.exporting()->stop(StopReason::kFinish);
    REQUIRE(viewer.await());
    current_path(working_folder);
    const std::uint64_t seed = read_checkpoint(left / "unfinished-export-d7ec889d.ckpt").streams.at(0).seed;
    CHECK_THAT(desk.home.read("export.png"), ContainsSubstring("seed " + std::to_string(seed)));
    CHECK(viewer.jobs.unfinished().empty());
}

TEST_CASE("an unfinished export in parts is offered again, to go on with or to discard") {
    Desk desk;
    JobSpec image = small_export(desk, "poster.tif");
    image.stop = {.samples = 30'000'000};
    image.dpi = 240;
    image.least_parts = 8;
    const auto folders = [&] { return kept_in(desk.home.path(), "unfinished", ".parts"); };
    desk.session.jobs.export_image(image);
    REQUIRE(eventually([&] { return !folders().empty(); }));
    desk.session.jobs.wind_up();
    OtherViewer later;
    REQUIRE(later.jobs.unfinished().size() == 1);
    CHECK(later.jobs.unfinished()[0].dpi == 240);
    const bool discards = GENERATE(true, false);
    discards ? later.jobs.dismiss_unfinished(true) : later.jobs.resume_unfinished();
    REQUIRE(later.await());
    CHECK(exists(image.outputs[0]) != discards);
    CHECK(folders().empty());
    CHECK(OtherViewer().jobs.unfinished().empty());
}

TEST_CASE("an export whose folder has gone asks for another place, and keeps its samples if the viewer ends first") {
    const Desk desk;
    OtherViewer viewer;
    Jobs& jobs = viewer.jobs;
    const JobSpec image = small_export(desk, "stick/poster.png");
    jobs.export_image(image);
    std::filesystem::remove(desk.home / "stick");
    jobs.exporting()->stop(StopReason::kFinish);
    REQUIRE((viewer.await() && jobs.exporting() != nullptr));
    CHECK_THAT(jobs.exporting()->status().trouble, ContainsSubstring("cannot write"));
    if (GENERATE(true, false)) {
        jobs.exporting()->redirect(desk.home / "other.png");
        REQUIRE(eventually([&] { return viewer.await() && jobs.exporting() == nullptr; }));
        CHECK(read_png(desk.home / "other.png").middle_brightness() > 0);
        CHECK_THAT(viewer.result.message, ContainsSubstring("Saved ~/other.png"));
    } else {
        CHECK_FALSE(jobs.wind_up());
        REQUIRE(jobs.unfinished().size() == 1);
        CHECK_FALSE(checkpoint_of(image).empty());
        jobs.dismiss_unfinished(true);
    }
    CHECK(checkpoint_of(image).empty());
    CHECK(OtherViewer().jobs.unfinished().empty());
}

TEST_CASE("wherever an allocation fails, an export ends in a message, and its samples are on the disk", "[faults]") {
    const Desk desk;
    // With more threads, it would be a race how many allocations come before the first samples.
    const int threads = thread_count();
    choose_thread_count(1);
    int number = 0;
    // Returns the count of allocations, and checks the outcome if that many are sure to have drawn samples.
    const auto run = [&](const std::string& extension, std::uint64_t samples, long failing, long before_samples) {
        JobSpec image = small_export(desk, std::to_string(++number) + extension);
        image.stop = {.samples = samples};
        OtherViewer viewer;
        const OneFailingAllocation fault(failing);
        viewer.jobs.export_image(image);
        REQUIRE(viewer.await());
        viewer.jobs.wind_up();
        const std::string& message = viewer.result.message;
        INFO("allocation " << failing << ": " << message);
        const bool is_whole = exists(image.outputs[0]) && message.find("early") == std::string::npos;
        CHECK((is_whole || message.find("memory") != std::string::npos));
        if (!is_whole && failing > before_samples) CHECK_FALSE(checkpoint_of(image).empty());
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
