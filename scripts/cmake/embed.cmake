# buddhabrot_embed(TARGET FUNCTION FILE...) links files into TARGET. The caller declares
#     std::span<const EmbeddedFile> buddhabrot::FUNCTION();
# which lists them in the order given, each named without its folder (src/base/files.hpp).
if(NOT CMAKE_SCRIPT_MODE_FILE)
    function(buddhabrot_embed target function)
        set(output ${CMAKE_CURRENT_BINARY_DIR}/${function}.cpp)
        add_custom_command(
            OUTPUT ${output}
            COMMAND ${CMAKE_COMMAND} -DOUTPUT=${output} -DFUNCTION=${function} "-DFILES=${ARGN}"
                    -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
            DEPENDS ${ARGN} ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
            COMMENT "Embedding ${function}"
            VERBATIM)
        # In TARGET itself, the command would hold up its other files until all that it links to was built.
        add_library(${function} STATIC ${output})
        target_link_libraries(${function} PRIVATE buddhabrot_options)
        target_link_libraries(${target} PRIVATE ${function})
    endfunction()
    return()
endif()

set(entries "")
foreach(path IN LISTS FILES)
    get_filename_component(name "${path}" NAME)
    file(SIZE "${path}" size)
    file(READ "${path}" bytes HEX)
    string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
    string(APPEND entries "        {\"${name}\", {\"${bytes}\", ${size}}},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"base/files.hpp\"
namespace buddhabrot {
std::span<const EmbeddedFile> ${FUNCTION}() {
    static constexpr EmbeddedFile kFiles[] = {
${entries}    };
    return kFiles;
}
}
")
