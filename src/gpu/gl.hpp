// The part of OpenGL 4.3 that sampling uses, as the Khronos registry defines it. It is declared here, so that a build
// with no viewer needs no OpenGL.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/system/graphics.hpp"

namespace buddhabrot {

class Gl {
public:
    using Word = unsigned;
    using Size = std::ptrdiff_t;

    static constexpr Word kOutOfMemory = 0x0505;
    static constexpr Word kUnsignedInt = 0x1405;
    static constexpr Word kRenderer = 0x1F01;
    static constexpr Word kVersion = 0x1F02;
    static constexpr Word kR32ui = 0x8236;
    static constexpr Word kResetStrategy = 0x8256;
    static constexpr Word kLoseContextOnReset = 0x8252;
    static constexpr Word kDynamicCopy = 0x88EA;
    static constexpr Word kLinkStatus = 0x8B82;
    static constexpr Word kRedInteger = 0x8D94;
    static constexpr Word kStorageBuffer = 0x90D2;
    static constexpr Word kLargestStorageBlock = 0x90DE;
    static constexpr Word kComputeShader = 0x91B9;
    static constexpr Word kAllBarriers = 0xFFFFFFFF;

    // The context is current.
    explicit Gl(const GraphicsContext& context) : context_(context) {}

private:
    struct Address {
        void* address;

        template <class Function>
        operator Function*() const {  // NOLINT(google-explicit-constructor)
            return reinterpret_cast<Function*>(address);
        }
    };

    Address find(const char* name) const { return {context_.function(name)}; }

    const GraphicsContext& context_;

public:
    void (*bind_buffer_base)(Word, Word, Word) = find("glBindBufferBase");
    void (*buffer_data)(Word, Size, const void*, Word) = find("glBufferData");
    void (*buffer_sub_data)(Word, Size, Size, const void*) = find("glBufferSubData");
    void (*clear_buffer_data)(Word, Word, Word, Word, const void*) = find("glClearBufferData");
    Word (*create_shader_program)(Word, int, const char* const*) = find("glCreateShaderProgramv");
    void (*delete_program)(Word) = find("glDeleteProgram");
    void (*dispatch_compute)(Word, Word, Word) = find("glDispatchCompute");
    void (*gen_buffers)(int, Word*) = find("glGenBuffers");
    void (*get_buffer_sub_data)(Word, Size, Size, void*) = find("glGetBufferSubData");
    Word (*get_error)() = find("glGetError");
    void (*get_integer)(Word, std::int64_t*) = find("glGetInteger64v");
    void (*get_program)(Word, Word, int*) = find("glGetProgramiv");
    void (*get_program_log)(Word, int, int*, char*) = find("glGetProgramInfoLog");
    Word (*get_reset_status)() = find("glGetGraphicsResetStatusARB");
    const char* (*get_string)(Word) = find("glGetString");
    int (*get_uniform_location)(Word, const char*) = find("glGetUniformLocation");
    void (*memory_barrier)(Word) = find("glMemoryBarrier");
    void (*uniform_doubles)(int, int, const double*) = find("glUniform1dv");
    void (*uniform_floats)(int, int, const float*) = find("glUniform1fv");
    void (*uniform_ints)(int, int, const int*) = find("glUniform1iv");
    void (*use_program)(Word) = find("glUseProgram");
};

}  // namespace buddhabrot
