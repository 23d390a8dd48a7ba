#include <hwy/targets.h>

#include "base/errors.hpp"
#include "base/system/process.hpp"
#include "sampling/kernels/kernels.hpp"

namespace buddhabrot {

std::vector<std::string> instruction_sets() {
    // It has one, and none of the library that chooses among them.
    if (kIsWebBuild) return {hwy::TargetName(HWY_STATIC_TARGET)};
    std::vector<std::string> names;
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) names.emplace_back(hwy::TargetName(target));
    return names;
}

void use_instruction_set(const std::string& name) {
    hwy::SetSupportedTargetsForTest(0);
    if (name.empty()) return;
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
        if (name == hwy::TargetName(target)) return hwy::SetSupportedTargetsForTest(target);
    }
    throw InputError("this machine does not run the instruction set " + name);
}

}  // namespace buddhabrot
