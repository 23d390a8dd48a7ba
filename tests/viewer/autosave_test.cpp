#include "viewer/saving/autosave.hpp"

#include <thread>
#include "io/formats.hpp"
#include "scene/scene_text.hpp"
#include "support/catch.hpp"
#include "support/process.hpp"
#include "support/rendering.hpp"
#include "viewer/state/user_files.hpp"

namespace buddhabrot {
namespace {

Scene scene_of_span(double span) {
    Scene scene;
    scene.subject.view.span = span;
    return scene;
}

// The saving of one run of the viewer.
struct Keeper {
    explicit Keeper(const std::filesystem::path& folder) : store(folder) {}

    SavedWork offered() const { return open_saved_work(autosave.last_run().value_or("")); }
    double span_offered() const { return offered().opened.rendering.scene.subject.view.span; }
    void keep_span(double span) {
        // File times are as coarse as the kernel's tick.
        std::this_thread::sleep_for(std::chrono::milliseconds(15));
        autosave.finish({scene_of_span(span), {}, false, live});
    }

    Store store;
    TaskQueue tasks;
    Notices notices;
    LiveRender live{tasks};
    Autosave autosave{store, tasks, notices};
};

TEST_CASE("two viewers keep their own work, and the one that has ended is offered") {
    const TempFolder folder;
    std::optional<Keeper> first(folder.path());
    std::optional<Keeper> second(folder.path());
    first->keep_span(1);
    second->keep_span(2);
    first.reset();
    CHECK(Keeper(folder.path()).span_offered() == 1);
    second.reset();
    CHECK(Keeper(folder.path()).span_offered() == 2);
}

TEST_CASE("new work never replaces that which is on offer, and old work does not pile up") {
    const TempFolder folder;
    for (int run = 1; run <= 8; ++run) {
        Keeper keeper(folder.path());
        keeper.keep_span(run);
        if (run > 1) CHECK(keeper.span_offered() == run - 1);
    }
    CHECK(folder.names() == std::vector<std::string>{"work-1.toml", "work-2.toml", "work-3.toml"});
}

TEST_CASE("what 0.1.0 kept is offered, with its samples if they are of its scene") {
    const TempFolder folder;
    Rendering rendering = ramp_rendering({5, 3}, 2);
    write_output(folder / "last.ckpt", rendering);
    rendering.scene.look.exposure = 2;
    folder.write("last.toml", scene_to_text(rendering.scene));
    const Opened opened = Keeper(folder.path()).offered().opened;
    CHECK(opened.is_checkpoint);
    CHECK(opened.rendering.scene == rendering.scene);
    folder.write("last.toml", scene_to_text(scene_of_span(7)));
    CHECK(Keeper(folder.path()).span_offered() == 7);
}

TEST_CASE("a long render's samples are written while it goes on") {
    const TempFolder folder;
    Rendering rendering = ramp_rendering({5, 3}, 2);
    rendering.estimate.seconds = 3600;
    Keeper keeper(folder.path());
    LiveRender& live = keeper.live;
    live.continue_from(rendering);
    live.set_paused(false);
    const auto has_passed = [&](std::uint64_t samples) {
        return eventually([&] {
            keeper.tasks.deliver(keeper.notices);
            live.update(rendering.scene, {{5, 3}, 64});
            return live.status().samples > samples;
        });
    };
    REQUIRE(has_passed(rendering.estimate.samples));
    Autosave& autosave = keeper.autosave;
    REQUIRE(eventually([&] {
        keeper.tasks.deliver(keeper.notices);
        autosave.update({rendering.scene, {}, false, live}, 0);
        return !autosave.history().empty() && std::filesystem::exists(folder / "work-1.toml");
    }));
    const std::uint64_t saved = open_saved_work(folder / "work-1.toml").opened.rendering.estimate.samples;
    CHECK(saved > rendering.estimate.samples);
    CHECK(has_passed(saved));
}

TEST_CASE("a checkpoint that was only opened is kept with the scene, and not in the history") {
    const TempFolder folder;
    Rendering rendering = ramp_rendering({5, 3}, 2);
    rendering.estimate.seconds = 3600;
    Keeper keeper(folder.path());
    LiveRender& live = keeper.live;
    live.continue_from(rendering);
    Autosave& autosave = keeper.autosave;
    autosave.finish({rendering.scene, {}, false, live});
    CHECK(open_saved_work(folder / "work-1.toml").opened.rendering.estimate.samples == rendering.estimate.samples);
    CHECK(autosave.history().empty());
}

TEST_CASE("the scene and the history of e6e1f92 open") {
    const TempFolder folder;
    copy(BUDDHABROT_SOURCE_FOLDER "/tests/io/released/e6e1f92-unfinished/state/buddhabrot", folder.path(),
         std::filesystem::copy_options::recursive);
    const Keeper keeper(folder.path());
    CHECK(keeper.autosave.history().at(0).own_seconds == 3600);
    CHECK(keeper.offered().opened.rendering.estimate.seconds >= 3600);
    CHECK(keeper.offered().opened.rendering.scene.look.gamma == 0.7);
}

TEST_CASE("the state folder and the bookmarks of 5788ffa open") {
    const TempFolder folder;
    std::filesystem::copy(BUDDHABROT_SOURCE_FOLDER "/tests/io/released/5788ffa-viewer", folder.path(),
                          std::filesystem::copy_options::recursive);
    const UserFiles files(folder / "state");
    CHECK(files.recent().at(0).filename() == "long.ckpt");
    CHECK(files.has(kSightsHint));
    const SavedWork work = Keeper(folder / "state").offered();
    CHECK(work.opened.notes.empty());
    CHECK(work.opened.is_checkpoint);
    CHECK(work.opened.rendering.estimate.seconds > 60);
    CHECK(work.opened.rendering.estimate.density.size == Size{32, 18});
    CHECK(work.animation.value_or(Animation{}).keyframes.size() == 2);

    TaskQueue tasks;
    Bookmarks bookmarks(folder / "bookmarks", tasks);
    bookmarks.refresh();
    REQUIRE(bookmarks.list().size() == 1);
    CHECK(bookmark_name(bookmarks.list()[0].path).empty());
    CHECK(load_scene(bookmarks.list()[0].path) == work.opened.rendering.scene);
}

}  // namespace
}  // namespace buddhabrot
