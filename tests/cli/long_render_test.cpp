// Checkpoints, signals and merging, with real processes.
#include <algorithm>
#include <chrono>
#include <csignal>
#include <thread>

#include "cli/workplace.hpp"
#include "io/checkpoint.hpp"
#include "support/catch.hpp"

using namespace buddhabrot;

TEST_CASE("a checkpoint is continued with fresh samples, even from the same seed") {
    const Workplace place;
    const std::string render = "render flat.toml --checkpoint a.ckpt --samples 1e6 --seed 1 --json";
    REQUIRE(place.run(render).status == 0);
    const Rendering first = read_checkpoint(place / "a.ckpt");
    const Outcome again = place.run(render + " --set look.exposure=2");
    CHECK(again["samples"] == 2e6);
    CHECK(again["new_samples"] == 1e6);
    const Rendering second = read_checkpoint(place / "a.ckpt");
    CHECK(second.streams == std::vector<SampleStream>{{1, 0}, {1, 1}});
    CHECK(second.scene.look.exposure == 2);
    CHECK(mean_of(second) == Approx(1).margin(0.01));
    // The same samples again would leave the picture as it was, but for rounding.
    float most_change = 0;
    for (std::size_t i = 0; i < first.estimate.density.values.size(); ++i) {
        most_change =
            std::max(most_change, std::abs(first.estimate.density.values[i] - second.estimate.density.values[i]));
    }
    CHECK(most_change > 1e-4);

    CHECK(place.run("render --checkpoint a.ckpt --samples 1e6 --json")["samples"] == 3e6);
}

TEST_CASE("a checkpoint as the source is exported or carried on, and never changed") {
    const Workplace place;
    REQUIRE(place.run("render small.toml -o a.ckpt -o a.npy --samples 1e5").status == 0);
    const std::string saved = place.read("a.ckpt");
    CHECK(place.run("render a.ckpt -o b.npy --set look.gamma=2 --json")["new_samples"] == 0);
    CHECK((place.read("b.npy") == place.read("a.npy")));
    CHECK(place.run("render a.ckpt -o b.ckpt --samples 1e5 --json")["samples"] == 2e5);
    const std::string branch = "render a.ckpt --checkpoint c.ckpt --samples 1e5 --json";
    CHECK(place.run(branch)["samples"] == 2e5);
    CHECK(place.run(branch)["samples"] == 3e5);
    check_refusal(place.run("render b.ckpt --checkpoint c.ckpt --samples 1"), "count twice");
    check_refusal(place.run("render a.ckpt -o ./a.ckpt --samples 1e5"), "never changed");
    check_refusal(place.run("render a.ckpt -o b.png --size 10x10"), "image.size is [48, 32], not [10, 10]");
    CHECK((place.read("a.ckpt") == saved));
}

TEST_CASE("a checkpoint of another subject, or a damaged one, is refused and left as it is") {
    const Workplace place;
    REQUIRE(place.run("render small.toml -o a.ckpt --samples 1e4").status == 0);
    const std::string whole = place.read("a.ckpt");
    check_refusal(place.run(kEndless + "--set layer.max_iterations=99"), "layer.1.max_iterations is 100, not 99");
    CHECK((place.read("a.ckpt") == whole));

    std::string flipped = whole;
    flipped[whole.size() - 100] ^= 1;
    for (const std::string& bad : {whole.substr(0, whole.size() / 2), flipped, std::string()}) {
        place.write("a.ckpt", bad);
        for (const std::string& command :
             {kEndless, std::string("render small.toml -o a.ckpt"), std::string("render a.ckpt -o a.png"),
              std::string("merge a.ckpt -o a.png")}) {
            check_refusal(place.run(command), "a.ckpt: the checkpoint is");
        }
        CHECK((place.read("a.ckpt") == bad));
    }
}

TEST_CASE("SIGINT, SIGTERM and SIGUSR1 save, then exit with a status that names them") {
    for (const auto& [number, status] :
         {std::pair{SIGINT, 130}, std::pair{SIGTERM, 143}, std::pair{SIGUSR1, 128 + SIGUSR1}}) {
        const Workplace place;
        Process render = place.start(kEndless + "--checkpoint-interval 0.1 -o b.ckpt -o a.png");
        REQUIRE(eventually([&] { return place.has("a.ckpt"); }));
        render.signal(number);
        CHECK(render.wait() == status);
        CHECK(place.has("a.png"));
        CHECK(mean_of(read_checkpoint(place / "b.ckpt")) > 0);
        CHECK((place.read("a.ckpt") == place.read("b.ckpt")));
    }
}

TEST_CASE("after SIGKILL at any moment, the checkpoint is whole and has lost nothing that it held") {
    const Workplace place;
    std::uint64_t samples = 0;
    for (int round = 0; round < 8; ++round) {
        // So large and so often that it is saving for much of the time.
        Process render = place.start(kEndless + "--size 1000x1000 --checkpoint-interval 0.001");
        REQUIRE(eventually([&] {
            return place.has("a.ckpt") && read_checkpoint_header(place / "a.ckpt").estimate.samples > samples;
        }));
        std::this_thread::sleep_for(std::chrono::milliseconds(13 * round));
        render.signal(SIGKILL);
        REQUIRE(render.wait() == -SIGKILL);
        const Estimate saved = read_checkpoint(place / "a.ckpt").estimate;
        CHECK(saved.samples > samples);
        samples = saved.samples;
    }
}

TEST_CASE("a checkpoint that one job has is refused to others, by any name, until that job ends or is killed") {
    const Workplace place;
    std::filesystem::create_symlink("a.ckpt", place / "link.ckpt");
    REQUIRE(place.run("render small.toml --samples 1e4 -o b.ckpt").status == 0);
    Process first = place.start(kEndless + "--checkpoint-interval 0.05");
    REQUIRE(eventually([&] { return place.has("a.ckpt"); }));
    const std::string second = "render small.toml --samples 1e4 ";
    for (const std::string& command : {second + "--checkpoint a.ckpt", second + "--checkpoint link.ckpt",
                                       second + "-o ./a.ckpt", std::string("merge b.ckpt -o a.ckpt")}) {
        check_refusal(place.run(command), ".ckpt is in use by another job");
    }
    CHECK(place.run("render a.ckpt -o a.png").status == 0);
    first.signal(SIGKILL);
    first.wait();
    CHECK(place.run(second + "--checkpoint a.ckpt -o a.ckpt").status == 0);
    CHECK_FALSE(place.has(".a.ckpt.lock"));
}

TEST_CASE("where a checkpoint cannot be locked, it is written with a warning") {
    const Workplace place;
    std::filesystem::create_directory(place / ".a.ckpt.lock");
    const Outcome outcome = place.run("render small.toml --samples 1e4 --checkpoint a.ckpt");
    CHECK(outcome.status == 0);
    CHECK_THAT(outcome.errors, ContainsSubstring("warning: cannot lock a.ckpt"));
    CHECK(place.has("a.ckpt"));
}

TEST_CASE("when a file cannot grow, as on a full disk, the last good one stays whole") {
    const Workplace place;
    const std::string render =
        "render small.toml --size 200x200 --samples 1e6 --checkpoint a.ckpt -o a.png -o a.exr -o a.npy";
    REQUIRE(place.run(render).status == 0);
    const std::vector<std::string> names = place.names();
    std::vector<std::string> before;
    before.reserve(names.size());
    for (const std::string& name : names) before.push_back(place.read(name));

    const Outcome outcome = place.run(render, {"prlimit", "--fsize=4000"});
    CHECK(outcome.status == 1);
    for (const std::string name : {"a.ckpt", "a.png", "a.exr", "a.npy"}) {
        CHECK_THAT(outcome.errors, ContainsSubstring("cannot write " + name));
    }
    REQUIRE(place.names() == names);
    for (std::size_t i = 0; i < names.size(); ++i) CHECK((place.read(names[i]) == before[i]));
}

TEST_CASE("merge weighs checkpoints by their work") {
    const Workplace place;
    // The reference sampler's samples are all worth the same, so the weights are known.
    const std::string render = "render small.toml --sampler reference ";
    place.run(render + "--samples 1e5 --seed 1 -o a.ckpt --set look.exposure=1");
    place.run(render + "--samples 3e5 --seed 2 -o b.ckpt");
    CHECK(place.run("merge a.ckpt b.ckpt -o sum.ckpt -o sum.png --json")["samples"] == 4e5);
    const Density::Values a = read_checkpoint(place / "a.ckpt").estimate.density.values;
    const Density::Values b = read_checkpoint(place / "b.ckpt").estimate.density.values;
    const Rendering sum = read_checkpoint(place / "sum.ckpt");
    CHECK(sum.scene.look.exposure == 1);
    for (std::size_t i = 0; i < a.size(); ++i) {
        REQUIRE(sum.estimate.density.values[i] == Approx(0.25 * a[i] + 0.75 * b[i]).epsilon(1e-5));
    }

    place.run(render + "--samples 10 --seed 2 -o same-seed.ckpt");
    place.run(render + "--samples 10 --seed 3 -o other.ckpt --set view.span=2");
    check_refusal(place.run("merge a.ckpt a.ckpt -o c.ckpt"), "count twice");
    check_refusal(place.run("merge sum.ckpt b.ckpt -o c.ckpt"), "sum.ckpt and b.ckpt hold the same samples");
    check_refusal(place.run("merge b.ckpt same-seed.ckpt -o c.ckpt"), "seed 2");
    check_refusal(place.run("merge a.ckpt other.ckpt -o c.ckpt"), "view.span is 2, not 3");
    CHECK_FALSE(place.has("c.ckpt"));
}
