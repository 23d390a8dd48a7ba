#include "scene/settings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace buddhabrot {
namespace {

bool is_8_bit(double channel) {
    return channel >= 0 && channel <= 1 && std::round(channel * 255) / 255 == channel;
}

std::string row_text(const Shape& shape, std::span<const double> row) {
    if (shape.columns == 1) return fmt::format("{}", row[0]);
    if (!shape.ends_in_color || !std::all_of(row.end() - 3, row.end(), is_8_bit)) {
        return fmt::format("[{}]", fmt::join(row, ", "));
    }
    std::string color = "\"#";
    for (const double channel : row.last(3)) color += fmt::format("{:02x}", std::lround(channel * 255));
    color += '"';
    return row.size() == 3 ? color : fmt::format("[{}, {}]", fmt::join(row.first(row.size() - 3), ", "), color);
}

std::string numbers_text(const Shape& shape, std::span<const double> numbers) {
    if (!shape.holds(numbers.size())) {
        if (numbers.size() == 1) return fmt::format("{}", numbers[0]);
        return numbers.size() > 8 ? fmt::format("{} numbers", numbers.size())
                                  : fmt::format("[{}]", fmt::join(numbers, ", "));
    }
    if (shape.most_rows == 0) return row_text(shape, numbers);
    std::vector<std::string> rows;
    for (std::size_t first = 0; first < numbers.size(); first += shape.columns) {
        rows.push_back(row_text(shape, numbers.subspan(first, shape.columns)));
    }
    return fmt::format("[{}]", fmt::join(rows, ", "));
}

std::string bounds_text(const Bounds& bounds) {
    if (bounds.most == std::numeric_limits<double>::max()) return "that is finite";
    const auto brief = [](double number) { return fmt::format("{:.9g}", number); };
    if (bounds.above_least) return fmt::format("above {} and up to {}", brief(bounds.least), brief(bounds.most));
    return fmt::format("from {} to {}", brief(bounds.least), brief(bounds.most));
}

}  // namespace

bool Shape::holds(std::size_t numbers) const {
    const auto count = static_cast<std::ptrdiff_t>(numbers);
    return count % columns == 0 && count / columns >= std::max(least_rows, 1) &&
           count / columns <= std::max(most_rows, 1);
}

std::string Slot::key() const {
    return setting->per_layer() ? fmt::format("layer.{}.{}", layer + 1, setting->name()) : std::string(setting->key);
}

const Setting* find_setting(std::string_view key) {
    for (const auto settings : {subject_settings(), look_settings()}) {
        const auto found = std::ranges::find(settings, key, &Setting::key);
        if (found != settings.end()) return &*found;
    }
    return nullptr;
}

const Setting& setting(std::string_view key) {
    const Setting* found = find_setting(key);
    if (found == nullptr) throw std::logic_error(fmt::format("there is no setting {}", key));
    return *found;
}

std::vector<Slot> slots(std::size_t layers) {
    std::vector<Slot> all;
    const auto add = [&](bool per_layer, std::size_t layer) {
        for (const auto settings : {subject_settings(), look_settings()}) {
            for (const Setting& each : settings) {
                if (each.per_layer() == per_layer) all.push_back({&each, static_cast<int>(layer)});
            }
        }
    };
    add(false, 0);
    for (std::size_t layer = 0; layer < layers; ++layer) add(true, layer);
    return all;
}

std::string value_text(const Setting& setting, const Value& value) {
    if (const auto* on = std::get_if<bool>(&value)) return *on ? "true" : "false";
    if (const auto* name = std::get_if<std::string>(&value)) return fmt::format("\"{}\"", *name);
    if (const auto* numbers = std::get_if<Numbers>(&value)) return numbers_text(setting.shape, *numbers);
    return "\"auto\"";
}

std::string allowed_values(const Setting& setting) {
    if (setting.kind == ValueKind::kFlag) return "true or false";
    if (setting.kind == ValueKind::kExpression)
        return setting.choices.empty()
                   ? "an expression"
                   : fmt::format("an expression, or one of \"{}\"", fmt::join(setting.choices, "\", \""));
    if (setting.kind == ValueKind::kChoice) return fmt::format("one of \"{}\"", fmt::join(setting.choices, "\", \""));
    const Shape& shape = setting.shape;
    const std::string_view noun = setting.kind == ValueKind::kWhole ? "whole number" : "number";
    std::string text = shape.columns == 1 ? fmt::format("a {}", noun) : fmt::format("{} {}s", shape.columns, noun);
    if (shape.most_rows > shape.least_rows) {
        text = fmt::format("{} to {} {}", shape.least_rows, shape.most_rows,
                           shape.columns == 1 ? fmt::format("{}s", noun) : "rows of " + text);
    } else if (shape.most_rows > 0) {
        text = fmt::format("{} rows of {}", shape.most_rows, text);
    }
    text += " " + bounds_text(setting.bounds);
    if (shape.ends_in_color) text += shape.columns == 3 ? ", or \"#rrggbb\"" : ", the last three also as \"#rrggbb\"";
    if (setting.optional) text += ", or \"auto\"";
    return text;
}

}  // namespace buddhabrot
