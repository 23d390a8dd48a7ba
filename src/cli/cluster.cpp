#include "cli/cluster.hpp"

#include <cstdlib>

#include "base/errors.hpp"
#include "base/posix/process.hpp"
#include "base/text.hpp"

namespace buddhabrot {
namespace {

bool is_above_one(const char* variable) {
    const char* value = std::getenv(variable);
    return value != nullptr && parse_number(value).value_or(0) > 1;
}

// By Open MPI's mpirun, MPICH's, or Slurm's srun with PMIx.
bool launched_with_others() {
    return is_above_one("OMPI_COMM_WORLD_SIZE") || is_above_one("PMI_SIZE") ||
           (std::getenv("PMIX_RANK") != nullptr && is_above_one("SLURM_STEP_NUM_TASKS"));
}

}  // namespace

std::unique_ptr<Cluster> join_cluster() {
    if (!launched_with_others()) return std::make_unique<Cluster>();
    // Beside the program in a build folder, and otherwise where it is installed.
    for (const char* folder : {".", BUDDHABROT_MODULE_FOLDER}) {
        const std::filesystem::path module = executable_folder() / folder / "buddhabrot-mpi.so";
        if (!std::filesystem::exists(module)) continue;
        const auto join = reinterpret_cast<Cluster* (*)()>(load_symbol(module, "buddhabrot_join_mpi"));
        return std::unique_ptr<Cluster>(join());
    }
    throw InputError(
        "this build has no MPI module, so its processes cannot share a render; install libopenmpi-dev "
        "and build again, or run them with separate checkpoints and merge those");
}

}  // namespace buddhabrot
