#include "base/processor.hpp"

#include <stdexcept>
#include <string>

namespace buddhabrot {

void check_processor() {
    std::string missing;
#if defined(BUDDHABROT_ONLY_AVX3)
    if (!__builtin_cpu_supports("avx512vl")) missing = "AVX-512";
#elif defined(BUDDHABROT_ONLY_AVX2)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) missing = "AVX2";
#endif
    if (missing.empty()) return;
    throw std::runtime_error("this copy was built for a processor with " + missing +
                             ", which this one lacks; build it here with scripts/run, or for any processor with "
                             "scripts/package");
}

}  // namespace buddhabrot
