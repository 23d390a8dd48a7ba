#pragma once

#include <zlib.h>

#include <cstdint>
#include <cstring>
#include <string>

namespace buddhabrot {

// Makes the checksums of a changed checkpoint right again, so that the change reaches the code behind them.
inline std::string resealed(std::string file) {
    std::uint32_t checksum = 0;
    std::size_t summed = 0;
    for (std::size_t chunk = 12; chunk + 4 <= file.size(); chunk = summed) {
        std::uint32_t size = 0;
        std::memcpy(&size, &file[chunk], 4);
        const std::size_t end = chunk + 4 + size;
        if (end + 4 > file.size()) break;
        checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(&file[summed]), end - summed);
        std::memcpy(&file[end], &checksum, 4);
        summed = end + 4;
    }
    return file;
}

}  // namespace buddhabrot
