#include "viewer/ui/gui.hpp"

#include <GLFW/glfw3.h>
#include <backends/imgui_impl_glfw.h>
#include <backends/imgui_impl_opengl3.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace buddhabrot {

Gui::Gui(const Window& window) : window_(window) {
    // ImGui would write through the null that malloc returns, where an exception lets the work be saved.
    ImGui::SetAllocatorFunctions([](std::size_t bytes, void*) { return operator new(bytes); },
                                 [](void* start, void*) { operator delete(start); });
    ImGui::CreateContext();
    ImGuiIO& io = ImGui::GetIO();
    io.UserData = &memory_;
    io.IniFilename = nullptr;
    io.LogFilename = nullptr;
    io.ConfigInputTextCursorBlink = false;  // blinking would need frames while nothing happens
#if IMGUI_VERSION_NUM >= 18700
    io.ConfigInputTrickleEventQueue = false;  // take_frame_of_events() has done that
#endif
    memory_.scale = static_cast<float>(window.scale());
    apply_theme(memory_);
    ImGui_ImplGlfw_InitForOpenGL(window.handle(), false);
    // Or else the back end asks where the cursor is now, ahead of the events that still wait.
    ImGui_ImplGlfw_CursorEnterCallback(window.handle(), GLFW_TRUE);
    if (!ImGui_ImplOpenGL3_Init("#version 330 core")) throw std::runtime_error("the panels could not load OpenGL");
}

Gui::~Gui() {
    ImGui_ImplOpenGL3_Shutdown();
    ImGui_ImplGlfw_Shutdown();
    ImGui::DestroyContext();
}

void Gui::feed(const Event& event) {
    GLFWwindow* handle = window_.handle();
    if (const auto* move = std::get_if<MoveEvent>(&event)) {
        cursor_ = move->position;
    } else if (const auto* button = std::get_if<ButtonEvent>(&event)) {
        if (button->button < std::ssize(buttons_)) buttons_[button->button] = button->pressed;
    } else if (const auto* wheel = std::get_if<WheelEvent>(&event)) {
        ImGui_ImplGlfw_ScrollCallback(handle, 0, wheel->steps);
    } else if (const auto* key = std::get_if<KeyEvent>(&event)) {
        ImGui_ImplGlfw_KeyCallback(handle, key->key, key->scancode, key->action, key->modifiers);
    } else if (const auto* text = std::get_if<TextEvent>(&event)) {
        ImGui_ImplGlfw_CharCallback(handle, text->character);
    } else if (std::holds_alternative<LeaveEvent>(event) && std::ranges::count(buttons_, true) == 0) {
        cursor_.reset();
    }
}

void Gui::begin_frame(const std::vector<Event>& events) {
    for (const Event& event : events) feed(event);
    ImGui_ImplOpenGL3_NewFrame();
    ImGui_ImplGlfw_NewFrame();

    ImGuiIO& io = ImGui::GetIO();
    const Size size = window_.size();
    io.DisplaySize = {static_cast<float>(size.width), static_cast<float>(size.height)};
    io.DisplayFramebufferScale = {1, 1};
    const ImVec2 cursor = cursor_ ? ImVec2(static_cast<float>((*cursor_)[0]), static_cast<float>((*cursor_)[1]))
                                  : ImVec2(-FLT_MAX, -FLT_MAX);
#if IMGUI_VERSION_NUM >= 18700
    io.AddMousePosEvent(cursor.x, cursor.y);
    for (int button = 0; button < std::ssize(buttons_); ++button) io.AddMouseButtonEvent(button, buttons_[button]);
#else
    io.MousePos = cursor;
    std::ranges::copy(buttons_, io.MouseDown);
#endif
    ImGui::NewFrame();

    if (!std::exchange(memory_.typing_drawn, false)) memory_.typing = 0;
    memory_.frames_to_focus = std::max(memory_.frames_to_focus - 1, 0);
    memory_.escape_pressed = false;
    if (!ImGui::IsAnyItemHovered()) memory_.hovered_item = {-1, -1};
}

void Gui::draw_frame() {
    ImGui::Render();
    ImGui_ImplOpenGL3_RenderDrawData(ImGui::GetDrawData());
}

}  // namespace buddhabrot
