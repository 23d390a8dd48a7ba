buddhabrot_library(buddhabrot_film PRIVATE highway)
# So that loops with comparisons are vectorised. Where one still is not, as under the sanitizers, that is no error.
foreach(target buddhabrot_tone buddhabrot_tone_kernels)
    target_compile_options(${target} PRIVATE -fno-trapping-math $<$<CXX_COMPILER_ID:Clang>:-Wno-pass-failed>)
endforeach()
target_include_directories(buddhabrot_tone PRIVATE ${PROJECT_SOURCE_DIR}/shaders)

file(GLOB colormaps CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/assets/colormaps/*.txt)
buddhabrot_embed(buddhabrot_tone colormap_files ${colormaps})
