#include "viewer/ui/widgets.hpp"

#include <fmt/core.h>
#include <imgui.h>
#include <imgui_stdlib.h>

#include <array>
#include <cctype>
#include <functional>
#include <utility>

#include "base/text.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"
#include "viewer/state/readout.hpp"

namespace buddhabrot {
namespace {

constexpr double kTooltipDelay = 0.45;

ImU32 ink(Emphasis emphasis, bool hovered) {
    if (emphasis == Emphasis::kDisabled) return kDisabledColor;
    if (emphasis == Emphasis::kStrong) return kAccentColor;
    return hovered ? kTextColor : kLabelColor;
}

void fill(const Rect& rect, ImU32 color) {
    ImGui::GetWindowDrawList()->AddRectFilled(rect.min, rect.max, color, px(kRounding));
}

std::string shortened(std::string_view text, float width) {
    if (text_width(text) <= width + 1) return std::string(text);
    text = text.substr(0, 400);
    while (!text.empty() && text_width(text) + text_width("…") > width) {
        // A whole UTF-8 character at a time.
        while (text.size() > 1 && (text.back() & 0xC0) == 0x80) text.remove_suffix(1);
        text.remove_suffix(1);
    }
    return std::string(text) + "…";
}

std::string menu_name(std::string_view id) {
    return std::to_string(std::hash<std::string_view>{}(id));
}

constexpr int kFramesToFocus = 3;

ImGuiID id_of(std::string_view label) {
    return ImGui::GetID(label.data(), label.data() + label.size());
}

void start_typing(std::string_view label, double value) {
    WidgetMemory& memory = widget_memory();
    memory.typing = id_of(label);
    memory.typing_drawn = true;
    memory.typing_started = false;
    memory.typed = memory.typed_before = fmt::format("{}", value);
    memory.frames_to_focus = kFramesToFocus + 1;
}

// Stands in for the control while its number is typed.
bool type_number(std::string_view label, double& value, float width, std::string_view unit = "") {
    WidgetMemory& memory = widget_memory();
    memory.typing_drawn = true;
    if (!std::exchange(memory.typing_started, true)) ImGui::SetKeyboardFocusHere();
    ImGui::SetNextItemWidth(width > 0 ? width : ImGui::GetContentRegionAvail().x + width);
    const IdScope scope(static_cast<int>(memory.typing));
    text_field(memory.typed, ImGuiInputTextFlags_AutoSelectAll);
    ImGui::GetWindowDrawList()->AddRect(ImGui::GetItemRectMin(), ImGui::GetItemRectMax(), kAccentColor, px(kRounding));
    if (ImGui::IsItemActive() || memory.frames_to_focus > 0) return false;

    memory.typing = 0;
    if (memory.typed == memory.typed_before) return false;
    const std::optional<double> number = parse_typed_number(memory.typed, unit);
    if (!number) {
        memory.complaint =
            fmt::format("{}: \"{}\" is not a number; write it like 2.5, 20000 or 1e6", label, memory.typed);
        return false;
    }
    value = *number;
    return true;
}

std::string shown_number(double value, const SliderScale& scale) {
    if (scale.ends_in_no_limit && value >= scale.most) return "no limit";
    std::string text;
    if (scale.step >= 1 && value == std::round(value) && std::abs(value) < 1e15) {
        text = fmt::format("{:.0f}", std::abs(value));
        if (text.size() > 4) {
            for (auto at = std::ssize(text) - 3; at > 0; at -= 3) text.insert(at, " ");
        }
    } else {
        text = fmt::format("{:.4g}", std::abs(value));
    }
    return value < 0 ? "−" + text : text;
}

void draw_level(const Area& self, double value, const SliderScale& scale) {
    const Rect& rect = self.rect;
    const float x = std::round(rect.x_at(scale.share_of(value)));
    const float origin = rect.x_at(scale.least < 0 ? scale.share_of(0) : 0);
    ImDrawList* list = ImGui::GetWindowDrawList();
    list->PushClipRect({std::min(x, origin), rect.min.y}, {std::max(x, origin), rect.max.y}, true);
    list->AddRectFilled(rect.min, rect.max, IM_COL32(120, 148, 255, 40), px(kRounding));
    list->PopClipRect();
    // Two short ticks, which never run through the text.
    const float tick = std::clamp(x, rect.min.x + px(4), rect.max.x - px(4));
    const ImU32 color = self.hovered || self.held ? kAccentColor : IM_COL32(150, 174, 255, 150);
    list->AddRectFilled({tick - px(1), rect.min.y}, {tick + px(1), rect.min.y + px(4)}, color);
    list->AddRectFilled({tick - px(1), rect.max.y - px(4)}, {tick + px(1), rect.max.y}, color);
}

SliderScale scale_of(const Setting& of) {
    return {of.bounds.least, of.bounds.most, of.bounds.logarithmic, of.kind == ValueKind::kWhole ? 1 : 0.01};
}

std::string as_label(std::string_view name) {
    std::string label(name);
    std::ranges::replace(label, '-', ' ');
    label[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(label[0])));
    return label == "C_re" ? "Re c" : label == "C_im" ? "Im c" : label;
}

}  // namespace

Area area(std::string_view id, float width, float height, std::string_view help) {
    Area result;
    const ImVec2 size{std::max(width > 0 ? width : ImGui::GetContentRegionAvail().x + width, 1.0F),
                      std::max(height, 1.0F)};
    const IdScope scope(id);
    result.clicked = ImGui::InvisibleButton("area", size);
    result.rect = {ImGui::GetItemRectMin(), ImGui::GetItemRectMax()};
    if (widget_memory().on_control) widget_memory().on_control(id);
    result.hovered = ImGui::IsItemHovered();
    result.held = ImGui::IsItemActive();
    result.pressed = ImGui::IsItemActivated();
    tooltip(help);
    return result;
}

Area field(std::string_view id, float width, std::string_view help) {
    const Area result = area(id, width, px(row_height()), help);
    fill(result.rect, result.hovered || result.held ? kHoverColor : kFieldColor);
    return result;
}

bool text_field(std::string& text, ImGuiInputTextFlags flags) {
    const auto take_text_of_page = [](ImGuiInputTextCallbackData* field) {
        if (const auto typed = std::exchange(widget_memory().text_of_page, std::nullopt)) {
            field->DeleteChars(0, field->BufTextLen);
            field->InsertChars(0, typed->c_str());
        }
        return 0;
    };
    const bool changed =
        ImGui::InputText("##text", &text, flags | ImGuiInputTextFlags_CallbackAlways, take_text_of_page);
    WidgetMemory& memory = widget_memory();
    if (memory.on_control) memory.on_control("text " + text);
    if (ImGui::IsItemActive()) memory.edited_field = {{ImGui::GetItemRectMin(), ImGui::GetItemRectMax()}, text};
    return changed;
}

float text_width(std::string_view text) {
    return text.empty() ? 0 : ImGui::CalcTextSize(text.data(), text.data() + text.size()).x;
}

void draw_text(const Rect& rect, std::string_view text, ImU32 color, Align align) {
    const float inset = align == Align::kMiddle ? px(2) : px(kInset);
    const std::string shown = shortened(text, rect.width() - 2 * inset);
    const float spare = rect.width() - 2 * inset - text_width(shown);
    const float x = rect.min.x + inset + (align == Align::kLeft ? 0 : align == Align::kMiddle ? spare / 2 : spare);
    ImGui::GetWindowDrawList()->AddText({std::round(x), std::round(rect.middle().y - ImGui::GetFontSize() / 2)}, color,
                                        shown.c_str());
}

void text_row(std::string_view text, ImU32 color, float width, std::string_view help, Align align) {
    draw_text(area("label", width, px(row_height()), help).rect, text, color, align);
}

float width_before_icon() {
    return -px(row_height() + kGap);
}

float shared_width(int count) {
    const auto parts = static_cast<float>(count);
    return std::floor((ImGui::GetContentRegionAvail().x - (parts - 1) * px(kGap)) / parts);
}

void tooltip(std::string_view help) {
    if (help.empty() || !ImGui::IsItemHovered()) return;
    WidgetMemory& memory = widget_memory();
    const ImVec2 item = ImGui::GetItemRectMin();
    const ImGuiIO& io = ImGui::GetIO();
    if (item.x != memory.hovered_item.x || item.y != memory.hovered_item.y) {
        memory.hovered_item = item;
        memory.hovered_since = ImGui::GetTime();
    }
    // Whoever uses a control has no more need of its help.
    if (io.MouseDown[0] || io.MouseReleased[0]) memory.hovered_since = DBL_MAX;
    if (ImGui::GetTime() - memory.hovered_since < kTooltipDelay) return;
    ImGui::PushStyleVar(ImGuiStyleVar_WindowPadding, {px(10), px(7)});
    ImGui::PushStyleVar(ImGuiStyleVar_WindowRounding, px(6));
    ImGui::BeginTooltip();
    ImGui::PushTextWrapPos(std::min(px(310), io.DisplaySize.x - px(20)));
    ImGui::TextUnformatted(help.data(), help.data() + help.size());
    ImGui::PopTextWrapPos();
    ImGui::EndTooltip();
    ImGui::PopStyleVar(2);
}

void heading(std::string_view text) {
    ImGui::Dummy({0, px(4)});
    ImGui::PushFont(widget_memory().bold);
    paragraph(text);
    ImGui::PopFont();
}

void paragraph(std::string_view text, ImU32 color) {
    ImGui::PushStyleColor(ImGuiCol_Text, color);
    ImGui::PushTextWrapPos(0);
    ImGui::TextUnformatted(text.data(), text.data() + text.size());
    ImGui::PopTextWrapPos();
    ImGui::PopStyleColor();
}

bool button(std::string_view label, std::string_view help, float width, Emphasis emphasis, float height) {
    const bool enabled = emphasis != Emphasis::kDisabled;
    const Area self = area(label, width, height, help);
    fill(self.rect, self.hovered && enabled ? kHoverColor : kFieldColor);
    if (emphasis == Emphasis::kStrong) fill(self.rect, kAccentFillColor);
    draw_text(self.rect, label, enabled ? kTextColor : kDisabledColor, Align::kMiddle);
    return self.clicked && enabled;
}

bool icon_button(Icon icon, std::string_view help, Emphasis emphasis, float width) {
    const bool enabled = emphasis != Emphasis::kDisabled;
    const Area self = area(help, width > 0 ? width : px(row_height()), px(row_height()), help);
    if (self.hovered && enabled) fill(self.rect, kHoverColor);
    const ImVec2 middle = self.rect.middle();
    draw_icon(icon, {std::round(middle.x), std::round(middle.y)}, ink(emphasis, self.hovered));
    return self.clicked && enabled;
}

bool toggle(std::string_view label, bool& on, std::string_view help, float width) {
    const Area self = field(label, width, help);
    if (self.clicked) on = !on;
    const ImVec2 right{self.rect.max.x - px(14), self.rect.middle().y};
    const ImVec2 left = shifted(right, -px(11), 0);
    ImDrawList* list = ImGui::GetWindowDrawList();
    list->AddRectFilled(shifted(left, -px(7), -px(7)), shifted(right, px(7), px(7)),
                        on ? IM_COL32(104, 130, 226, 255) : kHoverColor, px(7));
    list->AddCircleFilled(on ? right : left, px(5), on ? kTextColor : kMutedColor);
    draw_text({self.rect.min, shifted(self.rect.max, -px(26), 0)}, label, kLabelColor);
    return self.clicked;
}

bool color_chip(Color& color, std::string_view help) {
    const Area self = field("colour", px(row_height()), help);
    ImGui::GetWindowDrawList()->AddCircleFilled(self.rect.middle(), px(7), to_im_color(color));
    ImGui::GetWindowDrawList()->AddCircle(self.rect.middle(), px(7), kHoverColor);
    if (!begin_menu("colour", self, px(220))) return false;
    std::array rgb{static_cast<float>(color[0]), static_cast<float>(color[1]), static_cast<float>(color[2])};
    ImGui::PushStyleVar(ImGuiStyleVar_ItemSpacing, {px(kGap), px(6)});
    ImGui::SetNextItemWidth(ImGui::GetContentRegionAvail().x);
    bool changed = ImGui::ColorPicker3("##picker", rgb.data(),
                                       ImGuiColorEditFlags_NoSidePreview | ImGuiColorEditFlags_NoSmallPreview |
                                           ImGuiColorEditFlags_NoInputs | ImGuiColorEditFlags_NoOptions);
    // Whole 8-bit steps are what scene files write as "#rrggbb".
    const auto byte = [&](int channel) { return std::lround(rgb[channel] * 255); };
    std::string hex = fmt::format("#{:02x}{:02x}{:02x}", byte(0), byte(1), byte(2));
    ImGui::SetNextItemWidth(ImGui::GetContentRegionAvail().x);
    changed = text_field(hex, ImGuiInputTextFlags_AutoSelectAll) || changed;
    Numbers typed;
    changed = changed && append_color(typed, "#" + replaced(std::string(trimmed(hex)), "#", ""));
    if (changed) std::ranges::copy(typed, color.begin());
    ImGui::PopStyleVar();
    end_menu();
    return changed;
}

bool segments(std::span<const Option> options, int& chosen) {
    const float width = ImGui::GetContentRegionAvail().x;
    float spare = width;
    for (const Option& option : options) spare -= text_width(option.label);
    const ImVec2 corner = ImGui::GetCursorScreenPos();
    fill({corner, shifted(corner, width, px(row_height()))}, kFieldColor);

    bool used = false;
    for (int index = 0; index < std::ssize(options); ++index) {
        const Option& option = options[index];
        if (index > 0) ImGui::SameLine(0, 0);
        const float own = std::floor(text_width(option.label) + spare / static_cast<float>(options.size()));
        const Area self = area(option.label, index + 1 < std::ssize(options) ? own : 0, px(row_height()), option.help);
        if (self.clicked) chosen = index;
        used = used || self.clicked;
        if (self.hovered) fill(self.rect, kFieldColor);
        if (index == chosen) fill(self.rect, kAccentFillColor);
        draw_text(self.rect, option.label, index == chosen ? kTextColor : kLabelColor, Align::kMiddle);
    }
    return used;
}

bool choice(std::string_view label, std::span<const Option> options, int& chosen, std::string_view help, float width) {
    const bool known = chosen >= 0 && chosen < std::ssize(options);
    const Area self = menu_field(label, known ? options[chosen].label : "Custom", help, width);
    if (!begin_menu(label, self, self.rect.width())) return false;
    bool used = false;
    for (int index = 0; index < std::ssize(options); ++index) {
        const Emphasis emphasis = index == chosen ? Emphasis::kStrong : Emphasis::kPlain;
        if (menu_item(options[index].label, "", options[index].help, emphasis)) {
            chosen = index;
            used = true;
        }
    }
    end_menu();
    return used;
}

Area menu_field(std::string_view label, std::string_view value, std::string_view help, float width) {
    const Area self = field(label, width, help);
    const Rect text{self.rect.min, shifted(self.rect.max, -px(15), 0)};
    draw_text(text, label, kLabelColor);
    draw_text({shifted(text.min, text_width(label) + px(6), 0), text.max}, value, kTextColor, Align::kRight);
    draw_icon(Icon::kDown, {self.rect.max.x - px(13), self.rect.middle().y}, kMutedColor);
    return self;
}

bool begin_menu(std::string_view id, const Area& opener, float width) {
    const std::string name = menu_name(id);
    if (opener.clicked) ImGui::OpenPopup(name.c_str());
    if (!ImGui::IsPopupOpen(name.c_str())) return false;

    const ImVec2 window = ImGui::GetIO().DisplaySize;
    width = std::min(width, window.x);
    const float above = opener.rect.min.y - px(kGap);
    const float below = window.y - opener.rect.max.y - px(kGap);
    const bool upward = below < px(280) && above > below;
    ImGui::SetNextWindowPos({std::min(opener.rect.min.x, window.x - width), upward ? above : window.y - below},
                            ImGuiCond_Always, {0, upward ? 1.0F : 0.0F});
    ImGui::SetNextWindowSizeConstraints({width, 0}, {width, std::max((upward ? above : below) - px(8), px(40))});
    ImGui::PushStyleVar(ImGuiStyleVar_WindowPadding, {px(6), px(6)});
    const bool open = ImGui::BeginPopup(name.c_str());
    ImGui::PopStyleVar();
    if (!open) return false;
    if (widget_memory().escape_pressed) ImGui::CloseCurrentPopup();
    ImGui::PushStyleVar(ImGuiStyleVar_ItemSpacing, {px(kGap), 0});
    return true;
}

bool menu_item(std::string_view label, std::string_view detail, std::string_view help, Emphasis emphasis) {
    const bool enabled = emphasis != Emphasis::kDisabled;
    const Area self = area(label, 0, px(row_height()), help);
    if (self.hovered && enabled) fill(self.rect, kHoverColor);
    draw_text(self.rect, label, ink(emphasis, true));
    const Rect rest{shifted(self.rect.min, text_width(label) + px(kInset), 0), self.rect.max};
    if (!detail.empty() && rest.width() > px(40)) draw_text(rest, detail, kMutedColor, Align::kRight);
    if (self.clicked && enabled) ImGui::CloseCurrentPopup();
    return self.clicked && enabled;
}

void menu_rule() {
    ImGui::Dummy({0, px(4)});
    ImGui::Separator();
    ImGui::Dummy({0, px(5)});
}

void end_menu() {
    ImGui::PopStyleVar();
    ImGui::EndPopup();
}

void begin_panel(const char* id, ImVec2 position, ImVec2 pivot, float width, float most_height,
                 ImGuiWindowFlags flags) {
    width = std::max(std::min(width, ImGui::GetIO().DisplaySize.x - (position.x > 0 ? px(8) : 0)), px(40));
    ImGui::SetNextWindowPos(position, ImGuiCond_Always, pivot);
    ImGui::SetNextWindowSizeConstraints({width, 0}, {width, std::max(most_height, px(40))});
    ImGui::Begin(id, nullptr,
                 flags | ImGuiWindowFlags_NoTitleBar | ImGuiWindowFlags_AlwaysAutoResize | ImGuiWindowFlags_NoMove |
                     ImGuiWindowFlags_NoSavedSettings | ImGuiWindowFlags_NoNav);
}

bool title_row(std::string_view title, ImFont* font) {
    const Rect line = area("title", width_before_icon(), px(row_height()), "").rect;
    ImGui::PushFont(font);
    draw_text({shifted(line.min, -px(kInset), 0), line.max}, title, kTextColor);
    ImGui::PopFont();
    ImGui::SameLine();
    return icon_button(Icon::kClose, "Close (Esc)");
}

bool begin_dialog(std::string_view title, float width) {
    const ImVec2 window = ImGui::GetIO().DisplaySize;
    ImGui::GetBackgroundDrawList()->AddRectFilled({0, 0}, window, IM_COL32(0, 0, 0, 110));
    ImGui::PushStyleVar(ImGuiStyleVar_WindowPadding, {px(16), px(14)});
    ImGui::PushStyleColor(ImGuiCol_WindowBg, kPanelColor | IM_COL32_A_MASK);
    begin_panel(std::string(title).c_str(), {window.x / 2, window.y / 2}, {0.5F, 0.5F}, width, window.y - px(16));
    ImGui::PopStyleColor();
    ImGui::PopStyleVar();

    const bool is_closed = title_row(title, widget_memory().bold);
    // With a list open, Esc is for that.
    const bool is_escaped = widget_memory().escape_pressed && !ImGui::IsPopupOpen("", ImGuiPopupFlags_AnyPopup);
    return !is_closed && !is_escaped;
}

bool slider(std::string_view label, double& value, const SliderScale& scale, std::string_view help, float width,
            std::string_view unit) {
    if (widget_memory().typing == id_of(label)) return type_number(label, value, width, unit);
    const Area self = field(label, width, fmt::format("{}\nDrag, or click the number to type it.", help));
    const ImGuiIO& io = ImGui::GetIO();
    const auto on_number = [&](ImVec2 point) {
        return point.x > self.rect.max.x - std::min(px(56), self.rect.width() / 3);
    };
    const bool may_type = on_number(io.MouseClickedPos[0]) && io.MouseDragMaxDistanceSqr[0] < px(3) * px(3);
    const double before = value;
    if (self.held && !may_type && ImGui::IsMousePosValid()) value = scale.value_at(self.rect.share_at(io.MousePos.x));
    if (self.clicked && may_type) start_typing(label, value);
    if (self.hovered && !self.held) {
        ImGui::SetMouseCursor(on_number(io.MousePos) ? ImGuiMouseCursor_TextInput : ImGuiMouseCursor_ResizeEW);
    }

    draw_level(self, value, scale);
    const bool is_in_seconds = unit == " min" && value < 1;
    const std::string number =
        is_in_seconds ? shown_number(60 * value, scale) + " s" : shown_number(value, scale) + std::string(unit);
    draw_text({self.rect.min, shifted(self.rect.max, -text_width(number), 0)}, label, kLabelColor);
    draw_text(self.rect, number, kTextColor, Align::kRight);
    return value != before;
}

bool number_field(std::string_view label, double& value, std::string_view help, float width, int digits) {
    if (widget_memory().typing == id_of(label)) return type_number(label, value, width);
    const Area self = field(label, width, fmt::format("{}\nClick to type it.", help));
    if (self.hovered) ImGui::SetMouseCursor(ImGuiMouseCursor_TextInput);
    if (self.clicked) start_typing(label, value);
    draw_text(self.rect, label, kLabelColor);
    draw_text({shifted(self.rect.min, text_width(label) + px(kGap), 0), self.rect.max},
              fmt::format("{}{:.{}g}", value < 0 ? "−" : "", std::abs(value), digits), kTextColor, Align::kRight);
    return false;
}

bool setting_slider(std::string_view label, const SettingOf& of, std::optional<SliderScale> scale,
                    std::string_view unit) {
    const Slot slot{&setting(of.key), of.layer};
    double value = std::get<Numbers>(slot.get(of.scene))[0];
    if (!slider(label, value, scale.value_or(scale_of(*slot.setting)), slot.setting->help, 0, unit)) return false;
    try {
        validate(slot, Numbers{value});
    } catch (const InputError& error) {
        widget_memory().complaint = error.what();
        return false;
    }
    slot.set(of.scene, Numbers{value});
    return true;
}

void layer_chip(Scene& scene, int layer) {
    if (scene.look.coloring != Coloring::kMix) return;
    color_chip(scene.look.layers[layer].color, setting("layer.color").help);
    ImGui::SameLine();
}

bool setting_choice(std::string_view label, const SettingOf& of) {
    const Slot slot{&setting(of.key), of.layer};
    const std::vector<std::string_view>& names = slot.setting->choices;
    std::vector<Option> options(names.size());
    std::ranges::transform(names, options.begin(), [](std::string_view name) { return Option{as_label(name)}; });
    auto chosen = static_cast<int>(std::ranges::find(names, std::get<std::string>(slot.get(of.scene))) - names.begin());
    if (!choice(label, options, chosen, slot.setting->help)) return false;
    slot.set(of.scene, std::string(names[chosen]));
    return true;
}

bool setting_toggle(std::string_view label, const SettingOf& of, float width) {
    const Slot slot{&setting(of.key), of.layer};
    bool on = std::get<bool>(slot.get(of.scene));
    if (!toggle(label, on, slot.setting->help, width)) return false;
    slot.set(of.scene, on);
    return true;
}

}  // namespace buddhabrot
