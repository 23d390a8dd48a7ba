// OpenGL objects as values that clean up after themselves. All need a current context.
#pragma once

#ifdef __EMSCRIPTEN__
#include <GLES3/gl3.h>
#else
#include <glad/gl.h>
#endif

#include <string>
#include <string_view>
#include <utility>

#include "base/system/process.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

inline constexpr const char* kGlslVersion = kIsWebBuild ? "#version 300 es" : "#version 330 core";

enum class GlKind { kTexture, kBuffer, kFramebuffer, kVertexArray, kProgram };

class GlObject {
public:
    explicit GlObject(GlKind kind);
    ~GlObject();
    GlObject(GlObject&& other) noexcept : kind_(other.kind_), name_(std::exchange(other.name_, 0)) {}
    GlObject& operator=(GlObject&& other) noexcept {
        std::swap(kind_, other.kind_);
        std::swap(name_, other.name_);
        return *this;
    }

    GLuint name() const { return name_; }

private:
    GlKind kind_;
    GLuint name_ = 0;
};

enum class Texels { kByte, kRgbBytes, kRgbaBytes, kRgbaHalves, kFloat, kRgbaFloats };

// Row 0 is the top of its picture. Filtered linearly, but for whole floats, where WebGL need not offer that.
class Texture {
public:
    explicit Texture(Texels texels) : texels_(texels) {}

    // With `values` null, the texels are left for a shader to draw.
    void upload(Size size, const void* values);
    // Smooths it for showing at less than its size, until the next upload.
    void make_mipmaps();
    void bind(int unit) const;

    Size size() const { return size_; }
    GLuint name() const { return object_.name(); }

private:
    GlObject object_{GlKind::kTexture};
    Texels texels_;
    Size size_{0, 0};
};

// A fragment shader that runs over the whole viewport.
class ShaderProgram {
public:
    // `source` has no #version line.
    explicit ShaderProgram(const std::string& source);

    void use() const { glUseProgram(object_.name()); }
    GLint uniform(const char* name) const { return glGetUniformLocation(object_.name(), name); }
    GLuint name() const { return object_.name(); }
    void draw() const;

private:
    GlObject object_{GlKind::kProgram};
    GlObject vertices_{GlKind::kVertexArray};
};

// The text of a file in shaders/.
std::string shader_source(std::string_view name);

int largest_texture_side();

}  // namespace buddhabrot
