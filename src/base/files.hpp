#pragma once

#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <string_view>

namespace buddhabrot {

// Throws an InputError that says why it cannot be read.
std::ifstream open_file(const std::filesystem::path& path);
// Also refuses a file of more than `most_bytes`, having read no more than that.
std::string read_file(const std::filesystem::path& path, std::size_t most_bytes);
// Its first `most_bytes`, or all of a shorter file.
std::string read_start(const std::filesystem::path& path, std::size_t most_bytes);

// Replaces the file in one step, once all of it is on the disk.
void write_file(const std::filesystem::path& path, std::string_view bytes);

// Throws an InputError unless write_file() could make this file now. Leaves nothing behind.
void check_writable(const std::filesystem::path& path);

// The file that a link stands for, which need not exist. Replacing the link itself would cut it off from that.
std::filesystem::path behind_links(std::filesystem::path path);

// "." for a bare name.
std::filesystem::path folder_of(const std::filesystem::path& path);
// A name that no other writer has.
std::filesystem::path temporary_beside(const std::filesystem::path& path);

// As one word of a command that can be pasted into the system's shell.
std::string shell_word(const std::filesystem::path& path);

// In lower case, with its dot.
std::string extension_of(const std::filesystem::path& path);

// folder/STEM-20261220-072456.EXT in local time, with a count added if that is taken. Nothing is reserved, so take
// the name just before writing, and write such files one at a time.
std::filesystem::path fresh_path(const std::filesystem::path& folder, std::string_view stem,
                                 std::string_view extension);

// A file compiled into the executable by scripts/cmake/embed.cmake.
struct EmbeddedFile {
    std::string_view name;
    std::string_view bytes;
};

}  // namespace buddhabrot
