// Edits that change several settings at once.
#pragma once

#include <array>
#include <optional>

#include "scene/spectrum.hpp"

namespace buddhabrot {

enum class Mode { kBuddhabrot, kNebulabrot, kAntiBuddhabrot };

// Unset for layers that make none of them.
std::optional<Mode> mode_of(const Scene& scene);

// Remembers each mode as the user left it.
class Modes {
public:
    // Changes the layers and the look. The fractal, the view and the overlay stay.
    Scene switched(const Scene& scene, Mode mode);
    // Escaping orbits show no diagram on the line, so they give way to bounded ones until it is left again.
    void set_real_line(Scene& scene, bool on_line);

private:
    struct Move {
        Scene from;
        Subject to;
    };

    std::array<std::optional<Scene>, 3> left_;
    std::optional<Move> onto_line_;
};

// A second layer is the first one's opposite, so that one pass gathers the Buddhabrot and the Anti-Buddhabrot.
void add_layer(Scene& scene);
void remove_layer(Scene& scene, int layer);

// Colouring by origin needs a layer for each part of c, and a spectrum one for each band. This adds them, and takes
// them away again.
void set_coloring(Scene& scene, Coloring coloring);
void set_spectrum(Scene& scene, SpectrumKey key);

// Moves a layer's other limit out of the way of the one that differs from `before`. By origin, the two parts of c
// have to come from the same orbits, so the other layer follows.
void reconcile_layers(Scene& scene, const Scene& before);

bool on_real_line(const Fractal& fractal);

}  // namespace buddhabrot
