buddhabrot_library(buddhabrot_film PRIVATE PkgConfig::highway)
