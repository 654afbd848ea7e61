// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/soft_input.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

/// E|y| / sqrt(E y^2) for y = amplitude + unit Gaussian noise.
double mean_over_rms(double amplitude)
{
    const double mean_magnitude = std::sqrt(2 / M_PI) * std::exp(-amplitude * amplitude / 2) +
                                  amplitude * std::erf(amplitude / M_SQRT2);
    return mean_magnitude / std::sqrt(1 + amplitude * amplitude);
}

float typical_magnitude(const float* values, size_t count)
{
    // An upper quartile of a sample: neither erasures nor bursts move it.
    std::array<float, 64> sample{};
    for (size_t i = 0; i < sample.size(); ++i) {
        sample[i] = std::abs(values[i * count / sample.size()]);
    }
    auto* const quartile = sample.begin() + 3 * sample.size() / 4;
    std::nth_element(sample.begin(), quartile, sample.end());
    return *quartile;
}

} // namespace

void clean_soft_values(const float* soft, size_t count, Interval typical, std::vector<float>& out)
{
    constexpr float largest = 1e30F;
    out.resize(count);
    std::transform(soft, soft + count, out.begin(), [&](float value) {
        return std::isnan(value) ? 0 : std::min(std::max(value, -largest), largest);
    });
    if (const float limit =
            typical.empty() ? 0 : 3 * typical_magnitude(&out[typical.begin], typical.size());
        limit > 0) {
        for (float& value : out) {
            value = std::min(std::max(value, -limit), limit);
        }
    }
}

float blind_llr_scale(const float* soft, size_t count, double least_amplitude)
{
    const auto sum = [&](auto term) {
        return std::transform_reduce(soft, soft + count, 0.0, std::plus(), term);
    };
    const double magnitudes = sum([](double value) { return std::abs(value); });
    const double squares = sum([](double value) { return value * value; });
    if (squares == 0) {
        return 0;
    }
    const double rms = std::sqrt(squares / static_cast<double>(count));
    const double measured = magnitudes / static_cast<double>(count) / rms;
    double low = least_amplitude;
    double high = 8; // above this nothing changes
    for (int step = 0; step < 12; ++step) {
        const double middle = (low + high) / 2;
        (mean_over_rms(middle) < measured ? low : high) = middle;
    }
    const double sigma = rms / std::sqrt(1 + low * low);
    return static_cast<float>(std::min(2 * low / sigma, 1e38));
}

float measured_llr_scale(const float* soft, const Bits& sent, const std::vector<Edit>& edits)
{
    double sum = 0;
    double squares = 0;
    int count = 0;
    int bit_index = 0;
    int drift = 0;
    const auto take_up_to = [&](int end) {
        for (; bit_index < end; ++bit_index, ++count) {
            const double value =
                soft[bit_index + drift] * static_cast<double>(2 * sent[bit_index] - 1);
            sum += value;
            squares += value * value;
        }
    };
    for (const Edit& edit : edits) {
        take_up_to(edit.bit_index);
        if (edit.kind == EditKind::insertion) {
            ++drift;
        } else if (edit.kind == EditKind::deletion) {
            --drift;
            ++bit_index;
        }
    }
    take_up_to(static_cast<int>(sent.size()));
    const double mean = sum / std::max(count, 1);
    const double variance = std::max(squares / std::max(count, 1) - mean * mean, mean * mean / 64);
    return variance > 0 ? static_cast<float>(2 * mean / variance) : 0;
}

} // namespace idspolar
