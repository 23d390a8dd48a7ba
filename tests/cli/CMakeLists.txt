# Two runs of mpirun can race for its folder in /tmp. So these cases take turns, and start before the others.
set(test_properties RESOURCE_LOCK mpirun COST 100)
buddhabrot_tests(buddhabrot_animation buddhabrot_parts faults TIFF::TIFF)
add_dependencies(cli_tests buddhabrot)
if(TARGET buddhabrot_mpi AND MPIEXEC_EXECUTABLE)
    target_compile_definitions(cli_tests PRIVATE BUDDHABROT_MPIEXEC="${MPIEXEC_EXECUTABLE}")
endif()

add_library(faulty_egl MODULE driver/faulty_egl.cpp)
set_target_properties(faulty_egl PROPERTIES OUTPUT_NAME EGL SUFFIX .so.1 LIBRARY_OUTPUT_DIRECTORY driver)
target_link_libraries(faulty_egl PRIVATE buddhabrot_options ${CMAKE_DL_LIBS})
target_compile_definitions(cli_tests PRIVATE BUDDHABROT_FAULTY_DRIVER="$<TARGET_FILE_DIR:faulty_egl>")
add_dependencies(cli_tests faulty_egl)
