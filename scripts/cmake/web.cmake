# The two programs in WebAssembly: the page's viewer, and the command line for Node, with which the engine is checked.
set(as_a_process -sALLOW_MEMORY_GROWTH -sSTACK_SIZE=1MB -sDEFAULT_PTHREAD_STACK_SIZE=1MB -Wno-pthreads-mem-growth
    -Wno-version-check
    # A call that disagrees with its function's types is only a warning, and traps when it is made.
    -Wl,--fatal-warnings)

# Optimising it again as a whole would only make it smaller.
target_link_options(buddhabrot PRIVATE ${as_a_process} -O1 -sENVIRONMENT=node -sNODERAWFS -sPROXY_TO_PTHREAD -sEXIT_RUNTIME)
set_target_properties(buddhabrot PROPERTIES SUFFIX .cjs)

add_executable(viewer_page)
target_link_libraries(viewer_page PRIVATE buddhabrot_viewer viewer)
target_link_options(viewer_page PRIVATE ${as_a_process} -O2 --no-entry -lembind -sENVIRONMENT=web,worker -sEXPORT_ES6
    -sMIN_WEBGL_VERSION=2 -sMAX_WEBGL_VERSION=2 -sEXPORTED_RUNTIME_METHODS=FS,ENV -sEXPORT_EXCEPTION_HANDLING_HELPERS -sINITIAL_MEMORY=32MB
    # Workers load while the first picture is sampled.
    -sPTHREAD_POOL_SIZE=Module.workers -sPTHREAD_POOL_DELAY_LOAD -sPTHREAD_POOL_SIZE_STRICT=0)
set_target_properties(viewer_page PROPERTIES OUTPUT_NAME viewer)
