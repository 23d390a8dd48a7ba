buddhabrot_library(buddhabrot_guide buddhabrot_parts glad imgui PRIVATE PkgConfig::stb)
# glad declares OpenGL, so GLFW must not.
target_compile_definitions(buddhabrot_viewer PUBLIC GLFW_INCLUDE_NONE)

set(shaders cover.vert develop.frag place.frag tone.glsl)
list(TRANSFORM shaders PREPEND ${PROJECT_SOURCE_DIR}/shaders/)
buddhabrot_embed(buddhabrot_viewer embedded_shaders ${shaders})
file(GLOB pictures CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/assets/gallery/*.jpg)
buddhabrot_embed(buddhabrot_viewer preset_pictures ${pictures})
buddhabrot_embed(buddhabrot_viewer embedded_fonts ${BUDDHABROT_FONT} ${BUDDHABROT_BOLD_FONT})

# At -O1, GCC 12 takes the constants in a default Look for unset.
target_compile_options(buddhabrot_viewer PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
