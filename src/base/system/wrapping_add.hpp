#pragma once

namespace buddhabrot {

// True if the sum wrapped. Compilers would load, add and store, which takes x86 a third longer than adding in place.
template <class Counter>
bool add_wraps(Counter& count, Counter amount) {
#ifdef __x86_64__
    bool wrapped = false;
    asm("add %2, %0" : "+m"(count), "=@cco"(wrapped) : "r"(amount));
    return wrapped;
#else
    return __builtin_add_overflow(count, amount, &count);
#endif
}

}  // namespace buddhabrot
