#include "io/checkpoint.hpp"

#include <fmt/format.h>
#include <zstd.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/parallel.hpp"
#include "base/system/resources.hpp"
#include "base/system/storage.hpp"
#include "base/text.hpp"
#include "io/images.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

constexpr std::size_t kBlockValues = std::size_t{1} << 20;
constexpr std::size_t kMaxChunkBytes = std::size_t{16} << 20;
constexpr std::size_t kMaxStreams = 500'000;
// Far above any real weight, noise or time, and low enough that sums of them stay finite.
constexpr double kLargestFigure = 1e300;

// Blocks are packed and unpacked on all threads, so many at once that they take at most some 100 MB.
std::size_t blocks_at_once() {
    return std::min(thread_count(), 12);
}

std::size_t blocks_in(std::size_t values) {
    return (values + kBlockValues - 1) / kBlockValues;
}

template <class Value>
std::span<Value> block_of(std::span<Value> values, std::size_t block) {
    return values.subspan(block * kBlockValues, std::min(kBlockValues, values.size() - block * kBlockValues));
}

// All first bytes, then all second bytes, and so on: exponents are alike, and compress well side by side.
void split_planes(std::span<const float> values, std::string& planes) {
    const std::string_view bytes = bytes_of(values);
    planes.resize(bytes.size());
    char* const out = planes.data();
    for (std::size_t i = 0; i < values.size(); ++i) {
        for (std::size_t plane = 0; plane < sizeof(float); ++plane) {
            out[plane * values.size() + i] = bytes[i * sizeof(float) + plane];
        }
    }
}

void join_planes(std::string_view planes, std::span<float> values) {
    const auto* const bytes = reinterpret_cast<const std::uint8_t*>(planes.data());
    const std::size_t count = values.size();
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) {
        values[i] = std::bit_cast<float>(bytes[i] | bytes[count + i] << 8 | bytes[2 * count + i] << 16 |
                                         bytes[3 * count + i] << 24);
    }
}

std::string header_bytes(const Rendering& rendering) {
    const Estimate& estimate = rendering.estimate;
    if (rendering.streams.size() > kMaxStreams) {
        throw InputError("a checkpoint can hold at most {} runs", kMaxStreams);
    }
    std::string header;
    header += bytes_of_number(estimate.samples);
    header += bytes_of_number(estimate.seconds);
    header += bytes_of_number(estimate.weight);
    header += bytes_of<double>(estimate.noise);
    header += bytes_of_number<std::uint64_t>(estimate.error.values.empty() ? 1 : 2);
    header += bytes_of_number<std::uint64_t>(rendering.streams.size());
    header += bytes_of<SampleStream>(rendering.streams);
    return header + scene_to_text(rendering.scene);
}

class Reader {
public:
    Reader(std::istream& file, std::string_view name) : file_(file), name_(name) {
        file_.seekg(0, std::ios::end);
        file_bytes_ = file_.tellg();
        file_.seekg(0);
        const std::string_view magic = read(std::clamp<std::streamoff>(file_bytes_, 0, kCheckpointMagic.size()));
        if (!kCheckpointMagic.starts_with(magic)) refuse("is not a checkpoint, or its start is damaged");
        const auto version = read_number();
        if (version == 0) damaged("its version is 0");
        if (version > kCheckpointVersion) {
            refuse(
                fmt::format("has format version {}, newer than this program's {}; update buddhabrot, unless the "
                            "file is damaged",
                            version, kCheckpointVersion));
        }
        parse_header(read_chunk(), version);
        check_length();
    }

    Rendering rendering;
    std::string scene_text;

    void verify() {
        for (std::size_t block = 0; block < blocks(); ++block) read_chunk();
    }

    void read_images(std::size_t most_bytes) {
        if (const std::size_t bytes = images_ * values_ * sizeof(float); bytes > most_bytes) {
            refuse(fmt::format("its density needs {} of memory, and there is {}",
                               bytes_text(static_cast<double>(bytes)), bytes_text(static_cast<double>(most_bytes))));
        }
        read_image(rendering.estimate.density);
        if (images_ == 2) read_image(rendering.estimate.error);
    }

private:
    std::size_t blocks() const { return images_ * blocks_in(values_); }

    void read_image(Density& density) {
        density.size = rendering.scene.subject.size;
        density.layers = static_cast<int>(rendering.scene.subject.layers.size());
        // Pages are touched only as good blocks arrive, so a false header costs no memory.
        density.values.reserve(values_);
        std::vector<std::string> packed(blocks_at_once()), planes(packed.size());
        while (density.values.size() < values_) {
            const std::size_t count = std::min(packed.size() * kBlockValues, values_ - density.values.size());
            for (std::size_t i = 0; i < blocks_in(count); ++i) {
                read_chunk();
                packed[i].swap(buffer_);
            }
            density.values.resize(density.values.size() + count);
            parallel_for(blocks_in(count), thread_count(), [&](std::size_t i) {
                const std::span<float> block = block_of(std::span(density.values).last(count), i);
                planes[i].resize(block.size_bytes());
                if (ZSTD_decompress(planes[i].data(), planes[i].size(), packed[i].data(), packed[i].size()) !=
                    planes[i].size())
                    damaged("a block of the density does not decompress to its size");
                join_planes(planes[i], block);
                // Counted, since a search would not be vectorised.
                if (std::ranges::count_if(block, [](float value) { return !std::isfinite(value); }) > 0)
                    damaged("its density is not finite");
            });
        }
    }

    [[noreturn]] void refuse(std::string_view cause) const { throw InputError("{}: {}", name_, cause); }
    [[noreturn]] void damaged(std::string_view cause) const {
        refuse(fmt::format("the checkpoint is damaged: {}", cause));
    }
    [[noreturn]] void truncated() const { refuse("the checkpoint is truncated or damaged: it ends too soon"); }

    // Valid until the next read.
    std::string_view read(std::streamoff count) {
        if (count > file_bytes_ - file_.tellg()) truncated();
        buffer_.resize(count);
        if (!file_.read(buffer_.data(), count)) truncated();
        checksum_ = extend_checksum(checksum_, buffer_);
        return buffer_;
    }

    std::uint32_t read_unchecked_number() {
        std::uint32_t number = 0;
        if (!file_.read(reinterpret_cast<char*>(&number), sizeof number)) truncated();
        return number;
    }

    std::uint32_t read_number() {
        const std::uint32_t number = read_unchecked_number();
        checksum_ = extend_checksum(checksum_, bytes_of_number(number));
        return number;
    }

    std::string_view read_chunk() {
        const std::uint32_t size = read_number();
        if (size > kMaxChunkBytes) damaged("a chunk is larger than the format allows");
        const std::string_view chunk = read(size);
        if (read_unchecked_number() != checksum_) damaged("a checksum is wrong");
        return chunk;
    }

    void parse_header(std::string_view header, std::uint32_t version) {
        const auto take = [&](auto& field) {
            if (header.size() < sizeof field) damaged("its header is too short");
            std::memcpy(&field, header.data(), sizeof field);
            header.remove_prefix(sizeof field);
        };
        const auto take_figure = [&](double& figure) {
            take(figure);
            if (!(figure >= 0 && figure <= kLargestFigure)) damaged("a figure in its header is out of range");
        };
        Estimate& estimate = rendering.estimate;
        take(estimate.samples);
        take_figure(estimate.seconds);
        take_figure(estimate.weight);
        for (double& noise : std::span(estimate.noise).first(version >= 3 ? kMaxLayers : 4)) take_figure(noise);
        if (version >= 2) take(images_);
        if (images_ != 1 && images_ != 2) damaged("it claims neither one image nor two");
        std::uint64_t streams = 0;
        take(streams);
        if (streams > std::min(kMaxStreams, header.size() / sizeof(SampleStream))) damaged("it lists too many runs");
        rendering.streams.resize(streams);
        for (SampleStream& stream : rendering.streams) take(stream);
        scene_text = header;
        rendering.scene = scene_from_stored_text(header, fmt::format("{} (its scene)", name_));
        values_ = rendering.scene.subject.size.pixels() * rendering.scene.subject.layers.size();
    }

    // Hops over the chunks, so that a short file is refused before any of its density is read.
    void check_length() {
        const std::streamoff start = file_.tellg();
        std::streamoff end = start;
        for (std::size_t block = 0; block < blocks(); ++block) {
            end += 2 * std::streamoff{sizeof(std::uint32_t)} + read_unchecked_number();
            if (end > file_bytes_) truncated();
            file_.seekg(end);
        }
        if (end != file_bytes_) damaged("it goes on after its last block");
        file_.seekg(start);
    }

    std::istream& file_;
    std::string name_;
    std::streamoff file_bytes_ = 0;
    std::size_t values_ = 0;  // of each image
    std::uint64_t images_ = 1;
    std::uint32_t checksum_ = 0;
    std::string buffer_;
};

}  // namespace

void write_checkpoint(const std::filesystem::path& path, const Rendering& rendering, const std::atomic<bool>* cancelled,
                      std::string_view comment) {
    AtomicFile file(path);
    std::uint32_t checksum = 0;
    const auto write = [&](std::string_view bytes) {
        checksum = extend_checksum(checksum, bytes);
        file.write(bytes);
    };
    const auto write_chunk = [&](std::string_view bytes) {
        write(bytes_of_number(static_cast<std::uint32_t>(bytes.size())));
        write(bytes);
        file.write(bytes_of_number(checksum));
    };
    write(kCheckpointMagic);
    write(bytes_of_number(kCheckpointVersion));
    write_chunk(header_bytes(rendering).append(comment));

    std::vector<std::string> packed(blocks_at_once()), planes(packed.size());
    for (const Density* image : {&rendering.estimate.density, &rendering.estimate.error}) {
        for (std::span<const float> rest = image->values; !rest.empty();) {
            throw_if_cancelled(cancelled);
            const std::span values = rest.first(std::min(packed.size() * kBlockValues, rest.size()));
            parallel_for(blocks_in(values.size()), thread_count(), [&](std::size_t i) {
                split_planes(block_of(values, i), planes[i]);
                packed[i].resize(ZSTD_compressBound(planes[i].size()));
                // The low bytes are noise, so higher levels gain next to nothing.
                const std::size_t size =
                    ZSTD_compress(packed[i].data(), packed[i].size(), planes[i].data(), planes[i].size(), 1);
                if (ZSTD_isError(size) != 0) throw std::runtime_error(ZSTD_getErrorName(size));
                packed[i].resize(size);
            });
            for (std::size_t i = 0; i < blocks_in(values.size()); ++i) write_chunk(packed[i]);
            rest = rest.subspan(values.size());
        }
    }
    file.commit();
}

Rendering read_checkpoint(std::istream& file, std::string_view name, std::size_t most_bytes) {
    Reader reader(file, name);
    reader.read_images(most_bytes);
    return std::move(reader.rendering);
}

Rendering read_checkpoint(const std::filesystem::path& path) {
    std::ifstream file = open_file(path);
    return read_checkpoint(file, path.string(), usable_memory_bytes());
}

Rendering read_checkpoint_header(const std::filesystem::path& path) {
    std::ifstream file = open_file(path);
    return Reader(file, path.string()).rendering;
}

std::string checkpoint_scene_text(const std::filesystem::path& path) {
    std::ifstream file = open_file(path);
    return Reader(file, path.string()).scene_text;
}

void verify_checkpoint(const std::filesystem::path& path) {
    std::ifstream file = open_file(path);
    Reader(file, path.string()).verify();
}

}  // namespace buddhabrot
