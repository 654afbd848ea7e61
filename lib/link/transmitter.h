// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/encoder.h"
#include "packet/fragment.h"
#include "repair/repair_encoder.h"

namespace idspolar {

/// Splits packets over frames and puts a sync word before each.
class Transmitter {
public:
    /// A stream that announces its end lets the receiver tell a whole file from a cut one.
    /// `repair` is the repair frames for each data frame.
    Transmitter(const Code& code, bool announces_end, double repair = 0);

    /// The largest packet that takes only one frame.
    size_t one_frame_bytes() const { return capacity_ - Fragment::only_header; }

    /// Refuses a packet that is too long. Returns the bits that it will take.
    size_t begin_packet(const uint8_t* packet, size_t size);
    bool has_frames() const
    {
        return frames_left_ > 0 || (repair_ && repair_->has_repairs_waiting());
    }
    void append_next_frame(Bits& out);
    void append_end_mark(Bits& out);

    bool owes_repair() const { return repair_ && repair_->has_open_block(); }
    /// Between packets: queues the repair frames for all that was sent. Returns their bits.
    size_t begin_repair();

private:
    void append(const Fragment& fragment, Bits& out);

    Encoder encoder_;
    std::optional<RepairEncoder> repair_;
    size_t capacity_;
    size_t frame_bits_;
    Bytes packet_;
    Bytes payload_;
    Fragment next_;
    size_t sent_ = 0;
    size_t frames_left_ = 0;
    uint16_t packets_ = 0;
};

} // namespace idspolar
