// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/bits.h"
#include "channel/rotation.h"
#include "drift/observation.h"
#include "simd/match_kernels.h"
#include "sync/correlator.h"
#include "sync/sync_word.h"

#include <optional>

namespace idspolar {

struct SyncHit {
    int64_t end = 0; ///< the place in the stream just after the sync word
    int distance = 0;
    int rotation = 0;
};

/// Finds sync words of either polarity in a stream of hard bits, through slips and flips.
class FrameFinder {
public:
    explicit FrameFinder(const ChannelLaw& channel);

    /// A hit is appended once `hold_off` more symbols have shown no better one. `soft` is the same
    /// symbols before slicing, if there are such.
    void scan(const uint8_t* bits,
              size_t count,
              std::vector<SyncHit>& hits,
              const float* soft = nullptr);
    static constexpr int hold_off = 24;

    /// Noise comes this close to the sync word about once in 10^7 symbols.
    static constexpr int convincing_distance = 8;
    /// Noise comes this close less than once in 10^9 symbols.
    static constexpr int certain_distance = 6;

private:
    int threshold_;
    MatchKernels kernels_;
    Bits text_; ///< the bits being scanned, after those that their distances depend on
    Bytes distances_;
    std::optional<SyncCorrelator> correlator_;
    int64_t scanned_ = 0;
    std::optional<SyncHit> best_;
};

/// The edits between the sync word and upright bits that end at `bit_index`.
int sync_distance_at(const Bits& bits, int bit_index);
/// Where a frame starts, given upright bits with a sync word that ends near `bit_index`.
void prior_after_sync(const Bits& bits, int bit_index, BoundaryPrior& prior);
/// Where a frame ends, given that the next sync word ends near `bit_index`.
void prior_before_sync(const Bits& bits, int bit_index, int distance, BoundaryPrior& prior);

} // namespace idspolar
