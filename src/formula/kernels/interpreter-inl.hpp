// Runs a Program in vector lanes, as machine code if it has any. The interpreter dispatches each instruction once for
// several vectors, which amortises its cost.
#if defined(BUDDHABROT_INTERPRETER_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BUDDHABROT_INTERPRETER_INL
#undef BUDDHABROT_INTERPRETER_INL
#else
#define BUDDHABROT_INTERPRETER_INL
#endif

#include <memory>

#include "formula/compiler.hpp"
#include "formula/kernels/vectors-inl.hpp"
#include "formula/machine_code.hpp"
#include "formula/series.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

// In interpreter.cpp. It works on 1, 2, 4 or kMostVectors vectors, from each register's home on.
void run_program(const Program& program, const MachineCode* code, double* const* homes, double* own, int vectors);
void run_program(const Program& program, const MachineCode* code, float* const* homes, float* own, int vectors);

// A program's registers, for one thread. Copies share them.
template <class T>
class Registers {
public:
    explicit Registers(const Program& program)
        : program_(program), code_(program.machine_code[std::is_same_v<T, float>].get()) {
        if (code_ != nullptr && code_->lanes != kLanes) code_ = nullptr;
        if (code_ != nullptr && code_->blocks.back().begin == 0) whole_ = code_->blocks.back().entries.data();
        // The homes, and then the values, with room to align them.
        const std::size_t homes_bytes = sizeof(T*) * program.registers;
        std::size_t room = sizeof(VectorOf<T>) * kMostVectors * (program.registers + 2);
        memory_.reset(new std::byte[homes_bytes + room]);
        homes_ = reinterpret_cast<T**>(memory_.get());
        void* start = memory_.get() + homes_bytes;
        values_ = static_cast<T*>(std::align(sizeof(VectorOf<T>), sizeof(VectorOf<T>), start, room));
        for (int index = 0; index < program.registers; ++index) homes_[index] = at(index, 0);
        for (int index = 0; index < std::ssize(program.constants); ++index) {
            for (int v = 0; v < kMostVectors; ++v)
                hn::Store(all<T>(rounded_constant<T>(program.constants[index])), TagOf<T>(),
                          at(program.inputs + index, v));
        }
    }

    HWY_INLINE void set(int input, int v, const PairOf<T>& value) const {
        hn::Store(value.re, TagOf<T>(), at(input, v));
        hn::Store(value.im, TagOf<T>(), at(input + 1, v));
    }
    HWY_INLINE void run(int vectors) const {
        run(at(CompiledFormula::kZ, 0), at(CompiledFormula::kPrev, 0), at(CompiledFormula::kC, 0), vectors);
    }
    // On the caller's own pairs of vectors, in place of the first inputs. No program changes c.
    HWY_INLINE void run(void* z, void* prev, const void* c, int vectors) const {
        if (whole_ != nullptr) return whole_[vectors - 1](z, prev, c, values_);
        const std::array<const void*, kBanks - 1> banks{z, prev, c};
        for (int index = 0; index < 2 * (kBanks - 1); ++index)
            homes_[index] =
                static_cast<T*>(const_cast<void*>(banks[index / 2])) + std::ptrdiff_t{index % 2} * kLanesOf<T>;
        run_program(program_, code_, homes_, values_, vectors);
    }
    // The value, or a tangent: 1 or 2.
    HWY_INLINE PairOf<T> output(std::size_t index, int v) const {
        return {hn::Load(TagOf<T>(), at(program_.outputs[2 * index], v)),
                hn::Load(TagOf<T>(), at(program_.outputs[2 * index + 1], v))};
    }

private:
    HWY_INLINE T* at(int index, int v) const { return values_ + place_of(index, v) * kLanesOf<T>; }

    const Program& program_;
    const MachineCode* code_;
    const MachineCode::Entry* whole_ = nullptr;  // if one block is all of the program
    std::shared_ptr<std::byte[]> memory_;
    T* values_;
    T** homes_;
};

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
