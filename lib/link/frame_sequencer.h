// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/diagnosis.h"
#include "link/frame_job.h"
#include "packet/fragment_stream.h"

namespace idspolar {

struct ReceivedFrame {
    const DecodeResult& result;
    int64_t bit_index; ///< of its first symbol in the stream
    int rotation;
};

/// Something to tell the user.
struct Notice {
    enum class Kind : uint8_t { none_decodes, no_sync, uncertain };
    Kind kind;
    std::string message;
    std::optional<Cause> cause;             ///< of the first two kinds
    std::optional<LossAmbiguity> ambiguity; ///< of the last
};
const char* name_of(Notice::Kind kind);

/// Called in stream order for each frame that decodes, or that was surely there and does not.
using FrameListener = std::function<void(const ReceivedFrame&)>;
using NoticeListener = std::function<void(const Notice&)>;

struct Listeners {
    FrameListener frame;
    FragmentListener fragment = [](const PlacedFragment&) {};
    NoticeListener notice = [](const Notice&) {};
};

/// Hands a stream's frames on in order, and keeps account of them.
///
/// It looks beside each good frame for one whose sync word was destroyed. A search that finds
/// nothing costs more than a good frame does, so it waits until a header says that one is missing.
///
/// A copy calls back into its original, so it serves only to be assigned back to that.
class FrameSequencer {
public:
    using Decode = std::function<void(FrameJob&)>;
    FrameSequencer(const Code& code,
                   int bits_per_symbol,
                   const SymbolHistory& history,
                   Decode decode,
                   const Listeners& listeners);

    /// A frame that decoded, or that surely is one.
    void add(const FrameJob& job);
    /// Call as the history grows, with where the next frame that may yet be added starts.
    void watch_slot(int64_t next_start);
    bool may_decode_early() const;
    void decode_early();
    void finish();

    /// Whether a frame that starts here would overlap the last good one.
    bool is_covered(int64_t start) const { return start + sync_bits < decoded_up_to_; }
    bool has_found_a_frame() const { return reported_up_to_ > 0; }
    /// The history that it needs before a frame that is added.
    int64_t look_back() const;
    /// No frame to come starts before this.
    int64_t earliest_bit_index() const;
    const ChannelLearner& learner() const { return learner_; }
    const FailureDiagnosis& diagnosis() const { return diagnosis_; }
    const FragmentStream& fragments() const { return fragments_; }
    void stop_waiting_for_repair() { fragments_.stop_waiting(); }
    void go_live() { fragments_.go_live(); }

private:
    /// The place after the last good frame.
    struct Slot {
        int64_t start;
        int rotation;
        bool expected; ///< a header, or what is left of the sync word, points to a frame
        bool copied = false;
        int64_t tried_at = 0; ///< the stream's length at the last try; INT64_MAX if final
    };

    void accept(const FrameJob& job, int depth);
    SecondChance second_chance_for(const FrameJob& job) const;
    void report(const FrameJob& job);
    bool follows_a_gap(const FrameJob& job) const;
    void search_before(const FrameJob& job, int depth);
    void search_slots_up_to(int64_t limit, const FrameJob* next);
    bool slot_is_open() const;
    void copy_slot();
    bool search_slot();

    int frame_bits_;
    Interval lengths_;
    int designed_burst_;
    const SymbolHistory* history_;
    Decode decode_;
    FrameListener listener_;
    NoticeListener notice_;
    ChannelLearner learner_;
    FailureDiagnosis diagnosis_;
    FragmentStream fragments_;
    std::optional<Slot> next_slot_;
    FrameJob slot_job_;
    int64_t decoded_up_to_ = 0;
    int64_t reported_up_to_ = 0; ///< counting failed frames too, at their shortest
};

} // namespace idspolar
