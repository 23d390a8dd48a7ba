// The image exports that a crash, a shutdown or a cancel has cut short. Each has a note in the state folder, from which
// any later viewer can go on.
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "parts/parted_render.hpp"

namespace buddhabrot {

struct ImageExport {
    Scene scene;
    std::filesystem::path path;
    StopRule stop;
    int bits = 8;
    Device device = Device::kCpu;
    SavePace pace{};
    int dpi = 0;
};

// The same job, if it is a TIFF that memory cannot hold.
std::optional<PartedImage> in_parts(const ImageExport& image);

// The same for all exports of one subject to one file, so that repeating an export goes on from it too.
RecoveryCheckpoint checkpoint_of(const ImageExport& image);

// The note of an export that is running, which no viewer offers meanwhile. It stays unless it is removed.
class ExportNote {
public:
    // Does nothing where there is no state folder that can be written.
    explicit ExportNote(const ImageExport& image);
    void remove();

private:
    std::filesystem::path path_;
    std::optional<FileClaim> claim_;
};

std::vector<ImageExport> unfinished_exports();
// Deletes its note and its checkpoint or parts.
void discard_export(const ImageExport& image);

}  // namespace buddhabrot
