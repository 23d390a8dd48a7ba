#include "viewer/ui/thumbnails.hpp"

#include <stb_image.h>

#include <algorithm>
#include <bit>
#include <memory>

#include "base/embedded_file.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"

namespace buddhabrot {

std::span<const EmbeddedFile> preset_pictures();

const Texture& Thumbnails::decoded(const std::string& key, std::string_view bytes) {
    constexpr int kLongestSide = 2048;
    const auto [entry, is_new] = textures_.try_emplace(key, Texels::kRgbaBytes);
    Texture& texture = entry->second;
    const auto* const data = reinterpret_cast<const stbi_uc*>(bytes.data());
    const auto length = static_cast<int>(bytes.size());
    Size size;
    if (!is_new || stbi_info_from_memory(data, length, &size.width, &size.height, nullptr) == 0 ||
        std::max(size.width, size.height) > kLongestSide) {
        return texture;
    }
    const std::unique_ptr<stbi_uc, void (*)(void*)> texels(
        stbi_load_from_memory(data, length, &size.width, &size.height, nullptr, 4), stbi_image_free);
    if (texels) {
        texture.upload(size, texels.get());
        texture.make_mipmaps();
    }
    return texture;
}

const Texture& Thumbnails::of_preset(std::string_view name) {
    const std::string file = std::string(name) + ".jpg";
    for (const auto& [picture, bytes] : preset_pictures()) {
        if (picture == file) return decoded(file, bytes);
    }
    return decoded(file, "");
}

const Texture& Thumbnails::of_file(const std::filesystem::path& path) {
    constexpr std::size_t kMostBytes = std::size_t{8} << 20;
    try {
        return decoded(path.string(), textures_.contains(path.string()) ? "" : read_file(path, kMostBytes));
    } catch (const InputError&) {
        return decoded(path.string(), "");
    }
}

void draw_picture(ImDrawList& list, const Texture& texture, const Rect& rect) {
    const Size size = texture.size();
    if (size.pixels() == 0) return list.AddRectFilled(rect.min, rect.max, kFieldColor, px(kRounding));
    const float widening =
        rect.width() / rect.height() * static_cast<float>(size.height) / static_cast<float>(size.width);
    const ImVec2 half{std::min(widening, 1.0F) / 2, std::min(1 / widening, 1.0F) / 2};
    // ImTextureID is a pointer in some versions of ImGui, and a number in others.
    const auto name = std::bit_cast<ImTextureID>(static_cast<std::uintptr_t>(texture.name()));
    list.AddImageRounded(name, rect.min, rect.max, {0.5F - half.x, 0.5F - half.y}, {0.5F + half.x, 0.5F + half.y},
                         IM_COL32_WHITE, px(kRounding));
}

}  // namespace buddhabrot
