#include "viewer/gl/picture_stack.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <glm/gtc/type_ptr.hpp>
#include <glm/matrix.hpp>

namespace buddhabrot {
namespace {

constexpr float kFeatherPixels = 32;
constexpr double kGrainLeftByDenoising = 0.2;

// How many times larger than it was made a picture's detail now appears.
double magnification(const Subject& pictured, const Subject& shown) {
    return pictured.view.span / shown.view.span;
}

// A sharp picture is worth more than a draft only near the scale that it was made at, and only while its grain, which
// is enlarged with it, does not show.
double sharp_opacity(const Subject& pictured, double noise, const Subject& shown) {
    const double scale = magnification(pictured, shown);
    return std::clamp(2 * (1.5 - std::abs(std::log2(scale))), 0.0, 1.0) * opacity_over_draft(noise * scale);
}

// Whether the picture, once it is moved, fills enough of the window to stand for the new view.
bool still_fits(const Subject& pictured, const Subject& shown, const Framing& framing) {
    const Size window = framing.window();
    const glm::dvec3 middle =
        reprojection(shown, framing, pictured) * glm::dvec3(window.width / 2.0, window.height / 2.0, 1);
    const double scale = magnification(pictured, shown);
    return std::abs(middle.x - 0.5) < 0.7 && std::abs(middle.y - 0.5) < 0.7 && scale > 0.3 && scale < 30;
}

// Clips to the image. Around a pinned one, a dark grey shows where it ends.
void clip_to_image(Size image, const Framing& framing) {
    const Size window = framing.window();
    const auto [left, top] = framing.to_window({0, 0});
    const auto scaled = [&](int side) { return std::max(1, static_cast<int>(std::lround(side * framing.scale()))); };
    const Size size{scaled(image.width), scaled(image.height)};
    glViewport(0, 0, window.width, window.height);
    glDisable(GL_SCISSOR_TEST);
    if (size == window) return;
    glClearColor(0.1F, 0.1F, 0.11F, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glEnable(GL_SCISSOR_TEST);
    glScissor(static_cast<int>(left), window.height - static_cast<int>(top) - size.height, size.width, size.height);
}

}  // namespace

void PictureStack::add(const Snapshot& snapshot) {
    if (current_ && current_->render_number != snapshot.render_number) retire_current();
    if (sharp_ && snapshot.draft && !same_light(sharp_->scene.subject, snapshot.scene.subject)) sharp_.reset();
    if (!snapshot.draft && snapshot.opacity >= 1) {
        draft_.reset();
        sharp_.reset();
    }

    std::unique_ptr<Picture>& picture = snapshot.draft ? draft_ : current_;
    if (!picture) picture = std::make_unique<Picture>();
    if (!picture->density) picture->density.emplace();
    picture->density->upload(snapshot.density, snapshot.boundary);
    picture->scene = snapshot.scene;
    picture->levels = snapshot.levels;
    picture->render_number = snapshot.render_number;
    picture->opacity = snapshot.opacity;
    picture->noise = snapshot.noise.value_or(1) * (snapshot.scene.look.denoise > 0 ? kGrainLeftByDenoising : 1);
    picture->is_toned = false;
}

void PictureStack::retire_current() {
    if (current_ && current_->is_toned && (current_->opacity > 0.6 || (!sharp_ && !draft_))) {
        current_->density.reset();
        sharp_ = std::move(current_);
    }
    current_.reset();
}

void PictureStack::forget_tones() {
    for (Picture* picture : {draft_.get(), current_.get()}) {
        if (picture != nullptr) picture->is_toned = false;
    }
}

void PictureStack::draw(const Scene& scene, const Framing& framing) {
    const Subject& shown = scene.subject;
    for (std::unique_ptr<Picture>* slot : {&draft_, &current_}) {
        std::unique_ptr<Picture>& picture = *slot;
        if (!picture) continue;
        // Another subject's picture keeps its own look, which may be for other layers.
        tone(*picture, same_light(picture->scene.subject, shown) ? scene.look : picture->scene.look);
    }
    if (sharp_ && draft_ && sharp_->scene.look != draft_->scene.look) sharp_.reset();

    clip_to_image(shown.size, framing);
    Edge edge = Edge::kMirrored;
    const auto lay = [&](Picture& picture, double opacity) {
        place(picture, shown, framing, opacity, std::exchange(edge, Edge::kFeathered));
    };
    if (draft_) lay(*draft_, 1);
    if (sharp_) lay(*sharp_, sharp_opacity(sharp_->scene.subject, sharp_->noise, shown));
    if (current_) lay(*current_, current_->opacity);
    if (edge == Edge::kMirrored) {
        glClearColor(0, 0, 0, 1);
        glClear(GL_COLOR_BUFFER_BIT);
    }
    glDisable(GL_SCISSOR_TEST);
}

void PictureStack::tone(Picture& picture, const Look& look) {
    if (!picture.density || (picture.is_toned && look == picture.scene.look)) return;
    picture.scene.look = look;
    tone_pass_.run(*picture.density, make_tone(picture.scene, picture.levels), look.boundary, picture.toned);
    picture.is_toned = true;
    picture.has_mipmaps = false;
}

void PictureStack::place(Picture& picture, const Subject& shown, const Framing& framing, double opacity, Edge edge) {
    Subject pictured = picture.scene.subject;
    if (edge == Edge::kMirrored) {
        opacity = 1;
        // After a jump, the old picture stays where it was until there is a new one.
        if (!still_fits(pictured, shown, framing)) pictured.view = shown.view;
    }
    if (opacity <= 0) return;

    Sampling sampling = Sampling::kLinear;
    const bool in_place = pictured.view == shown.view && pictured.size == shown.size;
    if (in_place) {
        const double enlargement = framing.scale() * shown.size.width / picture.toned.size().width;
        if (enlargement == 1) sampling = Sampling::kExact;
        if (enlargement > 1) sampling = Sampling::kBicubic;
        if (enlargement < 0.8 && !std::exchange(picture.has_mipmaps, true)) picture.toned.make_mipmaps();
    }

    // GL counts the window's rows from the bottom.
    const glm::dmat3 flip(1, 0, 0, 0, -1, 0, 0, framing.window().height, 1);
    const glm::mat3 placement(reprojection(shown, framing, pictured) * flip);
    const glm::mat3 rows = glm::transpose(placement);
    const auto feather = [&](int axis) { return 1 / (kFeatherPixels * glm::length(glm::vec2(rows[axis]))); };
    const bool feathered = edge == Edge::kFeathered && !in_place;

    const ShaderProgram& program = program_for(sampling);
    program.use();
    picture.toned.bind(0);
    glUniformMatrix3fv(program.uniform("placement"), 1, GL_FALSE, glm::value_ptr(placement));
    glUniform3f(program.uniform("edge"), feathered ? 0 : 1, feathered ? feather(0) : 0, feathered ? feather(1) : 0);
    glUniform1f(program.uniform("opacity"), static_cast<float>(opacity));
    if (feathered || opacity < 1) glEnable(GL_BLEND);
    glBlendFuncSeparate(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA, GL_ONE, GL_ONE_MINUS_SRC_ALPHA);
    program.draw();
    glDisable(GL_BLEND);
}

const ShaderProgram& PictureStack::program_for(Sampling sampling) {
    if (const auto known = programs_.find(sampling); known != programs_.end()) return known->second;
    const std::string defines = fmt::format("#define SAMPLING {}\n", static_cast<int>(sampling));
    return programs_.try_emplace(sampling, defines + shader_source("place.frag")).first->second;
}

}  // namespace buddhabrot
