cmake_minimum_required(VERSION 3.20)
project(buddhabrot VERSION 0.1.0 DESCRIPTION "A real-time Buddhabrot explorer" LANGUAGES C CXX)

option(BUDDHABROT_VIEWER "Build the viewer, which needs OpenGL and GLFW" ON)
option(BUDDHABROT_MPI "Build the module for mpirun, if MPI is found" ON)
option(BUDDHABROT_TESTS "Build the tests and the benchmark" ON)
option(BUDDHABROT_WERROR "Treat compiler warnings as errors" OFF)
# Most of a file's compile and lint time goes to the libraries' headers, which a whole folder then reads only once.
option(CMAKE_UNITY_BUILD "Compile each folder as one unit; OFF rebuilds less after an edit" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(GNUInstallDirs)
# Under the install prefix.
set(BUDDHABROT_MODULE_FOLDER lib/buddhabrot)

include(scripts/cmake/targets.cmake)
include(scripts/cmake/embed.cmake)
include(third_party/core.cmake)
if(BUDDHABROT_VIEWER)
    include(third_party/viewer.cmake)
endif()

# In the order of the flow: each folder uses only those before it.
set(BUDDHABROT_FOLDERS base formula scene film sampling render tone io animation viewer cli)
if(NOT BUDDHABROT_VIEWER)
    list(REMOVE_ITEM BUDDHABROT_FOLDERS viewer)
endif()
foreach(folder IN LISTS BUDDHABROT_FOLDERS)
    add_subdirectory(src/${folder})
endforeach()

include(scripts/cmake/install.cmake)

if(BUDDHABROT_TESTS)
    find_package(Catch2 QUIET)
    if(Catch2_FOUND)
        enable_testing()
        add_subdirectory(tests)
    else()
        message(STATUS "No Catch2, so no tests; scripts/test installs it")
    endif()
endif()
