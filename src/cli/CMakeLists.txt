file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(buddhabrot ${sources})
target_link_libraries(buddhabrot PRIVATE buddhabrot_io buddhabrot_guide CLI11::CLI11)

file(RELATIVE_PATH module_folder /${CMAKE_INSTALL_BINDIR} /${BUDDHABROT_MODULE_FOLDER})
target_compile_definitions(buddhabrot PRIVATE BUDDHABROT_MODULE_FOLDER="${module_folder}")
set_property(SOURCE commands.cpp PROPERTY COMPILE_DEFINITIONS BUDDHABROT_VERSION="${PROJECT_VERSION}")
# It runs once, and optimising CLI11 takes longer than compiling any other file.
set_property(SOURCE commands.cpp PROPERTY COMPILE_OPTIONS -O0)

if(TARGET buddhabrot_viewer)
    target_link_libraries(buddhabrot PRIVATE buddhabrot_viewer)
    set_property(SOURCE commands.cpp APPEND PROPERTY COMPILE_DEFINITIONS BUDDHABROT_HAS_VIEWER)
endif()

if(BUDDHABROT_MPI)
    add_library(buddhabrot_mpi MODULE mpi/mpi_cluster.cpp)
    set_target_properties(buddhabrot_mpi PROPERTIES PREFIX "" OUTPUT_NAME buddhabrot-mpi
                          LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} INSTALL_RPATH_USE_LINK_PATH ON)
    target_link_libraries(buddhabrot_mpi PRIVATE buddhabrot_options MPI::MPI_CXX)
    add_dependencies(buddhabrot buddhabrot_mpi)
endif()
