// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/frame_finder.h"

#include <algorithm>
#include <cmath>

namespace idspolar {
namespace {

constexpr uint64_t reversed(uint64_t word)
{
    uint64_t result = 0;
    for (int bit = 0; bit < sync_bits; ++bit) {
        result = (result << 1) | ((word >> bit) & 1);
    }
    return result;
}

int threshold_for(const ChannelLaw& channel)
{
    // Noise matches within 9 edits once in 10^6 symbols, and within 11 once in 25,000, which is
    // as often as the decoder can afford. A sync word that is missed is inferred from its
    // neighbours.
    const double edits = sync_bits * (channel.p_ins() + channel.p_del() + channel.p_sub());
    return std::clamp(static_cast<int>(edits + 3 * std::sqrt(edits) + 2), 9, 11);
}

/// Reads the sync word in `direction` and weighs each of `indices` as the place where it stops.
void weigh_boundaries(
    const Bits& bits, Interval indices, int direction, uint64_t word, BoundaryPrior& prior)
{
    constexpr float odds_of_an_edit = 0.03F;
    PatternMatcher matcher(direction > 0 ? reversed(word) : word);
    prior.set_uniform(indices);
    const int steps = indices.end - indices.begin + 2 * sync_bits;
    int bit_index = (direction > 0 ? indices.end - 1 : indices.begin) - direction * steps;
    for (int step = 0; step < steps; ++step) {
        const auto read = static_cast<size_t>(direction > 0 ? bit_index : bit_index - 1);
        const int distance = matcher.step(read < bits.size() ? bits[read] : 0);
        bit_index += direction;
        if (bit_index >= indices.begin && bit_index < indices.end) {
            prior.weights[bit_index - indices.begin] = static_cast<float>(distance);
        }
    }
    const float least = *std::min_element(prior.weights.begin(), prior.weights.end());
    for (float& weight : prior.weights) {
        weight = std::pow(odds_of_an_edit, weight - least);
    }
}

} // namespace

FrameFinder::FrameFinder(const ChannelLaw& channel)
    : threshold_(threshold_for(channel)), kernels_(MatchKernels::for_this_cpu()),
      text_(MatchKernels::history)
{
    // With fewer flips than this, the hard decisions miss next to no sync word.
    constexpr double flips_that_need_soft_values = 0.04;
    if (channel.p_sub() >= flips_that_need_soft_values) {
        correlator_.emplace();
    }
}

void FrameFinder::scan(const uint8_t* bits,
                       size_t count,
                       std::vector<SyncHit>& hits,
                       const float* soft)
{
    static const std::vector<SyncCorrelator::Match> none;
    const auto& matches = correlator_ && soft != nullptr ? correlator_->scan(soft, count) : none;
    constexpr size_t room = 8 * MatchKernels::most_lanes;
    text_.resize(MatchKernels::history + count + room);
    std::copy_n(bits, count, &text_[MatchKernels::history]);
    distances_.resize(count + room);
    kernels_.distances(&text_[MatchKernels::history], count, reversed(sync_word),
                       distances_.data());
    std::copy_n(&text_[count], count > 0 ? MatchKernels::history : 0, text_.begin());
    for (const SyncCorrelator::Match& match : matches) {
        if (match.distance < distances_[match.bit_index] / 2) {
            distances_[match.bit_index] = 2 * match.distance + (match.inverted ? 1 : 0);
        }
    }
    const uint8_t* first = distances_.data();
    const auto is_near = [limit = 2 * threshold_ + 1](uint8_t twice) { return twice <= limit; };
    for (size_t i = 0; i < count; ++i) {
        i = best_ ? i : std::find_if(first + i, first + count, is_near) - first;
        if (i == count) {
            break;
        }
        const int distance = first[i] / 2;
        const bool is_inverted = first[i] % 2 != 0;
        const int64_t end = scanned_ + static_cast<int64_t>(i) + 1;
        if (!best_ || distance < best_->distance) {
            best_ = SyncHit{end, distance, is_inverted ? half_cycle : 0};
        } else if (end >= best_->end + hold_off) {
            hits.push_back(*best_);
            best_.reset();
        }
    }
    scanned_ += static_cast<int64_t>(count);
}

int sync_distance_at(const Bits& bits, int bit_index)
{
    PatternMatcher matcher(reversed(sync_word));
    int distance = sync_bits;
    for (int read = std::max(0, bit_index - 2 * sync_bits); read < bit_index; ++read) {
        distance = matcher.step(static_cast<size_t>(read) < bits.size() ? bits[read] : 0);
    }
    return distance;
}

void prior_after_sync(const Bits& bits, int bit_index, BoundaryPrior& prior)
{
    constexpr int reach = 6;
    weigh_boundaries(bits, {bit_index - reach, bit_index + reach + 1}, 1, sync_word, prior);
}

void prior_before_sync(const Bits& bits, int bit_index, int distance, BoundaryPrior& prior)
{
    const int reach = 4 + distance;
    weigh_boundaries(bits, {bit_index - sync_bits - reach, bit_index - sync_bits + reach + 1}, -1,
                     sync_word, prior);
}

} // namespace idspolar
