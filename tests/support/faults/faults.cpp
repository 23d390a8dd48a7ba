#include "support/faults/faults.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <span>
#include <string_view>

namespace {

template <class Function>
Function* real(const char* name) {
    return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

std::atomic<std::size_t> least_failing_bytes = SIZE_MAX;
std::atomic<long> allocations = 0;
std::atomic<bool> is_counting = false;
std::atomic<long> failing_allocation = -1;
thread_local bool is_spared = false;
// The program's own code. Drivers and other libraries are not built to survive a failure.
std::uintptr_t program_begin = 0;
std::uintptr_t program_end = 0;

[[gnu::constructor]] void begin() {
    const auto note_program = [](dl_phdr_info* program, std::size_t, void*) {
        for (const auto& segment : std::span(program->dlpi_phdr, program->dlpi_phnum)) {
            if (segment.p_type != PT_LOAD || (segment.p_flags & PF_X) == 0) continue;
            program_begin = program->dlpi_addr + segment.p_vaddr;
            program_end = program_begin + segment.p_memsz;
        }
        return 1;
    };
    dl_iterate_phdr(note_program, nullptr);
    const char* const number = std::getenv("FAILING_ALLOCATION");
    if (number == nullptr) return;
    failing_allocation = std::atol(number);
    is_counting = std::getenv("COUNT_FROM_SIGNAL") == nullptr;
    std::signal(SIGUSR2, [](int) { is_counting = true; });
}

[[gnu::destructor]] void end() {
    if (failing_allocation == 0) std::fprintf(stderr, "allocations: %ld\n", allocations.load());
}

bool fails(std::size_t bytes, void* caller) {
    const auto address = reinterpret_cast<std::uintptr_t>(caller);
    if (is_spared || address < program_begin || address >= program_end) return false;
    if (!is_counting || ++allocations != failing_allocation) return bytes >= least_failing_bytes;
    if (std::getenv("FAILING_ALLOCATION") != nullptr) std::fputs(buddhabrot::kFaultMessage, stderr);
    return true;
}

using GlFunction = void (*)();

GlFunction real_gl(const char* name) {
    return real<GlFunction(const char*)>("glfwGetProcAddress")(name);
}

bool has_been_reset = false;

void finish_frame() {
    constexpr unsigned kResetStrategy = 0x8256;
    constexpr int kLoseContextOnReset = 0x8252;
    real_gl("glFinish")();
    if (unlink(std::getenv("GPU_RESET")) != 0) return;
    int strategy = 0;
    reinterpret_cast<void (*)(unsigned, int*)>(real_gl("glGetIntegerv"))(kResetStrategy, &strategy);
    if (strategy != kLoseContextOnReset) std::abort();
    has_been_reset = true;
}

unsigned reset_status() {
    constexpr unsigned kInnocentContextReset = 0x8254;
    const unsigned status = has_been_reset ? kInnocentContextReset : 0;
    has_been_reset = false;
    return status;
}

}  // namespace

buddhabrot::FailingAllocations::FailingAllocations(std::size_t bytes) {
    least_failing_bytes = bytes;
}

buddhabrot::FailingAllocations::~FailingAllocations() {
    least_failing_bytes = SIZE_MAX;
}

buddhabrot::OneFailingAllocation::OneFailingAllocation(long number) {
    is_spared = true;
    allocations = 0;
    failing_allocation = number;
    is_counting = true;
}

buddhabrot::OneFailingAllocation::~OneFailingAllocation() {
    is_counting = is_spared = false;
    failing_allocation = -1;
}

long buddhabrot::OneFailingAllocation::count() {
    return allocations;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
void* operator new(std::size_t bytes) {
    void* const start = fails(bytes, __builtin_return_address(0)) ? nullptr : std::malloc(bytes);
    if (start == nullptr) throw std::bad_alloc();
    return start;
}

void operator delete(void* start) noexcept {
    std::free(start);
}

void operator delete(void* start, std::size_t /*bytes*/) noexcept {
    std::free(start);
}

extern "C" void* mmap(void* place, std::size_t bytes, int access, int flags, int file, off_t offset) noexcept {
    if (!fails(bytes, __builtin_return_address(0)))
        return real<decltype(mmap)>("mmap")(place, bytes, access, flags, file, offset);
    errno = ENOMEM;
    return MAP_FAILED;  // NOLINT(performance-no-int-to-ptr)
}

extern "C" int open(const char* path, int flags, ...) {
    std::va_list arguments;
    va_start(arguments, flags);
    const bool has_mode = (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE;
    const mode_t mode = has_mode ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    if (std::getenv("FOREIGN_NFS_LOCKS") == nullptr || !std::string_view(path).ends_with(".lock") ||
        (flags & O_ACCMODE) == O_RDONLY || (flags & O_EXCL) != 0 || access(path, F_OK) != 0)
        return openat(AT_FDCWD, path, flags, mode);
    errno = EACCES;
    return -1;
}

extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
    static const char* const most = std::getenv("HANGING_THREADS");
    static const auto read_clock = real<decltype(clock_gettime)>("clock_gettime");
    static std::atomic<long> readings = 0;
    if (most != nullptr && gettid() != getpid() && ++readings > std::atol(most)) {
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, nullptr);
        std::fputs(buddhabrot::kHangMessage, stderr);
        for (;;) pause();
    }
    return read_clock(clock, time);
}

extern "C" int flock(int file, int operation) noexcept {
    if (std::getenv("FOREIGN_NFS_LOCKS") == nullptr || (operation & LOCK_EX) == 0 ||
        (fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY)
        return real<decltype(flock)>("flock")(file, operation);
    errno = EBADF;
    return -1;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

extern "C" GlFunction glfwGetProcAddress(const char* name) {  // NOLINT(readability-identifier-naming)
    const std::string_view wanted = std::getenv("GPU_RESET") != nullptr ? name : "";
    if (wanted == "glFinish") return finish_frame;
    if (wanted == "glGetGraphicsResetStatusARB") return reinterpret_cast<GlFunction>(reset_status);
    return real_gl(name);
}

// Xvfb's GLX has no robust contexts, and its EGL has.
extern "C" void glfwWindowHint(int hint, int value) {  // NOLINT(readability-identifier-naming)
    constexpr int kContextCreationApi = 0x0002200B;
    constexpr int kEglContextApi = 0x00036002;
    const auto set_hint = real<void(int, int)>("glfwWindowHint");
    if (std::getenv("GPU_RESET") != nullptr) set_hint(kContextCreationApi, kEglContextApi);
    set_hint(hint, value);
}
