#include "gpu/gpu.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <map>
#include <mutex>
#include <vector>

#include <atomic>
#include "gpu/gl.hpp"

namespace buddhabrot {
namespace {

constexpr std::size_t kMostShaders = 32;
constexpr int kFewestLanes = 512;
constexpr int kMostLanes = 1 << 18;
// Windows stops altogether at the sixth reset in a minute.
constexpr int kMostLosses = 3;
constexpr std::chrono::minutes kLossesAreForgottenAfter{10};

// Each step waits for the last, so its time stays flat until the lanes outnumber what the GPU can run at once.
constexpr const char* kArithmetic = R"(
layout(local_size_x = 64) in;
layout(std430, binding = 0) buffer Result { int result; };
void main() {
    real x = real(gl_GlobalInvocationID.x & 1023u) / 1024;
    for (int i = 0; i < 8192; ++i) { x = x * x - 1.9; x = x * x - 1.9; x = x * x - 1.9; x = x * x - 1.9; }
    if (x > 2) result = 1;
})";

}  // namespace

struct Gpu::Context {
    struct Shader {
        Gl::Word program = 0;
        std::string failure;
    };

    GraphicsContext system;
    std::unique_ptr<const Gl> gl;
    std::string name;
    std::size_t largest_buffer = 0;
    bool tells_of_resets = false;
    std::array<Gl::Word, kBuffers> buffers{};
    std::map<std::string, Shader> shaders;
    Gl::Word program = 0;

    void set_up() {
        gl = std::make_unique<Gl>(system);
        const auto text = [&](Gl::Word which) {
            const char* const value = gl->get_string(which);
            return value != nullptr ? value : "unknown";
        };
        const auto number = [&](Gl::Word which) {
            std::int64_t value = 0;
            gl->get_integer(which, &value);
            return value;
        };
        name = fmt::format("{}, OpenGL {}", text(Gl::kRenderer), text(Gl::kVersion));
        // The shader's indices are 32-bit integers, and drivers' offsets may be.
        largest_buffer = std::min<std::uint64_t>(number(Gl::kLargestStorageBlock), INT32_MAX);
        tells_of_resets = number(Gl::kResetStrategy) == Gl::kLoseContextOnReset && gl->get_reset_status != nullptr;
        // That question is an error where the answer is no.
        gl->get_error();
        gl->gen_buffers(kBuffers, buffers.data());
    }
};

struct Gpu::Pool {
    std::mutex mutex;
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

Gpu::Gpu() {
    const std::lock_guard lock(pool().mutex);
    if (pool().losses >= kMostLosses) throw GpuError(fmt::format("{}, {} times", pool().last_cause, kMostLosses));
    for (auto& idle = pool().idle; !idle.empty();) {
        context_ = std::move(idle.back());
        idle.pop_back();
        if (context_->system.make_current()) return;
    }
    try {
        context_ = std::make_unique<Context>();
        if (!context_->system.make_current()) throw std::runtime_error("its context cannot be used");
    } catch (const std::runtime_error& error) {
        throw GpuError(fmt::format("there is no usable OpenGL 4.3: {}", error.what()));
    }
    context_->set_up();
}

Gpu::~Gpu() {
    for (int buffer = 0; buffer < kBuffers && !is_lost_; ++buffer) {
        bind(buffer);
        context_->gl->buffer_data(Gl::kStorageBuffer, 4, nullptr, Gl::kDynamicCopy);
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
        const auto began = std::chrono::steady_clock::now();
        dispatch(lanes);
        std::array<std::byte, 4> result{};
        read(0, result);
        least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
    }
    return least;
}

// OpenGL does not tell how wide a GPU is.
int Gpu::lanes(Precision precision) {
    std::atomic<int>& lanes = pool().lanes[static_cast<int>(precision)];
    if (lanes > 0) return lanes;
    use_shader(fmt::format("#version 430\n#define real {}\n{}", precision == Precision::kFloat ? "float" : "double",
                           kArithmetic));
    allocate(0, 4);
    const double alone = seconds_of_arithmetic(kLanesPerGroup);
    int crowd = kFewestLanes / 2;
    while (2 * crowd < kMostLanes && seconds_of_arithmetic(crowd) < 2.5 * alone) crowd *= 2;
    // Twice that, to have work while others wait for memory.
    int unknown = 0;
    lanes.compare_exchange_strong(unknown, 2 * crowd);
    return lanes;
}

void Gpu::use_shader(const std::string& text) {
    const Gl& gl = *context_->gl;
    auto& shaders = context_->shaders;
    if (!shaders.contains(text)) {
        if (shaders.size() == kMostShaders) {
            for (const auto& entry : shaders) gl.delete_program(entry.second.program);
            shaders.clear();
        }
        const char* const start = text.c_str();
        Context::Shader shader{gl.create_shader_program(Gl::kComputeShader, 1, &start), {}};
        int is_linked = 0;
        gl.get_program(shader.program, Gl::kLinkStatus, &is_linked);
        if (is_linked == 0) {
            std::array<char, 300> log{};
            gl.get_program_log(shader.program, static_cast<int>(log.size()), nullptr, log.data());
            const std::string_view lines(log.data());
            shader.failure =
                fmt::format("{} cannot compile the sampler: {}", name(), lines.substr(0, lines.find('\n')));
        }
        check();
        shaders.emplace(text, shader);
    }
    const Context::Shader& shader = shaders.at(text);
    if (!shader.failure.empty()) throw GpuError(shader.failure);
    gl.use_program(context_->program = shader.program);
}

void Gpu::set(const char* uniform, std::span<const int> values) {
    const Gl& gl = *context_->gl;
    gl.uniform_ints(gl.get_uniform_location(context_->program, uniform), static_cast<int>(values.size()),
                    values.data());
}

void Gpu::set(const char* uniform, std::span<const double> values, Precision precision) {
    const Gl& gl = *context_->gl;
    const int location = gl.get_uniform_location(context_->program, uniform);
    const auto count = static_cast<int>(values.size());
    if (precision == Precision::kDouble) return gl.uniform_doubles(location, count, values.data());
    const std::vector<float> floats(values.begin(), values.end());
    gl.uniform_floats(location, count, floats.data());
}

// This also makes it the buffer that is read and written.
void Gpu::bind(int buffer) {
    context_->gl->bind_buffer_base(Gl::kStorageBuffer, buffer, context_->buffers[buffer]);
}

void Gpu::allocate(int buffer, std::size_t bytes) {
    bind(buffer);
    context_->gl->buffer_data(Gl::kStorageBuffer, static_cast<Gl::Size>(bytes), nullptr, Gl::kDynamicCopy);
    check();
    clear(buffer);
}

void Gpu::clear(int buffer) {
    bind(buffer);
    context_->gl->clear_buffer_data(Gl::kStorageBuffer, Gl::kR32ui, Gl::kRedInteger, Gl::kUnsignedInt, nullptr);
}

void Gpu::replace(int buffer, std::span<const std::byte> bytes) {
    bind(buffer);
    context_->gl->buffer_data(Gl::kStorageBuffer, std::ssize(bytes), bytes.data(), Gl::kDynamicCopy);
    check();
}

void Gpu::write(int buffer, std::span<const std::byte> bytes) {
    bind(buffer);
    context_->gl->buffer_sub_data(Gl::kStorageBuffer, 0, std::ssize(bytes), bytes.data());
}

void Gpu::read(int buffer, std::span<std::byte> bytes, std::size_t offset) {
    bind(buffer);
    context_->gl->get_buffer_sub_data(Gl::kStorageBuffer, static_cast<Gl::Size>(offset), std::ssize(bytes),
                                      bytes.data());
    check();
}

void Gpu::dispatch(int lanes) {
    context_->gl->dispatch_compute(lanes / kLanesPerGroup, 1, 1);
    context_->gl->memory_barrier(Gl::kAllBarriers);
}

void Gpu::check() {
    const Gl::Word error = context_->gl->get_error();
    if (context_->tells_of_resets && context_->gl->get_reset_status() != 0) lose("was reset");
    if (error == Gl::kOutOfMemory) {
        // Nothing in a context is defined after that.
        is_lost_ = true;
        throw GpuError(fmt::format("{} is out of memory; choose a smaller size", name()));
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
