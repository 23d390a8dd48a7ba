#include "tone/prior.hpp"

#include <glm/geometric.hpp>
#include <numeric>
#include <utility>

#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

// A picture of light that has changed by more than this is no prior. It is a factor of 50 in a limit.
constexpr double kLargestChange = 4;
constexpr float kNotCovered = -1000;

// A layer of a prior, as it lies under a layer of an image.
struct Overlay {
    // Finds the prior's layer that is most like the image's.
    Overlay(const Subject& image, int layer, const Picture& of_prior)
        : prior(of_prior),
          size(image.size),
          to_prior(pixel_mapping(image, prior.subject)),
          octaves(-std::log2(glm::length(to_prior[0]))) {
        for (int other = 0; other < prior.density.layers; ++other) {
            const double apart = change_of_light(image, layer, prior.subject, other);
            if (apart >= change) continue;
            change = apart;
            prior_layer = other;
        }
    }

    // Where the middle of a cell lies in the prior, if the prior covers all of the image within a cell of it. The
    // margin lets the prior's share fall to 0 before its edge.
    std::optional<glm::dvec3> place_of(Size grid, int row, int column) const {
        const auto place = [&](double x, double y) {
            return to_prior * glm::dvec3(std::clamp((column + x) / grid.width, 0.0, 1.0) * size.width,
                                         std::clamp((row + y) / grid.height, 0.0, 1.0) * size.height, 1);
        };
        const auto [width, height] = prior.density.size;
        for (const glm::dvec3& corner : {place(-0.5, -0.5), place(1.5, -0.5), place(-0.5, 1.5), place(1.5, 1.5)}) {
            if (!(corner.x > -1 && corner.x < width + 1 && corner.y > -1 && corner.y < height + 1)) return std::nullopt;
        }
        return place(0.5, 0.5);
    }

    // 1 in the cells that have a place, and 0 in the others.
    Density covered_cells(Size grid) const {
        Density covered(grid, 1);
        covered.for_each([&](float& cell, int, int row, int column) { cell = place_of(grid, row, column) ? 1 : 0; });
        return covered;
    }

    // In the image's pixels and scales.
    float log2_confidence(const glm::dvec3& place, double scale) const {
        return prior.log2_confidence_at(prior_layer, place.x, place.y, scale - octaves) -
               static_cast<float>(2 * octaves);
    }

    const Picture& prior;
    Size size;
    glm::dmat3 to_prior;
    double octaves;  // by which the prior is enlarged
    double change = kLargestChange;
    int prior_layer = -1;
};

float prior_share(float log2_confidence, float log2_prior_confidence) {
    return std::max(0.0F, 1 - std::exp2(std::min(log2_confidence - log2_prior_confidence - 1, 0.0F)));
}

double mean_of(std::span<const float> values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

// Of a layer of the picture over its overlay.
std::optional<double> gain_over(const Picture& picture, int layer, const Overlay& overlay, const Density& covered) {
    if (overlay.prior_layer < 0) return std::nullopt;
    const Picture& prior = overlay.prior;
    const glm::dmat3 to_cells = pixel_mapping(prior.density.size, prior.cell_means.size) * overlay.to_prior *
                                pixel_mapping(covered.size, overlay.size);
    Density earlier = resampled(prior.cell_means, overlay.prior_layer, to_cells, covered.size);
    std::ranges::transform(earlier.values, covered.values, earlier.values.begin(), std::multiplies{});
    return median_gain(picture.cell_means.layer(layer), earlier.values);
}

// What the samples say of a prior at one scale.
struct Verdict {
    float most_log2_confidence = -kNotCovered;
    float wrong_share = 0;  // of its detail, which is then worse than none
};

class LayerBlend {
public:
    LayerBlend(Picture& picture, int layer, const Picture& prior)
        : picture_(picture), layer_(layer), overlay_(picture.subject, layer, prior), grid_(picture.cell_means.size) {}

    void run(const Evidence& evidence, const Subject& sampled) {
        if (overlay_.prior_layer < 0) return;
        look_up_confidence();
        if (!find_shares({})) return;
        Density prior = resampled(overlay_.prior.density, overlay_.prior_layer, overlay_.to_prior, overlay_.size);
        covered_ = overlay_.covered_cells(grid_);
        gain_ = gain_over(picture_, layer_, overlay_, covered_).value_or(1);
        const std::array<Verdict, kScales> verdicts = judge(prior, evidence, sampled);
        if (!find_shares(verdicts)) return;
        mix(std::move(prior));
        for (int scale = 0; scale < kScales; ++scale) {
            const std::span<float> own = picture_.log2_confidence[scale].layer(layer_);
            for (std::size_t cell = 0; cell < own.size(); ++cell) {
                const float offered = std::min(confidence_[scale].values[cell], verdicts[scale].most_log2_confidence);
                own[cell] += (1 - verdicts[scale].wrong_share) * std::max(offered - own[cell], 0.0F);
            }
        }
    }

private:
    void look_up_confidence() {
        confidence_.fill(Density(grid_, 1));
        for (int row = 0; row < grid_.height; ++row) {
            for (int column = 0; column < grid_.width; ++column) {
                const std::optional<glm::dvec3> place = overlay_.place_of(grid_, row, column);
                for (int scale = 0; scale < kScales; ++scale)
                    confidence_[scale].row(0, row)[column] =
                        place ? overlay_.log2_confidence(*place, scale) : kNotCovered;
            }
        }
    }

    // Returns whether the prior has any share.
    bool find_shares(const std::array<Verdict, kScales>& verdicts) {
        bool has_share = false;
        for (int scale = 0; scale < kScales; ++scale) {
            const auto [most, wrong_share] = verdicts[scale];
            const std::span<const float> own = picture_.log2_confidence[scale].layer(layer_);
            shares_[scale] = confidence_[scale];
            for (std::size_t cell = 0; cell < own.size(); ++cell) {
                float& share = shares_[scale].values[cell];
                share = (1 - wrong_share) * prior_share(own[cell], std::min(share, most));
                has_share = has_share || share > 0;
            }
        }
        return has_share;
    }

    std::array<Verdict, kScales> judge(const Density& placed, const Evidence& evidence, const Subject& sampled) const {
        std::array<Verdict, kScales> verdicts{};
        const bool is_enlarged = overlay_.octaves > 0.02 && sampled.size == overlay_.size;
        if (evidence.error.empty() || (overlay_.change == 0 && !is_enlarged)) return verdicts;

        const double finer = std::log2(1.0 * overlay_.size.width / sampled.size.width);
        const double log2_confidence = mean_of(evidence.log2_confidence.layer(layer_)) - 2 * finer;
        Density prior = sampled.size == overlay_.size
                            ? placed
                            : resampled(placed, 0, pixel_mapping(sampled, picture_.subject), sampled.size);
        std::array<Verdict, kScales> measured{};
        for (int scale = 0; scale < kScales; ++scale, prior = halved(prior)) {
            const DetailPower power =
                detail_power(prior, evidence.density[scale], evidence.error[scale], layer_, gain_, &covered_);
            if (power.noise == 0) {
                measured[scale] = measured[std::max(scale - 1, 0)];
                continue;
            }
            // Young samples can lack some of the light. So they are believed only as far as the prior can be wrong.
            const double possible = overlay_.change * overlay_.change * power.prior;
            const bool lacks_detail = is_enlarged && scale < overlay_.octaves + 0.5;
            const double doubt = std::sqrt(power.bias_variance);
            const double feared = std::min(std::max(power.bias, 0.0) + doubt, lacks_detail ? HUGE_VAL : possible);
            if (feared > 0)
                measured[scale].most_log2_confidence =
                    static_cast<float>(log2_confidence + std::log2(power.noise / feared));
            const double proved = std::min(power.proved_bias(), possible);
            if (proved > 0) measured[scale].wrong_share = static_cast<float>(std::min(proved / power.prior, 1.0));
        }
        // Where a scale is wrong, so is the finer detail on it. Only scales with many blocks are sure enough for that.
        for (int scale = kScales / 2; scale > 0; --scale)
            measured[scale - 1].wrong_share = std::max(measured[scale - 1].wrong_share, measured[scale].wrong_share);
        for (int scale = 0; scale < kScales; ++scale)
            verdicts[scale] = measured[std::clamp<long>(std::lround(scale - finer), 0, kScales - 1)];
        return verdicts;
    }

    // The columns of a row that lie within the prior.
    std::array<int, 2> covered_columns(int row) const {
        const glm::dvec3 start = overlay_.to_prior * glm::dvec3(0.5, row + 0.5, 1);
        const Size prior = overlay_.prior.density.size;
        double first = 0;
        double end = overlay_.size.width;
        for (const auto& [axis, side] : {std::pair{0, prior.width}, {1, prior.height}}) {
            const double step = overlay_.to_prior[0][axis] == 0 ? 1e-30 : overlay_.to_prior[0][axis];
            const double enters = (-1 - start[axis]) / step;
            const double leaves = (side + 1 - start[axis]) / step;
            first = std::max(first, std::min(enters, leaves));
            end = std::min(end, std::max(enters, leaves));
        }
        return first < end ? std::array{static_cast<int>(first), static_cast<int>(std::ceil(end))} : std::array{0, 0};
    }

    // picture += Σ α · detail of (prior − picture), after both are brought to one brightness. Otherwise the error of a
    // young picture's level would show as a seam.
    void mix(Density prior) {
        const double trust = mean_of(shares_.back().values) * std::max(0.0, 1 - overlay_.change);
        const auto own_gain = static_cast<float>(std::pow(gain_, -trust));
        const auto prior_gain = static_cast<float>(gain_) * own_gain;
        std::array<Density, kScales> pyramid;
        pyramid[0] = std::move(prior);
        for (int row = 0; row < overlay_.size.height; ++row) {
            const std::span<float> own = picture_.density.row(layer_, row);
            const std::span<float> differences = pyramid[0].row(0, row);
            for (std::size_t x = 0; x < own.size(); ++x) {
                own[x] *= own_gain;
                differences[x] = prior_gain * differences[x] - own[x];
            }
            const auto [first, end] = covered_columns(row);
            std::ranges::fill(differences.first(first), 0.0F);
            std::ranges::fill(differences.subspan(end), 0.0F);
        }
        for (int scale = 1; scale < kScales; ++scale) pyramid[scale] = halved(pyramid[scale - 1]);

        const auto shares_at = [&](int scale, Size size) {
            Density shares = resampled(shares_[scale], 0, pixel_mapping(size, grid_), size);
            for (float& share : shares.values) share = std::min(std::max(share, 0.0F), 1.0F);
            return shares;
        };
        Density sum = shares_at(kScales - 1, pyramid.back().size);
        std::ranges::transform(sum.values, pyramid.back().values, sum.values.begin(), std::multiplies{});
        for (int scale = kScales - 2; scale >= 0; --scale) {
            const Density shares = shares_at(scale, sum.size);
            const Size size = pyramid[scale].size;
            Density finer;
            finer.reshape({size.width, scale > 0 ? size.height : 1}, 1);
            std::vector<float> smooth(size.width);
            std::vector<float> share(size.width);
            for (int row = 0; row < size.height; ++row) {
                const std::span<float> out = finer.row(0, scale > 0 ? row : 0);
                const std::span<const float> differences = pyramid[scale].row(0, row);
                enlarge_row(sum, row, out);
                enlarge_row(pyramid[scale + 1], row, smooth);
                enlarge_row(shares, row, share);
                for (std::size_t x = 0; x < out.size(); ++x) out[x] += share[x] * (differences[x] - smooth[x]);
                if (scale == 0) add_without_halo(picture_.density.row(layer_, row), differences, out);
            }
            sum = std::move(finer);
        }
    }

    // A pixel stays within a factor of the two that it is made from, so that what is empty in both stays empty.
    static void add_without_halo(std::span<float> values, std::span<const float> differences,
                                 std::span<const float> changes) {
        for (std::size_t x = 0; x < values.size(); ++x) {
            const float low = std::min(values[x], values[x] + differences[x]);
            const float high = std::max(values[x], values[x] + differences[x]);
            values[x] = std::min(std::max(values[x] + changes[x], low - std::abs(low) / 2), high + std::abs(high) / 2);
        }
    }

    Picture& picture_;
    int layer_;
    Overlay overlay_;
    Size grid_;
    double gain_ = 1;  // of the picture over the prior
    // The prior's, on the picture's confidence grid.
    Density covered_;
    std::array<Density, kScales> confidence_;
    std::array<Density, kScales> shares_;
};

// The octaves of confidence that a prior would add, summed over a sample of the places and scales.
double benefit_of(const Picture& prior, const Picture& picture, const Subject& shown, double allowance) {
    // Before it is measured, other light is taken to be as bad as this much noise for each unit of change.
    constexpr double kNoisePerChange = 0.03;
    const Size grid = picture.cell_means.size;
    double benefit = 0;
    for (int layer = 0; layer < picture.density.layers; ++layer) {
        const Overlay own(shown, layer, picture);
        const Overlay overlay(shown, layer, prior);
        if (overlay.prior_layer < 0 || own.prior_layer < 0) continue;
        const double most = -2 * std::log2(kNoisePerChange * overlay.change);
        for (int row = 0; row < grid.height; row += 2) {
            for (int column = row / 2 % 3; column < grid.width; column += 3) {
                const std::optional<glm::dvec3> place = overlay.place_of(grid, row, column);
                if (!place) continue;
                const glm::dvec3 own_place =
                    own.to_prior * pixel_mapping(grid, shown.size) * glm::dvec3(column + 0.5, row + 0.5, 1);
                for (const int scale : {1, 4}) {
                    const double offered = std::min<double>(overlay.log2_confidence(*place, scale), most);
                    benefit += std::clamp(offered - own.log2_confidence(own_place, scale) + allowance, 0.0, 12.0);
                }
            }
        }
    }
    return benefit;
}

}  // namespace

std::optional<double> median_gain(std::span<const float> light, std::span<const float> reference) {
    // Dark cells have the least sure ratios.
    const double least = 0.1 * std::abs(mean_of(reference));
    std::vector<double> gains;
    for (std::size_t cell = 0; cell < light.size(); ++cell) {
        if (std::abs(reference[cell]) > least) gains.push_back(double{light[cell]} / reference[cell]);
    }
    if (gains.empty()) return std::nullopt;
    const auto median = gains.begin() + std::ssize(gains) / 2;
    std::ranges::nth_element(gains, median);
    return *median > 0 ? std::optional(*median) : std::nullopt;
}

DetailPower detail_power(const Density& prior, const Density& samples, const Density& error, int layer, double gain,
                         const Density* covered) {
    constexpr double kEnoughBlocks = 20'000;
    const auto [width, height] = prior.size;
    const int step = 2 * static_cast<int>(std::ceil(static_cast<double>(prior.size.pixels()) / 4 / kEnoughBlocks));
    // Noise grows with the light, so bright blocks count for less, as in the noise figure.
    const double darkest = 0.1 * std::abs(mean_of(prior.values)) + 1e-30;
    DetailPower sums;
    for (int row = 0; row + 1 < height; row += step) {
        for (int x = 0; x + 1 < width; x += 2) {
            if (covered != nullptr &&
                covered->at(0, row * covered->size.height / height, x * covered->size.width / width) == 0)
                continue;
            const auto block = [&](const Density& image, int index) {
                return glm::dvec4(image.at(index, row, x), image.at(index, row, x + 1), image.at(index, row + 1, x),
                                  image.at(index, row + 1, x + 1));
            };
            const glm::dvec4 known = block(prior, 0);
            const double weight = 1 / (std::abs(glm::dot(known, glm::dvec4(0.25))) + darkest);
            const auto power = [weight](const glm::dvec4& values) {
                const glm::dvec4 detail = values - glm::dot(values, glm::dvec4(0.25));
                return weight * glm::dot(detail, detail);
            };
            const double noise = power(block(error, layer) / gain);
            const double difference = power(block(samples, layer) / gain - known);
            sums.prior += power(known);
            sums.noise += noise;
            sums.bias += difference - noise;
            sums.bias_variance += 4.0 / 3 * noise * std::max(difference, noise);
        }
    }
    return sums;
}

double change_of_light(const Subject& subject, int layer, const Subject& other, int other_layer) {
    const Layer& own = subject.layers[layer];
    Layer like = other.layers[other_layer];
    const auto log_ratio = [&](int Layer::*limit) {
        return std::abs(std::log((1.0 + own.*limit) / (1.0 + std::exchange(like.*limit, own.*limit))));
    };
    const double limits =
        log_ratio(&Layer::max_iterations) + log_ratio(&Layer::min_iterations) + log_ratio(&Layer::skip);
    Fractal fractal = other.fractal;
    fractal.region = subject.fractal.region;
    if (like != own || fractal != subject.fractal) return HUGE_VAL;

    // A turn moves points by about as much as it moves the axes. This share of the span changes all detail.
    constexpr double kMovePerChange = 0.005;
    double squared_turn = 0;
    for (int entry = 0; entry < 8; ++entry)
        squared_turn += std::pow(subject.view.axes[entry / 4][entry % 4] - other.view.axes[entry / 4][entry % 4], 2);
    const double turn = std::sqrt(squared_turn) / (kMovePerChange * subject.view.span);

    const Box a = subject.fractal.region_of_c();
    const Box b = other.fractal.region_of_c();
    const double moved = std::max({std::abs(a.re_min - b.re_min), std::abs(a.re_max - b.re_max),
                                   std::abs(a.im_min - b.im_min), std::abs(a.im_max - b.im_max)});
    return limits + turn + (moved > 0 ? 4 * moved / std::min(a.width() + a.height(), b.width() + b.height()) : 0);
}

SharedPicture best_prior(const Picture& picture, const Subject& shown, std::span<const SharedPicture> priors,
                         bool is_first) {
    SharedPicture best;
    double most = 0;
    for (const SharedPicture& prior : priors) {
        const double benefit = benefit_of(*prior, picture, shown, is_first ? 1 : -1);
        if (benefit <= most) continue;
        most = benefit;
        best = prior;
    }
    return best;
}

bool is_sharper(const Picture& prior, const Picture& picture) {
    return glm::length(pixel_mapping(picture.subject, prior.subject)[0]) > 1.2;
}

void blend_in(Picture& picture, const Picture& prior, const Evidence& evidence, const Subject& sampled) {
    for (int layer = 0; layer < picture.density.layers; ++layer)
        LayerBlend(picture, layer, prior).run(evidence, sampled);
    picture.cell_means = averaged_down(picture.density, picture.cell_means.size);
}

std::optional<Likeness> likeness_to(const Picture& picture, int layer, const Picture& earlier) {
    const Overlay overlay(picture.subject, layer, earlier);
    const Density covered = overlay.covered_cells(picture.cell_means.size);
    const std::optional<double> gain = gain_over(picture, layer, overlay, covered);
    if (!gain) return std::nullopt;
    return Likeness{overlay.prior_layer, *gain, mean_of(covered.values)};
}

}  // namespace buddhabrot
