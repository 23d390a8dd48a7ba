#include "cli/cluster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "base/allowance.hpp"
#include "base/system/process.hpp"

namespace buddhabrot {
namespace {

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

std::unique_ptr<Cluster> join_cluster(const Launch& launch) {
    if (launch.tasks <= 1) return std::make_unique<Cluster>();
    const auto refusal = [&](std::string_view cause, std::string_view remedy) {
        return NoClusterError(fmt::format(
            "{} tasks were started, but {}, so each would do all the work and overwrite the others' files. {}, or add "
            "--independent and put {{rank}} in the file names",
            launch.tasks, cause, remedy));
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
