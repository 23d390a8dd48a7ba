buddhabrot_library(buddhabrot_sampling)

set(shaders functions.glsl sample.comp)
list(TRANSFORM shaders PREPEND ${PROJECT_SOURCE_DIR}/shaders/)
buddhabrot_embed(buddhabrot_gpu sampling_shaders ${shaders})
