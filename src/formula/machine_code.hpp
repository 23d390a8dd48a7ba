// A Program as x86-64 code, which gives the interpreter's bits, and the layout of registers that the two share.
#pragma once

#include <array>
#include <memory>

#include "formula/compiler.hpp"

namespace buddhabrot {

// Each register has this many vectors. Two neighbouring ones are interleaved, as an array of complex vectors is.
inline constexpr int kMostVectors = 6;
// Registers lie in banks: z, prev and c, which can thus stay in a kernel's own arrays, and the rest.
inline constexpr int kBanks = 4;

// In vectors, from the start of the last bank. That has room for the others too.
constexpr std::ptrdiff_t place_of(int index, int v) {
    return (std::ptrdiff_t{index / 2} * kMostVectors + v) * 2 + index % 2;
}

// The arithmetic is compiled, in blocks. The transcendental functions between those are left to the interpreter.
struct MachineCode {
#ifdef __x86_64__
    // On Windows too, so that the code is the same and need save no vectors.
    using Entry = void(__attribute__((sysv_abi)) *)(void* z, void* prev, const void* c, void* rest);
#else
    using Entry = void (*)(void* z, void* prev, const void* c, void* rest);
#endif

    struct Block {
        std::size_t begin;
        std::size_t end;
        std::array<Entry, kMostVectors> entries;  // for 1, 2, … vectors
    };

    int lanes = 0;              // of doubles, even if it is for floats
    std::vector<Block> blocks;  // the last one ends the program, and may have no instructions
    std::shared_ptr<void> memory;
};

// For 4 lanes in AVX2, or 8 in AVX-512. Null for any other number, in a build without asmjit, and where memory cannot
// be made executable.
std::shared_ptr<const MachineCode> machine_code_of(const Program& program, int lanes, bool in_floats);

}  // namespace buddhabrot
