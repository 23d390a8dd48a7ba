#include "cli/launch.hpp"

#include <cstdlib>
#include <optional>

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

}  // namespace buddhabrot
