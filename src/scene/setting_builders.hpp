// Makes a Setting from the member of Scene that it stands for.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <type_traits>

#include "scene/settings.hpp"

// The accessor of a member of Scene, in which `layer` is the layer's index.
#define BUDDHABROT_MEMBER(member) ([](auto& scene, [[maybe_unused]] int layer) -> auto& { return scene.member; })

namespace buddhabrot {
namespace flat {

// The members of a type that is made of numbers, for pack() and unpack().
template <class T, class Visit>
void for_each_number(T& value, Visit&& visit) {
    using Plain = std::remove_const_t<T>;
    if constexpr (std::is_arithmetic_v<Plain>) {
        visit(value);
    } else if constexpr (std::is_same_v<Plain, Box>) {
        for (auto* side : {&value.re_min, &value.im_min, &value.re_max, &value.im_max}) visit(*side);
    } else if constexpr (std::is_same_v<Plain, Size>) {
        visit(value.width);
        visit(value.height);
    } else if constexpr (std::is_same_v<Plain, GradientStop>) {
        visit(value.position);
        for_each_number(value.color, visit);
    } else {
        for (auto& element : value) for_each_number(element, visit);
    }
}

template <class T>
Value pack(const T& value) {
    Numbers numbers;
    for_each_number(value, [&](double number) { numbers.push_back(number); });
    return numbers;
}

template <class T>
Value pack(const std::optional<T>& value) {
    return value ? pack(*value) : Value{};
}

template <class T>
void unpack(const Value& from, T& value) {
    const auto& numbers = std::get<Numbers>(from);
    if constexpr (std::is_same_v<T, std::vector<GradientStop>>) value.resize(numbers.size() / 4);
    if constexpr (std::is_same_v<T, Numbers>) value.resize(numbers.size());
    std::size_t next = 0;
    for_each_number(value, [&]<class Number>(Number& number) {
        number = static_cast<Number>(std::is_integral_v<Number> ? std::round(numbers.at(next)) : numbers.at(next));
        ++next;
    });
}

template <class T>
void unpack(const Value& from, std::optional<T>& value) {
    value.reset();
    if (!std::holds_alternative<Automatic>(from)) unpack(from, value.emplace());
}

template <class T>
constexpr bool kIsWhole = std::is_same_v<T, int> || std::is_same_v<T, Size> || std::is_same_v<T, std::array<int, 2>>;

template <class T>
constexpr bool kIsOptional = false;
template <class T>
constexpr bool kIsOptional<std::optional<T>> = true;

}  // namespace flat

// For a number, or anything made of numbers.
template <class Member>
Setting numeric(std::string_view key, Member member, Bounds bounds, std::string_view help, Shape shape = {}) {
    using Type = std::remove_reference_t<std::invoke_result_t<Member, Scene&, int>>;
    return {
        .key = key,
        .help = help,
        .kind = flat::kIsWhole<Type> ? ValueKind::kWhole : ValueKind::kReal,
        .bounds = bounds,
        .shape = shape,
        .optional = flat::kIsOptional<Type>,
        .get = [member](const Scene& scene, int layer) { return flat::pack(member(scene, layer)); },
        .set = [member](Scene& scene, int layer, const Value& value) { flat::unpack(value, member(scene, layer)); }};
}

inline Setting moving(Motion motion, Setting setting) {
    setting.motion = motion;
    return setting;
}

template <class Member>
Setting flag(std::string_view key, Member member, std::string_view help) {
    return {
        .key = key,
        .help = help,
        .kind = ValueKind::kFlag,
        .get = [member](const Scene& scene, int layer) { return Value{member(scene, layer)}; },
        .set = [member](Scene& scene, int layer, const Value& value) { member(scene, layer) = std::get<bool>(value); },
    };
}

// For an enum, whose values `names` lists in order, or a string.
template <class Member>
Setting choice(std::string_view key, Member member, const std::vector<std::string_view>& names, std::string_view help) {
    using Type = std::remove_reference_t<std::invoke_result_t<Member, Scene&, int>>;
    const auto get = [member, names](const Scene& scene, int layer) -> Value {
        if constexpr (std::is_enum_v<Type>) {
            return std::string(names.at(static_cast<std::size_t>(member(scene, layer))));
        } else {
            return member(scene, layer);
        }
    };
    const auto set = [member, names](Scene& scene, int layer, const Value& value) {
        const auto index = std::find(names.begin(), names.end(), std::get<std::string>(value)) - names.begin();
        if constexpr (std::is_enum_v<Type>) {
            member(scene, layer) = static_cast<Type>(index);
        } else {
            member(scene, layer) = names.at(index);
        }
    };
    return {.key = key, .help = help, .kind = ValueKind::kChoice, .choices = names, .get = get, .set = set};
}

}  // namespace buddhabrot
