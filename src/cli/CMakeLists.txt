file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(buddhabrot_cli OBJECT ${sources})
target_link_libraries(buddhabrot_cli PUBLIC buddhabrot_parts buddhabrot_guide CLI11::CLI11)
buddhabrot_cold(buddhabrot_cli)

file(RELATIVE_PATH module_folder /${CMAKE_INSTALL_BINDIR} /${BUDDHABROT_MODULE_FOLDER})
target_compile_definitions(buddhabrot_cli PRIVATE BUDDHABROT_MODULE_FOLDER="${module_folder}")
set_property(SOURCE commands.cpp PROPERTY COMPILE_DEFINITIONS BUDDHABROT_VERSION="${PROJECT_VERSION}")
# It runs once, and optimising CLI11 takes longer than compiling any other file.
set_source_files_properties(commands.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)

if(BUDDHABROT_VIEWER)
    target_link_libraries(buddhabrot_cli PUBLIC buddhabrot_viewer)
    set_property(SOURCE commands.cpp APPEND PROPERTY COMPILE_DEFINITIONS BUDDHABROT_HAS_VIEWER)
endif()

add_executable(buddhabrot)
target_link_libraries(buddhabrot PRIVATE buddhabrot_cli)

if(WIN32)
    enable_language(RC)
    set(desktop ${PROJECT_SOURCE_DIR}/assets/desktop)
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
    add_library(buddhabrot_mpi MODULE mpi/mpi_cluster.cpp)
    set_target_properties(buddhabrot_mpi PROPERTIES PREFIX "" OUTPUT_NAME buddhabrot-mpi
                          LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
    # A cluster's own MPI may lie anywhere, but the loader finds the system's.
    if(NOT MPI_CXX_LIBRARIES MATCHES "^/usr/lib/")
        set_target_properties(buddhabrot_mpi PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    endif()
    target_link_libraries(buddhabrot_mpi PRIVATE buddhabrot_options MPI::MPI_CXX)
    add_dependencies(buddhabrot buddhabrot_mpi)
endif()
