# A package that is half installed makes CMake fail, or the compiler later. So what an optional part needs is first
# tried in a project of its own, where a failure stops nothing.

# Sets `result` to whether third_party/PART.cmake works. The cache variables named after it are passed on.
function(buddhabrot_try_part part result)
    set(folder ${PROJECT_BINARY_DIR}/trials/${part})
    set(arguments -G ${CMAKE_GENERATOR} -DPART=${part})
    foreach(name CMAKE_C_COMPILER CMAKE_CXX_COMPILER CMAKE_CXX_FLAGS CMAKE_EXE_LINKER_FLAGS CMAKE_MAKE_PROGRAM
                 CMAKE_PREFIX_PATH CMAKE_TOOLCHAIN_FILE ${ARGN})
        if(${name})
            string(REPLACE ";" "\\;" value "${${name}}")
            list(APPEND arguments "-D${name}=${value}")
        endif()
    endforeach()
    # A trial that worked is only built again, which is quick and notices a file that has gone.
    set(failed 1)
    if(EXISTS ${folder}/worked)
        execute_process(COMMAND ${CMAKE_COMMAND} --build ${folder} RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    endif()
    if(failed)
        file(REMOVE_RECURSE ${folder})
        execute_process(COMMAND ${CMAKE_COMMAND} -S ${PROJECT_SOURCE_DIR}/scripts/cmake/trial -B ${folder} ${arguments}
                        RESULT_VARIABLE failed OUTPUT_VARIABLE log ERROR_VARIABLE log)
        if(NOT failed)
            execute_process(COMMAND ${CMAKE_COMMAND} --build ${folder}
                            RESULT_VARIABLE failed OUTPUT_VARIABLE log ERROR_VARIABLE log)
        endif()
        file(WRITE ${folder}.log "${log}")
    endif()
    if(failed)
        message(STATUS "Leaving out the part \"${part}\": `scripts/install-packages ${part}` installs what it needs, "
                       "and ${folder}.log says what is missing")
        set(${result} OFF PARENT_SCOPE)
    else()
        file(TOUCH ${folder}/worked)
        set(${result} ON PARENT_SCOPE)
    endif()
endfunction()
