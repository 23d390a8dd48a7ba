// What this machine can do at best, a second, on a number of threads.
#pragma once

#include <cstddef>

namespace buddhabrot {

// z² + c on full vectors, for orbits that never end.
double iteration_ceiling(int threads);
// Adds to random bins of a plane of each thread's own, with nothing else to do.
double deposit_ceiling(int threads, std::size_t bins);

}  // namespace buddhabrot
