buddhabrot_library(buddhabrot_film)
target_include_directories(buddhabrot_tone PRIVATE ${PROJECT_SOURCE_DIR}/shaders)

file(GLOB colormaps CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/assets/colormaps/*.txt)
buddhabrot_embed(buddhabrot_tone colormap_files ${colormaps})
