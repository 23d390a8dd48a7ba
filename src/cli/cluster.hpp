// The processes that share one render. Every one of them has to make the same calls in the same order.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "base/errors.hpp"
#include "cli/launch.hpp"

namespace buddhabrot {

// The base class is a cluster of this process alone. The MPI module derives from it.
class Cluster {
public:
    virtual ~Cluster() = default;

    virtual int rank() const { return 0; }
    virtual int ranks() const { return 1; }
    virtual int ranks_on_this_machine() const { return 1; }

    // Gives every rank the bytes of rank 0.
    virtual void broadcast(std::span<std::byte> /*bytes*/) {}
    // Leaves the sums over all ranks with rank 0.
    virtual void sum(std::span<float> /*values*/) {}
    // Every rank's value, by rank. Waiting takes no processor time from the samplers.
    template <class Plain>
    std::vector<Plain> gather(const Plain& mine) {
        std::vector<Plain> all(ranks(), mine);
        gather_in_place(all.data(), sizeof(Plain));
        return all;
    }

private:
    virtual void gather_in_place(void* /*all*/, std::size_t /*bytes_each*/) {}
};

// The launcher started several tasks, and they cannot reach each other.
struct NoClusterError : InputError {
    using InputError::InputError;
};

// Loads MPI only if there are several tasks: it would slow every other start.
std::unique_ptr<Cluster> join_cluster(const Launch& launch);

}  // namespace buddhabrot
