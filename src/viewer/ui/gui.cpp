#include "viewer/ui/gui.hpp"

#include <backends/imgui_impl_glfw.h>
#include <backends/imgui_impl_opengl3.h>

#include <cmath>
#include <stdexcept>
#include <utility>

#include "base/files.hpp"
#include "viewer/gl/objects.hpp"

namespace buddhabrot {

// The regular one, the bold one, and the icons.
std::span<const EmbeddedFile> embedded_fonts();

namespace {

// Pairs of first and last. File names can be in Latin, Greek or Cyrillic letters; headings are our own text.
constexpr std::array<ImWchar, 19> kTextGlyphs{0x20,   0x17F,  0x391,  0x3C9,  0x400,  0x45F,  0x2010,
                                              0x2026, 0x2080, 0x2089, 0x2190, 0x2194, 0x2212, 0x2212,
                                              0x2264, 0x2265, 0xFFFD, 0xFFFD, 0};
constexpr std::array<ImWchar, 3> kHeadingGlyphs{0x20, 0x7E, 0};
constexpr std::array<ImWchar, 11> kLargeGlyphs{0x20,   0xFF,   0x2024, 0x2024, 0x2080, 0x2089,
                                               0x2190, 0x2193, 0x2212, 0x2212, 0};
constexpr float kIconSize = 19;

ImFont* load_font(const EmbeddedFile& file, float size, const ImWchar* glyphs) {
    ImFontConfig config;
    config.FontDataOwnedByAtlas = false;
    config.OversampleH = 2;
    config.RasterizerMultiply = 1.15F;  // light text on dark looks thin
    return ImGui::GetIO().Fonts->AddFontFromMemoryTTF(const_cast<char*>(file.bytes.data()),
                                                      static_cast<int>(file.bytes.size()), size, &config, glyphs);
}

void set_colors(ImGuiStyle& style) {
    constexpr auto kColors = std::to_array<std::pair<ImGuiCol, ImU32>>({
        {ImGuiCol_Text, kTextColor},
        {ImGuiCol_TextDisabled, kMutedColor},
        {ImGuiCol_WindowBg, kPanelColor},
        {ImGuiCol_ChildBg, 0},
        {ImGuiCol_PopupBg, kPopupColor},
        {ImGuiCol_Border, kLineColor},
        {ImGuiCol_Separator, kLineColor},
        {ImGuiCol_FrameBg, kFieldColor},
        {ImGuiCol_FrameBgHovered, kHoverColor},
        {ImGuiCol_FrameBgActive, kHoverColor},
        {ImGuiCol_ScrollbarBg, 0},
        {ImGuiCol_ScrollbarGrab, kDisabledColor},
        {ImGuiCol_ScrollbarGrabHovered, kMutedColor},
        {ImGuiCol_ScrollbarGrabActive, kAccentColor},
        {ImGuiCol_TextSelectedBg, IM_COL32(120, 148, 255, 110)},
    });
    for (const auto& [index, color] : kColors) style.Colors[index] = ImGui::ColorConvertU32ToFloat4(color);
}

// Loads the fonts too.
void apply_theme(WidgetMemory& memory) {
    load_font(embedded_fonts()[0], px(kFontSize), kTextGlyphs.data());
    memory.bold = load_font(embedded_fonts()[1], px(kFontSize), kHeadingGlyphs.data());
    memory.large = load_font(embedded_fonts()[0], px(memory.is_touch ? 22 : 30), kLargeGlyphs.data());
    for (const Icon icon : kIcons) memory.icon_ranges.insert(memory.icon_ranges.end(), 2, static_cast<ImWchar>(icon));
    memory.icon_ranges.push_back(0);
    memory.icons = load_font(embedded_fonts()[2], px(kIconSize), memory.icon_ranges.data());

    ImGuiStyle& style = ImGui::GetStyle();
    set_colors(style);
    style.WindowPadding = {px(12), px(12)};
    style.WindowRounding = px(10);
    style.WindowMinSize = {1, 1};
    style.DisplaySafeAreaPadding = {0, 0};  // or no panel could be as high as the window
    style.PopupRounding = px(8);
    style.ChildRounding = px(kRounding);
    style.FrameRounding = px(kRounding);
    style.FramePadding = {px(kInset), (px(row_height()) - px(kFontSize)) / 2};
    style.ItemSpacing = {px(kGap), px(kGap)};
    style.ScrollbarSize = px(10);
    style.ScrollbarRounding = px(5);
}

}  // namespace

WidgetMemory& widget_memory() {
    return *static_cast<WidgetMemory*>(ImGui::GetIO().UserData);
}

float px(float size) {
    return std::round(size * widget_memory().scale);
}

void draw_icon(Icon icon, ImVec2 middle, ImU32 color) {
    const float size = px(kIconSize);
    widget_memory().icons->RenderChar(ImGui::GetWindowDrawList(), size, shifted(middle, -size / 2, -size / 2), color,
                                      static_cast<ImWchar>(icon));
}

ImU32 to_im_color(const Color& color, float opacity) {
    return ImGui::ColorConvertFloat4ToU32(
        {static_cast<float>(color[0]), static_cast<float>(color[1]), static_cast<float>(color[2]), opacity});
}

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
    memory_.is_touch = window.is_touch();
    apply_theme(memory_);
    // A page's own field does the typing, which is most of what this back end is for.
    if constexpr (!kIsWebBuild) {
        ImGui_ImplGlfw_InitForOpenGL(window.handle(), false);
        // Or else the back end asks where the cursor is now, ahead of the events that still wait.
        ImGui_ImplGlfw_CursorEnterCallback(window.handle(), GLFW_TRUE);
    }
    if (!ImGui_ImplOpenGL3_Init(kGlslVersion)) throw std::runtime_error("the panels could not load OpenGL");
}

Gui::~Gui() {
    ImGui_ImplOpenGL3_Shutdown();
    if constexpr (!kIsWebBuild) ImGui_ImplGlfw_Shutdown();
    ImGui::DestroyContext();
}

void Gui::feed(const Event& event) {
    const auto* key = std::get_if<KeyEvent>(&event);
    if (const auto* move = std::get_if<MoveEvent>(&event)) {
        cursor_ = move->position;
    } else if (const auto* button = std::get_if<ButtonEvent>(&event)) {
        if (button->button < std::ssize(buttons_)) buttons_[button->button] = button->pressed;
    } else if (const auto* wheel = std::get_if<WheelEvent>(&event)) {
        wheel_steps_ += wheel->steps;
    } else if (std::holds_alternative<LeaveEvent>(event) && std::ranges::count(buttons_, true) == 0) {
        cursor_.reset();
    } else if (key != nullptr && (key->key == GLFW_KEY_LEFT_SHIFT || key->key == GLFW_KEY_RIGHT_SHIFT)) {
        memory_.is_shift_held = key->action != GLFW_RELEASE;
    }
    if constexpr (!kIsWebBuild) {
        if (key != nullptr)
            ImGui_ImplGlfw_KeyCallback(window_.handle(), key->key, key->scancode, key->action, key->modifiers);
        if (const auto* text = std::get_if<TextEvent>(&event))
            ImGui_ImplGlfw_CharCallback(window_.handle(), text->character);
    }
}

void Gui::begin_frame(const std::vector<Event>& events) {
    for (const Event& event : events) feed(event);
    ImGui_ImplOpenGL3_NewFrame();
    if constexpr (!kIsWebBuild) ImGui_ImplGlfw_NewFrame();

    ImGuiIO& io = ImGui::GetIO();
    const double now = clock_seconds();
    io.DeltaTime = static_cast<float>(std::max(now - std::exchange(last_frame_, now), 1e-4));
    const auto wheel = static_cast<float>(std::exchange(wheel_steps_, 0));
    const Size size = window_.size();
    io.DisplaySize = {static_cast<float>(size.width), static_cast<float>(size.height)};
    io.DisplayFramebufferScale = {1, 1};
    const ImVec2 cursor = cursor_ ? ImVec2(static_cast<float>((*cursor_)[0]), static_cast<float>((*cursor_)[1]))
                                  : ImVec2(-FLT_MAX, -FLT_MAX);
#if IMGUI_VERSION_NUM >= 18700
    io.AddMousePosEvent(cursor.x, cursor.y);
    io.AddMouseWheelEvent(0, wheel);
    for (int button = 0; button < std::ssize(buttons_); ++button) io.AddMouseButtonEvent(button, buttons_[button]);
#else
    io.MousePos = cursor;
    io.MouseWheel = wheel;
    std::ranges::copy(buttons_, io.MouseDown);
#endif
    ImGui::NewFrame();

    if (!std::exchange(memory_.typing_drawn, false)) memory_.typing = 0;
    memory_.frames_to_focus = std::max(memory_.frames_to_focus - 1, 0);
    memory_.escape_pressed = false;
    memory_.edited_field.reset();
    if (!ImGui::IsAnyItemHovered()) memory_.hovered_item = {-1, -1};
}

void Gui::draw_frame() {
    ImGui::Render();
    ImGui_ImplOpenGL3_RenderDrawData(ImGui::GetDrawData());
}

}  // namespace buddhabrot
