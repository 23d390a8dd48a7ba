// The processes that share one job. Every one of them has to make the same calls in the same order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "base/errors.hpp"

namespace buddhabrot {

struct Failures {
    std::vector<std::string> messages;  // that this process is to show
    int exit_status = 0;                // 1, or 2 for bad input

    void add(std::string message) {
        messages.push_back(std::move(message));
        exit_status = 1;
    }
};

// The base class is a cluster of this process alone. The MPI module derives from it.
class Cluster {
public:
    virtual ~Cluster() = default;

    virtual int rank() const { return 0; }
    virtual int ranks() const { return 1; }
    virtual int ranks_on_this_machine() const { return 1; }
    bool leads() const { return rank() == 0; }

    // Leaves the sums over all ranks with rank 0.
    virtual void sum(std::span<float> /*values*/) const {}
    // Every rank's value, by rank. Waiting takes no processor time from the samplers.
    template <class Plain>
    std::vector<Plain> gather(const Plain& mine) const {
        std::vector<Plain> all(ranks(), mine);
        gather_in_place(all.data(), sizeof(Plain));
        return all;
    }
    int highest(int mine) const { return std::ranges::max(gather(mine)); }
    // The text of rank 0.
    std::string broadcast(std::string text) const {
        text.resize(gather(text.size())[0]);
        broadcast_in_place(text);
        return text;
    }

    // Calls `work`, waits for the other ranks, and returns whether it has ended well on all. Only the first rank on
    // which it has failed gets the message. Work that was cancelled is no failure.
    bool attempt(Failures& failures, const auto& work) const {
        constexpr int kCancelled = -1;
        int status = 0;
        try {
            work();
        } catch (const Cancelled&) {
            status = kCancelled;
        } catch (const std::exception& error) {
            failures.messages.emplace_back(message_of(error));
            status = dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1;
        }
        const std::vector<int> all = gather(status);
        const auto first = std::ranges::find_if(all, [](int each) { return each > 0; });
        if (first == all.end()) return std::ranges::count(all, kCancelled) == 0;
        if (status > 0 && first - all.begin() != rank()) failures.messages.pop_back();
        failures.exit_status = *first;
        return false;
    }
    bool attempt_on_leader(Failures& failures, const auto& work) const {
        return attempt(failures, [&] { leads() ? work() : void(); });
    }

private:
    virtual void gather_in_place(void* /*all*/, std::size_t /*bytes_each*/) const {}
    virtual void broadcast_in_place(std::span<char> /*bytes*/) const {}
};

inline const Cluster kAlone{};

}  // namespace buddhabrot
