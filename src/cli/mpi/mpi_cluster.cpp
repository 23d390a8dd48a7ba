// The module that join_cluster() loads. Only the main thread calls MPI.
#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <exception>
#include <thread>

#include "jobs/cluster.hpp"

namespace buddhabrot {
namespace {

// MPI's own wait spins, on a core that the samplers need.
void wait_asleep(MPI_Request& request) {
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
}

class MpiCluster : public Cluster {
public:
    MpiCluster() {
        int provided = 0;
        MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
        MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
        MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
        MPI_Comm machine = MPI_COMM_NULL;
        MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
        MPI_Comm_size(machine, &ranks_on_this_machine_);
        MPI_Comm_free(&machine);
    }

    ~MpiCluster() override {
        // After a failure the others may be waiting for this rank. An exit without finalising makes mpirun end them.
        if (std::uncaught_exceptions() > 0) return;
        // In some MPIs, MPI_Finalize does not wait for the other ranks. One that then exits with a nonzero status would
        // make mpirun kill rank 0 while that is saving.
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Ibarrier(MPI_COMM_WORLD, &request);
        wait_asleep(request);
        MPI_Finalize();
    }

    MpiCluster(const MpiCluster&) = delete;
    MpiCluster& operator=(const MpiCluster&) = delete;

    int rank() const override { return rank_; }
    int ranks() const override { return ranks_; }
    int ranks_on_this_machine() const override { return ranks_on_this_machine_; }

    void sum(std::span<float> values) const override {
        // In pieces, so that MPI's buffers stay small beside a poster.
        constexpr std::size_t kPiece = std::size_t{1} << 22;
        for (std::size_t first = 0; first < values.size(); first += kPiece) {
            float* piece = values.data() + first;
            const auto count = static_cast<int>(std::min(kPiece, values.size() - first));
            MPI_Reduce(rank_ == 0 ? MPI_IN_PLACE : piece, rank_ == 0 ? piece : nullptr, count, MPI_FLOAT, MPI_SUM, 0,
                       MPI_COMM_WORLD);
        }
    }

private:
    void broadcast_in_place(std::span<char> bytes) const override {
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Ibcast(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, 0, MPI_COMM_WORLD, &request);
        wait_asleep(request);
    }

    void gather_in_place(void* all, std::size_t bytes_each) const override {
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Iallgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, all, static_cast<int>(bytes_each), MPI_BYTE, MPI_COMM_WORLD,
                       &request);
        wait_asleep(request);
    }

    int rank_ = 0;
    int ranks_ = 1;
    int ranks_on_this_machine_ = 1;
};

}  // namespace

extern "C" Cluster* buddhabrot_join_mpi() {
    return new MpiCluster;
}

}  // namespace buddhabrot
