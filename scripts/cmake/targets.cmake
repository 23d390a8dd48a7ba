# What every target of the project shares.
add_library(buddhabrot_options INTERFACE)
target_include_directories(buddhabrot_options INTERFACE ${PROJECT_SOURCE_DIR}/src)
# No contraction: an orbit is traced more than once, and has to round alike each time.
target_compile_options(buddhabrot_options INTERFACE -Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno
                       $<$<BOOL:${BUDDHABROT_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 sees overlapping copies in any "text" + std::string.
    target_compile_options(buddhabrot_options INTERFACE -Wno-restrict)
endif()

if(CMAKE_BUILD_TYPE STREQUAL Sanitize)
    set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
elseif(CMAKE_BUILD_TYPE STREQUAL SanitizeThreads)
    set(sanitizers -fsanitize=thread)
endif()
if(sanitizers)
    # The checks keep loops from being vectorised, which is no fault.
    add_compile_options(-O1 -g1 -D_GLIBCXX_ASSERTIONS -Wno-pass-failed ${sanitizers})
    add_link_options(${sanitizers})
endif()

# Cold code runs once for a frame or a file, not for each sample or pixel. It is optimised lightly, to compile sooner.
set(BUDDHABROT_COLD_OPTIONS $<$<CONFIG:Release>:-O1>)

# Outside its kernels, hot code runs as fast with these as with -O3, and compiles sooner. clang-tidy does not know them.
if(BUDDHABROT_PRECOMPILE AND CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_BUILD_TYPE STREQUAL Release)
    set(BUDDHABROT_HOT_OPTIONS -O2 -ftree-vectorize -fvect-cost-model=dynamic -fno-schedule-insns2 -fno-ipa-icf
        -fno-ipa-sra -fno-ipa-cp)
endif()

if(BUDDHABROT_PRECOMPILE AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC spends a twentieth of its time collecting garbage, unless it may first take this many kilobytes.
    add_compile_options(--param=ggc-min-heapsize=524288)
    # Without these passes, cold code compiles in under three quarters of the time.
    list(APPEND BUDDHABROT_COLD_OPTIONS --param=early-inlining-insns=0 -fno-inline-functions-called-once -fno-tree-pta
         -fno-ipa-modref -fno-tree-sra -fno-ssa-phiopt -fno-tree-dse -fno-dse -fno-tree-dominator-opts -fno-thread-jumps
         -fno-forward-propagate -fno-tree-fre -fno-move-loop-invariants -fno-tree-bit-ccp -fno-shrink-wrap
         -fno-tree-loop-optimize -fno-tree-ch -fno-tree-sink -fno-tree-slsr -fno-tree-reassoc -fno-if-conversion
         -fno-if-conversion2 -fno-cprop-registers -fno-ipa-profile -fno-ipa-reference -fno-split-wide-types
         -fira-algorithm=priority -fira-region=one)
endif()

# Only cold code has them: GCC takes its optimisation options from a precompiled header.
if(BUDDHABROT_PRECOMPILE)
    file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
    add_library(precompiled OBJECT ${PROJECT_BINARY_DIR}/precompiled.cpp)
    target_compile_options(precompiled PRIVATE ${BUDDHABROT_COLD_OPTIONS})
    target_link_libraries(precompiled PRIVATE buddhabrot_options fmt::fmt glm::glm Threads::Threads OpenMP::OpenMP_CXX)
    target_precompile_headers(precompiled PRIVATE <algorithm> <array> <atomic> <chrono> <cmath> <complex> <filesystem>
                              <fstream> <functional> <future> <map> <memory> <numeric> <optional> <set> <span> <variant>
                              <vector> <fmt/format.h> <glm/matrix.hpp> ${PROJECT_SOURCE_DIR}/src/scene/scene.hpp
                              ${PROJECT_SOURCE_DIR}/src/scene/orbit.hpp)
endif()

function(buddhabrot_cold target)
    target_compile_options(${target} PRIVATE ${BUDDHABROT_COLD_OPTIONS})
    if(BUDDHABROT_PRECOMPILE)
        target_precompile_headers(${target} REUSE_FROM precompiled)
        target_link_libraries(${target} PRIVATE glm::glm)
    endif()
endfunction()

# Makes buddhabrot_<folder> from the sources in and below the calling folder. The arguments are what it links to.
function(buddhabrot_library)
    get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
    if(WIN32)
        list(FILTER sources EXCLUDE REGEX "/posix/[^/]*$")
    else()
        list(FILTER sources EXCLUDE REGEX "/windows/[^/]*$")
    endif()
    # Highway has a kernel include itself once for each instruction set, so it must be a unit of its own. With only
    # one set, a folder's kernels can share a unit.
    set(kernels ${sources})
    list(FILTER kernels INCLUDE REGEX "/kernels/[^/]*$")
    list(FILTER sources EXCLUDE REGEX "/kernels/[^/]*$")
    if(kernels AND BUDDHABROT_ONLY_SET AND CMAKE_UNITY_BUILD)
        list(TRANSFORM kernels REPLACE ".+" "#include \"\\0\"\n")
        string(JOIN "" includes ${kernels})
        set(kernels ${CMAKE_CURRENT_BINARY_DIR}/kernels.cpp)
        file(CONFIGURE OUTPUT ${kernels} CONTENT "${includes}")
    endif()
    add_library(buddhabrot_${folder} STATIC ${sources})
    if(folder IN_LIST BUDDHABROT_HOT_FOLDERS)
        target_compile_options(buddhabrot_${folder} PRIVATE ${BUDDHABROT_HOT_OPTIONS})
    else()
        buddhabrot_cold(buddhabrot_${folder})
    endif()
    if(kernels)
        # Kernels are fully optimised in any folder.
        add_library(buddhabrot_${folder}_kernels OBJECT ${kernels})
        target_link_libraries(buddhabrot_${folder}_kernels PRIVATE buddhabrot_options ${ARGN})
        target_sources(buddhabrot_${folder} PRIVATE $<TARGET_OBJECTS:buddhabrot_${folder}_kernels>)
    endif()
    if(sanitizers AND folder MATCHES "gpu|animation|viewer")
        # They are large, and only a few cases run them.
        target_compile_options(buddhabrot_${folder} PRIVATE -O0)
    endif()
    set_property(SOURCE ${kernels} PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
    if(CMAKE_BUILD_TYPE STREQUAL Sanitize)
        # Their accesses are checked. Checking each inlined operation as well takes minutes to compile.
        set_property(SOURCE ${kernels} PROPERTY COMPILE_OPTIONS -fno-sanitize=undefined,float-cast-overflow)
    endif()
    target_link_libraries(buddhabrot_${folder} PUBLIC buddhabrot_options ${ARGN})
endfunction()
