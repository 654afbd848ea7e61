// SPDX-License-Identifier: GPL-3.0-or-later
#include "bursts/dips.h"

#include "bursts/log_cosh.h"

#include <array>

namespace idspolar {

void weigh_dips(const float* soft, size_t count, float scale, std::vector<float>& weights)
{
    constexpr std::array<size_t, 3> turn_lengths{6, 14, 32};
    constexpr float share = 1.0F / (turn_lengths.size() + 1); // the other is an instant change
    constexpr float largest_weight = 200;
    const auto half_llr = [&](size_t bit_index) {
        return std::min(std::abs(soft[bit_index]) * scale, 200.0F) / 2;
    };
    double sum = 0;
    for (size_t bit_index = 0; bit_index < count; ++bit_index) {
        sum += half_llr(bit_index);
    }
    const auto half_mean = static_cast<float>(sum / static_cast<double>(count));

    weights.assign(count, share);
    std::vector<float> gains;
    for (const size_t length : turn_lengths) {
        gains.clear();
        for (size_t i = 0; i < length; ++i) {
            gains.push_back(static_cast<float>(std::abs(
                std::cos(M_PI * (static_cast<double>(i) + 0.5) / static_cast<double>(length)))));
        }
        for (size_t first = 0; first + length <= count; ++first) {
            float fit = 0;
            for (size_t i = 0; i < length; ++i) {
                const float magnitude = half_llr(first + i);
                fit += log_two_cosh(gains[i] * magnitude) - log_two_cosh(magnitude) +
                       (1 - gains[i] * gains[i]) * half_mean / 2;
            }
            float& here = weights[first + length / 2];
            here = std::min(here + share * std::exp(std::min(fit, 20.0F)), largest_weight);
        }
    }
}

} // namespace idspolar
