buddhabrot_library(buddhabrot_tone PRIVATE PNG::PNG TIFF::TIFF JPEG::JPEG ZLIB::ZLIB PkgConfig::openexr PkgConfig::zstd)
