buddhabrot_library(buddhabrot_film PRIVATE PkgConfig::highway)
# The kernels keep vectors in arrays, which SVE's cannot be, and split doubles in halves, which needs the 128-bit
# emulation as the last resort and not the one-lane target. The other sets left out would only add build time.
set(instruction_sets HWY_AVX2|HWY_NEON|HWY_EMU128)
if(NOT CMAKE_BUILD_TYPE STREQUAL Sanitize)
    string(APPEND instruction_sets |HWY_AVX3|HWY_SSE4)
endif()
target_compile_definitions(buddhabrot_sampling PRIVATE
    HWY_BROKEN_EMU128=0 "HWY_DISABLED_TARGETS=(~(${instruction_sets}))")
