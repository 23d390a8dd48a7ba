#include "cli/cluster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>

#include "base/parallel.hpp"
#include "base/system/process.hpp"
#include "base/text.hpp"

namespace buddhabrot {
namespace {

// Of its leading digits, since Slurm lists the tasks of its nodes as "4(x2),3".
std::optional<int> count_in(const char* variable) {
    constexpr long kMost = 1 << 30;
    const char* text = std::getenv(variable);
    if (text == nullptr) return std::nullopt;
    char* end = nullptr;
    const long count = std::strtol(text, &end, 10);
    return end != text && count >= 0 && count < kMost ? std::optional(static_cast<int>(count)) : std::nullopt;
}

Launch launch_of(int tasks, const char* rank, const char* tasks_on_this_machine) {
    return {count_in(rank).value_or(0), tasks, count_in(tasks_on_this_machine).value_or(1)};
}

bool has_process_manager() {
    return std::ranges::any_of(std::array{"PMIX_RANK", "PMI_RANK", "PMI_SIZE", "PMI_CONTROL_PORT"},
                               [](const char* variable) { return std::getenv(variable) != nullptr; });
}

std::unique_ptr<Cluster> join_mpi() {
    // Beside the program in a build folder, and otherwise where it is installed.
    for (const char* folder : {".", BUDDHABROT_MODULE_FOLDER}) {
        const std::filesystem::path module = executable_folder() / folder / "buddhabrot-mpi.so";
        if (!std::filesystem::exists(module)) continue;
        const auto join = reinterpret_cast<Cluster* (*)()>(load_symbol(module, "buddhabrot_join_mpi"));
        return std::unique_ptr<Cluster>(join());
    }
    return nullptr;
}

}  // namespace

Launch read_launch() {
    // An mpirun inside a Slurm job passes on Slurm's variables, which count its daemons and not its ranks.
    if (const auto tasks = count_in("OMPI_COMM_WORLD_SIZE"))
        return launch_of(*tasks, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_LOCAL_SIZE");
    if (const auto tasks = count_in("PMI_SIZE"); tasks && tasks != count_in("SLURM_STEP_NUM_TASKS"))
        return launch_of(*tasks, "PMI_RANK", "MPI_LOCALNRANKS");
    // A batch script has SLURM_NTASKS too, but it is no step.
    const bool is_step = count_in("SLURM_STEP_ID") || count_in("SLURM_STEPID") || count_in("SLURM_PROCID") > 0;
    const int tasks = count_in("SLURM_STEP_NUM_TASKS").value_or(is_step ? count_in("SLURM_NTASKS").value_or(1) : 1);
    if (tasks <= 1) return {};
    Launch launch = launch_of(tasks, count_in("PMI_RANK") ? "PMI_RANK" : "SLURM_PROCID", "SLURM_STEP_TASKS_PER_NODE");
    launch.by_srun = true;
    return launch;
}

std::string with_rank(std::string name, int rank) {
    return replaced(std::move(name), "{rank}", std::to_string(rank));
}

std::unique_ptr<Cluster> join_cluster(const Launch& launch) {
    if (launch.tasks <= 1) return std::make_unique<Cluster>();
    const auto refusal = [&](std::string_view cause, std::string_view remedy) {
        return NoClusterError(
            "{} tasks were started, but {}, so each would do all the work and overwrite the others' files. {}, or add "
            "--independent and put {{rank}} in the file names",
            launch.tasks, cause, remedy);
    };
    const std::string_view other_launcher =
        launch.by_srun ? "Start them with mpirun or with srun --mpi=pmix (srun --mpi=list has the choices)"
                       : "Start them with the mpirun of the MPI that buddhabrot was built with";
    // Open MPI would abort the program.
    if (launch.by_srun && !has_process_manager()) throw refusal("with no PMI for MPI to join them by", other_launcher);
    std::unique_ptr<Cluster> cluster = join_mpi();
    if (!cluster) throw refusal("this build has no MPI module", "Install libopenmpi-dev and build again");
    if (const int ranks = cluster->ranks(); ranks != launch.tasks) {
        // Finalises, so that MPI adds no complaint of its own.
        cluster.reset();
        throw refusal(fmt::format("MPI sees {} of them", ranks), other_launcher);
    }
    share_machine(cluster->ranks_on_this_machine());
    return cluster;
}

}  // namespace buddhabrot
