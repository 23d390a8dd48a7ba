#include "io/images.hpp"

#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfIO.h>
#include <ImfOutputFile.h>
#include <ImfStringAttribute.h>
#include <ImfThreading.h>
#include <fmt/format.h>
#include <openexr.h>

#include <memory>

#include "base/parallel.hpp"
#include "base/system/storage.hpp"

namespace buddhabrot {
namespace {

constexpr const char* kSceneAttribute = "buddhabrot-scene";

// Names that any image viewer shows. The fourth is not A, which would make the picture transparent.
std::string channel_name(int layer, int layers) {
    return layers == 1 ? "Y" : layer < 3 ? std::array{"R", "G", "B"}.at(layer) : fmt::format("layer{}", layer + 1);
}

// OpenEXR writes its last bytes in a destructor that drops errors, so the stream keeps the first one instead.
struct ExrStream : Imf::OStream {
    explicit ExrStream(const std::filesystem::path& path) : Imf::OStream(path.string().c_str()), file(path) {}

    void write(const char* bytes, int count) override {
        failure.guard([&] { file.write({bytes, static_cast<std::size_t>(count)}); });
    }
    std::uint64_t tellp() override { return file.position(); }
    void seekp(std::uint64_t position) override { file.seek(position); }

    AtomicFile file;
    FirstException failure;
};

}  // namespace

void write_exr(const std::filesystem::path& path, const Density& density, std::span<const float> alpha,
               const std::string& scene_text, const std::atomic<bool>* cancelled) {
    const Size size = density.size;
    Imf::Header header(size.width, size.height);
    header.insert(kSceneAttribute, Imf::StringAttribute(scene_text));
    Imf::FrameBuffer frame;
    const auto add_channel = [&](const std::string& name, const float* values) {
        header.channels().insert(name, Imf::Channel(Imf::FLOAT));
        frame.insert(name, Imf::Slice::Make(Imf::FLOAT, values, header.dataWindow()));
    };
    for (int layer = 0; layer < density.layers; ++layer)
        add_channel(channel_name(layer, density.layers), density.layer(layer).data());
    if (!alpha.empty()) add_channel("A", alpha.data());
    constexpr int kMostThreads = 8;
    // With none, the calling thread compresses.
    if (Imf::globalThreadCount() == 0 && thread_count() > 1)
        Imf::setGlobalThreadCount(std::min(kMostThreads, thread_count()));
    ExrStream stream(path);
    {
        Imf::OutputFile file(stream, header);
        file.setFrameBuffer(frame);
        constexpr int kSliceRows = 256;
        for (int first = 0; first < size.height; first += kSliceRows) {
            throw_if_cancelled(cancelled);
            stream.failure.rethrow();
            file.writePixels(std::min(kSliceRows, size.height - first));
        }
    }
    stream.failure.rethrow();
    stream.file.commit();
}

// By the core library, which checks every size in the header against the file's before it allocates.
std::string exr_scene_text(const std::filesystem::path& path) {
    exr_context_initializer_t options = EXR_DEFAULT_CONTEXT_INITIALIZER;
    options.error_handler_fn = [](exr_const_context_t, exr_result_t, const char*) {};
    exr_context_t context = nullptr;
    const auto check = [&](exr_result_t result) {
        if (result == EXR_ERR_SUCCESS) return;
        throw InputError("{}: the EXR is truncated or damaged: {}", path.string(),
                         exr_get_default_error_message(result));
    };
    check(exr_start_read(&context, system_path(path).string().c_str(), &options));
    const std::unique_ptr<exr_context_t, decltype(&exr_finish)> closer(&context, exr_finish);

    std::int32_t length = 0;
    const char* text = nullptr;
    if (exr_attr_get_string(context, 0, kSceneAttribute, &length, &text) != EXR_ERR_SUCCESS)
        refuse_without_scene(path.string(), "EXR");
    exr_storage_t storage{};
    check(exr_get_storage(context, 0, &storage));
    if (storage == EXR_STORAGE_SCANLINE) {
        exr_attr_box2i_t window{};
        exr_chunk_info_t last_chunk{};
        check(exr_get_data_window(context, 0, &window));
        check(exr_read_scanline_chunk_info(context, 0, window.max.y, &last_chunk));
    }
    return {text, static_cast<std::size_t>(length)};
}

}  // namespace buddhabrot
