buddhabrot_library(buddhabrot_tone buddhabrot_render PRIVATE PNG::PNG ZLIB::ZLIB PkgConfig::openexr PkgConfig::zstd)
