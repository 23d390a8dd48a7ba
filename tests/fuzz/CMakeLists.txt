# Any build compiles the target, so that it stays in step with the reader. Only Clang has libFuzzer to run it.
add_library(checkpoint_fuzz_target OBJECT checkpoint_fuzzer.cpp)
target_include_directories(checkpoint_fuzz_target PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(checkpoint_fuzz_target PUBLIC buddhabrot_io ZLIB::ZLIB)

if(CMAKE_BUILD_TYPE STREQUAL Sanitize AND CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    foreach(target buddhabrot_base buddhabrot_scene buddhabrot_io checkpoint_fuzz_target)
        target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link)
    endforeach()
    add_executable(checkpoint_fuzzer)
    target_link_libraries(checkpoint_fuzzer PRIVATE checkpoint_fuzz_target -fsanitize=fuzzer)
endif()
