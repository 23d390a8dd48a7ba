set(assets ${PROJECT_SOURCE_DIR}/assets)
set(shaders ${PROJECT_SOURCE_DIR}/shaders)

if(WIN32)
    set(of_other_platforms "(posix|web)/[^/]*")
elseif(EMSCRIPTEN)
    # Emscripten has most of POSIX.
    set(of_other_platforms "(windows|desktop)/[^/]*|posix/(glx|graphics|resources).cpp|io/(exr|icc|jpeg|tiff).cpp")
else()
    set(of_other_platforms "(windows|web)/[^/]*")
endif()

# Makes the object library buddhabrot_<folder> from the sources in and below a folder. The other arguments are the
# libraries that it uses.
function(buddhabrot_folder folder)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    list(FILTER sources EXCLUDE REGEX "/(${of_other_platforms}|mpi/[^/]*)$")
    add_library(buddhabrot_${folder} OBJECT ${sources})
    target_link_libraries(buddhabrot_${folder} PUBLIC engine_headers ${ARGN})
    # Highway has a kernel include itself once for each instruction set, so it must be a unit of its own.
    list(FILTER sources INCLUDE REGEX "/kernels/[^/]*$")
    set_property(SOURCE ${sources} PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
    if(CMAKE_BUILD_TYPE STREQUAL Sanitize)
        # Their accesses are checked. Checking each inlined operation as well takes minutes to compile.
        set_property(SOURCE ${sources} PROPERTY COMPILE_OPTIONS -fno-sanitize=undefined,float-cast-overflow)
    endif()
    if(EMSCRIPTEN AND NOT folder MATCHES "formula|film|sampling|tone")
        # Little time is spent in the others, and the page has to download them.
        target_compile_options(buddhabrot_${folder} PRIVATE -Os)
    endif()
    if(sanitizers AND folder MATCHES "gpu|animation|viewer|cli")
        # They are large, and only a few cases run them under the sanitizers.
        target_compile_options(buddhabrot_${folder} PRIVATE -O0)
    endif()
endfunction()

# The engine: all that needs no window and no terminal.

add_library(engine_headers INTERFACE)
target_link_libraries(engine_headers INTERFACE buddhabrot_options fmt::fmt glm::glm PkgConfig::toml
                      PkgConfig::json Threads::Threads $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX> ${CMAKE_DL_LIBS})
add_library(engine STATIC)
target_link_libraries(engine PUBLIC engine_headers)

function(engine_folder folder)
    buddhabrot_folder(${folder} ${ARGN})
    target_link_libraries(engine PRIVATE buddhabrot_${folder})
endfunction()

# In the order of the flow: each folder uses only those before it.
engine_folder(base $<TARGET_NAME_IF_EXISTS:egl_glad>)
engine_folder(formula highway $<TARGET_NAME_IF_EXISTS:asmjit::asmjit>)
engine_folder(scene)
engine_folder(film)
engine_folder(sampling highway)
engine_folder(gpu sampler_glad)
engine_folder(render)
engine_folder(tone highway)
if(NOT EMSCRIPTEN)
    set(print_libraries TIFF::TIFF JPEG::JPEG PkgConfig::openexr PkgConfig::lcms)
endif()
engine_folder(io PNG::PNG ZLIB::ZLIB PkgConfig::zstd ${print_libraries})
engine_folder(jobs)
engine_folder(animation)
engine_folder(guide)

if(TARGET asmjit::asmjit)
    target_compile_definitions(buddhabrot_formula PRIVATE BUDDHABROT_HAS_ASMJIT)
endif()
target_include_directories(buddhabrot_base SYSTEM PRIVATE ${UTF8CPP_INCLUDE_DIR} ${FAST_FLOAT_INCLUDE_DIR})
target_include_directories(buddhabrot_tone PRIVATE ${shaders})
if(WIN32)
    target_compile_definitions(buddhabrot_base PRIVATE WIN32_LEAN_AND_MEAN _WIN32_WINNT=0x0A00)
    target_link_libraries(engine PRIVATE comdlg32 gdi32 psapi winmm)
    target_link_options(engine PUBLIC -Wl,--wrap=mbrtowc,--undefined=__wrap_mbrtowc)
    # <windows.h> makes macros of ordinary words, so the other files must not see it.
    set_target_properties(buddhabrot_base PROPERTIES UNITY_BUILD OFF)
endif()

file(GLOB presets CONFIGURE_DEPENDS ${assets}/presets/*.toml)
# By name without the extension, so that "anti" comes before "anti-log".
list(TRANSFORM presets REPLACE "\\.toml$" "")
list(SORT presets COMPARE NATURAL)
list(TRANSFORM presets APPEND .toml)
file(GLOB colormaps CONFIGURE_DEPENDS ${assets}/colormaps/*.txt)
file(GLOB animations CONFIGURE_DEPENDS ${assets}/animations/*.toml)
buddhabrot_embed(engine preset_files ${presets})
buddhabrot_embed(engine link_preset_files ${assets}/link-presets.txt)
buddhabrot_embed(engine colormap_files ${colormaps})
buddhabrot_embed(engine animation_files ${animations})
buddhabrot_embed(engine sampling_shaders ${shaders}/functions.glsl ${shaders}/sample.comp)

# The programs on top of it: the viewer, and the command line, which also starts the viewer.

buddhabrot_folder(cli engine CLI11::CLI11)
file(RELATIVE_PATH module_folder /${CMAKE_INSTALL_BINDIR} /${BUDDHABROT_MODULE_FOLDER})
target_compile_definitions(buddhabrot_cli PRIVATE BUDDHABROT_MODULE_FOLDER="${module_folder}")
set_property(SOURCE cli/commands.cpp PROPERTY COMPILE_DEFINITIONS BUDDHABROT_VERSION="${PROJECT_VERSION}")
add_executable(buddhabrot)
target_link_libraries(buddhabrot PRIVATE buddhabrot_cli)

if(BUDDHABROT_VIEWER)
    buddhabrot_folder(viewer $<TARGET_NAME_IF_EXISTS:glad> imgui PkgConfig::stb)
    # glad declares OpenGL, so GLFW must not.
    target_compile_definitions(buddhabrot_viewer PUBLIC GLFW_INCLUDE_NONE)
    add_library(viewer STATIC)
    target_link_libraries(viewer PUBLIC buddhabrot_viewer engine)
    file(GLOB pictures CONFIGURE_DEPENDS ${assets}/gallery/*.jpg)
    buddhabrot_embed(viewer preset_pictures ${pictures})
    buddhabrot_embed(viewer embedded_fonts ${BUDDHABROT_FONT} ${BUDDHABROT_BOLD_FONT} ${BUDDHABROT_ICON_FONT})
    buddhabrot_embed(viewer embedded_shaders ${shaders}/cover.vert ${shaders}/develop.frag ${shaders}/place.frag
                     ${shaders}/tone.glsl)
endif()
if(BUDDHABROT_VIEWER AND NOT EMSCRIPTEN)
    target_link_libraries(buddhabrot_cli PUBLIC viewer)
    set_property(SOURCE cli/commands.cpp APPEND PROPERTY COMPILE_DEFINITIONS BUDDHABROT_HAS_VIEWER)
endif()

if(WIN32)
    enable_language(RC)
    set(desktop ${assets}/desktop)
    configure_file(${desktop}/buddhabrot.rc buddhabrot.rc @ONLY)
    # The same program once more, for a double click: Windows gives it no console.
    add_executable(buddhabrot-viewer WIN32)
    target_link_libraries(buddhabrot-viewer PRIVATE buddhabrot_cli)
    foreach(program buddhabrot buddhabrot-viewer)
        target_sources(${program} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/buddhabrot.rc)
        # As much as on Linux, for every thread.
        target_link_options(${program} PRIVATE -Wl,--stack,8388608)
    endforeach()
endif()

if(BUDDHABROT_MPI)
    add_library(buddhabrot_mpi MODULE cli/mpi/mpi_cluster.cpp)
    set_target_properties(buddhabrot_mpi PROPERTIES PREFIX "" OUTPUT_NAME buddhabrot-mpi
                          LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
    # A cluster's own MPI may lie anywhere, but the loader finds the system's.
    if(NOT MPI_CXX_LIBRARIES MATCHES "^/usr/lib/")
        set_target_properties(buddhabrot_mpi PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    endif()
    target_link_libraries(buddhabrot_mpi PRIVATE buddhabrot_options MPI::MPI_CXX)
    add_dependencies(buddhabrot buddhabrot_mpi)
endif()
