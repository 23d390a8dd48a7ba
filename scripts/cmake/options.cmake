# What every target of the project shares.
add_library(buddhabrot_options INTERFACE)
target_include_directories(buddhabrot_options INTERFACE ${PROJECT_SOURCE_DIR}/src)
# No contraction: an orbit is traced more than once, and has to round alike each time. Nothing reads errno or the
# floating-point flags, and loops with roots or comparisons are vectorised only if the compiler knows it.
target_compile_options(buddhabrot_options INTERFACE -ffp-contract=off -fno-math-errno -fno-trapping-math
                       -Wall -Wextra -Wshadow $<$<BOOL:${BUDDHABROT_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 sees overlapping copies in any "text" + std::string, and unset values in a std::optional.
    target_compile_options(buddhabrot_options INTERFACE -Wno-restrict -Wno-maybe-uninitialized)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    # A loop that is not vectorised, as under the sanitizers, is no fault.
    target_compile_options(buddhabrot_options INTERFACE -Wno-pass-failed)
endif()

if(EMSCRIPTEN)
    target_compile_options(buddhabrot_options INTERFACE -fopenmp-simd)
endif()

if(CMAKE_BUILD_TYPE STREQUAL Sanitize)
    set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
elseif(CMAKE_BUILD_TYPE STREQUAL SanitizeThreads)
    set(sanitizers -fsanitize=thread)
endif()
if(sanitizers)
    add_compile_options(-O1 -g1 -D_GLIBCXX_ASSERTIONS ${sanitizers})
    add_link_options(${sanitizers})
endif()
