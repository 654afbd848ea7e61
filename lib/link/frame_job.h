// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame_search.h"
#include "sync/frame_finder.h"
#include "sync/symbol_history.h"

namespace idspolar {

/// A search for a frame, and where in the stream it is made.
class FrameJob {
public:
    /// Call this, then one of the next two.
    void prepare(int frame_bits, Interval lengths, const ChannelForecast& forecast, bool thorough);
    /// For the frame after a sync word that was found.
    void set_after(const SyncHit& sync, const SyncHit* next, const SymbolHistory& history);
    /// For a frame with no sync word, which starts within `spread` of `start`.
    void set_near(
        int64_t start, int spread, int rotation, const SyncHit* next, const SymbolHistory& history);

    void run(Decoder& decoder);
    /// Leaves all but the fast pass out, for a frame that repair may well rebuild for nothing.
    void postpone_slow_passes() { search.is_a_glance = true; }
    bool has_postponed_passes() const { return search.is_a_glance; }
    /// Runs all passes at the next call of `run`, with the CRC tries that are left.
    void resume() { search.is_a_glance = false; }

    /// A good frame's own ends; otherwise where it was looked for.
    int64_t start() const
    {
        return search.result.ok() ? origin_ + search.result.span.begin : sync_.end;
    }
    int64_t end() const { return origin_ + search.result.span.end; }
    /// The same, less a burst at either edge, which may lie over a neighbour.
    int64_t sure_start() const
    {
        return search.result.ok() ? origin_ + search.result.sure_span.begin : sync_.end;
    }
    int64_t sure_end() const { return origin_ + search.result.sure_span.end; }
    SyncHit sync() const { return {start(), sync_.distance, sync_.rotation}; }
    bool has_sync_word() const { return has_sync_word_; }
    /// How near the symbols just before the frame are to a sync word.
    int sync_distance() const
    {
        return sync_distance_at(hard_, static_cast<int>(sync_.end - origin_));
    }

    FrameSearch search;

private:
    void copy_symbols(int spread, const SyncHit* next, const SymbolHistory& history);

    std::optional<FrameBudget> budget_;
    int longest_ = 0;
    SyncHit sync_;
    bool has_sync_word_ = false;
    int64_t origin_ = 0;
    Bits hard_;
};

} // namespace idspolar
