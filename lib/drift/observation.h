// SPDX-License-Identifier: GPL-3.0-or-later
// What a parser hands to the trellis.
#pragma once

#include "drift/burst_law.h"

#include <vector>

namespace idspolar {

/// Weights for the indices `first`, `first` + 1, ... where a segment may start or end.
struct BoundaryPrior {
    int first = 0;
    std::vector<float> weights;

    int last() const { return first + static_cast<int>(weights.size()) - 1; }
    Interval indices() const { return Interval::closed(first, last()); }
    void set_uniform(Interval allowed)
    {
        first = allowed.begin;
        weights.assign(allowed.size(), 1.0F);
    }
};

/// The output of one run of polar bits: a block between guard bands, or a whole frame.
struct Segment {
    BoundaryPrior start;
    BoundaryPrior end;
};

struct Observation {
    std::vector<float> ones; ///< for each received symbol, the chance that it is 1
    std::vector<Segment> segments;
    ChannelLaw channel;
    BurstLaw bursts;
    /// For each received symbol, a factor on the chance that the polarity changes there; or empty.
    std::vector<float> polarity_weights;

    float polarity_weight_at(int bit_index) const
    {
        return static_cast<size_t>(bit_index) < polarity_weights.size()
                   ? polarity_weights[bit_index]
                   : 1;
    }
};

} // namespace idspolar
