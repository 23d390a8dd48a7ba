// From a density to sRGB pixels on the CPU, by the same code as the viewer's shader.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "film/density.hpp"
#include "scene/scene.hpp"
#include "tone/tone.hpp"

namespace buddhabrot {

// Gives the picture in bands of rows, on all cores, so that a poster needs no second image in memory.
class Developer {
public:
    // Measures the levels. `density` must outlive the developer.
    Developer(const Density& density, const Scene& scene);
    Developer(const Density& density, const Scene& scene, const Levels& levels);

    Size size() const { return density_.size; }
    // Fills `rgb`, three values a pixel, with as many whole rows as it holds, from `first_row` down. 8 bits are
    // dithered.
    void rows(int first_row, std::span<std::uint8_t> rgb) const;
    void rows(int first_row, std::span<std::uint16_t> rgb) const;

private:
    template <class Sample>
    void develop_rows(int first_row, std::span<Sample> rgb) const;

    const Density& density_;
    Scene scene_;
    Tone tone_;
};

// The whole picture in 8 bits. `error` is for the levels.
std::vector<std::uint8_t> develop(const Density& density, const Scene& scene, const Density& error = {});

}  // namespace buddhabrot
