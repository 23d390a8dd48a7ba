#pragma once

#include "gpu/card.hpp"
#include "gpu/shader.hpp"

namespace buddhabrot {

// Runs the subject's shader on a short batch, and the CPU on the same values of c. A CardError if they disagree.
void check_against_cpu(Card& card, const Domain& domain, const SamplingShader& shader);

}  // namespace buddhabrot
