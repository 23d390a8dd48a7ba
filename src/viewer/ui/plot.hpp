// Orbits, axes and the escape circle over a picture, for the key O and for "How it works".
#pragma once

#include "viewer/state/navigation.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/gui.hpp"

namespace buddhabrot {

inline ImVec2 to_im(Point point) {
    return {static_cast<float>(point[0]), static_cast<float>(point[1])};
}

inline constexpr Color kOrbitColor{0.6, 1, 0.85};

// It draws in the size of the current font. Pixels are the image's.
struct Plot {
    const Subject& subject;
    const Framing& framing;
    ImDrawList& list = *ImGui::GetBackgroundDrawList();
    float em = ImGui::GetFontSize();

    Point pixel_of(Complex z, Complex c) const;
    // In the window. Unset outside the image.
    std::optional<ImVec2> place(Point pixel) const;
    void line(Point from, Point to, ImU32 color) const;
    void label(Point pixel, const std::string& text, ImU32 color, float size = 1) const;
    // Those of the four that the view sees.
    void axes() const;
    void escape_circle() const;
    // Its first `steps`, of which the last can be on its way.
    void orbit(const OrbitTrace& trace, double steps, const Color& color = kOrbitColor, bool is_named = true) const;
};

}  // namespace buddhabrot
