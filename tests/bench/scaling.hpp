#pragma once

namespace buddhabrot {

// Prints what a Nebulabrot costs on more threads and in larger images, and which parts of that are not sampling.
void report_scaling(int threads);

}  // namespace buddhabrot
