#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "tone/looks.hpp"
#include "viewer/gl/objects.hpp"
#include "viewer/live/snapshot.hpp"
#include "viewer/tasks.hpp"
#include "viewer/ui/gui.hpp"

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

// The looks, each on the picture that the window shows.
class LookStrip {
public:
    explicit LookStrip(TaskQueue& queue) : painting_(queue) {}

    void show(const Snapshot& snapshot);
    // A click recolours the scene.
    void draw(Scene& scene, Notices& notices);

private:
    void paint(const Scene& scene);
    void save_look(const Scene& scene, Notices& notices);

    std::vector<NamedLook> looks_;
    std::vector<Texture> textures_;
    Subject subject_;
    std::shared_ptr<const Density> density_;
    std::optional<Look> painted_;  // unset once the density or the looks have changed
    Tasks painting_;
};

ImTextureID im_texture(const Texture& texture);
// Fills the rectangle, and crops what does not fit.
void draw_picture(ImDrawList& list, const Texture& texture, const Rect& rect);

}  // namespace buddhabrot
