// Where light comes from. A source is a square of c whose orbits cross the view together, as those of a small copy do.
#pragma once

#include <atomic>
#include <vector>

#include "scene/viewport.hpp"

namespace buddhabrot {

// The side of the square that counts as the feature at a pixel, in spans of the view.
inline constexpr double kFeatureSide = 1.0 / 16;

struct SourceRegion {
    Complex c;         // its middle
    double reach = 0;  // half its side: enough for its light to cover the view
    int step = 0;      // at which its orbits come near the view; 0 in a wide view, which they never leave
    double share = 0;  // of the light, with each layer counting alike
};

struct Lighting {
    std::vector<SourceRegion> sources;  // strongest first
    std::vector<Complex> samples;       // of c, each standing for as much of the light
};

// Of the feature at a pixel. A source is the stronger, the more its light there exceeds its mean over the image.
Lighting lighting_at(const Subject& subject, Point pixel, const std::atomic<bool>& cancelled);

// The part of the subject's region that the source covers.
Box region_of(const SourceRegion& source, const Subject& subject);
// Whether the region is no larger than a source, and does not follow the view as nearby light does.
bool has_one_source(const Subject& subject);
// The region of a subject that has one source, enlarged as far as it takes to light another view too.
Box source_region_for(const Subject& subject, const View& view);

}  // namespace buddhabrot
