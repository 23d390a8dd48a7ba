// Images that are rendered in parts.
#include <csignal>

#include "cli/workplace.hpp"
#include "io/checkpoint.hpp"
#include "io/source.hpp"
#include "jobs/store.hpp"
#include "support/tiff_page.hpp"

using namespace buddhabrot;

namespace {

// The largest difference between the means of two pictures over 8×8 pixels, in levels.
double worst_block(const TiffPage<>& first, const TiffPage<>& second) {
    double worst = 0;
    for (int top = 0; top + 8 <= first.size.height; top += 4) {
        for (int left = 0; left + 8 <= first.size.width; left += 4) {
            double sum = 0;
            for (int i = 0; i < 64; ++i)
                sum += first.at(left + i % 8, top + i / 8) - second.at(left + i % 8, top + i / 8);
            worst = std::max(worst, std::abs(sum) / 64);
        }
    }
    return worst;
}

}  // namespace

TEST_CASE("an image in parts is the image that is rendered whole, wherever its mirror line lies") {
    const Workplace place;
    // Through a pixel, left of the middle, level, and not along the pixels at all.
    const std::string view = GENERATE("--size 121x90", "--size 120x90 --set view.center=-0.4,0.5",
                                      "--size 120x90 --set view.rotation=0 --set view.center=-0.4,0.5",
                                      "--size 120x90 --set view.rotation=30 --set look.curve=equalize",
                                      "--size 120x90 --set look.glow=1 --set look.glow_radius=0.1");
    const std::string render = "render small.toml --seed 1 --json " + view;
    REQUIRE(place.run(render + " --samples 3e6 -o whole.tif")["parts"] == 1);
    const Outcome outcome = place.run(render + " --samples 2e7 --parts 8 -o parts.tif");
    REQUIRE(outcome["parts"] >= 4);
    CHECK(outcome["samples"] == Approx(2e7).epsilon(0.1));
    CHECK(worst_block(TiffPage(place / "whole.tif"), TiffPage(place / "parts.tif")) < 6);
    CHECK(place.names().size() == 5);
}

TEST_CASE("parts have the grain of the whole image's noise, also where they overlap") {
    const Workplace place;
    const Outcome outcome = place.run(
        "render flat.toml --size 400x200 --set view.span=1 --set view.rotation=10 --set look.denoise=0 --set "
        "look.curve=linear "
        "--set layer.levels=0,2 --sampler reference --seed 1 --samples 1e7 --parts 2 -o a.tif --json");
    const TiffPage picture(place / "a.tif");
    const auto grain = [&](int left, int width) {
        double squares = 0;
        for (int column = left; column < left + width; ++column) {
            for (int row = 1; row < 200; ++row)
                squares += std::pow(picture.at(column, row) - picture.at(column, row - 1), 2);
        }
        return std::sqrt(squares / width);
    };
    CHECK(grain(0, 180) == Approx(grain(220, 180)).epsilon(0.1));
    CHECK(grain(196, 8) == Approx(grain(0, 400)).epsilon(0.1));
    // Each part's samples are spread evenly over an area of 16, so a pixel gets this many.
    const double hits = outcome["samples"] / 2 / 16 / 200 / 200;
    CHECK(outcome["noise"] == Approx(1 / std::sqrt(hits)).epsilon(0.1));
}

TEST_CASE("a killed render in parts goes on from the parts that are done, to the same bits on any threads") {
    const Workplace place;
    const std::string render = "render small.toml --size 200x200 --seed 1 --samples 3e7 --parts 12 --bit-depth 16 -o ";
    Process killed = place.start(render + "a.tif --threads 1");
    REQUIRE(eventually([&] {
        return std::ranges::any_of(place.names(), [&](const std::string& name) { return place.has(name + "/part-4"); });
    }));
    killed.signal(SIGKILL);
    killed.wait();
    const Outcome outcome = place.run(render + "a.tif");
    CHECK_THAT(outcome.errors, ContainsSubstring(" of 6 parts in unfinished-a-") && !ContainsSubstring("left 0 of"));
    REQUIRE(place.run(render + "b.tif --threads 3").status == 0);
    CHECK((place.read("a.tif") == place.read("b.tif")));
    CHECK(place.names().size() == 5);
}

TEST_CASE("a long part is saved when it is stopped, and continued") {
    const Workplace place;
    const std::string render = "render small.toml --time 1e6 --parts 4 --checkpoint-interval 0.01 -o a.tif";
    const auto saved_runs = [&] {
        for (const auto& entry : std::filesystem::recursive_directory_iterator(place.path())) {
            const std::string name = entry.path().filename();
            if (name.starts_with("part-") && name.ends_with(".ckpt"))
                return read_checkpoint_header(entry).streams.size();
        }
        return std::size_t{0};
    };
    for (const std::size_t runs : {1, 2}) {
        Process process = place.start(render);
        REQUIRE(eventually([&] { return saved_runs() == runs; }));
        process.signal(SIGTERM);
        CHECK(process.wait() == 143);
        CHECK_THAT(process.errors(), ContainsSubstring("the work so far is in unfinished-a-"));
    }
    CHECK_FALSE(place.has("a.tif"));
}

TEST_CASE("a render in parts samples on when its folder takes nothing, and a second one is refused") {
    const Workplace place;
    const std::string render = "render small.toml --time 3 --parts 4 --checkpoint-interval 0.01 -o a.tif";
    Process process = place.start(render);
    const auto folders = [&] { return kept_in(place.path(), "unfinished-", ".parts"); };
    REQUIRE(eventually([&] { return !folders().empty() && exists(folders()[0].path / "plan"); }));
    process.signal(SIGSTOP);
    check_refusal(place.run(render), "a.tif is in use by another job");
    for (const char* name : {"part-1", "part-1.ckpt", "part-2", "part-2.ckpt"}) {
        remove(folders()[0].path / name);
        create_directories(folders()[0].path / name / "in the way");
    }
    process.signal(SIGCONT);
    CHECK(process.wait() == 0);
    CHECK_THAT(process.errors(), ContainsSubstring("no checkpoint was saved") && ContainsSubstring("keep the part"));
    CHECK(TiffPage(place / "a.tif").at(24, 16) > 0);
    CHECK(place.names().size() == 4);
}

TEST_CASE("a TIFF that memory cannot hold is rendered in parts with no flag, and goes on from them once it would fit") {
    const Workplace place;
    const std::string render =
        "render flat.toml --size 3000x3000 --set view.span=0.5 --set look.denoise=0 --samples 1e5 --threads 1 -o a.tif "
        "--json";
    Process killed = place.start(render, {"prlimit", "--as=400000000"});
    REQUIRE(eventually([&] {
        return std::ranges::any_of(place.names(), [&](const std::string& name) { return place.has(name + "/plan"); });
    }));
    killed.signal(SIGKILL);
    killed.wait();
    const Outcome outcome = place.run(render);
    CHECK_THAT(outcome.errors, ContainsSubstring("an earlier run"));
    CHECK(outcome["parts"] > 1);
    CHECK(place.run("render a.tif -o a.toml --json")["width"] == 3000);
}
