// --device, on drivers that work and on drivers that do not.
#include <dlfcn.h>

#include <algorithm>
#include <csignal>
#include "base/system/graphics.hpp"
#include "base/system/process.hpp"
#include "cli/workplace.hpp"
#include "io/checkpoint.hpp"

using namespace buddhabrot;

namespace {

std::vector<std::string> with_fault(const std::string& fault, int at_flush = 0) {
    Dl_info real{};
    dladdr(load_symbol("libEGL.so.1", "eglGetProcAddress"), &real);
    return {"env",
            std::string("LD_LIBRARY_PATH=") + BUDDHABROT_FAULTY_DRIVER,
            std::string("REAL_EGL=") + real.dli_fname,
            "FAULT=" + fault,
            "AT=" + std::to_string(at_flush),
            "LIBGL_ALWAYS_SOFTWARE=1",
            kOnlyMesa};
}

const std::string kFlatOn = "render flat.toml --size 64x64 --seed 1 --json -o a.ckpt --samples 3e6 --device ";

}  // namespace

TEST_CASE("the GPU needs no display, and its work is continued, merged and animated like any other") {
    const Workplace place;
    const Outcome first = place.run("render flat.toml --samples 1e5 --device GPU --checkpoint a.ckpt --json");
    CHECK(first["gpu_samples"] == 1e5);
    CHECK(first["noise"] > 0);
    CHECK(place.run("render --samples 1e5 --checkpoint a.ckpt --json")["gpu_samples"] == 0);
    CHECK_THAT(place.run("render flat.toml --samples 1e5 --device both -o b.ckpt").errors,
               ContainsSubstring("OpenGL 4."));
    const Outcome parts =
        place.run("render flat.toml --size 600x600 --parts 4 --samples 1e5 --device gpu -o a.tif --json");
    CHECK(parts["parts"] > 1);
    CHECK(parts["gpu_samples"] == parts["new_samples"]);
    CHECK(place.run("merge a.ckpt b.ckpt -o c.ckpt --json")["samples"] == 3e5);
    CHECK(mean_of(read_checkpoint(place / "c.ckpt")) == Approx(1).margin(0.01));
    CHECK(place.run("animate animation.toml --device gpu -o %d.png --json")["done"] == 6);
    CHECK(place.run("animate animation.toml --device gpu -o x%d.png", with_fault("old")).status == 1);
}

TEST_CASE("what the GPU cannot do is refused under gpu, and done with one warning under both") {
    const Workplace place;
    const std::string zoom = " --set view.span=0.001 --samples 1e4 --device ";
    check_refusal(place.run("render small.toml -o a.npy --device tpu"), "cpu, gpu, both or auto");
    check_refusal(place.run("render small.toml -o a.npy --device gpu --sampler reference"), "only on the CPU");
    check_refusal(place.run("render small.toml -o a.npy" + zoom + "gpu"), "zoom");
    check_refusal(place.run("animate animation.toml -o %d.png" + zoom + "gpu"), "zoom");
    check_refusal(place.run("render small.toml -o a.npy --size 1024x1024 --device gpu", with_fault("small")), "1 MiB");
    CHECK_FALSE(place.has("a.npy"));
    const Outcome animation = place.run("animate animation.toml -q -o %d.png" + zoom + "both");
    CHECK(animation.status == 0);
    CHECK_THAT(animation.errors, ContainsSubstring("on the CPU alone: a zoom"));
    CHECK(std::ranges::count(animation.errors, '\n') == 1);
}

TEST_CASE("a driver that is missing, old or wrong is named and not used") {
    const Workplace place;
    place.write("libEGL.so.1", "");
    const std::vector<std::pair<std::vector<std::string>, std::string>> drivers{
        {{"env", "LD_LIBRARY_PATH=" + place.path().string()}, "no usable OpenGL 4.3"},
        {with_fault("old"), "no usable OpenGL 4.3"},
        {with_fault("compiler"), "cannot compile"},
        {with_fault("wrong"), "failed the self-check"}};
    for (const auto& [driver, cause] : drivers) {
        CAPTURE(cause);
        const Outcome alone = place.run(kFlatOn + "gpu", driver);
        CHECK(alone.status == 1);
        CHECK_THAT(alone.errors, ContainsSubstring(cause));
        CHECK_THAT(alone.errors, ContainsSubstring("OpenGL 4."));
        const Outcome both = place.run(kFlatOn + "both", driver);
        CHECK(both.status == 0);
        CHECK(both["gpu_samples"] == 0);
        CHECK_THAT(both.errors, ContainsSubstring(cause));
        CHECK(place.run(kFlatOn + "cpu", driver).errors.empty());
    }
}

TEST_CASE("a driver whose Newton's method drops escaping orbits fails the self-check") {
    const Workplace place;
    const std::string render = "render small.toml --set layer.max_iterations=1e4 --samples 1e3 --device gpu -o a.npy";
    CHECK_THAT(place.run(render, with_fault("proofs")).errors, ContainsSubstring("failed the self-check"));
    CHECK(place.run(render).status == 0);
}

TEST_CASE("counts are read through a copy, also those of a plane that takes several") {
    const Workplace place;
    const std::string render =
        "render flat.toml --size 1500x1500 --set view.rotation=1 --seed 1 --samples 2e4 -q --device ";
    CHECK_THAT(place.run(render + "gpu -o gpu.ckpt", with_fault("none")).errors, !ContainsSubstring("host memory"));
    REQUIRE(place.run(render + "cpu -o cpu.ckpt").status == 0);
    const Density gpu = read_checkpoint(place / "gpu.ckpt").estimate.density;
    const Density cpu = read_checkpoint(place / "cpu.ckpt").estimate.density;
    const auto light_of = [](const Density& density, int first_row) {
        const float* const first = density.row(0, first_row).data();
        return std::accumulate(first, first + Size{1500, 50}.pixels(), 0.0);
    };
    for (const int row : {0, 1450}) CHECK(light_of(gpu, row) == Approx(light_of(cpu, row)).epsilon(0.01));
}

TEST_CASE("of two GPUs the discrete one is used, unless DRI_PRIME or --gpu says otherwise") {
    const Workplace place;
    std::vector<std::string> laptop = with_fault("two");
    laptop.insert(laptop.begin() + 1, "--unset=DRI_PRIME");
    CHECK_THAT(place.run("gpus", laptop).output,
               ContainsSubstring("1  Discrete, ") && ContainsSubstring("2  Integrated, "));
    const std::string render = "render flat.toml --samples 1e3 -o a.npy --device both";
    CHECK_THAT(place.run(render, laptop).errors, ContainsSubstring("on Discrete") && !ContainsSubstring("warning"));
    laptop.emplace_back("DRI_PRIME=0");
    CHECK_THAT(place.run(render, laptop).errors, ContainsSubstring("on Mesa's choice"));
    CHECK_THAT(place.run(render + " --gpu 2", laptop).errors, ContainsSubstring("on Integrated"));
    check_refusal(place.run(render + " --gpu 3", laptop), "there is no GPU 3");
}

TEST_CASE("by default a GPU joins in, unless it is software or wrong, or the bits have to repeat") {
    const Workplace place;
    std::vector<std::string> laptop = with_fault("two");
    laptop.insert(laptop.begin() + 1, "--unset=DRI_PRIME");
    const std::string render = "render flat.toml --size 64x64 --json -o a.ckpt ";
    // It is checked while the CPU samples, which on a busy machine takes long.
    double seconds = 2;
    while (seconds < 60 && place.run(render + "--time " + std::to_string(seconds), laptop)["gpu_samples"] == 0)
        seconds *= 2;
    REQUIRE(seconds < 60);
    CHECK(mean_of(read_checkpoint(place / "a.ckpt")) == Approx(1).margin(0.002));

    const auto check_cpu_alone = [&](const std::string& flags, const std::vector<std::string>& driver) {
        const Outcome outcome = place.run(render + flags + " --time " + std::to_string(seconds), driver);
        CHECK(outcome.status == 0);
        CHECK(outcome["gpu_samples"] == 0);
        CHECK_THAT(outcome.errors, !ContainsSubstring("warning") && !ContainsSubstring("OpenGL"));
    };
    check_cpu_alone("--samples 1e15", laptop);
    std::vector<std::string> locked = with_fault("locked");
    check_cpu_alone("", locked);
    laptop.emplace_back("FAULT=two wrong");
    check_cpu_alone("", laptop);
}

TEST_CASE("discrete GPUs of AMD and Intel rank above integrated ones") {
    const TempFolder sys;
    const auto device = [&](const std::string& address, const char* vendor, const char* memory) {
        sys.write(address + "/vendor", vendor);
        if (memory != nullptr) sys.write(address + "/mem_info_vram_total", memory);
        return dedicated_memory(sys / address);
    };
    const std::uint64_t integrated =
        std::max(device("0000:00:02.0", "0x8086\n", nullptr), device("0000:05:00.0", "0x1002\n", "536870912\n"));
    CHECK(device("0000:03:00.0", "0x1002\n", "8573157376\n") > integrated);
    CHECK(device("0000:04:00.0", "0x8086\n", nullptr) > integrated);
}

TEST_CASE("a software renderer is warned of once, with the GPU that it stands in for") {
    const Workplace place;
    const Outcome both = place.run("animate animation.toml -q --frames 0:2 -o %d.png --device both", kInSoftware);
    CHECK_THAT(both.errors, ContainsSubstring("is a software renderer"));
    CHECK(std::ranges::count(both.errors, '\n') == 1);
    std::vector<std::string> locked = with_fault("locked");
    locked.insert(locked.begin() + 1, "--unset=DRI_PRIME");
    CHECK_THAT(
        place.run("render flat.toml --samples 1e3 -q -o a.npy --device gpu", locked).errors,
        ContainsSubstring("is a software renderer") && ContainsSubstring("/dev/dri/card7: the driver does not start"));
}

TEST_CASE("the check of a GPU finds light that is lost only beyond the reach of the self-check") {
    const Workplace place;
    Process check = place.start("gpus --check --time 1", with_fault("late"));
    CHECK(eventually([&] { return check.output().find("nebulabrot      WRONG") != std::string::npos; }));
}

TEST_CASE("a lost context is replaced, and not even the long orbits in flight are lost") {
    const Workplace place;
    const std::string render =
        "render small.toml --set fractal.region=[0.2500000001,0,0.25000001,0] --set layer.max_iterations=1e6 "
        "--size 64x64 --seed 1 --samples 16 --device gpu -o ";
    REQUIRE(place.run(render + "whole.npy").status == 0);
    for (const auto& driver :
         {with_fault("once", 1), with_fault("once", 4), with_fault("once", 5), with_fault("silent")}) {
        const Outcome outcome = place.run(render + "again.npy", driver);
        CHECK(outcome.status == 0);
        CHECK(place.read("again.npy") == place.read("whole.npy"));
    }
}

TEST_CASE("when the GPU is gone for good, gpu saves what it has and both goes on") {
    const Workplace place;
    const auto driver = with_fault(GENERATE("gone", "always"), 2);
    const Outcome alone = place.run(kFlatOn + "gpu", driver);
    CHECK(alone.status == 1);
    CHECK_THAT(alone.errors, ContainsSubstring("the work so far"));
    CHECK(alone["samples"] < 3e6);
    CHECK(mean_of(read_checkpoint(place / "a.ckpt")) == Approx(1).margin(0.02));

    Process both = place.start("render flat.toml --size 64x64 --samples 1e17 --device both -o b.ckpt", driver);
    CHECK(eventually([&] { return both.errors().find("on the CPU alone") != std::string::npos; }));
    CHECK(both.running());
    both.signal(SIGTERM);
    CHECK(both.wait() == 143);
    CHECK(mean_of(read_checkpoint(place / "b.ckpt")) == Approx(1).margin(0.002));
}
