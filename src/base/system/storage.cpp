#include "base/system/storage.hpp"

#include "base/files.hpp"

namespace buddhabrot {

std::filesystem::path FileClaim::lock_path(const std::filesystem::path& file) {
    std::error_code ignored;
    const std::filesystem::path real = weakly_canonical(absolute(behind_links(file), ignored), ignored);
    return real.parent_path() / ("." + real.filename().string() + ".lock");
}

}  // namespace buddhabrot
