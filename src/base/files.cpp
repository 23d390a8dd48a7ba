#include "base/files.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <random>
#include <system_error>

#include "base/errors.hpp"
#include "base/system/process.hpp"
#include "base/system/storage.hpp"
#include "base/text.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

std::ifstream open_file(const fs::path& path) {
    std::error_code ignored;
    if (fs::is_directory(path, ignored)) throw InputError("{}: is a folder, not a file", path.string());
    std::ifstream file(system_path(path), std::ios::binary);
    if (!file) {
        const std::string cause = std::generic_category().message(errno);
        throw InputError("cannot read {}: {}", path.string(), cause);
    }
    return file;
}

std::string read_file(const fs::path& path, std::size_t most_bytes) {
    std::ifstream file = open_file(path);
    std::string bytes;
    for (std::array<char, 1 << 14> block{}; file;) {
        file.read(block.data(), block.size());
        bytes.append(block.data(), file.gcount());
        if (bytes.size() > most_bytes)
            throw InputError("{}: is larger than the limit of {} bytes", path.string(), most_bytes);
    }
    if (file.bad()) throw InputError("cannot read {}", path.string());
    return bytes;
}

std::string read_start(const fs::path& path, std::size_t most_bytes) {
    std::string start(most_bytes, '\0');
    start.resize(open_file(path).read(start.data(), std::ssize(start)).gcount());
    return start;
}

void write_file(const fs::path& path, std::string_view bytes) {
    AtomicFile file(path);
    file.write(bytes);
    file.commit();
}

void check_writable(const fs::path& path) {
    try {
        // One byte finds a disk that is already full.
        AtomicFile(path).write("?");
    } catch (const std::system_error& error) {
        if (error.code() != std::errc::no_such_file_or_directory) throw InputError(error.what());
        std::error_code ignored;
        if (fs::exists(path.parent_path(), ignored)) throw InputError(error.what());
        throw InputError("cannot write {}: its folder does not exist", path.string());
    }
}

fs::path behind_links(fs::path path) {
    constexpr int kMostLinks = 40;
    std::error_code error;
    for (int i = 0; i < kMostLinks && fs::is_symlink(path, error); ++i)
        path = path.parent_path() / fs::read_symlink(path);
    return path;
}

fs::path folder_of(const fs::path& path) {
    return path.has_parent_path() ? path.parent_path() : ".";
}

fs::path temporary_beside(const fs::path& path) {
    std::random_device random;
    return folder_of(path) / fmt::format(".buddhabrot-{:08x}{:08x}.part", random(), random());
}

std::string shell_word(const fs::path& path) {
    constexpr bool kIsPosix = fs::path::preferred_separator == '/';
    std::string name = (path.string().starts_with('-') ? "." / path : path).string();
    const std::string_view plain = kIsPosix ? "/._-+" : "\\/._-+:";
    const auto is_plain = [&](unsigned char letter) {
        return std::isalnum(letter) != 0 || plain.find(static_cast<char>(letter)) != std::string_view::npos;
    };
    if (std::ranges::all_of(name, is_plain)) return name;
    return kIsPosix ? "'" + replaced(name, "'", R"('\'')") + "'" : '"' + name + '"';
}

std::string extension_of(const fs::path& path) {
    return lower_case(path.extension().string());
}

fs::path fresh_path(const fs::path& folder, std::string_view stem, std::string_view extension) {
    const std::string dated = fmt::format("{}-{:%Y%m%d-%H%M%S}", stem, local_time_now());
    const std::string_view dot = extension.starts_with('.') ? "" : ".";
    std::error_code ignored;
    for (int count = 1;; ++count) {
        fs::path path =
            folder / fmt::format("{}{}{}{}", dated, count > 1 ? fmt::format("-{}", count) : "", dot, extension);
        if (!fs::exists(fs::symlink_status(path, ignored))) return path;
    }
}

}  // namespace buddhabrot
