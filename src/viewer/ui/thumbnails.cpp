#include "viewer/ui/thumbnails.hpp"

#include <fmt/core.h>
#include <stb_image.h>

#include <algorithm>
#include <bit>
#include <memory>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/parallel.hpp"
#include "io/source.hpp"
#include "scene/scene_text.hpp"
#include "tone/develop.hpp"
#include "tone/resample.hpp"
#include "viewer/state/user_files.hpp"
#include "viewer/ui/widgets.hpp"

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

void LookStrip::show(const Snapshot& snapshot) {
    if (snapshot.draft && density_) return;
    subject_ = snapshot.scene.subject;
    density_ = snapshot.density;
    painted_.reset();
}

void LookStrip::paint(const Scene& scene) {
    if (painting_.busy() || painted_ == scene.look || !density_ || density_->layers != std::ssize(scene.subject.layers))
        return;
    painted_ = scene.look;
    Scene small{subject_, scene.look};
    small.look.boundary = false;
    small.subject.size = fitted_size(density_->size, static_cast<int>(px(104)));
    const auto work = [small, looks = looks_, whole = density_] {
        work_alone();
        const Density density = averaged_down(*whole, small.subject.size);
        std::vector<std::vector<std::uint8_t>> pictures;
        pictures.reserve(looks.size());
        for (const NamedLook& look : looks) pictures.push_back(develop(density, recolored(small, look)));
        return pictures;
    };
    painting_.start(work, [this, size = small.subject.size](const auto& pictures) {
        for (std::size_t index = 0; index < std::min(pictures.size(), textures_.size()); ++index)
            textures_[index].upload(size, pictures[index].data());
    });
}

void LookStrip::save_look(const Scene& scene, Notices& notices) {
    if (looks_folder().empty()) throw InputError("Neither HOME nor XDG_DATA_HOME names a folder for looks");
    make_private_folder(looks_folder());
    std::filesystem::path path;
    for (int number = 1; path.empty() || exists(path); ++number)
        path = looks_folder() / fmt::format("mine-{}.toml", number);
    write_file(path, scene_to_short_text(scene));
    notices.tell(fmt::format("Saved {}. The file's name is the look's.", short_path(path)), 8);
    looks_.clear();
}

void LookStrip::draw(Scene& scene, Notices& notices) {
    constexpr std::size_t kColumns = 4;
    if (looks_.empty() || ImGui::IsWindowAppearing()) {
        looks_ = all_looks();
        painted_.reset();
        while (textures_.size() < looks_.size()) textures_.emplace_back(Texels::kRgbBytes);
    }
    paint(scene);
    const float width = shared_width(kColumns);
    ImDrawList& list = *ImGui::GetWindowDrawList();
    for (std::size_t index = 0; index < looks_.size(); ++index) {
        const NamedLook& look = looks_[index];
        if (index % kColumns != 0) ImGui::SameLine();
        const IdScope scope(static_cast<int>(index));
        const Area self = area(look.name, width, px(70), "");
        const Rect frame{self.rect.min, shifted(self.rect.max, 0, -px(18))};
        const Scene changed = recolored(scene, look);
        const bool is_current = changed == scene;
        if (self.clicked) scene = changed;
        draw_picture(list, textures_[index], frame);
        if (is_current || self.hovered)
            list.AddRect(frame.min, frame.max, is_current ? kAccentColor : kLabelColor, px(kRounding), 0, px(1.5F));
        draw_text({{frame.min.x, frame.max.y}, self.rect.max}, look.name, is_current ? kAccentColor : kLabelColor,
                  Align::kMiddle);
    }
    if (button("Shuffle", "Makes up a look", shared_width(2))) scene = recolored(scene, shuffled_look(fresh_seed()));
    ImGui::SameLine();
    if (button("Save this look", "Adds it to these, for any picture and for --look"))
        notices.attempt([&] { save_look(scene, notices); });
}

// It is a pointer in some versions of ImGui, and a number in others.
ImTextureID im_texture(const Texture& texture) {
    return std::bit_cast<ImTextureID>(static_cast<std::uintptr_t>(texture.name()));
}

void draw_picture(ImDrawList& list, const Texture& texture, const Rect& rect) {
    const Size size = texture.size();
    if (size.pixels() == 0) return list.AddRectFilled(rect.min, rect.max, kFieldColor, px(kRounding));
    const float widening =
        rect.width() / rect.height() * static_cast<float>(size.height) / static_cast<float>(size.width);
    const ImVec2 half{std::min(widening, 1.0F) / 2, std::min(1 / widening, 1.0F) / 2};
    list.AddImageRounded(im_texture(texture), rect.min, rect.max, {0.5F - half.x, 0.5F - half.y},
                         {0.5F + half.x, 0.5F + half.y}, IM_COL32_WHITE, px(kRounding));
}

}  // namespace buddhabrot
