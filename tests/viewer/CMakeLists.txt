add_library(viewer_test_support STATIC support/virtual_display.cpp)
target_link_libraries(viewer_test_support PUBLIC test_support buddhabrot_viewer PNG::PNG)
target_compile_options(viewer_test_support PRIVATE -O1)
add_dependencies(viewer_test_support buddhabrot)

buddhabrot_tests(viewer_test_support faults)

add_executable(viewer_bench bench/viewer_bench.cpp bench/frames.cpp)
target_link_libraries(viewer_bench PRIVATE viewer_test_support)
target_compile_options(viewer_bench PRIVATE -O1)
