#include <fmt/core.h>

#include <cmath>

#include "base/text.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

struct Figure {
    std::string text;
    ImU32 color = kLabelColor;
    float least_width = 0;  // so that changing digits do not shove their neighbours

    float width() const { return std::max(px(least_width), text_width(text) + px(16)); }
};

float total_width(const std::vector<Figure>& figures) {
    float width = 0;
    for (const Figure& figure : figures) width += figure.width();
    return width;
}

void draw_figures(const std::vector<Figure>& figures, float left, float top) {
    if (figures.empty()) return;
    ImDrawList* list = ImGui::GetBackgroundDrawList();
    list->AddRectFilled({left, top}, {left + total_width(figures) + px(6), top + px(kStatusHeight)},
                        IM_COL32(19, 20, 26, 215), px(8));
    for (const Figure& figure : figures) {
        list->AddText({left + px(11), top + std::round((px(kStatusHeight) - ImGui::GetFontSize()) / 2)}, figure.color,
                      figure.text.c_str());
        left += figure.width();
    }
}

// The denoiser makes a picture look finished long before its faint shapes have come through.
std::optional<std::string> clearing_text(double noise, double seconds) {
    constexpr double kNoiseWhenClear = 0.1;
    const double left = seconds * (std::pow(noise / kNoiseWhenClear, 2) - 1);
    if (!(left > 1)) return std::nullopt;
    // In coarse steps, since the estimate is rough and must not flicker.
    for (const int about : {2, 5, 10, 20, 40}) {
        if (left <= about) return fmt::format("Clearing, about {} s", about);
    }
    return left < 90 ? "Clearing, about a minute" : "Clearing, for some minutes";
}

// The most telling first: a narrow window drops them from the end.
std::vector<Figure> sampling_figures(const Session& session) {
    const LiveStatus status = session.live.status();
    const bool paused = session.live.paused();
    std::vector<Figure> figures;
    if (has_nearby_light(session.document.scene().subject)) figures.push_back({"Nearby light only", kWarmColor});
    if (has_one_source(session.document.scene().subject)) figures.push_back({"One source only", kWarmColor});
    if (const Device device = session.live.device(); device == Device::kBoth && !status.gpu.absence.empty()) {
        figures.push_back({"CPU only", kWarmColor});
    } else if (asks_for_gpu(device) || status.gpu.is_sampling) {
        figures.push_back({device == Device::kGpu ? "GPU" : "CPU + GPU"});
    }
    // A draft's figures start again many times a second.
    if (status.draft) {
        figures.push_back({"Draft"});
        return figures;
    }
    const bool is_clean = session.has_rested && status.noise.value_or(1) <= kCleanNoise;
    if (paused) figures.push_back(is_clean ? Figure{"Clean", kAccentColor} : Figure{"Paused", kWarmColor});
    if (session.live.raw()) figures.push_back({"Raw", kWarmColor});
    if (const auto clearing = clearing_text(status.noise.value_or(0), status.seconds); clearing && !paused)
        figures.push_back({*clearing, kTextColor, 150});
    figures.push_back({status.noise ? fmt::format("Noise {:.1f}%", 100 * *status.noise) : "Noise –", kTextColor, 94});
    if (status.noise && !status.empty_layers.empty())
        figures.push_back({empty_layers_text(status.empty_layers), kWarmColor});
    figures.push_back({duration_text(status.seconds), kLabelColor, 50});
    figures.push_back({count_text(static_cast<double>(status.samples)) + " samples", kLabelColor, 116});
    if (!paused) figures.push_back({count_text(status.samples_per_second) + "/s", kLabelColor, 74});
    if (session.document.pinned()) {
        figures.push_back({fmt::format("{} × {}", session.document.size().width, session.document.size().height)});
    }
    return figures;
}

}  // namespace

void status_line(const Session& session, std::optional<Point> cursor, ImVec2 corner) {
    std::vector<Figure> sampling = sampling_figures(session);
    std::vector<Figure> place{{"Zoom " + zoom_text(session.document.view()), kTextColor}};
    if (cursor) place.insert(place.begin(), {position_text(session.document.scene().subject, *cursor)});

    const float right = ImGui::GetIO().DisplaySize.x - px(kMargin + 6);
    const auto fits = [&] { return corner.x + px(kMargin) + total_width(sampling) + total_width(place) < right; };
    while (!fits() && sampling.size() > 2) sampling.pop_back();
    while (!fits() && !place.empty()) place.erase(place.begin());
    draw_figures(sampling, corner.x, corner.y);
    draw_figures(place, right - total_width(place), corner.y);
}

}  // namespace buddhabrot
