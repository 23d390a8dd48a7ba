buddhabrot_library(buddhabrot_formula glm::glm PkgConfig::toml)

file(GLOB presets CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/assets/presets/*.toml)
# By name without the extension, so that "anti" comes before "anti-log".
list(TRANSFORM presets REPLACE "\\.toml$" "")
list(SORT presets COMPARE NATURAL)
list(TRANSFORM presets APPEND .toml)
buddhabrot_embed(buddhabrot_scene preset_files ${presets})
