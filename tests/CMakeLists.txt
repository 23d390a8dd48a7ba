file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
# Catch2 2 compiles its runner into the first file that includes it with CATCH_CONFIG_MAIN.
set_property(SOURCE support/main.cpp PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC engine)
# The work is done in the engine, and optimising the assertions would treble the build time.
target_compile_options(test_support PRIVATE -O0)
target_compile_definitions(test_support PUBLIC BUDDHABROT_PROGRAM="${PROJECT_BINARY_DIR}/buddhabrot"
                           BUDDHABROT_SOURCE_FOLDER="${PROJECT_SOURCE_DIR}")
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
    target_link_libraries(test_support PUBLIC Catch2::Catch2WithMain)
else()
    target_link_libraries(test_support PUBLIC Catch2::Catch2)
endif()

add_library(faults SHARED support/faults/faults.cpp)
target_include_directories(faults PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(faults PRIVATE buddhabrot_options ${CMAKE_DL_LIBS})
target_compile_definitions(faults INTERFACE BUDDHABROT_FAULTS="$<TARGET_FILE:faults>")
# It takes the place of the allocator, as a sanitizer does.
target_compile_options(faults PRIVATE -fno-sanitize=all -U_FORTIFY_SOURCE)

# Makes <folder>_tests from the sources in a folder. LIBRARIES are linked besides the engine, and PROPERTIES go to CTest.
function(buddhabrot_tests folder)
    cmake_parse_arguments(PARSE_ARGV 1 with "" "" "LIBRARIES;PROPERTIES")
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    add_executable(${folder}_tests ${sources})
    target_compile_options(${folder}_tests PRIVATE -O0)
    target_link_libraries(${folder}_tests PRIVATE test_support ${with_LIBRARIES})
    # Cases run side by side, so a thread that waits must not spin.
    catch_discover_tests(${folder}_tests PROPERTIES LABELS ${folder} TIMEOUT 300 ENVIRONMENT OMP_WAIT_POLICY=passive
                         ${with_PROPERTIES})
endfunction()

foreach(folder formula scene film sampling gpu render tone jobs animation guide)
    buddhabrot_tests(${folder})
endforeach()
buddhabrot_tests(io LIBRARIES PNG::PNG TIFF::TIFF JPEG::JPEG ZLIB::ZLIB PkgConfig::openexr)
# Two runs of mpirun can race for its folder in /tmp. So these cases take turns, and start before the others.
buddhabrot_tests(cli LIBRARIES faults PNG::PNG TIFF::TIFF PROPERTIES RESOURCE_LOCK mpirun COST 100)
add_dependencies(animation_tests buddhabrot)
add_dependencies(cli_tests buddhabrot faulty_egl)
if(TARGET buddhabrot_mpi AND MPIEXEC_EXECUTABLE)
    target_compile_definitions(cli_tests PRIVATE BUDDHABROT_MPIEXEC="${MPIEXEC_EXECUTABLE}")
endif()

add_library(faulty_egl MODULE cli/driver/faulty_egl.cpp)
set_target_properties(faulty_egl PROPERTIES OUTPUT_NAME EGL SUFFIX .so.1 LIBRARY_OUTPUT_DIRECTORY driver)
target_link_libraries(faulty_egl PRIVATE buddhabrot_options ${CMAKE_DL_LIBS})
target_compile_definitions(cli_tests PRIVATE BUDDHABROT_FAULTY_DRIVER="$<TARGET_FILE_DIR:faulty_egl>")

file(GLOB sources CONFIGURE_DEPENDS bench/*.cpp)
add_executable(benchmark ${sources})
target_include_directories(benchmark PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(benchmark PRIVATE engine)

if(BUDDHABROT_VIEWER)
    add_library(viewer_test_support STATIC viewer/support/virtual_display.cpp)
    target_link_libraries(viewer_test_support PUBLIC test_support viewer PNG::PNG)
    add_dependencies(viewer_test_support buddhabrot)
    buddhabrot_tests(viewer LIBRARIES viewer_test_support faults)
    file(GLOB sources CONFIGURE_DEPENDS viewer/bench/*.cpp)
    add_executable(viewer_bench ${sources})
    target_link_libraries(viewer_bench PRIVATE viewer_test_support)
    # They scan whole screenshots.
    target_compile_options(viewer_test_support PRIVATE -O1)
    target_compile_options(viewer_bench PRIVATE -O1)
endif()

# Any build compiles the fuzzers' targets, so that they stay in step with the readers. Only Clang has libFuzzer.
if(CMAKE_BUILD_TYPE STREQUAL Sanitize AND CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    set(coverage -fsanitize=fuzzer-no-link)
endif()
foreach(folder base formula scene io)
    target_compile_options(buddhabrot_${folder} PRIVATE ${coverage})
endforeach()
foreach(kind checkpoint picture place palette formula)
    add_library(${kind}_fuzz_target OBJECT fuzz/${kind}_fuzzer.cpp)
    target_include_directories(${kind}_fuzz_target PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
    target_compile_options(${kind}_fuzz_target PRIVATE ${coverage})
    target_link_libraries(${kind}_fuzz_target PUBLIC engine ZLIB::ZLIB)
    if(coverage)
        add_executable(${kind}_fuzzer)
        target_link_libraries(${kind}_fuzzer PRIVATE ${kind}_fuzz_target -fsanitize=fuzzer)
    endif()
endforeach()
