file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
# Catch2 2 compiles its runner into the first file that includes it with CATCH_CONFIG_MAIN.
set_property(SOURCE support/main.cpp PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC buddhabrot_base)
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

# Makes <folder>_tests from the sources in the calling folder. The arguments are what it links to.
function(buddhabrot_tests)
    get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
    file(GLOB sources CONFIGURE_DEPENDS *.cpp)
    add_executable(${folder}_tests ${sources})
    # The work is done in the libraries, and optimising the assertions would treble the build time.
    target_compile_options(${folder}_tests PRIVATE -O0)
    target_link_libraries(${folder}_tests PRIVATE test_support ${ARGN})
    # Cases run side by side, so a thread that waits must not spin. The caller can add `test_properties`.
    catch_discover_tests(${folder}_tests PROPERTIES LABELS ${folder} TIMEOUT 300 ENVIRONMENT OMP_WAIT_POLICY=passive
                         ${test_properties})
endfunction()
target_compile_options(test_support PRIVATE -O0)

# They are tested through the folders that use them.
list(REMOVE_ITEM BUDDHABROT_FOLDERS base parts)
foreach(folder IN LISTS BUDDHABROT_FOLDERS ITEMS bench fuzz)
    add_subdirectory(${folder})
endforeach()
