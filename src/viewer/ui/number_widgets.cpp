#include "viewer/ui/number_widgets.hpp"

#include <fmt/core.h>
#include <imgui.h>
#include <imgui_stdlib.h>

#include <cctype>
#include <utility>

#include "scene/validate.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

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
    ImGui::SetNextItemWidth(width > 0 ? width : ImGui::GetContentRegionAvail().x);
    ImGui::PushID(static_cast<int>(memory.typing));
    ImGui::InputText("##typed", &memory.typed, ImGuiInputTextFlags_AutoSelectAll);
    ImGui::PopID();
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
