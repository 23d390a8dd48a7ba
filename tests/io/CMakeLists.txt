buddhabrot_tests(buddhabrot_io PNG::PNG ZLIB::ZLIB PkgConfig::openexr)
