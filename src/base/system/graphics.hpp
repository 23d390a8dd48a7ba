// An OpenGL 4.3 context that needs no display and shows no window.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

namespace buddhabrot {

class GraphicsContext {
public:
    // Devices count from 0, a discrete GPU first. Unset, it is the one that DRI_PRIME names, or else the first that
    // works, or else a software renderer. Throws std::runtime_error with the cause.
    explicit GraphicsContext(std::optional<int> device);
    ~GraphicsContext();
    // Windows gives a program one, which may turn out to be a software renderer.
    static int gpu_count();

    // For the calling thread, after any other has released it. False if the context is lost.
    bool make_current();
    void release();
    // While it is current. A function that the driver lacks may still have an address.
    void* function(const char* name) const;

    // The devices that were tried first, each with why it failed.
    std::string passed_over;

private:
    struct Handles;
    std::unique_ptr<Handles> handles_;
};

// On Linux: about how much memory of its own the GPU has, from its folder under /sys. An integrated one has little or
// none.
std::uint64_t dedicated_memory(const std::filesystem::path& device_folder);

}  // namespace buddhabrot
