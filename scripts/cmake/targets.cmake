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
    # The checks keep loops from being vectorised, which is no fault.
    add_compile_options(-O1 -g1 -D_GLIBCXX_ASSERTIONS -Wno-pass-failed ${sanitizers})
    add_link_options(${sanitizers})
endif()

# Makes buddhabrot_<folder> from the sources in and below the calling folder. The arguments are what it links to.
function(buddhabrot_library)
    get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
    if(WIN32)
        list(FILTER sources EXCLUDE REGEX "/posix/[^/]*$")
    else()
        list(FILTER sources EXCLUDE REGEX "/windows/[^/]*$")
    endif()
    add_library(buddhabrot_${folder} STATIC ${sources})
    # Highway has a kernel include itself once for each instruction set, so it must be a unit of its own.
    list(FILTER sources INCLUDE REGEX "/kernels/[^/]*$")
    set_property(SOURCE ${sources} PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
    if(CMAKE_BUILD_TYPE STREQUAL Sanitize)
        # Their accesses are checked. Checking each inlined operation as well takes minutes to compile.
        set_property(SOURCE ${sources} PROPERTY COMPILE_OPTIONS -fno-sanitize=undefined,float-cast-overflow)
    endif()
    target_link_libraries(buddhabrot_${folder} PUBLIC buddhabrot_options ${ARGN})
endfunction()
