#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace buddhabrot {

// A new empty folder, which goes with all that is in it.
class TempFolder {
public:
    TempFolder();
    ~TempFolder();
    TempFolder(const TempFolder&) = delete;
    TempFolder& operator=(const TempFolder&) = delete;

    const std::filesystem::path& path() const { return path_; }
    std::filesystem::path operator/(std::string_view name) const { return path_ / name; }

    std::filesystem::path write(std::string_view name, std::string_view bytes) const;
    std::string read(std::string_view name) const;
    // Sorted, with hidden files.
    std::vector<std::string> names() const;

private:
    std::filesystem::path path_;
};

}  // namespace buddhabrot
