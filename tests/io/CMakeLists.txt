buddhabrot_tests(buddhabrot_io PNG::PNG TIFF::TIFF JPEG::JPEG ZLIB::ZLIB PkgConfig::openexr)
