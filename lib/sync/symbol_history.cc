// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_history.h"

#include "channel/levels.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace idspolar {
namespace {

constexpr size_t run = 32;         // symbols that share a threshold
constexpr size_t look_ahead = 128; // symbols that set it

float threshold_for(const float* soft, size_t count)
{
    // Sums side by side, which the compiler turns into vectors.
    constexpr size_t lanes = 8;
    std::array<float, lanes> sums{};
    std::array<float, lanes> magnitudes{};
    for (size_t i = 0; i + lanes <= count; i += lanes) {
        for (size_t lane = 0; lane < lanes; ++lane) {
            sums[lane] += soft[i + lane];
            magnitudes[lane] += std::abs(soft[i + lane]);
        }
    }
    const float sum = std::reduce(sums.begin(), sums.end());
    // Three sigmas of what random bits give. A NaN fails the test too.
    if (!(std::abs(sum) > 0.3F * std::reduce(magnitudes.begin(), magnitudes.end()))) {
        return 0;
    }
    const Levels levels =
        split_levels(soft, count, sum / static_cast<float>(count - count % lanes));
    return levels.is_offset() ? levels.centre : 0;
}

} // namespace

void SymbolHistory::append(const float* soft, size_t count)
{
    soft_.insert(soft_.end(), soft, soft + count);
}

void SymbolHistory::slice(bool stream_ended)
{
    while (soft_.size() - hard_.size() >= (stream_ended ? 1 : look_ahead)) {
        const size_t first = hard_.size();
        const size_t left = soft_.size() - first;
        const float* soft = &soft_[first];
        const float threshold = threshold_for(soft, std::min(left, look_ahead));
        hard_.resize(first + std::min(left, run));
        std::transform(soft, soft + std::min(left, run), &hard_[first],
                       [threshold](float value) { return value > threshold ? 1 : 0; });
    }
}

void SymbolHistory::forget_before(int64_t bit_index)
{
    // Moving what is kept costs little if most goes.
    const int64_t count =
        (std::min(bit_index, sliced_end()) - begin_) / 2 * 2; // whole QPSK symbols
    if (count > 3 * (end() - bit_index)) {
        soft_.erase(soft_.begin(), soft_.begin() + count);
        hard_.erase(hard_.begin(), hard_.begin() + count);
        begin_ += count;
    }
}

} // namespace idspolar
