// SPDX-License-Identifier: GPL-3.0-or-later
#include "drift/drift.h"

#include <cmath>

namespace idspolar {
namespace {

struct Spread {
    double centre;
    double radius;
};

Spread spread_of(const BoundaryPrior& prior, int sent_index, double tail)
{
    const auto& weights = prior.weights;
    const double least = tail * *std::max_element(weights.begin(), weights.end());
    const auto matters = [least](float weight) { return weight >= least; };
    const auto below = std::find_if(weights.begin(), weights.end(), matters) - weights.begin();
    const auto above = std::find_if(weights.rbegin(), weights.rend(), matters) - weights.rbegin();
    const auto lo = static_cast<double>(prior.first + below - sent_index);
    const auto hi = static_cast<double>(prior.last() - above - sent_index);
    return {(lo + hi) / 2, (hi - lo) / 2};
}

} // namespace

void DriftBands::compute(const Observation& observation, int levels, const Tolerance& tolerance)
{
    const ChannelLaw& channel = observation.channel;
    bands_.assign(1, Interval::around(0, 1));
    pmf_.assign({channel.p_del(), 1 - channel.p_del() - channel.p_ins(), channel.p_ins()});
    lowest_ = -1;
    for (int level = 1; level <= levels; ++level) {
        doubled_.assign(2 * pmf_.size() - 1, 0);
        for (size_t i = 0; i < pmf_.size(); ++i) {
            for (size_t j = 0; j < pmf_.size(); ++j) {
                doubled_[i + j] += pmf_[i] * pmf_[j];
            }
        }
        lowest_ *= 2;
        const auto cut = [](auto first, auto last, double tail) {
            int count = 0;
            for (double mass = *first; mass < tail && ++first != last; mass += *first) {
                ++count;
            }
            return count;
        };
        const auto kept = [&](double tail) {
            return Interval::closed(cut(doubled_.begin(), doubled_.end(), tail),
                                    static_cast<int>(doubled_.size()) - 1 -
                                        cut(doubled_.rbegin(), doubled_.rend(), tail));
        };
        const Interval band = kept(tolerance.band);
        const Interval by_edits = Interval::closed(lowest_ + band.begin, lowest_ + band.last());
        const Interval by_bursts = observation.bursts.band(level);
        // A section with a run of edits may have an ordinary one too.
        const int spare = observation.bursts.run > 0 && level == levels ? 1 : 0;
        bands_.push_back(by_edits.hull(Interval::around(0, tolerance.least_band))
                             .hull({by_bursts.begin - spare, by_bursts.end + spare}));

        const Interval carried = kept(tolerance.band * 1e-6);
        pmf_.assign(doubled_.begin() + carried.begin, doubled_.begin() + carried.last() + 1);
        lowest_ += carried.begin;
    }
}

void prior_windows(const Shape& shape,
                   const Observation& observation,
                   double tail,
                   std::vector<Interval>& windows)
{
    const int length = shape.segment_length;
    const int section_length = shape.stages();
    // A Brownian bridge strays past w with probability 2 exp(-w^2 / (2 variance at its middle)).
    const double sigmas_squared = 2 * std::log(2 / std::max(tail, 1e-300));
    windows.clear();
    for (int index = 0; index < shape.segments(); ++index) {
        const Segment& segment = observation.segments[index];
        const Spread start = spread_of(segment.start, index * length, tail);
        const Spread end = spread_of(segment.end, (index + 1) * length, tail);
        // A frame may have drifted further than the channel's law makes likely.
        const double forced = std::abs(end.centre - start.centre) - start.radius - end.radius;
        const BurstLaw& bursts = observation.bursts;
        const bool may_jump = bursts.jump > 0 || bursts.run > 0;
        const double variance = std::max(length * observation.channel.drift_variance(),
                                         may_jump ? 0 : forced * (1 - forced / length));
        const auto window_at = [&](int bit_index) {
            const double done = static_cast<double>(bit_index) / length;
            const double left = 1 - done;
            const double centre = left * start.centre + done * end.centre;
            const double walk =
                tail > 0 ? sigmas_squared * variance * done * left : length * length;
            if (may_jump) { // from any start to any end, at any place in the zone
                const Spread& from = bit_index > bursts.jump_zone.end ? end : start;
                const Spread& to = bit_index < bursts.jump_zone.begin ? start : end;
                const double radius = std::sqrt(walk) + bursts.run + 1;
                return Interval::closed(
                    static_cast<int>(std::floor(
                        std::min(from.centre - from.radius, to.centre - to.radius) - radius)),
                    static_cast<int>(std::ceil(
                        std::max(from.centre + from.radius, to.centre + to.radius) + radius)));
            }
            const double ends = left * start.radius + done * end.radius;
            const double radius = std::sqrt(walk + ends * ends) + 1;
            return Interval::closed(static_cast<int>(std::lround(centre - radius)),
                                    static_cast<int>(std::lround(centre + radius)));
        };
        const int step = std::min(section_length, 32);
        Interval window = window_at(0);
        for (int bit_index = step; bit_index <= length; bit_index += step) {
            const Interval here = window_at(bit_index);
            window = window.hull(here);
            if (bit_index % section_length == 0) {
                windows.push_back(window);
                window = here;
            }
        }
    }
}

void pruning_thresholds(const ChannelLaw& channel,
                        int spacing,
                        double pruning,
                        std::vector<float>& out)
{
    const double pair = channel.p_ins() * channel.p_del() * spacing * spacing;
    out.clear();
    for (double step = 1, chance = 1; std::min(1.0, chance) > pruning; ++step) {
        out.push_back(static_cast<float>(pruning / std::min(1.0, chance)));
        chance *= pair / (2 * step * (2 * step - 1));
    }
}

} // namespace idspolar
