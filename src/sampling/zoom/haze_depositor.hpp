#pragma once

#include <vector>

#include "sampling/cells/tracer.hpp"
#include "sampling/zoom/haze_sink.hpp"

namespace buddhabrot {

// Puts one run of the haze into the film, rounded to whole counts without bias.
class HazeDepositor final : public HazeSink {
public:
    HazeDepositor(double counts_per_area, std::uint64_t key, Tracer& tracer, StagingBuffer& staging)
        : counts_per_area_(counts_per_area), dither_(key), tracer_(tracer), staging_(staging) {}

    void add_points(int plane, std::span<const std::int32_t> bins, std::span<const double> amounts) override;
    void add_uniform(int plane, double amount) override { uniform_[plane] += amount; }
    void add_orbit(const Walker& walker, double area) override;
    // The uniform part is rounded once, since an ensemble's is far below a count.
    void finish();

private:
    std::int64_t rounded(double amount);

    double counts_per_area_;
    Random dither_;
    Tracer& tracer_;
    StagingBuffer& staging_;
    LayerValues uniform_{};
    std::vector<std::int32_t> counts_;
};

}  // namespace buddhabrot
