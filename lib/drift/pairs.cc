// SPDX-License-Identifier: GPL-3.0-or-later
#include "drift/pairs.h"

namespace idspolar {

void count_in_pairs(const BoundaryPrior& bits, BoundaryPrior& pairs)
{
    // The law was computed bit by bit, so noise may have made an odd place look best.
    constexpr float share_of_an_odd_bit = 0.1F;
    const auto weight = [&](int bit_index) {
        return bits.indices().contains(bit_index) ? bits.weights[bit_index - bits.first] : 0;
    };
    pairs.set_uniform(Interval::closed(bits.first >> 1, (bits.last() + 1) >> 1));
    int bit_index = 2 * pairs.first;
    for (float& pair : pairs.weights) {
        pair = std::max(weight(bit_index), share_of_an_odd_bit * std::max(weight(bit_index - 1),
                                                                          weight(bit_index + 1)));
        bit_index += 2;
    }
}

void count_in_pairs(const Observation& bits, Observation& pairs)
{
    pairs.segments.resize(bits.segments.size());
    for (size_t i = 0; i < bits.segments.size(); ++i) {
        count_in_pairs(bits.segments[i].start, pairs.segments[i].start);
        count_in_pairs(bits.segments[i].end, pairs.segments[i].end);
    }
    pairs.channel = bits.channel;
    pairs.bursts = bits.bursts;
    pairs.bursts.run /= 2;
    pairs.bursts.jump_zone = {bits.bursts.jump_zone.begin / 2, bits.bursts.jump_zone.end / 2};
}

void kernel_of_pairs(const SourceLaw& source, std::vector<float>& kernel)
{
    const int states = source.states;
    const auto step = [&](int bit, int from, int to) {
        return source.kernel[(bit * states + from) * states + to];
    };
    kernel.clear();
    for (int pair = 0; pair < 4; ++pair) {
        for (int from = 0; from < states; ++from) {
            for (int to = 0; to < states; ++to) {
                double chance = 0;
                for (int via = 0; via < states; ++via) {
                    chance += step(pair / 2, from, via) * step(pair % 2, via, to);
                }
                kernel.push_back(static_cast<float>(chance));
            }
        }
    }
}

} // namespace idspolar
