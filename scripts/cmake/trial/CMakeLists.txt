# Builds a small program with what the optional part PART needs. See ../optional.cmake.
cmake_minimum_required(VERSION 3.20)
project(trial LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 20)
if(PART STREQUAL viewer)
    enable_language(C)
    find_package(PkgConfig REQUIRED)
endif()
include(../../../third_party/${PART}.cmake)

set(mpi_source "#include <mpi.h>\nint main() { return MPI_Init(nullptr, nullptr); }")
set(mpi_libraries MPI::MPI_CXX)
set(viewer_source "#include <glad/gl.h>\n#include <GLFW/glfw3.h>\n#include <imgui.h>
    int main() { return glfwInit() + *ImGui::GetVersion(); }")
set(viewer_libraries glad imgui)
set(tests_source "#if __has_include(<catch2/catch_version.hpp>)\n#include <catch2/catch_version.hpp>\n#else
    #include <catch2/catch.hpp>\n#endif\nint main() {}")
set(tests_libraries Catch2::Catch2)

file(CONFIGURE OUTPUT trial.cpp CONTENT "${${PART}_source}\n")
add_executable(trial ${PROJECT_BINARY_DIR}/trial.cpp)
target_link_libraries(trial PRIVATE ${${PART}_libraries})
