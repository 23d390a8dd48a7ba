#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "viewer/gl/objects.hpp"
#include "viewer/ui/theme.hpp"

namespace buddhabrot {

// Small pictures, decoded when they are first shown. One that cannot be is an empty texture.
class Thumbnails {
public:
    const Texture& of_preset(std::string_view name);
    const Texture& of_file(const std::filesystem::path& path);

private:
    const Texture& decoded(const std::string& key, std::string_view bytes);

    std::map<std::string, Texture> textures_;
};

// Fills the rectangle, and crops what does not fit.
void draw_picture(ImDrawList& list, const Texture& texture, const Rect& rect);

}  // namespace buddhabrot
