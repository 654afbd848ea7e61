// SPDX-License-Identifier: GPL-3.0-or-later
#include "band/channeliser.h"

#include "dsp/fft.h"
#include "dsp/signals.h"

#include <numeric>

namespace idspolar {
namespace {

/// Noise passes it in less than one bin of a million.
constexpr float tone_over_floor = 16;
constexpr ptrdiff_t tone_skirt_bins = 2;
constexpr float impulse_over_rms = 8;
constexpr size_t edges_per_hop = 32;

float median_size(const Complex* samples, size_t count)
{
    Floats power(count);
    vectors().powers(samples, count, power.data());
    std::nth_element(power.begin(), power.begin() + count / 2, power.end());
    return std::sqrt(power[count / 2]);
}

/// A hop's samples, with impulses blanked, since they would swamp their windows.
class Hop {
public:
    Hop(const Complex* samples, size_t count) : samples_(samples)
    {
        const Extent extent = vectors().extent(samples, count);
        const float limit = impulse_over_rms * std::sqrt(extent.energy / count);
        peak = extent.peak;
        if (peak <= limit || limit == 0) {
            return;
        }
        // A loud burst that only starts or ends in the hop is no impulse.
        const size_t edge = count / edges_per_hop;
        const float at_edges =
            std::max(median_size(samples, edge), median_size(samples + count - edge, edge));
        const float most = std::max(limit, impulse_over_rms * at_edges) / 2;
        blanked_.resize(count);
        std::transform(samples, samples + count, blanked_.begin(), [most](Complex sample) {
            return std::norm(sample) > most * most ? 0 : sample;
        });
        peak = vectors().extent(blanked_.data(), count).peak;
    }

    const Complex* samples() const { return blanked_.empty() ? samples_ : blanked_.data(); }

    float peak;

private:
    const Complex* samples_;
    Samples blanked_;
};

/// For each group, a level that follows a signal's edges but not a tone.
Floats floors_of(const Floats& groups)
{
    const Floats near = take_wrapped(groups, -2, groups.size() + 4);
    Floats medians(groups.size());
    for (size_t i = 0; i < medians.size(); ++i) {
        const float a = near[i], b = near[i + 1], c = near[i + 2], d = near[i + 3], e = near[i + 4];
        const float low = std::max(std::min(a, b), std::min(c, d));
        const float high = std::min(std::max(a, b), std::max(c, d));
        medians[i] = std::max(std::min(low, high), std::min(std::max(low, high), e));
    }
    return largest_nearby(medians, 1);
}

void remove_tones(Spectrum& spectrum, const Floats& peaks, size_t bins_per_group)
{
    const Floats floors = floors_of(spectrum.groups);
    Samples& bins = spectrum.bins;
    std::vector<ptrdiff_t> tones;
    for (size_t group = 0; group < floors.size(); ++group) {
        const float limit = tone_over_floor / bins_per_group * floors[group];
        for (size_t i = 0; peaks[group] > limit && i < bins_per_group; ++i) {
            if (const size_t bin = group * bins_per_group + i; std::norm(bins[bin]) > limit) {
                tones.push_back(static_cast<ptrdiff_t>(bin));
            }
        }
    }
    for (const ptrdiff_t tone : tones) {
        for (ptrdiff_t bin = tone - tone_skirt_bins; bin <= tone + tone_skirt_bins; ++bin) {
            bins[wrapped(bin, bins.size())] = 0;
        }
    }
    for (const ptrdiff_t tone : tones) {
        for (const ptrdiff_t bin : {tone - tone_skirt_bins, tone + tone_skirt_bins}) {
            const size_t group = wrapped(bin, bins.size()) / bins_per_group;
            spectrum.groups[group] = energy(&bins[group * bins_per_group], bins_per_group);
        }
    }
}

} // namespace

Spectrum spectrum_of(Samples samples, float scale, size_t bins_per_group, bool removes_tones)
{
    Floats groups(samples.size() / bins_per_group);
    Spectrum spectrum{fft(std::move(samples)), std::move(groups), scale};
    Floats peaks(spectrum.groups.size());
    vectors().group_powers(spectrum.bins.data(), peaks.size(), bins_per_group,
                           spectrum.groups.data(), peaks.data());
    if (removes_tones) {
        remove_tones(spectrum, peaks, bins_per_group);
    }
    return spectrum;
}

Channeliser::Channeliser(const Grid& grid, bool removes_tones)
    : hop_(grid.hop), removes_tones_(removes_tones), hann_(2 * hop_)
{
    const Samples turns = oscillator(0.5 / hann_.size(), hann_.size());
    std::transform(turns.begin(), turns.end(), hann_.begin(),
                   [&](Complex turn) { return turn.imag() * turn.imag() / hann_.size(); });
}

SharedWindow Channeliser::window(int64_t index, const Complex* samples) const
{
    const Hop before(samples, hop_);
    const Hop after(samples + hop_, hop_);
    const float scale = std::max({before.peak, after.peak, tiny});
    Samples tapered(2 * hop_);
    vectors().weigh(before.samples(), 0, hann_.data(), 1 / scale, hop_, tapered.data());
    vectors().weigh(after.samples(), 0, &hann_[hop_], 1 / scale, hop_, &tapered[hop_]);
    return std::make_shared<Window>(Window{
        spectrum_of(std::move(tapered), scale, Grid::bins_per_group, removes_tones_), index});
}

} // namespace idspolar
