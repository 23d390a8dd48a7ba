#include "viewer/ui/theme.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "base/embedded_file.hpp"

namespace buddhabrot {

// The regular one, the bold one, and the icons.
std::span<const EmbeddedFile> embedded_fonts();

namespace {

// Pairs of first and last. File names can be in Latin, Greek or Cyrillic letters; headings are our own text.
constexpr std::array<ImWchar, 19> kTextGlyphs{0x20,   0x17F,  0x391,  0x3C9,  0x400,  0x45F,  0x2010,
                                              0x2026, 0x2080, 0x2084, 0x2190, 0x2194, 0x2212, 0x2212,
                                              0x2264, 0x2265, 0xFFFD, 0xFFFD, 0};
constexpr std::array<ImWchar, 3> kHeadingGlyphs{0x20, 0x7E, 0};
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

}  // namespace

WidgetMemory& widget_memory() {
    return *static_cast<WidgetMemory*>(ImGui::GetIO().UserData);
}

float px(float size) {
    return std::round(size * widget_memory().scale);
}

void apply_theme(WidgetMemory& memory) {
    load_font(embedded_fonts()[0], px(kFontSize), kTextGlyphs.data());
    memory.bold = load_font(embedded_fonts()[1], px(kFontSize), kHeadingGlyphs.data());
    for (const Icon icon : kIcons) memory.icon_ranges.insert(memory.icon_ranges.end(), 2, static_cast<ImWchar>(icon));
    memory.icon_ranges.push_back(0);
    memory.icons = load_font(embedded_fonts()[2], px(kIconSize), memory.icon_ranges.data());

    ImGuiStyle& style = ImGui::GetStyle();
    set_colors(style);
    style.WindowPadding = {px(12), px(12)};
    style.WindowRounding = px(10);
    style.WindowMinSize = {1, 1};
    style.PopupRounding = px(8);
    style.ChildRounding = px(kRounding);
    style.FrameRounding = px(kRounding);
    style.FramePadding = {px(kInset), (px(kRowHeight) - px(kFontSize)) / 2};
    style.ItemSpacing = {px(kGap), px(kGap)};
    style.ScrollbarSize = px(10);
    style.ScrollbarRounding = px(5);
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

}  // namespace buddhabrot
