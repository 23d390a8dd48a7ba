// What the binary formats share.
#pragma once

#include <atomic>
#include <bit>
#include <span>
#include <stdexcept>
#include <string_view>

#include "base/errors.hpp"

namespace buddhabrot {

static_assert(std::endian::native == std::endian::little, "numbers go to files as they lie in memory");

template <class T>
std::string_view bytes_of(std::span<const T> values) {
    return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

template <class Number>
std::string_view bytes_of_number(const Number& number) {
    return bytes_of(std::span<const Number>(&number, 1));
}

}  // namespace buddhabrot
