buddhabrot_library(buddhabrot_base glm::glm)
