add_executable(benchmark benchmark.cpp ceilings.cpp scaling.cpp)
target_include_directories(benchmark PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(benchmark PRIVATE buddhabrot_render)
