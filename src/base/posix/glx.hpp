// NVIDIA's driver refuses to make an EGL context current while any thread has one of GLX, as a window under X has. So
// beside such a window, a GraphicsContext is of GLX too.
#pragma once

namespace buddhabrot {

bool has_window_of_nvidia();

// Throws std::runtime_error with the cause.
void* create_glx_context();
void destroy_glx_context(void* context);
// Null releases the thread's.
bool make_glx_current(void* context);
void* glx_function(const char* name);

}  // namespace buddhabrot
