#pragma once

#include <optional>
#include <string>

#include "scene/settings.hpp"

namespace buddhabrot {

// The controls of the formula, its start and its parameters.
class FormulaEditor {
public:
    void draw(Scene& scene);

private:
    // It keeps what was typed while that is no valid formula.
    struct Field {
        std::string typed;
        std::string taken;
        std::optional<ExpressionError> error;

        void draw(std::string_view label, const Slot& slot, Scene& scene, const std::string& shown);
    };

    Field formula_;
    Field first_;
};

}  // namespace buddhabrot
