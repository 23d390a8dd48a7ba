// Runs a Program in vector lanes. Each instruction is dispatched once for several vectors, which amortises its cost.
#if defined(BUDDHABROT_INTERPRETER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BUDDHABROT_INTERPRETER_INL
#undef BUDDHABROT_INTERPRETER_INL
#else
#define BUDDHABROT_INTERPRETER_INL
#endif

#include <memory>

#include "formula/compiler.hpp"
#include "formula/kernels/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

// In interpreter.cpp. Each register is kMostVectors vectors, of which it works on 1, 2, 4 or all.
inline constexpr int kMostVectors = 6;
void run_program(const Program& program, double* registers, int vectors);

// A program's registers, which are the calling thread's own. Those of one `slot` must not be alive together.
class Registers {
public:
    Registers(const Program& program, int slot) : program_(program) {
        thread_local std::array<std::vector<double>, 2> memory;
        memory[slot].resize(
            std::max(memory[slot].size(), std::size_t{kMostVectors} * kLanes * (program.registers + 1)));
        void* start = memory[slot].data();
        std::size_t room = memory[slot].size() * sizeof(double);
        values_ = static_cast<double*>(std::align(sizeof(Real), sizeof(Real), start, room));
        for (int index = 0; index < std::ssize(program.constants); ++index) {
            for (int v = 0; v < kMostVectors; ++v)
                hn::Store(all(program.constants[index]), kReals, at(program.inputs + index, v));
        }
    }

    HWY_INLINE void set(int input, int v, const Pair& value) const {
        hn::Store(value.re, kReals, at(input, v));
        hn::Store(value.im, kReals, at(input + 1, v));
    }
    HWY_INLINE void run(int vectors) const { run_program(program_, values_, vectors); }
    // The value, or a tangent: 1 or 2.
    HWY_INLINE Pair output(std::size_t index, int v) const {
        return {hn::Load(kReals, at(program_.outputs[2 * index], v)),
                hn::Load(kReals, at(program_.outputs[2 * index + 1], v))};
    }

private:
    HWY_INLINE double* at(std::ptrdiff_t index, int v) const { return values_ + (index * kMostVectors + v) * kLanes; }

    const Program& program_;
    double* values_;
};

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
