buddhabrot_library(buddhabrot_io buddhabrot_render buddhabrot_tone)

file(GLOB animations CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/assets/animations/*.toml)
buddhabrot_embed(buddhabrot_animation animation_files ${animations})
