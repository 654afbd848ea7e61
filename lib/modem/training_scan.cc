// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/training_scan.h"

#include "dsp/fft.h"
#include "dsp/signals.h"

#include <numeric>

namespace idspolar {
namespace {

/// Raises each of `best` to its value, times `weight`, less `cost`.
void keep_best(const float* values, float weight, float cost, Floats& best)
{
    for (size_t i = 0; i < best.size(); ++i) {
        best[i] = std::max(best[i], weight * values[i] - cost);
    }
}

/// The indices of the greatest over `least`, more than `reach` apart.
std::vector<std::pair<float, size_t>>
peaks_in(Floats scores, float least, size_t reach, size_t most)
{
    std::vector<std::pair<float, size_t>> peaks;
    while (!scores.empty() && peaks.size() < most) {
        const size_t peak = index_of_largest(scores.data(), scores.size());
        if (!(scores[peak] > least)) {
            break;
        }
        peaks.emplace_back(scores[peak], peak);
        std::fill(scores.begin() + (std::max(peak, reach) - reach),
                  scores.begin() + std::min(peak + reach + 1, scores.size()), least);
    }
    return peaks;
}

} // namespace

TrainingScan::TrainingScan(const Samples& halves, const Samples& training, double reach)
    : count_(halves.size()), training_halves_(2 * training.size()),
      carriers_(static_cast<int>(reach * training.size() / spacing)),
      nats_((2 * carriers_ + 1) * count_)
{
    // Short transforms, which overlap by the training's length, stay in the fastest cache.
    const size_t size = 8 * training_halves_;
    const size_t fresh = size - training_halves_;
    const auto bins_a_carrier = static_cast<ptrdiff_t>(spacing * size / training_halves_);
    Samples block(size, 0);
    for (size_t i = 0; i < training.size(); ++i) {
        block[2 * i] = training[i] / static_cast<float>(size * std::sqrt(training.size()));
    }
    const Samples matched = fft(block);
    Samples fits(size);
    for (size_t first = 0; first < count_; first += fresh) {
        const size_t heard = std::min(size, count_ - first);
        std::fill(std::copy_n(&halves[first], heard, block.begin()), block.end(), 0);
        const ptrdiff_t margin = carriers_ * bins_a_carrier;
        const Samples spectrum = take_wrapped(fft(block), -margin, size + 2 * margin);
        for (int index = 0; index <= 2 * carriers_; ++index) {
            vectors().multiply_conjugate(&spectrum[index * bins_a_carrier], matched.data(), size,
                                         block.data());
            inverse_fft(block, fits);
            vectors().powers(fits.data(), std::min(fresh, heard), &nats_[index * count_ + first]);
        }
    }
}

std::vector<TrainingScan::Peak> TrainingScan::along_one_path(float least, float bonus) const
{
    Floats best(count_, 0);
    for (int carrier = -carriers_; carrier <= carriers_ && count_ > 0; ++carrier) {
        keep_best(row(carrier), 1, carrier == 0 ? -bonus : 0, best);
    }
    std::vector<Peak> peaks;
    for (const auto& [score, start] : peaks_in(std::move(best), least, training_halves_, count_)) {
        Peak& peak = peaks.emplace_back(Peak{score, 0, start});
        for (int carrier = -carriers_; carrier <= carriers_; ++carrier) {
            peak.carrier = row(carrier)[start] > row(peak.carrier)[start] ? carrier : peak.carrier;
        }
    }
    return peaks;
}

std::vector<TrainingScan::Peak> TrainingScan::over_paths(
    size_t paths, float esn0, float cost_slope, float most_cost, float least, size_t most) const
{
    // The windows overlap by half, and have two values for each path.
    const size_t width = paths > 1 ? 2 * paths : 1;
    if (count_ < width) {
        return {};
    }
    const size_t windows = (count_ - width) / paths + 1;
    const float weight = esn0 / (1 + esn0) * paths / width;
    const auto cost_of = [&](int carrier) {
        return paths * std::log1p(esn0) + std::min(cost_slope * std::abs(carrier), most_cost);
    };
    Floats best(windows, -HUGE_VALF);
    Floats sums(count_);
    Floats halved(count_);
    for (int carrier = -carriers_; carrier <= carriers_; ++carrier) {
        const float* values = row(carrier);
        for (size_t hop = 1; hop < paths; hop *= 2, sums.swap(halved), values = sums.data()) {
            for (size_t i = 0; i < count_ / (2 * hop); ++i) {
                halved[i] = values[2 * i] + values[2 * i + 1];
            }
        }
        if (paths > 1) {
            std::transform(values, values + windows, values + 1, halved.begin(), std::plus());
            values = halved.data();
        }
        keep_best(values, weight, cost_of(carrier), best);
    }
    std::vector<Peak> peaks;
    for (const auto& [score, window] :
         peaks_in(std::move(best), least, training_halves_ / paths, most)) {
        const size_t first = window * paths;
        const auto fit_at = [&](int carrier) {
            return weight * std::reduce(row(carrier) + first, row(carrier) + first + width) -
                   cost_of(carrier);
        };
        int carrier = 0;
        for (int other = -carriers_; other <= carriers_; ++other) {
            carrier = fit_at(other) > fit_at(carrier) ? other : carrier;
        }
        peaks.push_back({score, carrier, first + index_of_largest(row(carrier) + first, width)});
    }
    return peaks;
}

} // namespace idspolar
