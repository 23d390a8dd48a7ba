// A probe is an orbit that is traced to learn from it, and is not deposited.
#pragma once

#include "sampling/domain.hpp"

namespace buddhabrot {

// probe_orbits(), through the edge mask and with the hits of mirror images if the domain plots those.
void probe_all(const Domain& domain, const ProbeTask& task, std::span<const Probe> probes,
               std::span<ProbeResult> results);
// The same for orbits from their start, with no slopes, which are ended early if they are proved to be bounded.
void probe_with_proofs(const Domain& domain, const ProbeTask& task, std::span<const Probe> probes,
                       std::span<ProbeResult> results);
// Empties `tails`, and returns the iterations.
std::uint64_t finish_tails(const Domain& domain, const TailTask& task, Tails& tails);
// For probes that were traced only to their step `only`: finds how those that hit there end, and which layers plot the
// hit. Returns the iterations. `tails` is scratch space.
std::uint64_t finish_probes(const Domain& domain, std::span<const Probe> probes, std::span<ProbeResult> results,
                            Tails& tails);

}  // namespace buddhabrot
