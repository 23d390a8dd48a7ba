buddhabrot_library(buddhabrot_scene OpenMP::OpenMP_CXX)
