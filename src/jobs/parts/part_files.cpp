#include "jobs/parts/part_files.hpp"

#include <fmt/core.h>

#include <cmath>
#include <memory>

#include "base/files.hpp"
#include "base/system/storage.hpp"
#include "io/images.hpp"

namespace buddhabrot {
namespace {

template <class Plain>
bool read_plain(std::istream& file, Plain& value) {
    return !file.read(reinterpret_cast<char*>(&value), sizeof value).fail();
}

}  // namespace

void PartFiles::save(const PartPlan& plan) const {
    write_file(folder_ / "plan", fmt::format("{}{}", bytes_of_number(plan.head), bytes_of<double>(plan.costs)));
}

std::optional<PartPlan> PartFiles::plan() const {
    std::ifstream file(folder_ / "plan", std::ios::binary);
    PartPlan plan;
    if (!read_plain(file, plan.head)) return std::nullopt;
    for (double cost = 0; read_plain(file, cost) && std::isfinite(cost) && cost > 0;) plan.costs.push_back(cost);
    const auto [columns, rows] = plan.head.columns_and_rows;
    if (columns < 1 || rows < 1 || std::int64_t{columns} * rows != std::ssize(plan.costs)) return std::nullopt;
    return plan;
}

void PartFiles::save(int part, const std::filesystem::path& path, const PartWork& work, const Raster& picture) {
    AtomicFile file(path);
    file.write(bytes_of_number(work));
    picture.for_each_slice([&](std::span<const std::uint8_t> slice) { file.write(bytes_of(slice)); });
    file.commit();
    if (path != path_of(part)) rescued_[part] = path;
}

void PartFiles::remove_rescued() const {
    std::error_code ignored;
    for (const auto& [part, path] : rescued_) std::filesystem::remove(path, ignored);
}

std::optional<PartWork> PartFiles::work(const PartGrid& grid, int part) const {
    std::ifstream file(place_of(part), std::ios::binary);
    PartWork work;
    std::error_code ignored;
    const bool is_whole =
        std::filesystem::file_size(place_of(part), ignored) == sizeof work + pixel_bytes_ * grid.part_size().pixels();
    return is_whole && read_plain(file, work) ? std::optional(work) : std::nullopt;
}

PartRows PartFiles::rows() const {
    return [this, files = std::make_shared<std::map<int, std::ifstream>>()](int part, int row, std::span<char> bytes) {
        std::ifstream& file = (*files)[part];
        if (!file.is_open()) file.open(place_of(part), std::ios::binary);
        file.seekg(static_cast<std::streamoff>(sizeof(PartWork) + row * bytes.size()));
        if (!file.read(bytes.data(), std::ssize(bytes))) throw Error("cannot read {}", place_of(part).string());
    };
}

}  // namespace buddhabrot
