buddhabrot_library(buddhabrot_tone PRIVATE PNG::PNG ZLIB::ZLIB PkgConfig::openexr PkgConfig::zstd)
