// From the samples of one moment to a picture, with what earlier pictures can add to it.
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "scene/scene.hpp"
#include "tone/boundary.hpp"
#include "tone/levels.hpp"
#include "tone/prior.hpp"
#include "viewer/live/live_sampling.hpp"

namespace buddhabrot {

struct Boundary {
    Subject subject;  // of the mask's size
    BoundaryMask mask;
};

// All that it takes to show the samples.
struct Snapshot {
    Subject wanted;  // as the sampling was asked for it
    Scene scene;     // with the subject of the density
    // Smaller than the image if it is only a draft, or if the image is too large to show.
    SharedPicture picture;
    std::shared_ptr<const Density> density;  // the picture's, unless it is `raw`
    Levels levels;
    std::shared_ptr<const Boundary> boundary;  // null if the look has none
    std::optional<double> noise;               // of the samples alone
    bool dark = false;                         // they are many, and have no light
    std::vector<int> empty_layers;
    std::optional<double> structure;  // as structure_over_haze() gives it, unless this is a draft
    bool draft = false;
    bool raw = false;         // not denoised, though its levels are those of the picture
    SharedPicture own_draft;  // without the detail of pictures at full size
    std::uint64_t run_number = 0;
    double sampled_since = 0;
    double seconds_to_take = 0;
};

// The pictures that were shown before, the latest first.
struct Priors {
    std::vector<SharedPicture> drafts;
    std::vector<SharedPicture> sharp;
};

struct SnapshotOrder {
    Samples samples;
    Look look;
    Priors priors;
    int longest_side = 0;
    bool raw = false;
    std::shared_ptr<const Boundary> boundary;  // the last one, in case it still fits
};

// `scratch` only saves allocating the raw images. Once `abandoned` is set, the result is good only to be thrown away.
Snapshot take_snapshot(const SnapshotOrder& order, Estimate& scratch, const std::atomic<bool>& abandoned);

// A Rendering whose estimate is on its way.
struct Capture {
    Scene scene;
    PendingEstimate pending;
    Priors priors{};

    // These wait, and only one can be called. This one is raw and unbiased.
    Rendering rendering();
    // As the window shows it: denoised, and blended with its priors. Good for a picture only.
    std::pair<Rendering, Levels> as_shown();
};

}  // namespace buddhabrot
