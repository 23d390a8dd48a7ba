// What is worth a visit: the small Buddhabrot beside each small copy of the set, and its ghosts.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "animation/animation.hpp"
#include "formula/copies.hpp"
#include "scene/scene.hpp"

namespace buddhabrot {

struct Sight {
    Copy copy;
    int step = 1;  // the k of the z_k(nucleus) at which it lies
    Scene scene;   // framed, upright and lit only from around the copy, with the look that it was found from

    bool is_ghost() const { return step > 1; }
};

inline constexpr std::string_view kEndOfDive =
    "the dive ends here: doubles cannot tell the pixels of any deeper sight apart";

std::optional<std::string> why_no_sights(const Subject& subject);

// Best first, in the view or else as near to it as there are any. From a sight's own scene, they are all at least twice
// as deep, and there are none at the end of a dive. Throws an InputError with why_no_sights().
std::vector<Sight> find_sights(const Scene& scene, std::size_t most = 12);
// Those of them that lie in the image, and far enough from a better one to be told from it.
std::vector<Sight> sights_in_view(const Scene& scene, std::size_t most);

// The whole figure, with the scene's formula and look, and limits that suit it.
Scene whole_scene(Scene scene);

// An animation from there to the scene.
Animation dive_to(const Scene& scene);

// The region of c for a view on a flight between two subjects. It lights the view with little work, so that a draft is
// clean within a frame: the source that the nearer end keeps alone, widened with the view, or else nearby light.
Box region_in_flight(const Subject& from, const Subject& to, const View& view);

// How many times a flight between two views halves or doubles the span.
double octaves_between(const View& from, const View& to);

}  // namespace buddhabrot
