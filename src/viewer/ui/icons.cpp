#include "viewer/ui/icons.hpp"

#include <initializer_list>
#include <numbers>

#include "viewer/ui/theme.hpp"

namespace buddhabrot {
namespace {

// Draws on a grid from −8 to 8, with y down.
class Pen {
public:
    Pen(ImVec2 middle, ImU32 color, float mirror) : middle_(middle), color_(color), mirror_(mirror) {}

    void line(std::initializer_list<ImVec2> points, ImDrawFlags flags = ImDrawFlags_None) const {
        for (const ImVec2 point : points) list_->PathLineTo(at(point));
        list_->PathStroke(color_, flags, 1.4F * scale_);
    }

    void outline(std::initializer_list<ImVec2> points) const { line(points, ImDrawFlags_Closed); }

    // Clockwise.
    void fill(std::initializer_list<ImVec2> points) const {
        for (const ImVec2 point : points) list_->PathLineTo(at(point));
        list_->PathFillConvex(color_);
    }

    // In degrees, clockwise from the right.
    void arc(ImVec2 middle, float radius, float from = 0, float to = 360) const {
        const auto radians = [&](float degrees) {
            return (mirror_ < 0 ? 180 - degrees : degrees) * std::numbers::pi_v<float> / 180;
        };
        list_->PathArcTo(at(middle), radius * scale_, radians(from), radians(to), 20);
        line({});
    }

private:
    ImVec2 at(ImVec2 point) const { return shifted(middle_, mirror_ * point.x * scale_, point.y * scale_); }

    ImDrawList* list_ = ImGui::GetWindowDrawList();
    float scale_ = widget_memory().scale;
    ImVec2 middle_;
    ImU32 color_;
    float mirror_;
};

}  // namespace

void draw_icon(Icon icon, ImVec2 middle, ImU32 color) {
    const Pen pen(middle, color, icon == Icon::kRedo || icon == Icon::kForward ? -1 : 1);
    switch (icon) {
        case Icon::kMenu:
            for (const float y : {-4.5F, 0.5F, 5.5F}) pen.line({{-6, y}, {6, y}});
            break;
        case Icon::kPause:
            for (const float x : {-4.5F, 1.5F}) pen.fill({{x, -6}, {x + 3, -6}, {x + 3, 6}, {x, 6}});
            break;
        case Icon::kPlay:
            pen.fill({{-4, -6.5F}, {6.5F, 0}, {-4, 6.5F}});
            break;
        case Icon::kRestart:
            pen.arc({0, 0}, 5.8F, 15, 320);
            pen.line({{5.8F, -6.8F}, {5.8F, -2.4F}, {1.4F, -2.4F}});
            break;
        case Icon::kHome:
            pen.line({{-7, 0}, {0, -6.5F}, {7, 0}});
            pen.line({{-4.5F, -2}, {-4.5F, 6.5F}, {4.5F, 6.5F}, {4.5F, -2}});
            break;
        case Icon::kUndo:
        case Icon::kRedo:
            pen.line({{-2.5F, -6}, {-6, -2.5F}, {-2.5F, 1}});
            pen.line({{-6, -2.5F}, {2, -2.5F}});
            pen.arc({2, 1.5F}, 4, -90, 90);
            pen.line({{2, 5.5F}, {-1.5F, 5.5F}});
            break;
        case Icon::kCamera:
            pen.outline({{-7.5F, -3.5F},
                         {-4, -3.5F},
                         {-2.5F, -6},
                         {2.5F, -6},
                         {4, -3.5F},
                         {7.5F, -3.5F},
                         {7.5F, 6.5F},
                         {-7.5F, 6.5F}});
            pen.arc({0, 1}, 2.6F);
            break;
        case Icon::kTimeline:
            pen.outline({{-7.5F, -4.5F}, {2.5F, -4.5F}, {2.5F, 5.5F}, {-7.5F, 5.5F}});
            pen.line({{2.5F, -0.5F}, {7.5F, -3.5F}, {7.5F, 4.5F}, {2.5F, 1.5F}});
            break;
        case Icon::kFullScreen:
            for (const float x : {-6.5F, 6.5F}) {
                for (const float y : {-5.5F, 5.5F}) pen.line({{x, y * 0.35F}, {x, y}, {x * 0.4F, y}});
            }
            break;
        case Icon::kHelp:
            pen.arc({0, -3}, 3.4F, 180, 425);
            pen.line({{1.5F, 0}, {0, 1.2F}, {0, 3}});
            pen.arc({0, 6}, 0.5F);
            break;
        case Icon::kDown:
            pen.line({{-3.5F, -1.5F}, {0, 2}, {3.5F, -1.5F}});
            break;
        case Icon::kUp:
            pen.line({{-4.5F, -1}, {0, -5.5F}, {4.5F, -1}});
            pen.line({{0, -5.5F}, {0, 6}});
            break;
        case Icon::kBack:
        case Icon::kForward:
            pen.line({{-1, -4.5F}, {-5.5F, 0}, {-1, 4.5F}});
            pen.line({{-5.5F, 0}, {6, 0}});
            break;
        case Icon::kPlus:
            pen.line({{-5, 0}, {5, 0}});
            pen.line({{0, -5}, {0, 5}});
            break;
        case Icon::kClose:
            pen.line({{-4, -4}, {4, 4}});
            pen.line({{4, -4}, {-4, 4}});
            break;
        case Icon::kClosedEye:
            pen.line({{-6, 6}, {6, -6}});
            [[fallthrough]];
        case Icon::kEye:
            pen.arc({0, 3.5F}, 8, 206, 334);
            pen.arc({0, -3.5F}, 8, 26, 154);
            pen.arc({0, 0}, 1.6F);
            break;
        case Icon::kSight:
            pen.outline({{0, -7.5F},
                         {1.9F, -1.9F},
                         {7.5F, 0},
                         {1.9F, 1.9F},
                         {0, 7.5F},
                         {-1.9F, 1.9F},
                         {-7.5F, 0},
                         {-1.9F, -1.9F}});
            break;
        case Icon::kRings:
            for (const float from : {14.0F, 104.0F, 194.0F, 284.0F}) pen.arc({0, 0}, 6.4F, from, from + 62);
            pen.arc({0, 0}, 1);
            break;
        case Icon::kFolder:
            pen.outline({{-6.5F, -4.5F}, {-2, -4.5F}, {-0.5F, -2.5F}, {6.5F, -2.5F}, {6.5F, 5.5F}, {-6.5F, 5.5F}});
            break;
        case Icon::kFile:
            pen.outline({{-4.5F, -6.5F}, {1, -6.5F}, {4.5F, -3}, {4.5F, 6.5F}, {-4.5F, 6.5F}});
    }
}

}  // namespace buddhabrot
