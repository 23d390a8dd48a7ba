// Launchers, MPI, and how much of the machine the program takes.
#include <algorithm>
#include <csignal>
#include <fstream>

#include <sched.h>
#include "base/system/resources.hpp"
#include "cli/workplace.hpp"
#include "io/checkpoint.hpp"

using namespace buddhabrot;

namespace {

std::vector<std::string> task_of_srun(int rank) {
    return {"env", "SLURM_STEP_NUM_TASKS=2", "SLURM_NTASKS=2", "SLURM_PROCID=" + std::to_string(rank)};
}

}  // namespace

TEST_CASE("the threads follow the flag, then OMP_NUM_THREADS, then the affinity mask") {
    const Workplace place;
    const std::string render = "render small.toml --samples 1e4 -o a.npy --json";
    CHECK(place.run(render + " --threads 5", {"env", "OMP_NUM_THREADS=3"})["threads"] == 5);
    CHECK(place.run(render, {"env", "OMP_NUM_THREADS=3,2"})["threads"] == 3);
    const std::string core = std::to_string(sched_getcpu());
    CHECK(place.run(render, {"env", "-u", "OMP_NUM_THREADS", "taskset", "-c", core})["threads"] == 1);
}

TEST_CASE("the flag --threads also binds denoising, developing, the boundary and EXR writing") {
    const Workplace place;
    Process render = place.start(
        "render small.toml --size 1500x1500 --samples 1e5 --set look.boundary=true --threads 1 -o a.png -o a.exr",
        {"env", "OMP_NUM_THREADS=8"});
    int most = 0;
    while (render.running()) {
        std::ifstream status("/proc/" + std::to_string(render.id()) + "/status");
        int threads = 0;
        for (std::string word; status >> word && word != "Threads:";) continue;
        if (status >> threads) most = std::max(most, threads);
    }
    REQUIRE(render.wait() == 0);
    // The main thread waits for the one that samples.
    CHECK((most == 1 || most == 2));
}

TEST_CASE("the limits of a control group are the lowest on the way to its root, in either version") {
    const TempFolder root;
    const auto write = [&](const std::string& name, const std::string& text) {
        std::filesystem::create_directories((root / name).parent_path());
        root.write(name, text);
    };
    write("proc/self/cgroup", "0::/job/step\n");
    write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
    write("sys/fs/cgroup/job/step/memory.max", "max\n");
    CHECK(control_group_limits(root.path()).cores == HUGE_VAL);
    CHECK(control_group_limits(root.path()).memory_bytes == SIZE_MAX);
    write("sys/fs/cgroup/job/cpu.max", "250000 100000\n");
    write("sys/fs/cgroup/memory.max", "4096\n");
    CHECK(control_group_limits(root.path()).cores == 2.5);
    CHECK(control_group_limits(root.path()).memory_bytes == 4096);

    write("proc/self/cgroup", "4:memory:/a\n2:cpu,cpuacct:/b\n");
    write("sys/fs/cgroup/memory/a/memory.limit_in_bytes", "8192\n");
    write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
    write("sys/fs/cgroup/cpu,cpuacct/b/cpu.cfs_quota_us", "50000\n");
    write("sys/fs/cgroup/cpu,cpuacct/b/cpu.cfs_period_us", "100000\n");
    CHECK(control_group_limits(root.path()).cores == 0.5);
    CHECK(control_group_limits(root.path()).memory_bytes == 8192);
}

TEST_CASE("tasks of srun that MPI cannot join are refused with the way out, and a batch script is not") {
    const Workplace place;
    const std::string render = "render small.toml --samples 1e4 -o a.npy";
    check_refusal(place.run(render, task_of_srun(0)), "--independent");
    check_refusal(place.run("animate animation.toml -o %d.png", task_of_srun(1)), "--mpi=pmix");
    CHECK_FALSE(place.has("a.npy"));
    CHECK(place.run(render, {"env", "SLURM_NTASKS=2", "SLURM_PROCID=0"}).status == 0);
    CHECK(place.run("animate animation.toml -o %d.png --frames 2:3", task_of_srun(1)).status == 0);
}

TEST_CASE("independent tasks write files of their own, which merge though they had one seed") {
    const Workplace place;
    for (const int rank : {0, 1, 1}) {
        const std::string render = "render flat.toml --independent --seed 1 --samples 1e5 --checkpoint {rank}.ckpt";
        REQUIRE(place.run(render, task_of_srun(rank)).status == 0);
    }
    CHECK(place.run("merge 0.ckpt 1.ckpt -o a.npy --json")["samples"] == 3e5);
}

#ifdef BUDDHABROT_MPIEXEC
namespace {

std::vector<std::string> ranks(int count) {
    return {
        "env", "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1", BUDDHABROT_MPIEXEC, "--oversubscribe",
        "-n",  std::to_string(count)};
}

}  // namespace

TEST_CASE("MPI ranks share one render, which another number of ranks continues") {
    const Workplace place;
    const std::string render = "render flat.toml --checkpoint a.ckpt --samples 1000001 --json";
    std::uint64_t samples = 0;
    for (const int count : {2, 3, 1}) {
        const Outcome outcome = place.run(render, ranks(count));
        INFO(outcome.errors);
        REQUIRE(outcome.status == 0);
        CHECK(std::count(outcome.output.begin(), outcome.output.end(), '\n') == 1);
        const Rendering saved = read_checkpoint(place / "a.ckpt");
        samples += 1'000'001;
        CHECK(saved.estimate.samples == samples);
        CHECK(mean_of(saved) == Approx(1).margin(0.01));
    }
}

TEST_CASE("MPI ranks share the parts of an image") {
    const Workplace place;
    const Outcome outcome = place.run("render small.toml --parts 8 --samples 4e6 -o a.tif --json", ranks(2));
    CHECK(outcome["parts"] == 4);
    CHECK(outcome["samples"] == Approx(4e6).epsilon(0.1));
    CHECK(place.has("a.tif"));
}

TEST_CASE("MPI ranks draw on their GPUs what they draw on their CPUs") {
    const Workplace place;
    const std::string render = "render flat.toml --seed 1 --samples 2e4 --set fractal.first=c/9 --device ";
    CHECK(place.run(render + "gpu -o gpu.npy --json", ranks(2))["gpu_samples"] == 1e4);
    REQUIRE(place.run(render + "cpu -o cpu.npy", ranks(2)).status == 0);
    CHECK(place.read("gpu.npy") == place.read("cpu.npy"));
}

TEST_CASE("MPI ranks draw different samples") {
    const Workplace place;
    const std::string render = "render flat.toml --sampler reference --seed 1 --size 64x64 ";
    REQUIRE(place.run(render + "--samples 1e6 -o a.ckpt", ranks(2)).status == 0);
    double squares = 0;
    const Rendering saved = read_checkpoint(place / "a.ckpt");
    for (const float value : saved.estimate.density.values) squares += (value - 1) * (value - 1);
    // A pixel counts a quarter of 1e6 samples over 4096, so the squares sum to this. Repeats would double it.
    CHECK(squares == Approx(4096.0 * 4096 / 250'000).epsilon(0.15));
}

TEST_CASE("MPI ranks stop together at the noise of the whole, saving on the way") {
    const Workplace place;
    const Outcome outcome = place.run(
        "render small.toml --noise 1 --samples 2e9 --checkpoint a.ckpt --checkpoint-interval 0.05 --json", ranks(2));
    REQUIRE(outcome.status == 0);
    CHECK(outcome["noise"] < 0.011);
    CHECK(outcome["samples"] < 2e9);
}

TEST_CASE("under MPI, bad input is refused once") {
    const Outcome outcome = Workplace().run("render missing.toml -o a.png", ranks(2));
    check_refusal(outcome, "cannot read missing.toml");
    CHECK(outcome.errors.find("missing.toml") == outcome.errors.rfind("missing.toml"));
}

TEST_CASE("a launcher's size that is not MPI's is refused") {
    check_refusal(Workplace().run("render small.toml -o a.png", {"env", "PMI_SIZE=4", "PMI_RANK=0"}), "MPI sees 1");
}

TEST_CASE("SIGUSR1 to mpirun makes the ranks save") {
    const Workplace place;
    Process render = place.start(kEndless + "--checkpoint-interval 0.1 -o b.ckpt", ranks(2));
    REQUIRE(eventually([&] { return place.has("a.ckpt"); }));
    render.signal(SIGUSR1);
    CHECK(render.wait() == 128 + SIGUSR1);
    CHECK(mean_of(read_checkpoint(place / "b.ckpt")) > 0);
}

TEST_CASE("after Ctrl-C to mpirun, a render with no --checkpoint goes on from its last save") {
    const Workplace place;
    const std::string command = "render small.toml --samples 1e17 --checkpoint-interval 0.1 -o a.npy";
    Process render = place.start(command, ranks(2));
    REQUIRE(eventually([&] { return place.names().back().starts_with("unfinished-a-"); }));
    render.signal(SIGINT);
    render.wait();
    const Process again = place.start(command);
    CHECK(eventually([&] { return again.errors().find("Going on from there") != std::string::npos; }));
}

TEST_CASE("MPI ranks share the frames of an animation, unless they were given different ones") {
    const Workplace place;
    REQUIRE(place.run("animate animation.toml -o alone/%d.png").status == 0);
    const Outcome shared = place.run("animate animation.toml -o shared/%d.png --json", ranks(2));
    CHECK(std::ranges::count(shared.output, '\n') == 1);
    CHECK(shared["done"] == 6);
    CHECK(shared["kept"] == 0);
    std::vector<std::string> by_hand = ranks(2);
    by_hand.insert(by_hand.end(), {"sh", "-c", R"(r=$OMPI_COMM_WORLD_RANK; "$0" "$@" --frames $((3*r)):$((3*r+3)))"});
    REQUIRE(place.run("animate animation.toml -o own/%d.png", by_hand).status == 0);
    for (int frame = 0; frame < 6; ++frame) {
        const std::string name = "/" + std::to_string(frame) + ".png";
        CHECK((place.read("shared" + name) == place.read("alone" + name)));
        CHECK((place.read("own" + name) == place.read("alone" + name)));
    }
    CHECK(place.run("animate animation.toml -o a.mp4 --json", ranks(3))["done"] == 6);
    CHECK(place.has("a.mp4"));
    CHECK_FALSE(place.has("a.mp4.frames"));
}
#endif
