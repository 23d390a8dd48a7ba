// What becomes of a render that is killed, runs out of memory, or cannot write its outputs.
#include <algorithm>
#include <csignal>
#include <random>

#include "base/text.hpp"
#include "cli/workplace.hpp"
#include "io/checkpoint.hpp"
#include "io/source.hpp"
#include "jobs/job_spec.hpp"
#include "jobs/runner.hpp"
#include "jobs/store.hpp"
#include "scene/scene_text.hpp"
#include "support/faults/faults.hpp"

using namespace buddhabrot;

namespace {

// The first whose name starts so, or none.
std::filesystem::path file_in(const std::filesystem::path& folder, std::string_view start) {
    std::error_code missing;
    for (const std::filesystem::path& path : std::filesystem::directory_iterator(folder, missing)) {
        if (path.filename().string().starts_with(start)) return path;
    }
    return {};
}

std::filesystem::path await_unfinished(const std::filesystem::path& folder) {
    REQUIRE(eventually([&] { return !file_in(folder, "unfinished-").empty(); }));
    return file_in(folder, "unfinished-");
}

std::uint64_t samples_in(const std::filesystem::path& checkpoint) {
    return read_checkpoint(checkpoint).estimate.samples;
}

// Runs the command at the end of the message that has `before` ahead of it.
int run_advice(const Workplace& place, const std::string& errors, const std::string& before) {
    REQUIRE_THAT(errors, ContainsSubstring(before));
    const std::size_t start = errors.find(before) + before.size();
    const std::string command = errors.substr(start, errors.find('\n', start) - start);
    return place.run("", {"sh", "-c", "buddhabrot() { \"$0\" \"$@\"; }; " + command}).status;
}

std::vector<std::string> preloaded(const std::string& variable) {
    return {"env", "LD_PRELOAD=" BUDDHABROT_FAULTS, variable};
}

// So that the kill comes before the end on any machine: a software GPU is a hundred times slower.
const std::string kSlowly = " --device gpu";
const std::string kSavingOften = "render small.toml --checkpoint-interval 0.02 ";

}  // namespace

TEST_CASE("a render whose folder has gone is saved elsewhere, with the command that finishes it") {
    const Workplace place;
    std::filesystem::create_directory(place / "it's");
    Process render = place.start(kSavingOften + "--samples 1e17 --bit-depth 16 -o it's/a.png -o it's/a.npy -o b.png");
    await_unfinished(place / "it's");
    std::filesystem::rename(place / "it's", place / "moved");
    await_unfinished(place.home / ".local/state/buddhabrot");
    render.signal(SIGINT);
    CHECK(render.wait() == 1);
    const std::filesystem::path rescued = file_in(place.path(), "rescued-a-");
    CHECK_THAT(render.errors(), ContainsSubstring("cannot write it's/a.png") && ContainsSubstring(rescued.string()));
    std::filesystem::create_directory(place / "it's");
    CHECK(run_advice(place, render.errors(), "finish it with: ") == 0);
    // So the checkpoint is raw, though the picture had been denoised by then.
    CHECK((place.read("it's/a.png") == place.read("b.png")));
    CHECK(place.has("it's/a.npy"));
}

TEST_CASE("with no room for a checkpoint anywhere, the finished picture is saved where there is room") {
    const Workplace place;
    std::filesystem::create_directory(place / "out");
    Process render = place.start(kSavingOften + "--samples 1e17 -o out/a.png", {"prlimit", "--fsize=5000"});
    REQUIRE(eventually([&] { return render.errors().find("sampling goes on") != std::string::npos; }));
    std::filesystem::rename(place / "out", place / "moved");
    render.signal(SIGTERM);
    CHECK(render.wait() == 1);
    std::filesystem::create_directory(place / "out");
    CHECK(run_advice(place, render.errors(), "finish with: ") == 0);
    CHECK(load_scene(place / "out/a.png") == load_scene(place / "small.toml"));
}

TEST_CASE("after a kill, the same command goes on with what remains, and leaves nothing behind") {
    const Workplace place;
    const std::vector<std::string> names = place.names();
    const std::string command = "render flat.toml --checkpoint-interval 0.02 --samples 1e8 -o a.ckpt --json";
    Process render = place.start(command + kSlowly, kInSoftware);
    const std::filesystem::path unfinished = await_unfinished(place.path());
    render.signal(SIGKILL);
    REQUIRE(render.wait() == -SIGKILL);
    const auto saved = static_cast<double>(samples_in(unfinished));

    CHECK(place.run(command + " --samples 1e4")["samples"] == 1e4);
    const Outcome again = place.run(command + " --checkpoint-interval 100");
    CHECK_THAT(again.errors, ContainsSubstring(unfinished.filename().string()));
    CHECK(again["samples"] == 1e8);
    CHECK(again["new_samples"] == 1e8 - saved);
    CHECK(mean_of(read_checkpoint(place / "a.ckpt")) == Approx(1).margin(0.01));
    std::filesystem::remove(place / "a.ckpt");
    CHECK(place.names() == names);
    CHECK(place.home.names().empty());
}

TEST_CASE("neither saves on the way nor a kill change the bits of a seed and a count") {
    const Workplace place;
    const std::string command = "render small.toml --seed 1 --samples 20000001 ";
    REQUIRE(place.run(command + "-o whole.npy").status == 0);
    Process render = place.start(command + "--checkpoint-interval 0.001 -o a.npy" + kSlowly, kInSoftware);
    await_unfinished(place.path());
    render.signal(SIGKILL);
    REQUIRE(render.wait() == -SIGKILL);
    CHECK_THAT(place.run(command + "--checkpoint-interval 0.001 -o a.npy").errors,
               ContainsSubstring("add --checkpoint unfinished-a-"));
    CHECK((place.read("a.npy") == place.read("whole.npy")));
}

TEST_CASE("jobs with the same command keep their own work, and it is found when their folder has moved") {
    const Workplace place;
    std::filesystem::create_directory(place / "here");
    const std::string command = kSavingOften + "--samples 1e17 --threads 1 -o ";
    Process first = place.start(command + "here/a.npy");
    await_unfinished(place / "here");
    Process second = place.start(command + "here/a.npy");
    REQUIRE(eventually([&] { return kept_in(place / "here", "unfinished-", ".ckpt").size() == 2; }));
    for (Process* job : {&first, &second}) {
        job->signal(SIGTERM);
        CHECK(job->wait() == 143);
        CHECK_THAT(job->errors(),
                   ContainsSubstring("where the same command finds it") && !ContainsSubstring("earlier"));
    }
    std::filesystem::rename(place / "here", place / "there");
    const Process again = place.start(command + "there/a.npy");
    CHECK(eventually([&] { return again.errors().find("an earlier run") != std::string::npos; }));
}

TEST_CASE("a job's text reads back as that job, whatever its output is called and whatever fields it lacks") {
    JobSpec job{
        load_scene("phoenix"), {"/a \"b\"\\/c\nd\xe9.tif"}, {0.1, 7, 0.003}, UINT64_MAX, SamplerKind::kReference};
    job.source_streams = {{1, 2}, {3, 4}};
    job.other_scene = load_scene("julia");
    job.fade = 1.0 / 3;
    job.bits = 16;
    const JobSpec stored = parse_job(job_text(job)).value_or(JobSpec{});
    CHECK(makes_same_pixels(stored, job));
    job.seed = 1;
    CHECK_FALSE(draws_same_samples(stored, job));
    CHECK(makes_same_pixels(parse_job("view.span = 2\n# job: later \"1\"\n").value_or(job),
                            {scene_from_stored_text("view.span = 2", "")}));
}

TEST_CASE("long work in a checkpoint that is replaced is kept beside it, unless the new one contains it") {
    const Workplace place;
    REQUIRE(place.run("render small.toml --samples 1e5 --seed 1 -o night.ckpt").status == 0);
    REQUIRE(place.run("render small.toml --samples 1e4 --seed 2 -o other.ckpt").status == 0);
    Rendering night = read_checkpoint(place / "night.ckpt");
    night.estimate.seconds = 61;
    write_checkpoint(place / "night.ckpt", night);
    const std::string before = place.read("night.ckpt");
    const auto [command, loses] = GENERATE(table<std::string, bool>({
        {"render small.toml --samples 1e6 -o", true},
        {"render small.toml --samples 1e4 --seed 1 -o", true},
        {"render flat.toml --samples 1e6 --seed 1 -o", true},
        {"merge other.ckpt -o", true},
        {"merge other.ckpt night.ckpt -o", false},
        {"render --samples 1e4 --checkpoint", false},
    }));
    const Outcome outcome = place.run(command + " night.ckpt");
    INFO(command << ": " << outcome.errors);
    CHECK(outcome.status == 0);
    CHECK((place.read("night.ckpt") != before));
    const std::string kept = file_in(place.path(), "replaced-night-").filename();
    REQUIRE(kept.empty() != loses);
    if (loses) CHECK((place.read(kept) == before && outcome.errors.find(kept) != std::string::npos));
}

TEST_CASE("a render goes on past a warning that nobody reads") {
    const Workplace place;
    std::filesystem::create_directory(place / ".a.ckpt.lock");
    // The reader of the pipe has ended before the program starts.
    const std::string script = GENERATE("exec 2> >(:); wait $!; \"$0\" \"$@\"", "\"$0\" \"$@\" 2>&-");
    CHECK(place.run("render small.toml --samples 1e5 --checkpoint a.ckpt", {"bash", "-c", script}).status == 0);
    CHECK(samples_in(place / "a.ckpt") == 100'000);
}

TEST_CASE("the time is overrun where it would leave no picture") {
    const Workplace place;
    const std::string scene = GENERATE("--set fractal.source=edges --set fractal.edge_grid=2048", "--set view.span=0.2",
                                       "--set fractal.formula=z^2+c+0.1*conj(z)");
    const Outcome outcome = place.run("render small.toml --time 1e-6 -o a.npy --json " + scene);
    CHECK(outcome["samples"] >= 2e5);
    CHECK((outcome["noise"] > 0 && outcome["noise"] < 0.2));
}

TEST_CASE("while a sampler hangs, a stop saves what there is, and a later Ctrl-C ends the program", "[faults]") {
    const Workplace place;
    Process render = place.start("render small.toml --samples 1e17 --threads 1 --checkpoint a.ckpt",
                                 preloaded("HANGING_THREADS=100"));
    REQUIRE(eventually([&] { return render.errors().find(kHangMessage) != std::string::npos; }));
    render.signal(SIGINT);
    REQUIRE(eventually([&] { return place.has("a.ckpt"); }));
    CHECK(mean_of(read_checkpoint(place / "a.ckpt")) > 0);
    CHECK(render.running());
    REQUIRE(eventually([&] {
        render.signal(SIGINT);
        return !render.running();
    }));
    CHECK(render.wait() == 130);
}

TEST_CASE("saves take 2% of the time, within the bounds of their pace") {
    CHECK(SavePace{}.interval(0.1) == 120);
    CHECK(SavePace{}.interval(10) == 500);
    CHECK(SavePace{60, 300}.interval(10) == 300);
}

TEST_CASE("wherever an allocation fails, a render ends in a message, and its samples are on the disk", "[faults]") {
    const std::string scene = GENERATE("small.toml --samples 1e6", "zoom-rose --size 48x32 --samples 1e5");
    const auto count_allocations = [&](const std::string& flags) {
        const std::string errors = Workplace().run("render " + scene + flags, preloaded("FAILING_ALLOCATION=0")).errors;
        return std::stol(errors.substr(errors.rfind(' ')));
    };
    const std::string flags = " --threads 2 --seed 1 -o a.png -o a.exr";
    const long all = count_allocations(flags);
    // Such a run reaches its first samples in as many, and does little after.
    const long before_samples = count_allocations(" --threads 2 --seed 1 --samples 1 -o a.toml -o a.npy");
    REQUIRE(before_samples < all);
    const std::string command = "render " + scene + flags;
    std::mt19937 random(1);
    int rescues = 0;
    for (int round = 0; round < 16; ++round) {
        const bool is_late = round % 2 == 1;
        const long failing = is_late ? before_samples + static_cast<long>(random()) % (all - before_samples)
                                     : 1 + static_cast<long>(random()) % before_samples;
        const Workplace place;
        const Outcome outcome = place.run(command, preloaded("FAILING_ALLOCATION=" + std::to_string(failing)));
        INFO("allocation " << failing << " of " << all << ": " << outcome.errors);
        REQUIRE((outcome.status == 0 || outcome.status == 1));
        if (outcome.status == 1) CHECK_THAT(outcome.errors, ContainsSubstring("buddhabrot: "));
        if (!is_late || (place.has("a.png") && place.has("a.exr") && file_in(place.path(), "unfinished-").empty()))
            continue;
        const std::filesystem::path rescued = file_in(place.path(), "rescued-");
        CHECK(samples_in(rescued.empty() ? file_in(place.path(), "unfinished-") : rescued) > 0);
        ++rescues;
    }
    CHECK(rescues > 0);
}

TEST_CASE("on NFS, another user's lock is respected and left in place, and an abandoned one is taken over",
          "[faults]") {
    const Workplace place;
    Process first = place.start(kEndless + "--checkpoint-interval 0.05");
    REQUIRE(eventually([&] { return place.has("a.ckpt"); }));
    const std::string second = "render small.toml --samples 1e4 --checkpoint a.ckpt -q";
    check_refusal(place.run(second, preloaded("FOREIGN_NFS_LOCKS=1")), "in use by another job");
    REQUIRE(place.has(".a.ckpt.lock"));
    CHECK(std::filesystem::status(place / ".a.ckpt.lock").permissions() == std::filesystem::perms{0666});
    first.signal(SIGKILL);
    first.wait();
    CHECK(place.run(second, preloaded("FOREIGN_NFS_LOCKS=1")).errors.empty());
    CHECK_FALSE(place.has(".a.ckpt.lock"));
}
