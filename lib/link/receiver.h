// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/ordered_pool.h"
#include "link/channel_learner.h"
#include "link/frame_finder.h"

#include <functional>

namespace idspolar {

/// Finds and decodes the frames in a stream of soft symbols of any scale and polarity.
///
/// Every sync word starts a candidate frame. Where a sync word has no neighbour one frame away,
/// that place is tried too, in case its sync word was destroyed. The CRC has the last word.
class Receiver {
public:
    struct Frame {
        const DecodeResult& result;
        int64_t place; ///< of its first symbol in the stream
        bool inverted;
    };
    /// Called in stream order for each frame that decodes, or that was surely there and does not.
    using Listener = std::function<void(const Frame&)>;

    Receiver(const Code& code, const DecoderOptions& options, int threads, Listener listener);

    void push(const float* soft, size_t count);
    /// Waits a moment for the oldest frame that is being decoded; false if there is none.
    bool wait_for_a_frame();
    /// The stream has stalled: tries a frame that may be complete, without what should follow it.
    void try_early();
    /// Whether either of those has anything to do.
    bool busy() const;
    /// The stream has ended.
    void finish();

    const ChannelLearner& learner() const { return learner_; }
    uint64_t frames_heard() const { return symbols_ / (sync_bits + frame_bits_) + 1; }
    uint64_t failures_in_a_row() const { return failures_in_a_row_; }

private:
    struct Candidate {
        SyncHit sync;
        bool inferred = false;
        bool follows_a_frame = false;
        int64_t tried_at = 0; ///< the stream's length at the last early try
    };
    struct Job {
        std::vector<float> soft;
        int64_t origin = 0;
        int64_t start = 0;
        Hints hints;
        Interval open_end;
        bool inverted = false;
        bool surely_a_frame = false;
        DecodeResult result;
        void run(Decoder& decoder);
    };

    void advance(bool stream_ended);
    Interval places_of_next(const Candidate& candidate) const;
    Candidate* successor(const Candidate& candidate);
    void submit(const Candidate& candidate, const Candidate* next, bool early);
    bool may_try_early() const;
    void collect();
    void forget_old_symbols();

    int frame_bits_;
    Interval lengths_; ///< that a received frame may have
    int period_;       ///< the expected distance between sync words
    Listener listener_;
    FrameFinder finder_;
    ChannelLearner learner_;
    OrderedPool<Job, Decoder> pool_;
    std::vector<float> soft_;
    Bits hard_;
    int64_t symbols_ = 0;
    std::vector<SyncHit> hits_;
    std::vector<Candidate> candidates_;
    int64_t decoded_up_to_ = 0;
    uint64_t failures_in_a_row_ = 0;
};

/// What to tell a user whose receiver keeps failing.
std::string wrong_code_advice(const Code& code, uint64_t failures);

} // namespace idspolar
