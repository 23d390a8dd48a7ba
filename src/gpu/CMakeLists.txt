# Each context has its own table of functions (--mx), as Windows requires.
include(${PROJECT_SOURCE_DIR}/third_party/glad.cmake)
buddhabrot_glad(sampler_glad 4.3 GL_ARB_robustness --mx)

buddhabrot_library(buddhabrot_sampling PRIVATE sampler_glad)

set(shaders functions.glsl sample.comp)
list(TRANSFORM shaders PREPEND ${PROJECT_SOURCE_DIR}/shaders/)
buddhabrot_embed(buddhabrot_gpu sampling_shaders ${shaders})
