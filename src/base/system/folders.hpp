// Where the system keeps a user's files.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace buddhabrot {

// These three are empty if the user has none.
std::filesystem::path home_folder();
// For what the program keeps by itself, and for what the user has it keep.
std::filesystem::path state_folder();
std::filesystem::path data_folder();
// If there is none, the home folder, or else the working folder.
std::filesystem::path pictures_folder();
// The user's own choice first, and then those that outlast a restart. They need not exist.
std::vector<std::filesystem::path> temporary_folders();

// None if it cannot be read. Under Linux, it survives a failed allocation, which a directory_iterator does not.
std::vector<std::string> names_in(const std::filesystem::path& folder);

// Those that it has to make on the way are private to the user too. Throws if it cannot.
void make_private_folder(const std::filesystem::path& folder);

// The same file, in the form in which the system takes a path of any length.
std::filesystem::path system_path(const std::filesystem::path& path);

}  // namespace buddhabrot
