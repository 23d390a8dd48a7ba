#include "cli/parts_command.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <future>

#include "cli/progress_bar.hpp"
#include "render/caveat.hpp"

namespace buddhabrot {

int render_in_parts(const PartedImage& image, const Delivery& delivery, Cluster& cluster, const StopSignals& signals) {
    const bool leads = cluster.rank() == 0;
    ProgressBar bar(leads && !delivery.quiet);
    std::optional<PartedRender> render;
    int status = 0;
    // All ranks wait for each other's step, and none goes on after one has failed.
    const auto step = [&](bool takes_part, const std::function<void()>& work) {
        if (status != 0) return;
        try {
            if (takes_part && !render) render.emplace(image);
            std::future<void> running = std::async(
                std::launch::async, takes_part ? work : [] {});
            while (running.wait_for(std::chrono::milliseconds(40)) != std::future_status::ready && render) {
                if (signals.received()) render->stop();
                const PartedRender::Status now = render->status();
                bar.update(now.share, now.stage);
            }
            running.get();
        } catch (const std::exception& error) {
            bar.clear();
            if (!signals.received()) complain(message_of(error));
            status = signals.received() ? signals.exit_status() : render ? 1 : 2;
        }
        status = std::ranges::max(cluster.gather(status));
    };
    Rendering whole;
    step(leads, [&] {
        if (const auto caveat = caveat_of(image.scene.subject)) warn_once(*caveat);
        if (const std::string& left = render->earlier_work(); !left.empty())
            complain("an earlier run of this command has left " + left +
                     ". Going on from there; delete it to start afresh");
        render->plan();
    });
    step(true, [&] { render->render(); });
    step(leads, [&] { whole = render->write(); });
    bar.clear();
    if (leads && status == 0) {
        const Work work{whole.estimate.seconds, whole.estimate.samples, whole.streams[0].seed, {}, nullptr,
                        render->part_count()};
        report_delivery(whole, work, delivery, {image.path.string()}, render->levels());
    } else if (leads && render && std::filesystem::exists(image.folder())) {
        complain(fmt::format("the work so far is in {}, where the same command finds it", image.folder().string()));
    }
    return status;
}

}  // namespace buddhabrot
