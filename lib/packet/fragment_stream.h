// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet/gap_tracker.h"
#include "repair/repair_decoder.h"

namespace idspolar {

struct PlacedFragment {
    Fragment fragment;
    GapTracker::Placement placement;
    int64_t bit_index; ///< of its frame in the stream of symbols; an estimate if it was rebuilt
};
using FragmentListener = std::function<void(const PlacedFragment&)>;

/// From the payloads of a link's frames, with repair or without, to its fragments in order.
///
/// A copy calls back into its original, so it serves only to be assigned back to that.
class FragmentStream {
public:
    FragmentStream(size_t payload_bytes,
                   int64_t period,
                   FragmentListener listener,
                   GapTracker::AmbiguityListener ambiguity);

    /// `unheard` is the symbols between the last good frame and this one's sync word.
    void add(const Bytes& payload, bool is_extended, int64_t bit_index, int64_t unheard);
    void add_failed_frame(int64_t bit_index, SecondChance chance = nullptr);
    /// Whether the slow passes over the next frame may wait, since repair frames are to come and
    /// nobody is waiting for the packets.
    bool may_postpone() const { return !is_live_ && failed_ == 0 && repair_.has_open_block(); }
    /// No frame will start before `bit_index`.
    void pass_time(int64_t bit_index);
    void stop_waiting();
    /// From now on, fragments that wait for repair are also handed on when the signal has gone.
    void go_live() { is_live_ = true; }
    void finish();

    /// Whether nothing is missing before this frame, and whether it says that another follows.
    bool expects(const Bytes& payload, bool is_extended) const;
    static bool promises_more(const Bytes& payload, bool is_extended);

    std::optional<int64_t> waiting_since() const { return repair_.waiting_since(); }
    uint64_t frames_rebuilt() const { return repair_.frames_rebuilt() + decoded_late_; }
    uint64_t packets_missed() const { return gaps_.packets_missed(); }

private:
    void hand_on(const Bytes& payload, size_t capacity, int64_t bit_index);
    void take_second_chances();
    void close_block(uint64_t of_next_block);

    size_t payload_bytes_;
    int64_t period_;
    FragmentListener listener_;
    GapTracker gaps_;
    RepairDecoder repair_;
    uint64_t failed_ = 0;                      ///< frames since the last good one
    std::vector<SecondChance> second_chances_; ///< of those frames
    uint64_t decoded_late_ = 0;
    uint64_t room_ = 0;
    int64_t last_heard_ = 0; ///< the place of the last frame, good or not
    bool is_live_ = false;
};

} // namespace idspolar
