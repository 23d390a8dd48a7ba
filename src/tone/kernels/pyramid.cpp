// Plain loops, which Highway has compiled for each instruction set.
#include "tone/kernels/pyramid.hpp"

#include <array>
#include <cmath>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tone/kernels/pyramid.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// A loop whose turns are independent, so that the compiler can vectorise it.
// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define BUDDHABROT_EACH(x, count) _Pragma("omp simd") for (std::ptrdiff_t x = 0; x < (count); ++x)

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

// By value: with std::min's references, GCC does not vectorise.
HWY_INLINE float least(float a, float b) {
    return a < b ? a : b;
}

HWY_INLINE float most(float a, float b) {
    return a > b ? a : b;
}

// One thread's buffers, for rows of one width. The images that it reads must be padded.
template <int kCount>
class Rows {
public:
    explicit Rows(int width) : width_(width), pitch_(2 * width + 8), buffers_((kCount + 1) * pitch_) {}

    // A row of `coarse` at twice its size, by linear interpolation. May write one value past the end.
    void enlarge(Image coarse, int row, float* out) {
        const float* const near = coarse[row / 2] - 1;
        const float* const far = coarse[row / 2 + (row % 2 == 0 ? -1 : 1)] - 1;
        float* const line = buffers_.data();
        BUDDHABROT_EACH(x, coarse.size.width + 2) line[x] = (3 * near[x] + far[x]) / 16;
        BUDDHABROT_EACH(x, coarse.size.width) {
            out[2 * x] = line[x] + 3 * line[x + 1];
            out[2 * x + 1] = 3 * line[x + 1] + line[x + 2];
        }
    }

    // The same, into one of the kCount buffers.
    const float* enlarged(int buffer, Image coarse, int row) {
        float* const out = &buffers_[(buffer + 1) * pitch_];
        enlarge(coarse, row, out);
        return out;
    }

    // A row of `fine` at half its size, by the weights 1, 3, 3, 1.
    void halve(Image fine, int row, float* out) {
        const float* const rows[] = {fine[2 * row - 1] - 1, fine[2 * row] - 1, fine[2 * row + 1] - 1,
                                     fine[2 * row + 2] - 1};
        float* const line = buffers_.data();
        BUDDHABROT_EACH(x, 2 * width_ + 2) line[x] = rows[0][x] + 3 * (rows[1][x] + rows[2][x]) + rows[3][x];
        BUDDHABROT_EACH(x, width_)
        out[x] = (line[2 * x] + 3 * (line[2 * x + 1] + line[2 * x + 2]) + line[2 * x + 3]) / 64;
    }

    // The means of 3×3.
    void blur(Image image, int row, float* out) {
        const float* const rows[] = {image[row - 1] - 1, image[row] - 1, image[row + 1] - 1};
        float* const line = buffers_.data();
        BUDDHABROT_EACH(x, width_ + 2) line[x] = rows[0][x] + rows[1][x] + rows[2][x];
        BUDDHABROT_EACH(x, width_) out[x] = (line[x] + line[x + 1] + line[x + 2]) * (1.0F / 9);
    }

private:
    std::ptrdiff_t width_;
    std::size_t pitch_;
    std::vector<float> buffers_;
};

// Calls fill(row, its values, buffers) for each row of the image, and pads it.
template <int kBuffers, class Fill>
void fill_rows(Image image, Fill fill) {
    for_rows(image.size, [&](int first, int end) {
        Rows<kBuffers> rows(image.size.width);
        for (int row = first; row < end; ++row) {
            fill(row, image[row], rows);
            image.pad(row);
        }
    });
}

Image halved(Image fine, Scratch& scratch) {
    const Image coarse = scratch.image({(fine.size.width + 1) / 2, (fine.size.height + 1) / 2});
    fill_rows<0>(coarse, [&](int row, float* out, Rows<0>& rows) { rows.halve(fine, row, out); });
    return coarse;
}

// Replaces each value by the mean over about 8×8 pixels, and returns the image.
Image local_mean(Image image, Scratch& scratch) {
    const std::size_t mark = scratch.mark();
    const Image coarse = halved(image, scratch);
    const Image blurred = scratch.image(coarse.size);
    fill_rows<0>(blurred, [&](int row, float* out, Rows<0>& rows) { rows.blur(coarse, row, out); });
    fill_rows<0>(image, [&](int row, float* out, Rows<0>& rows) { rows.enlarge(blurred, row, out); });
    scratch.clear(mark);
    return image;
}

Image magnitudes_into(Image magnitudes, Image image) {
    fill_rows<0>(magnitudes, [&](int row, float* out, Rows<0>&) {
        const float* const values = image[row];
        BUDDHABROT_EACH(x, image.size.width) out[x] = std::abs(values[x]);
    });
    return magnitudes;
}

// These were fitted to the distance from long renders. The finest level is nearly all noise, and differs.
struct Tuning {
    float speck;      // the |v| at which a speck begins, over the local mean
    float gradient;   // the weight of the coarser result's gradient in S
    float threshold;  // of S / N, below which it is taken for chance
    float edge;       // the squared step that stops diffusion, over the variance that is left
};
constexpr Tuning kFinest{2.5F, 5, 0.8F, 1.7F};
constexpr Tuning kCoarser{1.8F, 2.5F, 0.35F, 1.2F};
constexpr float kEnergyWeight = 0.55F;
// The share of the noise that follows the brightness from one pixel to the next.
constexpr float kNoiseWithLevel = 0.7F;
constexpr float kLeastGainForDiffusion = 0.008F;
constexpr float kTiny = 1e-18F;

// One level of both pyramids.
struct Level {
    Image density;
    Image error;
};

// What turns a local mean of the noise into a pixel's own.
HWY_INLINE float noise_share(float base, float level) {
    return 1 - kNoiseWithLevel + kNoiseWithLevel * std::abs(base) / (level + kTiny);
}

Image copy_of(Image image, Scratch& scratch) {
    const Image copy = scratch.image(image.size);
    std::copy_n(image.values, Image::pitch_for(image.size.width) * image.size.height, copy.values);
    return copy;
}

class Refinement {
public:
    Refinement(Level fine, Level coarse, Image coarse_result, const Tuning& tuning, Scratch& scratch)
        : fine_(fine), coarse_(coarse), result_(coarse_result), tuning_(tuning), scratch_(scratch) {}

    // The result takes the place of the level's density.
    void run() {
        const std::size_t mark = scratch_.mark();
        base_ = scratch_.image(fine_.density.size);
        detail_ = scratch_.image(base_.size);
        relief_ = scratch_.image(base_.size);
        trend_ = local_mean(copy_of(result_, scratch_), scratch_);
        levels_ = local_mean(magnitudes_into(scratch_.image(result_.size), result_), scratch_);
        remove_specks(local_mean(take_error_detail(), scratch_));
        shrink();
        diffuse(fine_.density, detail_);
        diffuse(detail_, fine_.density);
        scratch_.clear(mark);
    }

private:
    // Turns the error into |v|, and returns that at half size.
    Image take_error_detail() {
        fill_rows<1>(fine_.error, [&](int row, float* errors, Rows<1>& rows) {
            const float* const smooth = rows.enlarged(0, coarse_.error, row);
            BUDDHABROT_EACH(x, base_.size.width) errors[x] = std::abs(errors[x] - smooth[x]);
        });
        return halved(fine_.error, scratch_);
    }

    // Leaves w in the detail, and the local means of v² and w² − v².
    void remove_specks(Image usual_errors) {
        fill_rows<3>(relief_, [&](int row, float* energies, Rows<3>& rows) {
            const float* const smooth = rows.enlarged(0, coarse_.density, row);
            const float* const usual = rows.enlarged(1, usual_errors, row);
            const float* const levels = rows.enlarged(2, levels_, row);
            const float* const raw = fine_.density[row];
            float* const base = base_[row];
            float* const errors = fine_.error[row];
            float* const details = detail_[row];
            rows.enlarge(result_, row, base);
            base_.pad(row);
            const float speck = tuning_.speck;
            BUDDHABROT_EACH(x, base_.size.width) {
                const float error = least(errors[x], speck * usual[x] * std::sqrt(noise_share(base[x], levels[x])));
                const float detail = raw[x] - smooth[x];
                const float size = most(std::abs(detail) - (errors[x] - error), 0);
                details[x] = std::copysign(size, detail);
                errors[x] = error * error;
                energies[x] = size * size - error * error;
            }
            fine_.error.pad(row);
        });
        noise_ = local_mean(halved(fine_.error, scratch_), scratch_);
        signal_ = local_mean(halved(relief_, scratch_), scratch_);
    }

    // Leaves the variance that stops diffusion in the error's place.
    void shrink() {
        fill_rows<1>(relief_, [&](int row, float* out, Rows<1>& rows) {
            const float* const trend = rows.enlarged(0, trend_, row);
            const float* const base = base_[row];
            BUDDHABROT_EACH(x, base_.size.width) out[x] = base[x] - trend[x];
        });
        fill_rows<3>(fine_.density, [&](int row, float* values, Rows<3>& rows) {
            const float* const noises = rows.enlarged(0, noise_, row);
            const float* const signals = rows.enlarged(1, signal_, row);
            const float* const levels = rows.enlarged(2, levels_, row);
            const float* const above = relief_[row - 1];
            const float* const relief = relief_[row];
            const float* const base = base_[row];
            const float* const below = relief_[row + 1];
            const float* const details = detail_[row];
            float* const variances = fine_.error[row];
            const Tuning tuning = tuning_;
            BUDDHABROT_EACH(x, base_.size.width) {
                const float noise = noises[x] * noise_share(base[x], levels[x]);
                const float across = relief[x + 1] - relief[x - 1];
                const float down = below[x] - above[x];
                const float evidence = kEnergyWeight * signals[x] + tuning.gradient * (across * across + down * down);
                const float signal = most(evidence - tuning.threshold * noise, 0) + kTiny;
                const float gain = signal / (signal + noise);
                const float room = values[x] - base[x];
                values[x] = base[x] + gain * least(most(details[x], least(room, 0)), most(room, 0));
                variances[x] = tuning.edge * noise * (gain + kLeastGainForDiffusion) + kTiny;
            }
            fine_.error.pad(row);
        });
    }

    // What flows between two pixels leaves one and enters the other, so no light is lost.
    void diffuse(Image from, Image to) {
        const Image guide = base_;
        fill_rows<1>(guide, [&](int row, float* out, Rows<1>& rows) {
            const float* const values = from[row];
            rows.blur(from, row, out);
            BUDDHABROT_EACH(x, guide.size.width) out[x] = (out[x] + values[x]) / 2;
        });
        const Image variance = fine_.error;
        fill_rows<0>(to, [&](int row, float* out, Rows<0>&) {
            const std::array values{from[row - 1], from[row], from[row + 1]};
            const std::array guides{guide[row - 1], guide[row], guide[row + 1]};
            const std::array variances{variance[row - 1], variance[row], variance[row + 1]};
            BUDDHABROT_EACH(x, to.size.width) {
                const auto flow = [&](int near, int right) {
                    const float step = guides[near][x + right] - guides[1][x];
                    const float both = variances[near][x + right] + variances[1][x];
                    const float passing = both / (both + step * step);
                    return passing * passing * (values[near][x + right] - values[1][x]);
                };
                out[x] = values[1][x] + (flow(0, -1) + flow(0, 0) + flow(0, 1) + flow(1, -1) + flow(1, 1) +
                                         flow(2, -1) + flow(2, 0) + flow(2, 1)) /
                                            9;
            }
        });
    }

    Level fine_;
    Level coarse_;
    Image result_;  // of the coarser level
    const Tuning& tuning_;
    Scratch& scratch_;
    Image base_;    // the coarser result, enlarged
    Image relief_;  // that less its trend, since a plain slope is no sign of detail; before that, w² − v²
    Image detail_;
    // Local means, at half size.
    Image trend_;
    Image levels_;
    Image noise_;
    Image signal_;
};

void restore_light(Image result, Image spare, Image coarsest, int levels, Scratch& scratch) {
    std::vector<Image> magnitudes{magnitudes_into(spare, result)};
    Image light = result;
    for (int level = 0; level < levels; ++level) {
        magnitudes.push_back(halved(magnitudes.back(), scratch));
        light = halved(light, scratch);
    }
    // Each level of magnitudes gives way to the share by which the result has to grow there.
    fill_rows<0>(magnitudes.back(), [&](int row, float* shares, Rows<0>&) {
        for (int x = 0; x < light.size.width; ++x)
            shares[x] = std::clamp((coarsest[row][x] - light[row][x]) / (shares[x] + kTiny), -1.0F, 4.0F);
    });
    for (int level = levels - 1; level > 0; --level) {
        fill_rows<0>(magnitudes[level],
                     [&](int row, float* shares, Rows<0>& rows) { rows.enlarge(magnitudes[level + 1], row, shares); });
    }
    fill_rows<1>(result, [&](int row, float* values, Rows<1>& rows) {
        const float* const shares = rows.enlarged(0, magnitudes[1], row);
        BUDDHABROT_EACH(x, result.size.width) values[x] += std::abs(values[x]) * shares[x];
    });
}

}  // namespace

Image denoise_pyramid(Image density, Image error, int levels, Scratch& scratch) {
    for (int row = 0; row < density.size.height; ++row) {
        density.pad(row);
        error.pad(row);
    }
    std::vector<Level> raw{{density, error}};
    for (int level = 0; level < levels; ++level)
        raw.push_back({halved(raw.back().density, scratch), halved(raw.back().error, scratch)});
    Image result = raw.back().density;
    for (int level = levels - 1; level >= 0; --level) {
        // The next level needs this one as it was.
        const Level fine =
            level > 0 ? Level{copy_of(raw[level].density, scratch), copy_of(raw[level].error, scratch)} : raw[0];
        Refinement(fine, raw[level + 1], result, level > 0 ? kCoarser : kFinest, scratch).run();
        result = fine.density;
    }
    restore_light(result, error, raw.back().density, levels, scratch);
    return result;
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(denoise_pyramid);

Image denoised(Image density, Image error, int levels, Scratch& scratch) {
    return HWY_DYNAMIC_DISPATCH(denoise_pyramid)(density, error, levels, scratch);
}

}  // namespace buddhabrot
#endif
