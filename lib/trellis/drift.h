// SPDX-License-Identifier: GPL-3.0-or-later
// How far the drift (received place minus sent place) can stray, before and after decoding starts.
#pragma once

#include "code/code_spec.h"
#include "trellis/observation.h"

namespace idspolar {

/// The probabilities that the trellis may neglect. All zero is the exact trellis.
struct Tolerance {
    double band = 0;    ///< that a run of bits drifts out of its matrices' band
    double window = 0;  ///< that the drift leaves the first windows
    double pruning = 0; ///< the posterior of a drift that narrowing drops
    int least_band = 1; ///< drift that every run may make, whatever the channel
};

/// The band of a run of 2^level bits, for each level.
class DriftBands {
public:
    void compute(const Observation& observation, int levels, const Tolerance& tolerance);
    Interval operator[](int level) const { return bands_[level]; }

private:
    std::vector<Interval> bands_;
    std::vector<double> pmf_;
    std::vector<double> doubled_;
};

/// For each section, the drifts near a random walk between its segment's ends.
void prior_windows(const Shape& shape,
                   const Observation& observation,
                   double tail,
                   std::vector<Interval>& windows);

/// The chance that the drift goes `steps` up and comes back inside one section.
double excursion_chance(const ChannelLaw& channel, int section_length, int steps);

} // namespace idspolar
