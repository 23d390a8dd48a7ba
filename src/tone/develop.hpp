// From a density to sRGB pixels on the CPU, by the same code as the viewer's shader.
#pragma once

#include <cstdint>
#include <functional>
#include <glm/mat3x3.hpp>
#include <span>
#include <vector>

#include "film/estimate.hpp"
#include "scene/scene.hpp"
#include "tone/tone.hpp"

namespace buddhabrot {

// The values a pixel. Colours are not multiplied by alpha.
enum class Channels { kRgb = 3, kRgba = 4 };

// The light that a picture's highlights spread, on a coarse grid over all of it. It comes from a small copy of the
// density, so it is the same at any size.
struct Glow {
    Glow() = default;
    // Empty if the look has none.
    Glow(const Density& density, const Look& look, const Tone& tone);

    // Interpolated, between the picture's corners at (0, 0) and (1, 1).
    glm::vec3 at(glm::vec2 place) const;

    Size size{0, 0};
    std::vector<glm::vec4> cells;
};

// A function, at 128 points in each octave from kLeast to kMost. Between them it is right to about 10⁻⁵.
struct OctaveTable {
    static constexpr float kLeast = 0x1p-16F;
    static constexpr float kMost = 0x1p4F;

    explicit OctaveTable(const std::function<float(float)>& function);
    float operator()(float x) const;

    std::vector<float> values;
};

// Gives the picture in slices of rows, on all cores, so that a poster needs no second image in memory.
class Developer {
public:
    // `density` must outlive the developer.
    Developer(const Density& density, const Scene& scene, const Levels& levels);
    // For a part of an image, whose glow comes from `whole`, a density of any size that shows all of the image.
    Developer(const Density& density, const Scene& scene, const Levels& levels, const Density& whole,
              const Subject& whole_subject);

    Size size() const { return density_.size; }
    // Fills `samples`, of 8 or 16 bits, with as many whole rows as it holds, from `first_row` down. 8 bits are
    // dithered.
    template <class Sample>
    void rows(int first_row, std::span<Sample> samples, Channels channels = Channels::kRgb) const;
    // Of the whole picture, from 0 to 1.
    std::vector<float> alpha() const;

private:
    template <class Take>
    void for_each_pixel(int first_row, std::size_t pixels, Channels channels, Take take) const;

    const Density& density_;
    Scene scene_;
    Tone tone_;
    std::vector<OctaveTable> tables_;  // of sRGB, and then of each layer's light
    Glow glow_;
    glm::dmat3 to_glow_;  // from a pixel
};

// The whole picture in 8 bits. `error` is for the levels.
std::vector<std::uint8_t> develop(const Density& density, const Scene& scene, const Density& error = {});

}  // namespace buddhabrot
