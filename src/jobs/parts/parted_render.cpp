#include "jobs/parts/parted_render.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/checkpoint.hpp"
#include "io/formats.hpp"
#include "io/images.hpp"
#include "io/rendering.hpp"
#include "jobs/parts/part_files.hpp"
#include "scene/random.hpp"
#include "scene/viewport.hpp"
#include "tone/denoise.hpp"
#include "tone/levels.hpp"
#include "tone/prior.hpp"

namespace buddhabrot {

namespace fs = std::filesystem;

namespace {

// The pilot gets this share of the budget, and the probes of all parts as much, up to the two rules.
constexpr double kPlanningShare = 0.04;
constexpr double kPilotPixels = 1 << 20;
constexpr double kProbePixels = 1 << 16;
constexpr StopRule kLongestPilot{.seconds = 120, .samples = 5'000'000'000, .noise = 0.01};
constexpr StopRule kLongestProbe{.seconds = 0.5, .samples = 50'000'000, .noise = 0.03};
// A part in which a probe saw next to nothing still counts as this share of the mean cost.
constexpr double kLeastCostShare = 0.02;
// The parts to come are expected to cost this much more, or else the last would go short.
constexpr double kCaution = 1.08;
// A part's sampling ends this close to its goal.
constexpr double kGoalSlack = 1.05;
// What a deposit costs more, in a thread's time, in a part that is larger than the caches. A probe does not show it.
constexpr double kSecondsPerCacheMiss = 2e-9;
constexpr double kMostCachedValues = 1 << 23;
// Guesses for the time left, until there are measurements.
constexpr double kSecondsToFinishValue = 2e-8;
constexpr double kSecondsToWriteByte = 1e-8;

StopRule share_of(const StopRule& whole, double share, StopRule longest) {
    if (whole.samples) {
        const auto samples = static_cast<std::uint64_t>(static_cast<double>(*whole.samples) * share);
        longest = {.samples = std::clamp<std::uint64_t>(samples, 1, *longest.samples)};
    }
    if (whole.seconds) longest.seconds = std::min(*whole.seconds * share, longest.seconds.value_or(HUGE_VAL));
    if (!whole.samples) longest.samples.reset();
    // Noise falls with the root of the work, but past this it would no longer give the levels.
    constexpr double kMostNoise = 0.05;
    if (whole.noise && longest.noise)
        longest.noise = std::clamp(*whole.noise / std::sqrt(share), *longest.noise, kMostNoise);
    return longest;
}

// The subject with at most about this many pixels, and at least the same area.
Subject reduced(Subject subject, double pixels) {
    const double pixel = Viewport(subject.view, subject.size).pixel();
    const double scale = std::max(1.0, std::sqrt(static_cast<double>(subject.size.pixels()) / pixels));
    for (int* side : {&subject.size.width, &subject.size.height}) *side = static_cast<int>(std::ceil(*side / scale));
    subject.view.span = scale * pixel * std::min(subject.size.width, subject.size.height);
    return subject;
}

// A small render of the whole image, from which all parts take their look.
class Pilot {
public:
    Pilot(Rendering small, PartGrid grid) : small_(std::move(small)), grid_(std::move(grid)) {
        const Size size = small_.scene.subject.size;
        const Size whole = grid_.whole.size;
        scale_ = Viewport(small_.scene.subject.view, size).pixel() / Viewport(grid_.whole.view, whole).pixel();
        origin_ = {(whole.width - scale_ * size.width) / 2, (whole.height - scale_ * size.height) / 2};
        Estimate shown = small_.estimate;
        denoise(shown, small_.scene.look.denoise);
        levels_ = measure_levels(shown.density, small_.scene, shown.error);
        for (int layer = 0; layer < shown.density.layers; ++layer)
            means_.push_back(mean_in(small_.estimate.density, layer, {0, 0, size.width, size.height}));
    }

    const Rendering& rendering() const { return small_; }
    const Levels& levels() const { return levels_; }
    // The mean magnitude of each layer.
    std::span<const double> means() const { return means_; }

    // The variance of a part's pixels for each unit of density, in each layer, as the square of the noise that the
    // whole image would have with it. Where parts agree in this, and not in their own noise, their grain is alike.
    LayerNoise variances(int part, LayerNoise noise) const {
        for (int layer = 0; layer < std::ssize(means_); ++layer) {
            const double light = mean_in(small_.estimate.density, layer, area_of(part));
            noise[layer] *= light > 0 ? noise[layer] * light / means_[layer] : 0;
        }
        return noise;
    }

    // That of its brightest layer, over the whole image's.
    double brightness(int part) const {
        LayerNoise ones{};
        std::fill_n(ones.begin(), means_.size(), 1);
        return scene_noise(variances(part, ones));
    }

    // Scales a part to the pilot's brightness. That of a zoom's haze wanders between renders by more than a seam hides.
    void match(int part, Estimate& estimate) const {
        // These show differences and ratios of layers, which gains of their own would upset.
        const Coloring coloring = small_.scene.look.coloring;
        const bool is_shared = coloring == Coloring::kSpectrum || coloring == Coloring::kOrigin;
        const auto brightest = static_cast<int>(std::ranges::max_element(means_) - means_.begin());
        float factor = 1;
        for (int layer = 0; layer < estimate.density.layers; ++layer) {
            if (layer == 0 || !is_shared)
                factor = static_cast<float>(gain(part, estimate.density, is_shared ? brightest : layer));
            for (float& value : estimate.density.layer(layer)) value *= factor;
        }
    }

private:
    // In the pilot's pixels: left, top, right, bottom, the last two excluded.
    using Rectangle = std::array<int, 4>;

    static double mean_in(const Density& density, int layer, Rectangle rectangle) {
        const auto [left, top, right, bottom] = rectangle;
        if (right <= left || bottom <= top) return 0;
        double sum = 0;
        for (int row = top; row < bottom; ++row) {
            for (const float value : density.row(layer, row).subspan(left, right - left)) sum += std::abs(value);
        }
        return sum / (right - left) / (bottom - top);
    }

    Rectangle area_of(int part) const {
        const Size size = small_.scene.subject.size;
        const std::array limits{size.width, size.height};
        const std::array sides{grid_.columns.side(), grid_.rows.side()};
        Rectangle area{};
        for (int axis = 0; axis < 2; ++axis) {
            const double start = (grid_.corner(part)[axis] - origin_[axis]) / scale_;
            area[axis] = std::clamp(static_cast<int>(std::ceil(start)), 0, limits[axis] - 1);
            area[axis + 2] = std::clamp(static_cast<int>(start + sides[axis] / scale_), area[axis] + 1, limits[axis]);
        }
        return area;
    }

    double gain(int part, const Density& density, int layer) const {
        constexpr int kBlocksAcross = 8;
        // Where the two differ by more, one of them has too few samples to tell.
        constexpr double kMostGain = 1.5;
        const Rectangle area = area_of(part);
        const std::array sides{density.size.width, density.size.height};
        std::vector<float> pilot_light;
        std::vector<float> own_light;
        for (int index = 0; index < kBlocksAcross * kBlocksAcross; ++index) {
            Rectangle block{};
            Rectangle own{};
            for (int edge = 0; edge < 4; ++edge) {
                const int axis = edge % 2;
                const int step = (axis == 0 ? index % kBlocksAcross : index / kBlocksAcross) + edge / 2;
                block[edge] = area[axis] + (area[axis + 2] - area[axis]) * step / kBlocksAcross;
                const double pixel = origin_[axis] + scale_ * block[edge] - grid_.corner(part)[axis];
                own[edge] = std::clamp(static_cast<int>(std::lround(pixel)), 0, sides[axis]);
            }
            pilot_light.push_back(static_cast<float>(mean_in(small_.estimate.density, layer, block)));
            own_light.push_back(static_cast<float>(mean_in(density, layer, own)));
        }
        const double factor = median_gain(pilot_light, own_light).value_or(1);
        return factor > 1 / kMostGain && factor < kMostGain ? factor : 1;
    }

    Rendering small_;
    PartGrid grid_;
    double scale_;                  // the image's pixels across one of the pilot's
    std::array<double, 2> origin_;  // the pilot's corner, in the image's pixels
    Levels levels_;
    std::vector<double> means_;
};

// What one rank may spend on its parts, and how its earlier ones have borne out the plan.
struct Budget {
    double outlay = HUGE_VAL;   // in all
    double seconds = HUGE_VAL;  // likewise
    double planned = 0;         // the cost of all its parts
    double spent = 0;           // outlay
    double planned_so_far = 0;  // the cost of those that are done
    double found_so_far = 0;    // the same, as it turned out
    int parts_left = 0;
    double overhead = 0;  // of the last part, as outlay

    // The outlay for a part, and for all that are left, which gives them equal variance. `found` is the part's cost, or
    // 0 if that is not known yet.
    std::array<double, 2> goals(double own, double found, std::optional<double> noise, double own_overhead) const {
        const double surprise = found > 0          ? (found_so_far + found) / (planned_so_far + own)
                                : found_so_far > 0 ? found_so_far / planned_so_far
                                                   : 1;
        const double cost = found > 0 ? found : surprise * own;
        const double all = cost + kCaution * surprise * std::max(0.0, planned - planned_so_far - own);
        const double left = outlay - spent - parts_left * std::max(overhead, own_overhead);
        // One part's specks or overrun must not starve the others.
        const double fair = outlay * own / planned;
        const double by_budget = std::clamp(left * cost / all, fair / 2, 3 * fair);
        const double goal = std::min(by_budget, noise ? kGoalSlack * cost / *noise / *noise : HUGE_VAL);
        return {goal, goal * all / cost};
    }
};

class PartedRender {
public:
    PartedRender(const JobSpec& job, SavePace pace, UnfinishedWork* work, const fs::path& folder, Observer& observer,
                 const Cluster& cluster)
        : job_(job),
          pace_(pace),
          work_(work),
          observer_(observer),
          cluster_(cluster),
          files_(folder, image_.pixel_bytes()),
          // With several parts each, the ranks can be given even loads.
          grid_(plan_ ? PartGrid(job.scene.subject, plan_->head.columns_and_rows)
                      : choose_grid(job.scene.subject, std::max(job.least_parts, 4 * cluster.ranks() - 3))) {}

    // In turn, the first and the last only on rank 0. Each throws if it fails or is stopped.
    void plan();
    void render();
    void write(Outcome& outcome);

private:
    // In samples if the rule counts them, so that the clock does not change the picture, and else in seconds less the
    // overhead.
    double outlay(const PartWork& work) const {
        return job_.stop.samples ? static_cast<double>(work.samples) : std::max(work.seconds - work.overhead, 0.0);
    }
    double part_values() const { return static_cast<double>(grid_.part_size().pixels() * grid_.whole.layers.size()); }
    double seconds_to_write() const {
        return kSecondsToWriteByte * most_tiff_bytes(grid_.whole.size, image_.pixel_bytes());
    }
    // Each stream is that of one render.
    RenderOptions options_for(std::uint64_t stream) const {
        return {.sampler = job_.sampler,
                .seed = mix(plan_->head.seed, job_.first_stream),
                .stream = stream << 32,
                .keeps_halves = true,
                .device = job_.device};
    }
    void show(const std::string& stage, double seconds_left) const {
        observer_.show(observer_.seconds() / (observer_.seconds() + seconds_left), stage);
    }
    // The folder may have gone meanwhile.
    void prepare_folder() const { work_ != nullptr ? work_->prepare_parts() : void(); }
    Estimate finish(Runner& runner) {
        const GpuReport gpu = runner.render().gpu_report();
        gpu_.samples += gpu.samples;
        if (gpu.samples > 0) gpu_.name = gpu.name;
        return runner.finish().estimate;
    }
    void check_room(int parts_left) const;
    void make_plan();
    void load_plan();
    Rendering saved_samples(int part) const;
    PartWork sample(int part, const std::string& stage, const Budget& budget, Estimate& estimate);
    void save_pixels(int part, const PartWork& work, const Developer& picture);

    const JobSpec& job_;
    const SavePace pace_;
    UnfinishedWork* const work_;
    Observer& observer_;
    const Cluster& cluster_;
    Raster image_{
        job_.scene.subject.size, {}, job_.scene.look.transparent ? Channels::kRgba : Channels::kRgb, job_.bits};
    PartFiles files_;
    std::optional<PartPlan> plan_ = files_.plan();
    PartGrid grid_;
    std::optional<Pilot> pilot_;
    GpuReport gpu_;  // its name and samples, over the renders of this process
    double seconds_to_finish_part_ = kSecondsToFinishValue * part_values();  // denoising, developing and saving it
};

void PartedRender::check_room(int parts_left) const {
    const fs::path& path = job_.outputs[0];
    const double needed = static_cast<double>(parts_left * grid_.part_size().pixels() * image_.pixel_bytes()) +
                          most_tiff_bytes(grid_.whole.size, image_.pixel_bytes());
    std::error_code unknown;
    const auto room = static_cast<double>(fs::space(folder_of(path), unknown).available);
    if (needed <= room) return;
    throw InputError("{} and its parts can take {} of the disk, and {} is free; make room, or write it elsewhere",
                     path.string(), bytes_text(needed), bytes_text(room));
}

void PartedRender::plan() {
    check_suits_device(grid_.subject_of(0), {.sampler = job_.sampler, .device = job_.device});
    int done = 0;
    for (int part = 0; plan_ && part < grid_.count(); ++part) done += files_.work(grid_, part) ? 1 : 0;
    check_room(grid_.count() - done);
    if (!plan_) return make_plan();
    if (job_.is_export) return;
    observer_.note(
        fmt::format("an earlier run of this command has left {} of {} parts in {}. Going on from there; delete it to "
                    "start afresh",
                    done, grid_.count(), files_.folder().string()));
}

void PartedRender::make_plan() {
    observer_.show(0, "planning");
    plan_ = {{{grid_.columns.count, grid_.rows.count}, job_.seed ? *job_.seed : fresh_seed(), {}}, {}};
    PartWork& work = plan_->head.work;
    const auto measure = [&](const Subject& subject, const StopRule& rule) {
        const RenderOptions options = options_for(grid_.count() + (pilot_ ? 1 + plan_->costs.size() : 0));
        Runner runner({{subject, {}}, {}, {}}, options, observer_);
        runner.complete(rule);
        const Progress progress = runner.render().progress();
        work.samples += progress.samples;
        Estimate estimate = finish(runner);
        const double misses = part_values() > kMostCachedValues ? static_cast<double>(progress.deposits) : 0;
        estimate.seconds += kSecondsPerCacheMiss * misses / options.cpu_threads() - progress.learning_seconds;
        return estimate;
    };
    Rendering small{{reduced(grid_.whole, kPilotPixels), job_.scene.look}, {}, {}};
    small.estimate = measure(small.scene.subject, share_of(job_.stop, kPlanningShare, kLongestPilot));
    pilot_.emplace(std::move(small), grid_);
    std::vector<double>& costs = plan_->costs;
    for (int part = 0; part < grid_.count(); ++part) {
        const Estimate probe = measure(reduced(grid_.subject_of(part), kProbePixels),
                                       share_of(job_.stop, kPlanningShare / grid_.count(), kLongestProbe));
        costs.push_back(scene_noise(pilot_->variances(part, probe.noise)) * outlay({probe.seconds, probe.samples}) *
                        static_cast<double>(grid_.part_size().pixels()) /
                        static_cast<double>(probe.density.size.pixels()));
    }
    const double least = std::max(kLeastCostShare * std::reduce(costs.begin(), costs.end()) / grid_.count(), 1e-15);
    for (double& cost : costs) cost = std::max(cost, least);
    work.seconds = observer_.seconds();
    try {
        fs::remove_all(files_.folder());
        prepare_folder();
        write_checkpoint(files_.pilot_path(), pilot_->rendering());
        files_.save(*plan_);
    } catch (const std::runtime_error& error) {
        // The other ranks have no other way to get it.
        if (cluster_.ranks() > 1) throw;
        observer_.warn(fmt::format("the plan was not saved: {}; sampling goes on", error.what()));
    }
}

void PartedRender::load_plan() {
    if (pilot_) return;
    plan_ = files_.plan();
    if (!plan_) throw Error("cannot read {}, which every rank has to see", files_.folder().string());
    grid_ = PartGrid(job_.scene.subject, plan_->head.columns_and_rows);
    pilot_.emplace(read_checkpoint(files_.pilot_path()), grid_);
}

// A damaged checkpoint counts as none.
Rendering PartedRender::saved_samples(int part) const try {
    Rendering saved = read_checkpoint(files_.checkpoint_path(part));
    check_same_subject(saved.scene.subject, "the checkpoint", grid_.subject_of(part), "its part");
    return saved;
} catch (const InputError&) {
    return {{grid_.subject_of(part), job_.scene.look}, {}, {}};
}

// In spells, after each of which the measured noise corrects the goal.
PartWork PartedRender::sample(int part, const std::string& stage, const Budget& budget, Estimate& estimate) {
    const StopRule& stop = job_.stop;
    Rendering saved = saved_samples(part);
    const PartWork before{saved.estimate.seconds, saved.estimate.samples};
    RenderOptions options = options_for(part);
    options.stream += saved.streams.size();
    Saving saving{{}, pace_, before.samples > 0};
    // A part that is continued has other samples, and these two flags promise the same bits.
    if (!job_.seed || !stop.samples) {
        saving.save = [&](const Rendering& rendering) {
            prepare_folder();
            write_checkpoint(files_.checkpoint_path(part), rendering);
        };
    }
    Runner runner(std::move(saved), options, observer_, saving);

    const double planned = plan_->costs[part];
    const double most_seconds = stop.samples ? budget.seconds * planned / budget.planned : HUGE_VAL;
    std::array<double, 2> goals = budget.goals(planned, 0, stop.noise, 0);
    PartWork work = before;
    double spell_overhead = 0;
    int spells = 0;
    for (double goal = goals[0] / 3;;) {
        const double missing = std::max(goal - outlay(work), 0.0);
        StopRule spell;
        if (stop.samples) spell.samples = static_cast<std::uint64_t>(missing) + 1;
        if (!stop.samples || stop.seconds)
            spell.seconds = stop.samples ? std::max(most_seconds - work.seconds, 0.0) : missing + spell_overhead;
        const PartWork& timed = work.samples > 0 ? work : plan_->head.work;
        const double seconds_per_outlay = stop.samples ? timed.seconds / std::max(outlay(timed), 1e-9) : 1;
        const double sampling = std::clamp((goals[1] - outlay(work)) * seconds_per_outlay, 0.0, budget.seconds);
        const double rest = budget.parts_left * (budget.overhead + seconds_to_finish_part_) + seconds_to_write();
        runner.show = [&](double share, const std::string&) {
            show(stage, std::max(sampling - share * missing * seconds_per_outlay, 0.0) + rest);
        };
        runner.complete(spell);
        const Progress progress = runner.render().progress();
        spell_overhead = progress.flush_seconds / ++spells;
        work = {before.seconds + progress.seconds, before.samples + progress.samples,
                progress.learning_seconds + progress.flush_seconds};
        if (work.seconds >= most_seconds / kGoalSlack) break;
        // A spell by the clock can fall short by its overhead.
        if (outlay(work) < (stop.samples ? goal : goal / 2)) continue;
        const double variance = scene_noise(pilot_->variances(part, runner.render().noise().value_or(LayerNoise{})));
        goals = budget.goals(planned, variance * outlay(work), stop.noise, stop.samples ? 0 : work.overhead);
        if (outlay(work) >= goals[0] / kGoalSlack) break;
        // Its sampler is still learning, so a young part overrates its cost.
        goal = outlay(work) < goals[0] / 2 ? 0.7 * goals[0] : goals[0];
    }
    estimate = finish(runner);
    work.variances = pilot_->variances(part, estimate.noise);
    return work;
}

// Memory cannot hold the finished parts, so one that its folder does not take waits wherever there is room.
void PartedRender::save_pixels(int part, const PartWork& work, const Developer& picture) {
    const auto save = [&](const fs::path& path) {
        files_.save(part, path, work, raster_of(picture, image_.channels, image_.bits));
    };
    try {
        prepare_folder();
        save(files_.path_of(part));
    } catch (const std::runtime_error& error) {
        const fs::path rescued = rescue(job_.outputs[0], ".part", save);
        if (rescued.empty()) throw;
        observer_.warn(fmt::format("{}; sampling goes on. If this run does not finish, keep the part with: mv {} {}",
                                   error.what(), shell_word(rescued), shell_word(files_.path_of(part))));
    }
    std::error_code ignored;
    fs::remove(files_.checkpoint_path(part), ignored);
}

void PartedRender::render() {
    load_plan();
    // From the costliest on, each part goes to the rank with the least load.
    const std::vector<double>& costs = plan_->costs;
    std::vector<int> parts(costs.size());
    std::iota(parts.begin(), parts.end(), 0);
    std::ranges::stable_sort(parts, std::greater{}, [&](int part) { return costs[part]; });
    std::vector<double> loads(cluster_.ranks());
    std::vector<int> own;
    for (const int part : parts) {
        const auto lightest = std::ranges::min_element(loads);
        *lightest += costs[part];
        if (lightest - loads.begin() == cluster_.rank()) own.push_back(part);
    }
    // Bright parts come first: the last bear the errors of the plan, and grain shows least in the dark.
    std::vector<double> brightness(costs.size());
    for (const int part : own) brightness[part] = pilot_->brightness(part);
    std::ranges::stable_sort(own, std::greater{}, [&](int part) { return brightness[part]; });
    const StopRule& stop = job_.stop;
    const PartWork& planning = plan_->head.work;
    Budget budget{.planned = loads[cluster_.rank()], .parts_left = static_cast<int>(own.size())};
    if (stop.seconds) {
        budget.outlay = budget.seconds =
            std::max(*stop.seconds - planning.seconds, *stop.seconds / 2) * budget.planned / std::ranges::max(loads);
    }
    if (stop.samples) {
        budget.outlay = std::max(static_cast<double>(*stop.samples) - outlay(planning), 1.0) * budget.planned /
                        std::reduce(loads.begin(), loads.end());
    }
    for (const int part : own) {
        std::optional<PartWork> work = files_.work(grid_, part);
        if (!work) {
            throw_if_cancelled(&observer_.stopped());
            Estimate estimate;
            const auto number = (std::ssize(own) - budget.parts_left) * grid_.count() / std::ssize(own) + 1;
            work = sample(part, fmt::format("part {} of {}", number, grid_.count()), budget, estimate);
            const double began = clock_seconds();
            pilot_->match(part, estimate);
            denoise(estimate, job_.scene.look.denoise, nullptr, pilot_->means());
            const Rendering& whole = pilot_->rendering();
            const Scene scene{grid_.subject_of(part), job_.scene.look};
            save_pixels(part, *work,
                        {estimate.density, scene, pilot_->levels(), whole.estimate.density, whole.scene.subject});
            seconds_to_finish_part_ = clock_seconds() - began;
        }
        budget.overhead = stop.samples ? 0 : work->overhead;
        budget.spent += outlay(*work) + budget.overhead;
        budget.planned_so_far += costs[part];
        budget.found_so_far += scene_noise(work->variances) * outlay(*work);
        --budget.parts_left;
    }
}

void PartedRender::write(Outcome& outcome) {
    Rendering whole{job_.scene, pilot_->rendering().estimate, {{plan_->head.seed, 0}}};
    PartWork sum = plan_->head.work;
    for (int part = 0; part < grid_.count(); ++part) {
        const std::optional<PartWork> work = files_.work(grid_, part);
        if (!work) throw Error("part {} is not in {}", part + 1, files_.folder().string());
        sum.seconds += work->seconds / cluster_.ranks();
        sum.samples += work->samples;
        std::ranges::transform(sum.variances, work->variances, sum.variances.begin(), std::plus{});
    }
    whole.estimate.seconds = sum.seconds;
    whole.estimate.samples = sum.samples;
    std::ranges::transform(sum.variances, whole.estimate.noise.begin(),
                           [&](double variance) { return std::sqrt(variance / grid_.count()); });

    const Size size = grid_.whole.size;
    const double began = clock_seconds();
    image_.rows = [&](int row, std::span<std::uint8_t> bytes) {
        throw_if_cancelled(&observer_.stopped());
        show("writing", row > 0 ? (clock_seconds() - began) * (size.height - row) / row : seconds_to_write());
        stitch(grid_, files_.rows(), image_, job_.scene.look.denoise == 0, row, bytes);
    };
    write_tiff(job_.outputs[0], image_, image_scene_text(whole), job_.dpi);
    files_.remove_rescued();
    work_->remove_parts();
    outcome.written = job_.outputs;
    outcome.levels = pilot_->levels();
    outcome.parts = grid_.count();
    outcome.gpu = gpu_;
    outcome.seconds = sum.seconds;
    outcome.new_samples = sum.samples;
    outcome.seed = plan_->head.seed;
    outcome.rendering = std::move(whole);
}

}  // namespace

void render_in_parts(const JobSpec& job, SavePace pace, UnfinishedWork* work, Observer& observer,
                     const Cluster& cluster, Outcome& outcome) {
    if (work != nullptr) work->name_parts();
    const std::string folder = cluster.broadcast(work != nullptr ? work->parts().string() : "");
    PartedRender render(job, pace, work, folder, observer, cluster);
    Failures& failures = outcome.failures;
    if (cluster.attempt_on_leader(failures, [&] { render.plan(); }) &&
        cluster.attempt(failures, [&] { render.render(); }))
        cluster.attempt_on_leader(failures, [&] { render.write(outcome); });
}

}  // namespace buddhabrot
