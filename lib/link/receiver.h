// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/ordered_pool.h"
#include "base/undo.h"
#include "link/frame_sequencer.h"
#include "sync/rotated_finder.h"

#include <deque>

namespace idspolar {

/// Finds and decodes the frames in a stream of soft symbols of any scale, offset and polarity.
///
/// With two bits a symbol, the stream is of whole QPSK symbols in any rotation, and indices count
/// bits. Every sync word starts a candidate frame, which the CRC confirms or rejects.
class Receiver {
public:
    using Frame = ReceivedFrame;

    Receiver(const Code& code,
             const DecoderOptions& options,
             int threads,
             const Listeners& listeners);
    Receiver(const Code& code, const DecoderOptions& options, int threads, FrameListener listener)
        : Receiver(code, options, threads, Listeners{std::move(listener)})
    {
    }

    void push(const float* soft, size_t count);
    /// Waits a moment for the oldest frame that is being decoded; false if there is none.
    bool wait_for_a_frame();
    /// The stream has stalled: tries frames that may be complete, without what should follow them.
    void decode_early();
    /// Whether wait_for_a_frame or decode_early has anything to do.
    bool busy() const;
    /// Call after a long stall: releases the fragments that wait for repair frames.
    void stop_waiting_for_repair() { sequencer_.stop_waiting_for_repair(); }
    /// Someone is waiting for the packets, so release them also when the signal has gone.
    void go_live() { sequencer_.go_live(); }
    /// The stream has ended.
    void finish();
    /// Waits for the frames that are being decoded. What it returns, called after finish, takes
    /// the receiver back to here.
    Undo checkpoint();

    const FrameSequencer& sequencer() const { return sequencer_; }

private:
    struct Candidate {
        SyncHit sync;
        bool follows_a_sync_word = false;
        int64_t tried_at = 0; ///< the stream's length at the last early try
    };
    struct Job {
        FrameJob frame;
        int neighbours = 0; ///< sync words at the usual distance
        bool early = false;
        void run(Decoder& decoder) { frame.run(decoder); }
    };

    /// What is known after the frame at `bit_index`.
    struct Outlook {
        int64_t bit_index;
        ChannelForecast forecast;
        bool may_postpone; ///< see FragmentStream's
    };

    void scan(bool stream_ended);
    void add_candidate(const Candidate& candidate);
    void advance(bool stream_ended);
    bool precedes_a_better_match(const Candidate& candidate) const;
    Candidate* successor(const Candidate& candidate);
    bool is_usual_spacing(const SyncHit& sync,
                          const SyncHit& next,
                          const ChannelForecast& forecast) const;
    const Outlook& outlook_for(int64_t bit_index);
    void submit(const Candidate& candidate, Candidate* next, bool early);
    bool may_decode_early(const Candidate& candidate) const;
    void collect();
    bool is_surely_a_frame(const Job& job) const;
    void notice_silence();

    int frame_bits_;
    Interval lengths_; ///< that a received frame may have
    NoticeListener notice_;
    SymbolHistory history_;
    FrameFinder finder_;
    std::optional<RotatedFinder> rotated_finder_;
    OrderedPool<Job, Decoder> pool_;
    FrameSequencer sequencer_;
    std::deque<int64_t> pending_; ///< where the pool's frames start
    std::deque<Outlook> outlooks_;
    std::vector<SyncHit> hits_;
    std::deque<Candidate> candidates_;
    int64_t next_silence_notice_;
};

} // namespace idspolar
