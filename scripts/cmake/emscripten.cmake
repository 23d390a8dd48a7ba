# Cross-builds for WebAssembly. EMSCRIPTEN_ROOT and BUDDHABROT_PREFIX, in the environment, are where scripts/web-tools.sh
# found the compiler, and where scripts/source-libraries put the libraries.
set(BUDDHABROT_PREFIX "$ENV{BUDDHABROT_PREFIX}" CACHE PATH "The libraries for WebAssembly")
set(CMAKE_FIND_ROOT_PATH ${BUDDHABROT_PREFIX})
include($ENV{EMSCRIPTEN_ROOT}/cmake/Modules/Platform/Emscripten.cmake)

# All objects of a program must agree in these.
set(CMAKE_C_FLAGS_INIT "-pthread -msimd128 -fwasm-exceptions")
set(CMAKE_CXX_FLAGS_INIT "${CMAKE_C_FLAGS_INIT} -fexperimental-library")

set(ENV{PKG_CONFIG_PATH} ${BUDDHABROT_PREFIX}/lib/pkgconfig)
set(PKG_CONFIG_ARGN --static CACHE STRING "")
