// SPDX-License-Identifier: GPL-3.0-or-later
#include "guards/guard_tracker.h"

#include <algorithm>
#include <cmath>

namespace idspolar {

Interval track_guard_bands(const CodeSpec& spec, const Bits& received, int start, int slack)
{
    const GuardLayout& guards = *spec.guards;
    const int block = spec.shape.segment_length;
    const auto stretched = [&](int bits) {
        return static_cast<int>(std::lround(bits * (1 + spec.channel.mean_drift())));
    };
    const auto ones_in = [&](int first, int count) {
        const auto at = [&](int bit_index) {
            return received.begin() + std::clamp(bit_index, 0, static_cast<int>(received.size()));
        };
        return static_cast<int>(std::count(at(first), at(first + count), 1));
    };
    const int zeros = stretched(guards.zeros);

    int bit_index = start;
    for (int i = 0; i + 1 < spec.shape.segments(); ++i) {
        // Look for the edge from ones to zeros that ends the run in the guard band's middle.
        const int ones = 2 * guards.half_ones_after(i);
        const int distance = block + guards.zeros + ones;
        const int expected = bit_index + stretched(distance);
        const int reach =
            slack +
            static_cast<int>(8 + 5 * std::sqrt(distance * spec.channel.drift_variance()) +
                             distance * std::max(spec.channel.p_ins(), spec.channel.p_del()));
        const int probe = std::min(stretched(ones), zeros);
        int best_score = INT32_MIN;
        for (int edge = expected - reach; edge <= expected + reach; ++edge) {
            const int score = ones_in(edge - probe, probe) - ones_in(edge, zeros);
            if (score > best_score) {
                best_score = score;
                bit_index = edge + zeros;
            }
        }
        start += std::clamp(bit_index - zeros - expected, -slack, slack);
        slack = 0;
    }
    return {start, bit_index + stretched(block)};
}

} // namespace idspolar
