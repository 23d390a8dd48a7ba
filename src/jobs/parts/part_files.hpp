// The folder in which a render in parts keeps its work, until the image is written.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <vector>

#include "io/rendering.hpp"
#include "jobs/parts/part_grid.hpp"
#include "tone/develop.hpp"

namespace buddhabrot {

// The work on a part, or on the plan.
struct PartWork {
    double seconds = 0;
    std::uint64_t samples = 0;
    double overhead = 0;     // of the seconds, those for learning and flushing, which hardly grow with the samples
    LayerNoise variances{};  // see Pilot::variances()
};

struct PartPlan {
    struct Head {
        std::array<int, 2> columns_and_rows{};
        std::uint64_t seed = 0;
        PartWork work;
    };

    Head head;
    // Each part's variance times the outlay for it, from a short, small render.
    std::vector<double> costs;
};

// They are stored as they lie in memory, so a change needs a reader for what earlier releases have left.
static_assert(sizeof(PartWork) == 88 && sizeof(PartPlan::Head) == 104);

// Each file in it is whole or absent.
class PartFiles {
public:
    PartFiles(std::filesystem::path folder, std::size_t pixel_bytes)
        : folder_(std::move(folder)), pixel_bytes_(pixel_bytes) {}

    const std::filesystem::path& folder() const { return folder_; }
    std::filesystem::path pilot_path() const { return folder_ / "pilot.ckpt"; }
    // For the pixels of a finished part.
    std::filesystem::path path_of(int part) const { return folder_ / ("part-" + std::to_string(part + 1)); }
    // For the samples of an unfinished part.
    std::filesystem::path checkpoint_path(int part) const { return path_of(part).replace_extension(".ckpt"); }

    void save(const PartPlan& plan) const;
    // Unset if there is none, or it is damaged.
    std::optional<PartPlan> plan() const;
    // The part is then read from `path`, even if that is not its own.
    void save(int part, const std::filesystem::path& path, const PartWork& work, const Raster& picture);
    // Unset if the part is not done, or is damaged.
    std::optional<PartWork> work(const PartGrid& grid, int part) const;
    // For stitch(). It keeps only the files open that it has read.
    PartRows rows() const;

    void remove_rescued() const;

private:
    std::filesystem::path place_of(int part) const {
        return rescued_.contains(part) ? rescued_.at(part) : path_of(part);
    }

    std::filesystem::path folder_;
    std::size_t pixel_bytes_;
    std::map<int, std::filesystem::path> rescued_;
};

}  // namespace buddhabrot
