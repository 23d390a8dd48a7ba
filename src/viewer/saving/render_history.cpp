#include "viewer/saving/render_history.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/folders.hpp"
#include "base/system/resources.hpp"
#include "base/text.hpp"
#include "io/checkpoint.hpp"
#include "io/recovery.hpp"
#include "viewer/saving/bookmarks.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostKeptRenders = 16;
constexpr std::uintmax_t kPercentOfDisk = 5;

// A render is worth half as much after a day, and a night's work outranks a fresh minute for over a year.
double worth_of(const KeptRender& render) {
    constexpr double kDay = 86'400;
    return render.own_seconds / (kDay + std::max(render.age, 0.0));
}

bool includes_all(const std::vector<SampleStream>& streams, const std::vector<SampleStream>& part) {
    return std::ranges::all_of(part, [&](const SampleStream& each) { return std::ranges::count(streams, each) > 0; });
}

void remove_files(const KeptRender& render) {
    std::error_code ignored;
    for (const fs::path& path : {render.picture(), render.checkpoint}) fs::remove(path, ignored);
}

}  // namespace

// Each is named render-RANDOM-SECONDS.ckpt, with its own seconds.
std::vector<KeptRender> kept_renders(const fs::path& folder) {
    std::vector<KeptRender> renders;
    std::error_code missing;
    for (const fs::directory_entry& file : fs::directory_iterator(folder, missing)) {
        const std::string stem = file.path().stem().string();
        const std::optional<double> seconds = parse_number(stem.substr(stem.rfind('-') + 1));
        if (!stem.starts_with("render-") || !seconds || extension_of(file) != ".ckpt") continue;
        try {
            const std::chrono::duration<double> age = fs::file_time_type::clock::now() - file.last_write_time();
            renders.push_back({file, read_checkpoint_header(file), *seconds, age.count(), file.file_size()});
        } catch (const std::runtime_error&) {
            continue;
        }
    }
    std::ranges::sort(renders, {}, &KeptRender::age);
    return renders;
}

const KeptRender* best_render_of(const Subject& subject, const std::vector<KeptRender>& renders) {
    const KeptRender* best = nullptr;
    for (const KeptRender& render : renders) {
        if (render.header.scene.subject != subject) continue;
        if (best == nullptr || render.header.estimate.samples > best->header.estimate.samples) best = &render;
    }
    return best;
}

std::vector<KeptRender> surplus_renders(std::vector<KeptRender> renders, std::uintmax_t most_bytes) {
    if (renders.empty()) return {};
    std::iter_swap(renders.begin(), std::ranges::min_element(renders, {}, &KeptRender::age));
    std::ranges::sort(renders.begin() + 1, renders.end(), std::greater{}, worth_of);
    const std::size_t always = renders.size() > 1 && worth_of(renders[1]) > worth_of(renders[0]) ? 2 : 1;
    std::vector<KeptRender> surplus;
    std::uintmax_t bytes = 0;
    std::size_t count = 0;
    for (KeptRender& render : renders) {
        if (count < always || (count < kMostKeptRenders && bytes + render.bytes <= most_bytes)) {
            bytes += render.bytes;
            ++count;
        } else {
            surplus.push_back(std::move(render));
        }
    }
    return surplus;
}

std::optional<EndedRender> RenderHistory::recall(const Subject& subject, const std::vector<SampleStream>& known) const {
    const KeptRender* kept = best_render_of(subject, list_);
    if (kept == nullptr || includes_all(known, kept->header.streams)) return std::nullopt;
    const Estimate& figures = kept->header.estimate;
    const auto read = [path = kept->checkpoint] { return read_checkpoint(path).estimate; };
    return EndedRender{subject,
                       std::async(std::launch::async, read).share(),
                       kept->header.streams,
                       figures.weight,
                       {figures.samples, figures.seconds}};
}

// Returns what the folder then holds.
std::vector<KeptRender> RenderHistory::store(const Rendering& rendering, double own_seconds) {
    const std::lock_guard lock(storing_);
    if (folder_.empty()) throw std::runtime_error("neither HOME nor XDG_STATE_HOME names a folder");
    make_private_folder(folder_);
    std::vector<KeptRender> before = kept_renders(folder_);
    std::vector<KeptRender> outdated;
    for (const KeptRender& old : before) {
        if (old.header.scene.subject != rendering.scene.subject ||
            !shared_stream(old.header.streams, rendering.streams))
            continue;
        if (old.header.estimate.samples >= rendering.estimate.samples) return before;
        if (includes_all(rendering.streams, old.header.streams)) outdated.push_back(old);
    }
    const KeptRender added{folder_ / fmt::format("render-{:08x}-{:.0f}.ckpt", fresh_seed() & 0xFFFFFFFF, own_seconds),
                           {}};
    write_checkpoint(added.checkpoint, rendering);
    std::ranges::for_each(outdated, remove_files);
    std::error_code unknown;
    const std::uintmax_t most_bytes = fs::space(folder_, unknown).capacity / 100 * kPercentOfDisk;
    std::ranges::for_each(surplus_renders(kept_renders(folder_), most_bytes), remove_files);
    try {
        write_thumbnail(added.picture(), rendering.estimate.density, rendering.scene);
    } catch (const std::exception&) {
        return kept_renders(folder_);  // the menu has a blank thumbnail for it
    }
    return kept_renders(folder_);
}

void RenderHistory::add(Capture capture, double own_seconds, bool is_last) {
    is_finishing_ = is_last;
    adding_.push_back(std::async(std::launch::async, [this, capture = std::move(capture), own_seconds]() mutable {
        if (!is_finishing_) lower_thread_priority();
        const Rendering rendering = capture.rendering();
        try {
            return store(rendering, own_seconds);
        } catch (const std::exception& error) {
            const fs::path rescued = is_finishing_ ? rescue_samples(pictures_folder() / "render", rendering) : "";
            if (rescued.empty()) throw;
            throw std::runtime_error(fmt::format("{}; the render is saved in {}", message_of(error), rescued.string()));
        }
    }));
}

void RenderHistory::collect() {
    while (is_busy() && is_ready(adding_.front())) {
        std::future<std::vector<KeptRender>> added = std::move(adding_.front());
        adding_.pop_front();
        list_ = added.get();
    }
}

void RenderHistory::finish() {
    is_finishing_ = true;
    std::string failures;
    while (is_busy()) {
        adding_.front().wait();
        try {
            collect();
        } catch (const std::exception& error) {
            failures += (failures.empty() ? "" : "; ") + std::string(message_of(error));
        }
    }
    is_finishing_ = false;
    if (!failures.empty()) throw std::runtime_error(failures);
}

}  // namespace buddhabrot
