#include "viewer/gl/objects.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "base/files.hpp"

namespace buddhabrot {

std::span<const EmbeddedFile> embedded_shaders();

namespace {

struct TexelFormat {
    GLint stored;
    GLenum channels;
    GLenum type;
};

// In the order of Texels.
constexpr std::array kFormats{
    TexelFormat{GL_R8, GL_RED, GL_UNSIGNED_BYTE},     TexelFormat{GL_RGB8, GL_RGB, GL_UNSIGNED_BYTE},
    TexelFormat{GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE}, TexelFormat{GL_RGBA16F, GL_RGBA, GL_FLOAT},
    TexelFormat{GL_R32F, GL_RED, GL_FLOAT},           TexelFormat{GL_RGBA32F, GL_RGBA, GL_FLOAT}};

void attach_shader(GLuint program, GLenum stage, const std::string& source) {
    const std::array parts{kGlslVersion, "\nprecision highp float; precision highp int; precision highp sampler2D;\n",
                           source.c_str()};
    const GLuint shader = glCreateShader(stage);
    glShaderSource(shader, parts.size(), parts.data(), nullptr);
    glCompileShader(shader);
    GLint compiled = 0;
    glGetShaderiv(shader, GL_COMPILE_STATUS, &compiled);
    std::array<char, 4096> log{};
    glGetShaderInfoLog(shader, log.size(), nullptr, log.data());
    glAttachShader(program, shader);
    glDeleteShader(shader);  // it lives as long as the program
    if (compiled == 0) throw std::runtime_error(std::string("the OpenGL driver refused a shader: ") + log.data());
}

}  // namespace

GlObject::GlObject(GlKind kind) : kind_(kind) {
    switch (kind) {
        case GlKind::kTexture:
            glGenTextures(1, &name_);
            break;
        case GlKind::kBuffer:
            glGenBuffers(1, &name_);
            break;
        case GlKind::kFramebuffer:
            glGenFramebuffers(1, &name_);
            break;
        case GlKind::kVertexArray:
            glGenVertexArrays(1, &name_);
            break;
        case GlKind::kProgram:
            name_ = glCreateProgram();
    }
}

GlObject::~GlObject() {
    switch (kind_) {
        case GlKind::kTexture:
            glDeleteTextures(1, &name_);
            break;
        case GlKind::kBuffer:
            glDeleteBuffers(1, &name_);
            break;
        case GlKind::kFramebuffer:
            glDeleteFramebuffers(1, &name_);
            break;
        case GlKind::kVertexArray:
            glDeleteVertexArrays(1, &name_);
            break;
        case GlKind::kProgram:
            glDeleteProgram(name_);
    }
}

void Texture::upload(Size size, const void* values) {
    const TexelFormat& format = kFormats[static_cast<std::size_t>(texels_)];
    bind(0);
    glPixelStorei(GL_UNPACK_ALIGNMENT, 1);
    if (size != size_) {
        glTexImage2D(GL_TEXTURE_2D, 0, format.stored, size.width, size.height, 0, format.channels, format.type, values);
        size_ = size;
    } else if (values != nullptr) {
        glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, size.width, size.height, format.channels, format.type, values);
    }
    const GLint filter = texels_ >= Texels::kFloat ? GL_NEAREST : GL_LINEAR;
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, filter);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, filter);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_EDGE);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_T, GL_CLAMP_TO_EDGE);
}

void Texture::make_mipmaps() {
    bind(0);
    glGenerateMipmap(GL_TEXTURE_2D);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
}

void Texture::bind(int unit) const {
    glActiveTexture(GL_TEXTURE0 + unit);
    glBindTexture(GL_TEXTURE_2D, name());
}

ShaderProgram::ShaderProgram(const std::string& source) {
    attach_shader(name(), GL_VERTEX_SHADER, shader_source("cover.vert"));
    attach_shader(name(), GL_FRAGMENT_SHADER, source);
    glLinkProgram(name());
    GLint linked = 0;
    glGetProgramiv(name(), GL_LINK_STATUS, &linked);
    if (linked == 0) {
        std::array<char, 4096> log{};
        glGetProgramInfoLog(name(), log.size(), nullptr, log.data());
        throw std::runtime_error(std::string("the OpenGL driver could not link a shader: ") + log.data());
    }
}

void ShaderProgram::draw() const {
    glBindVertexArray(vertices_.name());
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

std::string shader_source(std::string_view name) {
    const std::span<const EmbeddedFile> shaders = embedded_shaders();
    const auto shader = std::ranges::find(shaders, name, &EmbeddedFile::name);
    if (shader == shaders.end()) throw std::logic_error("no shader is named " + std::string(name));
    return std::string(shader->bytes);
}

int largest_texture_side() {
    GLint side = 0;
    glGetIntegerv(GL_MAX_TEXTURE_SIZE, &side);
    return side;
}

}  // namespace buddhabrot
