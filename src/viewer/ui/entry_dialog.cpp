#include <fmt/core.h>

#include "viewer/state/readout.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {

bool entry_dialog(Session& session, const ChoiceError& choice) {
    bool is_open = begin_dialog("Places in " + std::filesystem::path(choice.file).filename().string(), px(440));
    ImGui::PushStyleVar(ImGuiStyleVar_ItemSpacing, {px(kGap), 0});
    for (int index = 0; index < std::ssize(choice.entries); ++index) {
        const Place& place = choice.entries[index];
        const bool opens = place.other_formula.empty() && place.fault.empty();
        const std::string detail = opens                         ? zoom_text(place.view)
                                   : place.other_formula.empty() ? "damaged"
                                                                 : place.other_formula;
        const std::string help = opens ? "" : "It cannot be opened: " + place.fault;
        ImGui::PushID(index);
        if (menu_item(place.name, detail, help, opens ? Emphasis::kPlain : Emphasis::kDisabled)) {
            open(session, fmt::format("{}#{}", choice.file, index + 1));
            is_open = false;
        }
        ImGui::PopID();
    }
    ImGui::PopStyleVar();
    ImGui::End();
    return is_open;
}

}  // namespace buddhabrot
