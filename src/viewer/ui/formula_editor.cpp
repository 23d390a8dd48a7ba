#include "viewer/ui/formula_editor.hpp"

#include <imgui_stdlib.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "scene/orbit.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

// The text before a column.
std::string_view up_to_column(std::string_view text, int column) {
    const auto* const end =
        std::ranges::find_if(text, [&](char byte) { return (byte & 0xC0) != 0x80 && --column == 0; });
    return {text.begin(), end};
}

void named_formula_menu(Fractal& fractal) {
    const std::array options{Option{"Mandelbrot"}, Option{"Tricorn"}, Option{"Burning ship"}};
    static_assert(options.size() == kFormulas.size());
    auto chosen = static_cast<int>(std::ranges::find(kFormulas, fractal.formula) - kFormulas.begin());
    if (!choice("Formula", options, chosen, "The step of an orbit. Type any other below.")) return;
    set_formula(fractal, kFormulas[chosen].name);
    fractal.first = {};
}

void parameter_plane(std::string_view name, std::array<double, 2>& value) {
    constexpr double kReach = 2;
    const float side = px(3 * kRowHeight + 2 * kGap);
    ImGui::PushID(name.data(), name.data() + name.size());
    const Area self =
        area("plane", side, side, "Drag the parameter over its plane, from −2 to 2. Shift drags it finely.");
    const Rect& rect = self.rect;
    const ImGuiIO& io = ImGui::GetIO();
    const double unit = side / (2 * kReach);
    if (self.held && io.KeyShift) {
        value = {value[0] + io.MouseDelta.x / unit / 20, value[1] - io.MouseDelta.y / unit / 20};
    } else if (self.held) {
        const auto along = [&](float pixels) {
            return std::round(100 * std::clamp(pixels / unit, -kReach, kReach)) / 100 + 0.0;
        };
        value = {along(io.MousePos.x - rect.middle().x), along(rect.middle().y - io.MousePos.y)};
    }
    ImDrawList* list = ImGui::GetWindowDrawList();
    list->AddRectFilled(rect.min, rect.max, self.hovered || self.held ? kHoverColor : kFieldColor, px(kRounding));
    list->AddLine({rect.min.x, rect.middle().y}, {rect.max.x, rect.middle().y}, kLineColor);
    list->AddLine({rect.middle().x, rect.min.y}, {rect.middle().x, rect.max.y}, kLineColor);
    list->AddCircle(rect.middle(), static_cast<float>(unit), kLineColor, 32);
    const auto offset = [&](double part) { return static_cast<float>(std::clamp(part, -kReach, kReach) * unit); };
    list->AddCircleFilled(shifted(rect.middle(), offset(value[0]), -offset(value[1])), px(4), kAccentColor);
    ImGui::SameLine();
    ImGui::BeginGroup();
    draw_text(area("name", 0, px(kRowHeight), "").rect, "Parameter " + std::string(name), kMutedColor);
    number_field("Re", value[0], "The parameter's real part");
    number_field("Im", value[1], "The parameter's imaginary part");
    ImGui::EndGroup();
    ImGui::PopID();
}

}  // namespace

void FormulaEditor::Field::draw(std::string_view label, const Slot& slot, Scene& scene, const std::string& shown) {
    if (shown != taken) *this = {shown, shown, std::nullopt};
    ImGui::PushID(this);
    draw_text(area("label", px(52), px(kRowHeight), slot.setting->help).rect, label, kLabelColor);
    ImGui::SameLine();
    ImGui::SetNextItemWidth(ImGui::GetContentRegionAvail().x);
    if (ImGui::InputText("##text", &typed)) {
        try {
            slot.set(scene, typed);
            taken = std::get<std::string>(slot.get(scene));
            error.reset();
        } catch (const ExpressionError& fault) {
            error = fault;
        }
    }
    tooltip(slot.setting->help);
    ImGui::PopID();
    if (!error) return;
    const Rect rect{ImGui::GetItemRectMin(), ImGui::GetItemRectMax()};
    const float left = rect.min.x + ImGui::GetStyle().FramePadding.x + text_width(up_to_column(typed, error->column));
    // In a text that has scrolled, only the message can say where.
    if (text_width(typed) < rect.width() - px(2 * kInset))
        ImGui::GetWindowDrawList()->AddRectFilled({left, rect.max.y - px(4)}, {left + px(8), rect.max.y - px(2)},
                                                  kErrorColor);
    paragraph(std::string("At ") + error->what(), kErrorColor);
}

void FormulaEditor::draw(Scene& scene) {
    Fractal& fractal = scene.subject.fractal;
    named_formula_menu(fractal);
    const bool is_named = fractal.formula != kTypedFormula;
    formula_.draw("z ←", {&setting("fractal.formula")}, scene,
                  is_named ? std::string(fractal.formula.expression) : fractal.typed.text());
    // What a name stands for runs on that name's own kernels.
    const auto* const named = std::ranges::find(kFormulas, fractal.typed.text(), &Formula::expression);
    if (named != kFormulas.end()) set_formula(fractal, named->name);
    if (fractal.is_typed()) first_.draw("First", {&setting("fractal.first")}, scene, fractal.first.text());

    const auto uses = [&](Operation operation) {
        return fractal.typed.uses(operation) || fractal.first.uses(operation);
    };
    if (uses(Operation::kA)) parameter_plane("a", fractal.a);
    if (uses(Operation::kB)) parameter_plane("b", fractal.b);
    double& power = fractal.power;
    // Whole powers are the ones that people look for, and several times faster.
    if ((is_named || uses(Operation::kPower)) &&
        setting_slider("Power", {scene, "fractal.power"}, SliderScale{1.1, 16, true}) &&
        ImGui::IsMouseDown(ImGuiMouseButton_Left) && std::abs(power / std::round(power) - 1) < 0.02) {
        power = std::round(power);
    }
}

}  // namespace buddhabrot
