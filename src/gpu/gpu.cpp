#include "gpu/gpu.hpp"

#include <fmt/core.h>
#include <glad/gl.h>

#include <array>
#include <atomic>
#include <cmath>
#include <map>
#include <mutex>

#include "base/clock.hpp"
#include "base/system/graphics.hpp"

namespace buddhabrot {
namespace {

constexpr std::size_t kMostShaders = 32;
// A plane of full HD fits.
constexpr std::size_t kReadBufferBytes = std::size_t{8} << 20;
constexpr int kFewestLanes = 512;
constexpr int kMostLanes = 1 << 18;
// Windows crashes at the sixth reset in a minute.
constexpr int kMostLosses = 3;
constexpr std::chrono::minutes kLossesAreForgottenAfter{10};

// A test shader. Each step depends on the last, so its time stays flat until the lanes outnumber what the GPU can run
// at once.
constexpr const char* kArithmetic = R"(
layout(local_size_x = 64) in;
layout(std430, binding = 0) buffer Result { int result; };
uniform int rounds;
void main() {
    real x = real(gl_GlobalInvocationID.x & 1023u) / 1024;
    for (int i = 0; i < rounds; ++i) { x = x * x - 1.9; x = x * x - 1.9; x = x * x - 1.9; x = x * x - 1.9; }
    if (x > 2) result = 1;
})";

// With no GPU, the software renderer is the one device.
int device_count() try { return std::max(GraphicsContext::gpu_count(), 1); } catch (const std::runtime_error& error) {
    throw GpuError("there is no usable OpenGL 4.3: {}", error.what());
}

}  // namespace

struct Gpu::Context {
    struct Shader {
        GLuint program = 0;
        std::string failure;
    };

    explicit Context(std::optional<int> device) : system(device) {
        if (!system.make_current()) throw std::runtime_error("its context cannot be used");
        set_up();
    }

    GraphicsContext system;
    GladGLContext gl{};
    std::string name;
    std::size_t largest_buffer = 0;
    bool reports_resets = false;
    std::array<GLuint, kBuffers> buffers{};
    std::array<GLuint, 3> read_buffers{};  // the two slots, and the one for all else
    std::map<std::string, Shader> shaders;
    GLuint program = 0;

    void set_up() {
        const auto find = [](void* context, const char* function) {
            return reinterpret_cast<GLADapiproc>(static_cast<GraphicsContext*>(context)->function(function));
        };
        if (gladLoadGLContextUserPtr(&gl, find, &system) == 0 || gl.VERSION_4_3 == 0)
            throw std::runtime_error("the driver lacks its functions");
        const auto text = [&](GLenum which) {
            const auto* const value = reinterpret_cast<const char*>(gl.GetString(which));
            return value != nullptr ? value : "unknown";
        };
        const auto number = [&](GLenum which) {
            std::int64_t value = 0;
            gl.GetInteger64v(which, &value);
            return value;
        };
        name = fmt::format("{}, OpenGL {}", text(GL_RENDERER), text(GL_VERSION));
        if (!system.passed_over.empty()) name += fmt::format(" (in place of {})", system.passed_over);
        // The shader's indices are 32-bit integers, and drivers' offsets may be.
        largest_buffer = std::min<std::uint64_t>(number(GL_MAX_SHADER_STORAGE_BLOCK_SIZE), INT32_MAX);
        reports_resets = number(GL_RESET_NOTIFICATION_STRATEGY_ARB) == GL_LOSE_CONTEXT_ON_RESET_ARB &&
                         gl.GetGraphicsResetStatusARB != nullptr;
        // Asking for the strategy is an error in a driver that has none.
        gl.GetError();
        gl.GenBuffers(kBuffers, buffers.data());
        gl.GenBuffers(3, read_buffers.data());
        for (const GLuint buffer : read_buffers) {
            gl.BindBuffer(GL_COPY_WRITE_BUFFER, buffer);
            gl.BufferData(GL_COPY_WRITE_BUFFER, buffer == read_buffers[2] ? kReadBufferBytes : 256, nullptr,
                          GL_STREAM_READ);
        }
    }
};

struct Gpu::Pool {
    std::mutex mutex;
    std::optional<int> device;
    std::vector<std::unique_ptr<Context>> idle;
    // For each precision. Every context has the same, so that a new one can take over the orbits of one that is lost.
    std::array<std::atomic<int>, 2> lanes{};
    int losses = 0;
    std::chrono::steady_clock::time_point last_loss;
    std::string last_cause;
};

// Never destroyed, since at exit the driver may have gone first.
Gpu::Pool& Gpu::pool() {
    static Pool* const pool = new Pool;
    return *pool;
}

bool is_software_renderer(std::string_view name) {
    return std::ranges::any_of(std::array{"llvmpipe", "softpipe", "SwiftShader", "Basic Render Driver"},
                               [&](const char* known) { return name.find(known) != std::string_view::npos; });
}

std::vector<std::string> Gpu::list() {
    std::vector<std::string> names(device_count());
    for (int device = 0; device < std::ssize(names); ++device) {
        try {
            Context context(device);
            context.system.release();
            names[device] = context.name + (is_software_renderer(context.name) ? " (in software)" : "");
        } catch (const std::runtime_error& error) {
            names[device] = fmt::format("no usable OpenGL 4.3: {}", error.what());
        }
    }
    return names;
}

void Gpu::choose(int index) {
    if (index >= device_count()) throw InputError("there is no GPU {}; `buddhabrot gpus` lists them", index + 1);
    pool().device = index;
}

Gpu::Gpu() {
    const std::lock_guard lock(pool().mutex);
    if (pool().losses >= kMostLosses) throw GpuError("{}, {} times", pool().last_cause, kMostLosses);
    for (auto& idle = pool().idle; !idle.empty();) {
        context_ = std::move(idle.back());
        idle.pop_back();
        if (context_->system.make_current()) return;
    }
    try {
        context_ = std::make_unique<Context>(pool().device);
    } catch (const std::runtime_error& error) {
        throw GpuError("there is no usable OpenGL 4.3: {}", error.what());
    }
}

Gpu::~Gpu() {
    for (int buffer = 0; buffer < kBuffers && !is_lost_; ++buffer) {
        bind(buffer);
        context_->gl.BufferData(GL_SHADER_STORAGE_BUFFER, 4, nullptr, GL_DYNAMIC_COPY);
    }
    context_->system.release();
    const std::lock_guard lock(pool().mutex);
    if (!is_lost_) pool().idle.push_back(std::move(context_));
}

const std::string& Gpu::name() const {
    return context_->name;
}

std::size_t Gpu::largest_buffer() const {
    return context_->largest_buffer;
}

double Gpu::seconds_of_arithmetic(int lanes) {
    double least = HUGE_VAL;
    for (int trial = 0; trial < 4; ++trial) {
        const double began = clock_seconds();
        dispatch(lanes);
        std::array<std::byte, 4> result{};
        read(0, result);
        least = std::min(least, clock_seconds() - began);
    }
    return least;
}

// OpenGL does not tell how many lanes a GPU runs at once, so they are doubled until a test shader slows down.
int Gpu::lanes(Precision precision) {
    std::atomic<int>& lanes = pool().lanes[static_cast<int>(precision)];
    if (lanes > 0) return lanes;
    use_shader(fmt::format("#version 430\n#define real {}\n{}", precision == Precision::kFloat ? "float" : "double",
                           kArithmetic));
    allocate(0, 4);
    // Long enough to stand out from a round trip, and no longer: where doubles are emulated, it could freeze the
    // desktop.
    constexpr double kLeastSeconds = 0.002;
    double alone = 0;
    for (int rounds = 16; rounds <= 8192 && alone < kLeastSeconds; rounds *= 2) {
        set("rounds", std::array{rounds});
        alone = seconds_of_arithmetic(kLanesPerGroup);
    }
    int full = kFewestLanes / 2;
    while (2 * full < kMostLanes && seconds_of_arithmetic(full) < 2.5 * alone) full *= 2;
    // With twice the lanes that fill the GPU, some can run while others wait for memory.
    int unknown = 0;
    lanes.compare_exchange_strong(unknown, 2 * full);
    return lanes;
}

void Gpu::use_shader(const std::string& text) {
    const GladGLContext& gl = context_->gl;
    auto& shaders = context_->shaders;
    if (!shaders.contains(text)) {
        if (shaders.size() == kMostShaders) {
            for (const auto& entry : shaders) gl.DeleteProgram(entry.second.program);
            shaders.clear();
        }
        const char* const start = text.c_str();
        Context::Shader shader{gl.CreateShaderProgramv(GL_COMPUTE_SHADER, 1, &start), {}};
        int is_linked = 0;
        gl.GetProgramiv(shader.program, GL_LINK_STATUS, &is_linked);
        if (is_linked == 0) {
            std::array<char, 300> log{};
            gl.GetProgramInfoLog(shader.program, static_cast<int>(log.size()), nullptr, log.data());
            std::string_view lines(log.data());
            // NVIDIA's log begins with headings.
            if (const auto error = lines.rfind("error:"); error != std::string_view::npos)
                lines.remove_prefix(lines.rfind('\n', error) + 1);
            shader.failure =
                fmt::format("{} cannot compile the sampler: {}", name(), lines.substr(0, lines.find('\n')));
        }
        check();
        shaders.emplace(text, shader);
    }
    const Context::Shader& shader = shaders.at(text);
    if (!shader.failure.empty()) throw GpuError(shader.failure);
    gl.UseProgram(context_->program = shader.program);
}

void Gpu::set(const char* uniform, std::span<const int> values) {
    const GladGLContext& gl = context_->gl;
    gl.Uniform1iv(gl.GetUniformLocation(context_->program, uniform), static_cast<int>(values.size()), values.data());
}

void Gpu::set(const char* uniform, std::span<const double> values, Precision precision) {
    const GladGLContext& gl = context_->gl;
    const int location = gl.GetUniformLocation(context_->program, uniform);
    const auto count = static_cast<int>(values.size());
    if (precision == Precision::kDouble) return gl.Uniform1dv(location, count, values.data());
    const std::vector<float> floats(values.begin(), values.end());
    gl.Uniform1fv(location, count, floats.data());
}

// This also makes it the buffer that is written.
void Gpu::bind(int buffer) {
    context_->gl.BindBufferBase(GL_SHADER_STORAGE_BUFFER, buffer, context_->buffers[buffer]);
}

void Gpu::allocate(int buffer, std::size_t bytes) {
    bind(buffer);
    context_->gl.BufferData(GL_SHADER_STORAGE_BUFFER, static_cast<GLsizeiptr>(bytes), nullptr, GL_DYNAMIC_COPY);
    check();
    clear(buffer, 0, bytes);
}

void Gpu::clear(int buffer, std::size_t offset, std::size_t bytes) {
    bind(buffer);
    context_->gl.ClearBufferSubData(GL_SHADER_STORAGE_BUFFER, GL_R32UI, static_cast<GLintptr>(offset),
                                    static_cast<GLsizeiptr>(bytes), GL_RED_INTEGER, GL_UNSIGNED_INT, nullptr);
}

void Gpu::replace(int buffer, std::span<const std::byte> bytes) {
    bind(buffer);
    context_->gl.BufferData(GL_SHADER_STORAGE_BUFFER, std::ssize(bytes), bytes.data(), GL_DYNAMIC_COPY);
    check();
}

void Gpu::write(int buffer, std::span<const std::byte> bytes, std::size_t offset) {
    bind(buffer);
    context_->gl.BufferSubData(GL_SHADER_STORAGE_BUFFER, static_cast<GLintptr>(offset), std::ssize(bytes),
                               bytes.data());
}

// Through a copy: NVIDIA's driver moves a buffer that is read into host memory for good, and its atomics with it.
void Gpu::read(int buffer, std::span<std::byte> bytes, std::size_t offset) {
    for (std::size_t done = 0; done < bytes.size(); done += kReadBufferBytes) {
        const std::span part = bytes.subspan(done, std::min(kReadBufferBytes, bytes.size() - done));
        set_aside(buffer, part.size(), 2, offset + done);
        read_slot(2, part);
    }
}

void Gpu::set_aside(int buffer, std::size_t bytes, int slot, std::size_t offset) {
    const GladGLContext& gl = context_->gl;
    gl.BindBuffer(GL_COPY_READ_BUFFER, context_->buffers[buffer]);
    gl.BindBuffer(GL_COPY_WRITE_BUFFER, context_->read_buffers[slot]);
    gl.CopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, static_cast<GLintptr>(offset), 0,
                         static_cast<GLsizeiptr>(bytes));
    gl.Flush();
}

void Gpu::read_slot(int slot, std::span<std::byte> bytes) {
    context_->gl.BindBuffer(GL_COPY_WRITE_BUFFER, context_->read_buffers[slot]);
    context_->gl.GetBufferSubData(GL_COPY_WRITE_BUFFER, 0, std::ssize(bytes), bytes.data());
    check();
}

void Gpu::dispatch(int lanes) {
    context_->gl.DispatchCompute(lanes / kLanesPerGroup, 1, 1);
    context_->gl.MemoryBarrier(GL_ALL_BARRIER_BITS);
}

void Gpu::check() {
    const GLenum error = context_->gl.GetError();
    if (context_->reports_resets && context_->gl.GetGraphicsResetStatusARB() != 0) lose("was reset");
    if (error == GL_OUT_OF_MEMORY) {
        // Nothing in a context is defined after that.
        is_lost_ = true;
        throw GpuError("{} is out of memory; choose a smaller size", name());
    }
    if (error != 0) lose(fmt::format("failed with error {:#x}", error));
}

void Gpu::lose(const std::string& cause) {
    is_lost_ = true;
    const std::lock_guard lock(pool().mutex);
    const auto now = std::chrono::steady_clock::now();
    if (now - pool().last_loss > kLossesAreForgottenAfter) pool().losses = 0;
    ++pool().losses;
    pool().last_loss = now;
    pool().last_cause = fmt::format("{} {}", name(), cause);
    // A reset takes every context with it.
    pool().idle.clear();
    throw GpuLost(pool().last_cause);
}

}  // namespace buddhabrot
