#include "gpu/gpu_worker.hpp"

#include <cmath>
#include <utility>

namespace buddhabrot {
namespace {

// Makes the domain's orbits those of the GPU, whose z₀ already has `first` in it.
const Domain& following(const GpuFormula& formula, Domain& domain) {
    CompiledFormula& typed = domain.typed.emplace(formula.compiled);
    typed.has_first = false;
    add_machine_code(typed);
    domain.dynamics.typed = &typed;
    return domain;
}

}  // namespace

LeftoverTracer::LeftoverTracer(const Domain& domain, const GpuFormula& formula, Film& film, std::size_t staging_bytes)
    : domain_(domain.context),
      segments_(divide_orbit(following(formula, domain_))),
      tracers_{Tracer(domain_, segments_), Tracer(domain_, segments_)},
      staging_(film, 0, staging_bytes) {}

void LeftoverTracer::add(int replica, std::span<const Leftover> leftovers) {
    staging_.begin(replica);
    for (const Leftover& leftover : leftovers) {
        if (const auto repeat = repeats_.find(leftover); repeat != repeats_.end() && repeat->second-- > 0) continue;
        ++added_[leftover];
        const auto [c_re, c_im, start_re, start_im, weight, dither] = leftover;
        const auto random = static_cast<std::uint64_t>(std::ldexp(dither, kDitherBits));
        tracers_[replica].add({c_re, c_im}, {start_re, start_im}, with_dither(weight, random), staging_);
    }
}

void LeftoverTracer::finish(int replica) {
    staging_.begin(replica);
    tracers_[replica].finish(staging_);
}

std::uint64_t LeftoverTracer::flush() {
    staging_.flush(0);
    added_.clear();
    repeats_.clear();
    return staging_.take_deposit_count();
}

GpuWorker::GpuWorker(GpuSampler& owner, Film& film, std::size_t staging_bytes)
    : owner_(owner), counts_(film, StagingBuffer::staged_planes(film.layout(), staging_bytes)) {
    const GpuFormula& formula = owner.shader().formula;
    if (formula.hands_over) leftovers_.emplace(owner.sampler().domain(), formula, film, staging_bytes);
}

template <class Work>
void GpuWorker::with_batches_started(Work work) {
    retry_while_lost([&] { work(start_batches()); },
                     [&] {
                         tracer_.reset();
                         gpu_.reset();
                         started_ = 0;
                         was_lost_ = true;
                         if (leftovers_) leftovers_->expect_repeats();
                     });
    if (leftovers_ && tracer_) leftovers_->add(replica_, std::exchange(tracer_->leftovers, {}));
}

GpuTracer& GpuWorker::start_batches() {
    const Domain& domain = owner_.sampler().domain();
    if (!tracer_) {
        Gpu& gpu = gpu_.emplace();
        if (gpu.name() != owner_.name()) throw GpuError("{} is gone", owner_.name());
        if (was_lost_) check_against_cpu(gpu, domain, owner_.shader());
        // The driver's watchdog may have reset the GPU because a dispatch took too long.
        tracer_.emplace(gpu, domain, owner_.shader(), owner_.seconds_per_dispatch() / (was_lost_ ? 4 : 1),
                        owner_.sampler().plan().cells.size());
    }
    GpuTracer& tracer = *tracer_;
    for (; started_ < batches_.size(); ++started_) {
        for_each_draw(domain, owner_.sampler().plan(), batches_[started_],
                      [&](const Draw& draw) { tracer.add_cell(draw); });
        tracer.start();
    }
    return tracer;
}

void GpuWorker::draw(const Batch& batch) {
    replica_ = batch.replica;
    batches_.push_back(batch);
    with_batches_started([](GpuTracer&) {});
}

void GpuWorker::finish(int replica) {
    replica_ = replica;
    if (leftovers_) leftovers_->finish(replica);
}

GpuStatistics GpuWorker::flush(std::uint64_t samples) {
    GpuStatistics done;
    with_batches_started([&](GpuTracer& tracer) {
        tracer.finish();
        tracer.read_back(counts_);
        done = std::exchange(tracer.statistics, {});
    });
    if (owner_.sampler().domain().dynamics.is_cancelled()) return {};
    if (leftovers_) done.deposits += leftovers_->flush();
    counts_.flush(replica_, samples);
    owner_.add_statistics(done);
    batches_.clear();
    started_ = 0;
    return done;
}

}  // namespace buddhabrot
