// SPDX-License-Identifier: GPL-3.0-or-later
#include "band/claim.h"

#include <utility>

namespace idspolar {
namespace {

/// The symbols that it waits past the frame's end, for a slow clock and for the receive filter.
constexpr double most_slack = 200;
constexpr double filter_reach = 16;
/// Of a mode word, at an Es/N0 of about 3 dB a bit.
constexpr double strong_score = 55;
// In windows.
/// How far outside itself a frame shows in the detector.
constexpr double strong_reach = 1.05;
constexpr double weak_reach = 0.3;
constexpr int64_t memory = 6;

} // namespace

Claim::Claim(const Grid& grid, Preamble preamble, Subbands subbands)
    : grid_(grid), preamble_(std::move(preamble)), subbands_(std::move(subbands)),
      detections_{{nearest(start() / grid.hop), preamble_.carrier, true, 0, 0}},
      end_(start() + preamble_.frame_symbols * grid.samples_per_symbol),
      reach_(grid.hop * (preamble_.score > strong_score ? strong_reach : weak_reach))
{
    const double slack = std::min((slowest_clock - 1) * preamble_.frame_symbols, most_slack);
    due_ = std::ceil(end_ + (slack + filter_reach) * grid.samples_per_symbol);
}

bool Claim::covers(int64_t window) const
{
    return start() - reach_ < window * grid_.hop && window * grid_.hop < end_ + reach_;
}

bool Claim::is_over(int64_t window) const
{
    return is_cut_ && (window - memory) * grid_.hop > end_;
}

const Detection* Claim::add(const SharedWindow& window, const std::vector<Detection>& detections)
{
    const Detection* own = nullptr;
    double least = covers(window->index) ? Grid::most_carrier_change : 0;
    for (const Detection& detection : detections) {
        if (const double change = grid_.distance(detection.carrier, carrier()); change < least) {
            own = &detection;
            least = change;
        }
    }
    if (own != nullptr && detections_.back().window < own->window &&
        own->window * grid_.hop < end_) {
        detections_.push_back(*own);
    }
    if (!is_cut_) {
        subbands_.add(window, carrier());
    }
    return own;
}

SignalBurst Claim::cut(int64_t end, const std::vector<SharedWindow>& tail)
{
    for (const SharedWindow& window : tail) {
        subbands_.add(window, carrier());
    }
    is_cut_ = true;
    return {std::exchange(subbands_, Subbands(grid_)),
            detections_,
            static_cast<double>(end),
            start(),
            end_,
            preamble_};
}

} // namespace idspolar
