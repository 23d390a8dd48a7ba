#include "viewer/gl/tone_pass.hpp"

#include <fmt/core.h>

#include <array>

#include "tone/develop.hpp"

namespace buddhabrot {
namespace {

constexpr std::array<GLint, kMaxLayers> kLayerUnits{0, 1, 2, 3, 4, 5, 6, 7};
constexpr int kTableUnit = kMaxLayers;
constexpr int kBoundaryUnit = kMaxLayers + 1;
constexpr int kGlowUnit = kMaxLayers + 2;

}  // namespace

void DensityTextures::upload(std::shared_ptr<const Density> shared, const std::shared_ptr<const Boundary>& boundary) {
    density_ = std::move(shared);
    const Density& density = *density_;
    while (std::ssize(layers_) > density.layers) layers_.pop_back();
    while (std::ssize(layers_) < density.layers) layers_.emplace_back(Texels::kFloat);
    for (int layer = 0; layer < density.layers; ++layer) {
        layers_[layer].upload(density.size, density.layer(layer).data());
    }
    if (boundary && boundary != uploaded_boundary_) boundary_.upload(boundary->subject.size, boundary->mask.data());
    uploaded_boundary_ = boundary;
}

void TonePass::run(const DensityTextures& density, const Scene& scene, const Levels& levels, Texture& picture) {
    const Tone tone = make_tone(scene, levels);
    const Glow glow(*density.density_, scene.look, tone);
    if (!glow.cells.empty()) glow_.upload(glow.size, glow.cells.data());
    const Size size = density.layers_.front().size();
    picture.upload(size, nullptr);
    table_.upload({kToneTableWidth, kToneTableRows}, tone.table.data());
    glBindBufferBase(GL_UNIFORM_BUFFER, 0, uniforms_.name());
    glBufferData(GL_UNIFORM_BUFFER, sizeof tone.uniforms, &tone.uniforms, GL_STREAM_DRAW);

    for (std::size_t layer = 0; layer < density.layers_.size(); ++layer) {
        density.layers_[layer].bind(kLayerUnits[layer]);
    }
    table_.bind(kTableUnit);
    density.boundary_.bind(kBoundaryUnit);
    glow_.bind(kGlowUnit);
    const ShaderProgram& program =
        program_for(fmt::format("{}#define BOUNDARY {:d}\n#define GLOW {:d}\n", tone_defines(tone),
                                scene.look.boundary && density.uploaded_boundary_, !glow.cells.empty()));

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

}  // namespace buddhabrot
