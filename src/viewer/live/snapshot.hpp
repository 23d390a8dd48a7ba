#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "render/render.hpp"
#include "scene/scene.hpp"
#include "tone/boundary.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// A running render at one moment, with all that it takes to show it.
struct Snapshot {
    Subject wanted;   // by the user
    Scene scene;      // as it is sampled: a draft's size is smaller than the user's
    Density density;  // denoised, and averaged down if the image is too large to show
    Levels levels;
    std::shared_ptr<const BoundaryMask> boundary;  // of the density's size; null if the look has none
    std::optional<double> noise;
    Progress progress;
    bool empty = false;  // no layer has any light
    bool draft = false;
    bool raw = false;  // not denoised, though its levels are those of the denoised picture
    std::uint64_t render_number = 0;
    double opacity = 1;  // over the pictures before it: it fades in as it gets clean
    double seconds_to_take = 0;
};

// From 0 for a picture so noisy that a draft looks better, to 1 for a clean one.
double opacity_over_draft(double noise);

// `size`, scaled down evenly if a side is longer than `longest_side`.
Size fitted_size(Size size, int longest_side);

// Each pixel is the mean of those that it covers. `size` is nowhere larger than the density's.
Density averaged_down(const Density& density, Size size);
// With its error image. One that it lacks is guessed first, if it is wanted.
void average_down(Estimate& estimate, Size size, bool with_error);

// Fills in the rest of a snapshot that has its `scene`, `draft` and `raw`. It reuses the memory of the density, and a
// boundary that is there.
void fill_snapshot(const Render& render, int longest_side, const std::atomic<bool>& abandoned, Snapshot& snapshot);

}  // namespace buddhabrot
