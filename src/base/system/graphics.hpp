// An OpenGL 4.3 context that needs no display and shows no window.
#pragma once

#include <memory>

namespace buddhabrot {

class GraphicsContext {
public:
    // On a GPU if there is one, and else in software. Throws std::runtime_error with the cause.
    GraphicsContext();
    ~GraphicsContext();

    // For the calling thread, after any other has released it. False if the context is lost.
    bool make_current();
    void release();
    // While it is current. A function that the driver lacks may still have an address.
    void* function(const char* name) const;

private:
    struct Handles;
    std::unique_ptr<Handles> handles_;
};

}  // namespace buddhabrot
