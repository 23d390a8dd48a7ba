#include "viewer/gl/window.hpp"

#include <GLFW/glfw3.h>
#include <fmt/core.h>
#include <glad/gl.h>

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

namespace buddhabrot {
namespace {

[[noreturn]] void fail(std::string_view cause) {
    const char* detail = nullptr;
    glfwGetError(&detail);
    throw std::runtime_error(
        fmt::format("{} ({}); to make a picture without a window, run: buddhabrot render -o out.png", cause,
                    detail != nullptr ? detail : "no details"));
}

Size usual_size() {
    GLFWmonitor* monitor = glfwGetPrimaryMonitor();
    if (monitor == nullptr) return kUsualWindowSize;
    Size room = kUsualWindowSize;
    glfwGetMonitorWorkarea(monitor, nullptr, nullptr, &room.width, &room.height);
    if (room.pixels() == 0) return kUsualWindowSize;
    return {std::min(kUsualWindowSize.width, room.width), std::min(kUsualWindowSize.height, room.height)};
}

GLFWmonitor* monitor_under(GLFWwindow* window, int x, int y) {
    int count = 0;
    GLFWmonitor** monitors = glfwGetMonitors(&count);
    for (int index = 0; index < count; ++index) {
        int left = 0;
        int top = 0;
        glfwGetMonitorPos(monitors[index], &left, &top);
        const GLFWvidmode* mode = glfwGetVideoMode(monitors[index]);
        if (mode != nullptr && x >= left && x < left + mode->width && y >= top && y < top + mode->height) {
            return monitors[index];
        }
    }
    return glfwGetWindowMonitor(window) != nullptr ? glfwGetWindowMonitor(window) : glfwGetPrimaryMonitor();
}

int printed_key(int key, int scancode) {
    if (key < GLFW_KEY_SPACE || key > GLFW_KEY_GRAVE_ACCENT) return key;
    const char* name = glfwGetKeyName(key, scancode);
    return name != nullptr && name[0] >= 'a' && name[0] <= 'z' ? GLFW_KEY_A + (name[0] - 'a') : key;
}

void post(GLFWwindow* window, Event event) {
    static_cast<Window*>(glfwGetWindowUserPointer(window))->events().push_back(std::move(event));
}

// Some systems count the cursor in units larger than a pixel.
void post_cursor(GLFWwindow* window, double x, double y) {
    int units = 0;
    int pixels = 0;
    glfwGetWindowSize(window, &units, nullptr);
    glfwGetFramebufferSize(window, &pixels, nullptr);
    const double ratio = units > 0 ? static_cast<double>(pixels) / units : 1;
    post(window, MoveEvent{{x * ratio, y * ratio}});
}

}  // namespace

bool needs_own_frame(const Event& event) {
    const auto* key = std::get_if<KeyEvent>(&event);
    return std::holds_alternative<ButtonEvent>(event) || (key != nullptr && key->action != GLFW_REPEAT);
}

std::vector<Event> take_frame_of_events(std::deque<Event>& queue) {
    auto end = std::ranges::find_if(queue, needs_own_frame);
    if (end == queue.begin() && !queue.empty()) {
        end = std::find_if_not(end + 1, queue.end(),
                               [](const Event& event) { return std::holds_alternative<TextEvent>(event); });
    }
    std::vector<Event> events(queue.begin(), end);
    queue.erase(queue.begin(), end);
    return events;
}

Window::Library::Library() {
#ifdef GLFW_PLATFORM_X11
    // Else GLFW 3.4 tries Wayland first, whose library prints an error of its own.
    if (std::getenv("WAYLAND_DISPLAY") == nullptr && glfwPlatformSupported(GLFW_PLATFORM_X11) == GLFW_TRUE) {
        glfwInitHint(GLFW_PLATFORM, GLFW_PLATFORM_X11);
    }
#endif
    if (glfwInit() == GLFW_FALSE) fail("there is no display to open the viewer on");
}

Window::Library::~Library() {
    glfwTerminate();
}

void Window::Destroy::operator()(GLFWwindow* window) const {
    glfwDestroyWindow(window);
}

Window::Window(std::optional<Size> size) {
    glfwWindowHint(GLFW_CONTEXT_VERSION_MAJOR, 3);
    glfwWindowHint(GLFW_CONTEXT_VERSION_MINOR, 3);
    glfwWindowHint(GLFW_OPENGL_PROFILE, GLFW_OPENGL_CORE_PROFILE);
    glfwWindowHint(GLFW_OPENGL_FORWARD_COMPAT, GLFW_TRUE);
    glfwWindowHint(GLFW_DEPTH_BITS, 0);
    glfwWindowHint(GLFW_STENCIL_BITS, 0);
    glfwWindowHint(GLFW_AUTO_ICONIFY, GLFW_FALSE);
    glfwWindowHint(GLFW_SCALE_TO_MONITOR, size ? GLFW_FALSE : GLFW_TRUE);
    glfwWindowHintString(GLFW_X11_CLASS_NAME, "buddhabrot");
    glfwWindowHintString(GLFW_X11_INSTANCE_NAME, "buddhabrot");
    const Size wanted = size.value_or(usual_size());
    handle_.reset(glfwCreateWindow(wanted.width, wanted.height, "Buddhabrot", nullptr, nullptr));
    if (!handle_) fail("the viewer needs OpenGL 3.3, which this display does not offer");
    glfwMakeContextCurrent(handle());
    if (gladLoadGL(glfwGetProcAddress) == 0 || GLAD_GL_VERSION_3_3 == 0) fail("OpenGL 3.3 could not be loaded");
    glfwSwapInterval(1);
    listen();
}

void Window::listen() {
    glfwSetWindowUserPointer(handle(), this);
    glfwSetCursorPosCallback(handle(), post_cursor);
    glfwSetCursorEnterCallback(handle(), [](GLFWwindow* window, int entered) {
        if (entered == GLFW_FALSE) post(window, LeaveEvent{});
    });
    glfwSetMouseButtonCallback(handle(), [](GLFWwindow* window, int button, int action, int modifiers) {
        post(window, ButtonEvent{button, action == GLFW_PRESS, modifiers});
    });
    glfwSetScrollCallback(handle(), [](GLFWwindow* window, double, double steps) { post(window, WheelEvent{steps}); });
    glfwSetKeyCallback(handle(), [](GLFWwindow* window, int key, int scancode, int action, int modifiers) {
        post(window, KeyEvent{key, scancode, action, modifiers, printed_key(key, scancode)});
    });
    glfwSetCharCallback(handle(), [](GLFWwindow* window, unsigned character) { post(window, TextEvent{character}); });
    glfwSetDropCallback(handle(), [](GLFWwindow* window, int count, const char** paths) {
        if (count > 0) post(window, DropEvent{paths[0]});
    });
    glfwSetWindowRefreshCallback(handle(), [](GLFWwindow* window) { post(window, ExposeEvent{}); });
    glfwSetFramebufferSizeCallback(handle(), [](GLFWwindow* window, int, int) { post(window, ExposeEvent{}); });
    glfwSetWindowContentScaleCallback(handle(), [](GLFWwindow* window, float, float) { post(window, ExposeEvent{}); });

    // The cursor may be over the window from the start, and never move.
    if (glfwGetWindowAttrib(handle(), GLFW_HOVERED) == GLFW_TRUE) {
        Point cursor{};
        glfwGetCursorPos(handle(), &cursor[0], &cursor[1]);
        post_cursor(handle(), cursor[0], cursor[1]);
    }
}

void Window::wait_for_events(double seconds) {
    if (seconds > 0) {
        glfwWaitEventsTimeout(seconds);
    } else {
        glfwPollEvents();
    }
}

void Window::present() {
    glfwSwapBuffers(handle());
}

Size Window::size() const {
    Size size;
    glfwGetFramebufferSize(handle(), &size.width, &size.height);
    return {std::max(size.width, 1), std::max(size.height, 1)};
}

double Window::scale() const {
    float scale = 1;
    glfwGetWindowContentScale(handle(), &scale, nullptr);
    return std::clamp(scale, 1.0F, 4.0F);
}

bool Window::minimized() const {
    return glfwGetWindowAttrib(handle(), GLFW_ICONIFIED) == GLFW_TRUE;
}

bool Window::closing() const {
    return glfwWindowShouldClose(handle()) == GLFW_TRUE;
}

void Window::close() {
    glfwSetWindowShouldClose(handle(), GLFW_TRUE);
}

void Window::set_full_screen(bool full_screen) {
    if (windowed_place_ && !full_screen) {
        const auto [left, top, width, height] = *windowed_place_;
        glfwSetWindowMonitor(handle(), nullptr, left, top, width, height, GLFW_DONT_CARE);
        windowed_place_.reset();
    } else if (!windowed_place_ && full_screen) {
        std::array<int, 4> place{};
        glfwGetWindowPos(handle(), &place[0], &place[1]);
        glfwGetWindowSize(handle(), &place[2], &place[3]);
        GLFWmonitor* monitor = monitor_under(handle(), place[0] + place[2] / 2, place[1] + place[3] / 2);
        const GLFWvidmode* mode = monitor != nullptr ? glfwGetVideoMode(monitor) : nullptr;
        if (mode == nullptr) return;
        glfwSetWindowMonitor(handle(), monitor, 0, 0, mode->width, mode->height, mode->refreshRate);
        windowed_place_ = place;
    }
}

void Window::set_title(const std::string& title) {
    if (title == title_) return;
    title_ = title;
    glfwSetWindowTitle(handle(), title.c_str());
}

std::string Window::clipboard() const {
    const char* text = glfwGetClipboardString(handle());
    return text != nullptr ? text : "";
}

void Window::set_clipboard(const std::string& text) {
    glfwSetClipboardString(handle(), text.c_str());
}

}  // namespace buddhabrot
