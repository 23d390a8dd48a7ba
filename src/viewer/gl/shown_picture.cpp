#include "viewer/gl/shown_picture.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <glm/gtc/type_ptr.hpp>
#include <glm/matrix.hpp>
#include <utility>

#include "tone/develop.hpp"

namespace buddhabrot {
namespace {

constexpr std::array<GLint, kMaxLayers> kLayerUnits{0, 1, 2, 3, 4, 5, 6, 7};
constexpr int kTableUnit = kMaxLayers;
constexpr int kBoundaryUnit = kMaxLayers + 1;
constexpr int kGlowUnit = kMaxLayers + 2;

bool has_same_span(const Subject& first, const Subject& second) {
    return std::abs(first.view.span / second.view.span - 1) < 0.01;
}

// Whether the picture, once it is moved, fills enough of the window to stand for the new view.
bool still_fits(const Subject& pictured, const Subject& shown, const Framing& framing) {
    const auto [x, y] = framing.to_window({shown.size.width / 2.0, shown.size.height / 2.0});
    const glm::dvec3 middle = reprojection(shown, framing, pictured) * glm::dvec3(x, y, 1);
    const double scale = pictured.view.span / shown.view.span;
    return std::abs(middle.x - 0.5) < 0.7 && std::abs(middle.y - 0.5) < 0.7 && scale > 0.05 && scale < 30;
}

// Clips to the image. Around one that has a shape of its own, a dark grey shows where it ends.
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

void LevelGlide::aim(const SharedPicture& picture, const Levels& goal) {
    const Levels before = std::exchange(levels_, goal);
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        goals_[layer] = goal[layer].range;
        if (!picture_ || layer >= picture->density.layers) continue;
        // The brightness of young samples wanders by more than a flat picture's whole range, and the levels go with it.
        if (const std::optional<Likeness> likeness = likeness_to(*picture, layer, *picture_)) {
            const auto [black, white] = before[likeness->layer].range;
            // Levels that were made for a small part of it could burn out all the rest.
            const double kept = std::min(1.0, 1.5 * likeness->overlap);
            const auto [goal_black, goal_white] = goals_[layer];
            levels_[layer].range = {std::lerp(goal_black, black * likeness->gain, kept),
                                    std::lerp(goal_white, white * likeness->gain, kept)};
        }
    }
    picture_ = picture;
}

void LevelGlide::step() {
    // Shares of the way that is left, and of the range. A step of the second is about 4 levels of 255 in the middle
    // tones.
    constexpr double kUsualStep = 0.25;
    constexpr double kLeastStep = 0.03;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        Range& range = levels_[layer].range;
        const Range& goal = goals_[layer];
        const double left = std::max(std::abs(goal[0] - range[0]), std::abs(goal[1] - range[1]));
        const double least = kLeastStep * (range[1] - range[0]);
        const double share = left > least ? std::max(kUsualStep, least / left) : 1;
        range = {std::lerp(range[0], goal[0], share), std::lerp(range[1], goal[1], share)};
    }
}

void LevelGlide::arrive() {
    for (int layer = 0; layer < kMaxLayers; ++layer) levels_[layer].range = goals_[layer];
}

bool LevelGlide::is_moving() const {
    return picture_ && !std::ranges::equal(levels_, goals_, {}, &LayerLevels::range);
}

void TonePass::upload(std::shared_ptr<const Density> density, const std::shared_ptr<const Boundary>& boundary) {
    density_ = std::move(density);
    while (std::ssize(layers_) > density_->layers) layers_.pop_back();
    while (std::ssize(layers_) < density_->layers) layers_.emplace_back(Texels::kFloat);
    for (int layer = 0; layer < density_->layers; ++layer)
        layers_[layer].upload(density_->size, density_->layer(layer).data());
    if (boundary && boundary != uploaded_boundary_) boundary_.upload(boundary->subject.size, boundary->mask.data());
    uploaded_boundary_ = boundary;
}

void TonePass::run(const Scene& scene, const Levels& levels, Texture& picture) {
    const Tone tone = make_tone(scene, levels);
    const Glow glow(*density_, scene.look, tone);
    if (!glow.cells.empty()) glow_.upload(glow.size, glow.cells.data());
    const Size size = density_->size;
    picture.upload(size, nullptr);
    table_.upload({kToneTableWidth, kToneTableRows}, tone.table.data());
    glBindBufferBase(GL_UNIFORM_BUFFER, 0, uniforms_.name());
    glBufferData(GL_UNIFORM_BUFFER, sizeof tone.uniforms, &tone.uniforms, GL_STREAM_DRAW);

    for (int layer = 0; layer < density_->layers; ++layer) layers_[layer].bind(kLayerUnits[layer]);
    table_.bind(kTableUnit);
    boundary_.bind(kBoundaryUnit);
    glow_.bind(kGlowUnit);
    const ShaderProgram& program =
        program_for(fmt::format("{}#define BOUNDARY {:d}\n#define GLOW {:d}\n", tone_defines(tone),
                                scene.look.boundary && uploaded_boundary_, !glow.cells.empty()));

    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer_.name());
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, picture.name(), 0);
    glViewport(0, 0, size.width, size.height);
    glDisable(GL_BLEND);
    glDisable(GL_SCISSOR_TEST);
    program.use();
    program.draw();
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
}

const ShaderProgram& TonePass::program_for(const std::string& defines) {
    if (const auto known = programs_.find(defines); known != programs_.end()) return known->second;

    // GLSL has no #include of its own.
    constexpr std::string_view kInclude = "#include \"tone.glsl\"";
    std::string source = defines + shader_source("develop.frag");
    source.replace(source.find(kInclude), kInclude.size(), shader_source("tone.glsl"));

    const ShaderProgram& program = programs_.try_emplace(defines, source).first->second;
    program.use();
    glUniform1iv(program.uniform("layers"), kMaxLayers, kLayerUnits.data());
    glUniform1i(program.uniform("table"), kTableUnit);
    glUniform1i(program.uniform("boundary"), kBoundaryUnit);
    glUniform1i(program.uniform("glow"), kGlowUnit);
    glUniformBlockBinding(program.name(), glGetUniformBlockIndex(program.name(), "ToneBlock"), 0);
    return program;
}

void ShownPicture::replace(const Snapshot& snapshot) {
    // The window has been showing that backdrop, in levels of its own.
    if (const Backdrop* backdrop = scene_ ? backdrop_for(snapshot.scene.subject) : nullptr;
        backdrop != nullptr && has_same_span(backdrop->subject, snapshot.scene.subject))
        glide_ = {};
    update_backdrops(snapshot.scene.subject);
    tone_pass_.upload(snapshot.density, snapshot.boundary);
    scene_ = snapshot.scene;
    is_draft_ = snapshot.draft;
    glide_.aim(snapshot.picture, snapshot.levels);
    is_toned_ = false;
}

void ShownPicture::update_backdrops(const Subject& next) {
    constexpr double kSpanRatio = 4;
    constexpr std::size_t kMostBackdrops = 6;
    const auto is_near = [&](std::size_t from_end) {
        return backdrops_.size() >= from_end &&
               backdrops_[backdrops_.size() - from_end].subject.view.span < kSpanRatio * scene_->subject.view.span;
    };
    // The last sharp picture is always kept, since a step in is often taken back.
    if (scene_ && is_toned_ && next.view.span < scene_->subject.view.span && (!is_draft_ || !is_near(1))) {
        if (is_near(2)) backdrops_.pop_back();
        backdrops_.push_back({scene_->subject, std::exchange(toned_, Texture(Texels::kRgbaBytes))});
    }
    std::erase_if(backdrops_, [&](const Backdrop& old) {
        const double distance = std::hypot(next.view.center[0] - old.subject.view.center[0],
                                           next.view.center[1] - old.subject.view.center[1]);
        return !same_light(old.subject, next) || old.subject.view.span <= next.view.span ||
               distance > old.subject.view.span;
    });
    if (backdrops_.size() > kMostBackdrops) backdrops_.erase(backdrops_.begin());
}

// Null while the picture itself fills most of the view.
const ShownPicture::Backdrop* ShownPicture::backdrop_for(const Subject& shown) const {
    if (backdrops_.empty() || scene_->subject.view.span > 0.85 * shown.view.span || !same_light(scene_->subject, shown))
        return nullptr;
    const auto too_narrow = std::ranges::find_if(backdrops_.begin() + 1, backdrops_.end(), [&](const Backdrop& each) {
        return each.subject.view.span < shown.view.span && !has_same_span(each.subject, shown);
    });
    return &*std::prev(too_narrow);
}

void ShownPicture::draw(const Scene& scene, const Framing& framing) {
    const Subject& shown = scene.subject;
    const bool has_moved = std::exchange(last_subject_, shown) != shown;
    if (scene_) {
        // Another subject's picture keeps its own look, which may be for other layers.
        if (same_light(scene_->subject, shown) && std::exchange(scene_->look, scene.look) != scene.look) {
            is_toned_ = false;
            backdrops_.clear();
        }
        // Software GL tones far more slowly than it moves a picture, so in motion the levels glide only with new ones.
        if (!is_toned_ || (glide_.is_moving() && !has_moved)) {
            glide_.step();
            // Smooth edges take software GL two thirds longer, and a draft is soon gone.
            Scene toned = *scene_;
            if (is_draft_ && toned.look.filter == Filter::kSmooth) toned.look.filter = Filter::kBox;
            tone_pass_.run(toned, glide_.levels(), toned_);
            is_toned_ = true;
            has_mipmaps_ = false;
        }
    }
    clip_to_image(shown.size, framing);
    if (scene_) {
        place(scene_->subject, shown, framing);
    } else {
        glClearColor(0, 0, 0, 1);
        glClear(GL_COLOR_BUFFER_BIT);
    }
    glDisable(GL_SCISSOR_TEST);
}

void ShownPicture::place(Subject pictured, const Subject& shown, const Framing& framing) {
    if (const Backdrop* backdrop = backdrop_for(shown);
        backdrop != nullptr && still_fits(backdrop->subject, shown, framing)) {
        lay(backdrop->toned, backdrop->subject, shown, framing, Sampling::kLinear);
        if (!has_same_span(backdrop->subject, shown)) lay(toned_, pictured, shown, framing, Sampling::kFeathered);
        return;
    }
    // After a jump, the old picture stays where it was until there is a new one.
    if (!still_fits(pictured, shown, framing)) pictured.view = shown.view;
    Sampling sampling = Sampling::kLinear;
    if (pictured.view == shown.view) {
        const double enlargement = framing.scale() * shown.size.width / toned_.size().width;
        if (enlargement == 1 && pictured.size == shown.size) sampling = Sampling::kExact;
        // A draft is too smooth for a cubic to add anything.
        if (enlargement > 1 && pictured.size == shown.size) sampling = Sampling::kBicubic;
        if (enlargement < 0.8 && !std::exchange(has_mipmaps_, true)) toned_.make_mipmaps();
    }
    lay(toned_, pictured, shown, framing, sampling);
}

void ShownPicture::lay(const Texture& toned, const Subject& pictured, const Subject& shown, const Framing& framing,
                       Sampling sampling) {
    // GL counts the window's rows from the bottom.
    const glm::dmat3 flip(1, 0, 0, 0, -1, 0, 0, framing.window().height, 1);
    const glm::mat3 placement(reprojection(shown, framing, pictured) * flip);
    const ShaderProgram& program = program_for(sampling);
    program.use();
    toned.bind(0);
    glUniformMatrix3fv(program.uniform("placement"), 1, GL_FALSE, glm::value_ptr(placement));
    sampling == Sampling::kFeathered ? glEnable(GL_BLEND) : glDisable(GL_BLEND);
    glBlendFuncSeparate(GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA, GL_ZERO, GL_ONE);
    program.draw();
}

const ShaderProgram& ShownPicture::program_for(Sampling sampling) {
    if (const auto known = programs_.find(sampling); known != programs_.end()) return known->second;
    const std::string defines = fmt::format("#define SAMPLING {}\n", static_cast<int>(sampling));
    return programs_.try_emplace(sampling, defines + shader_source("place.frag")).first->second;
}

}  // namespace buddhabrot
