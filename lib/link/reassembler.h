// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/fragment.h"

namespace idspolar {

/// Puts packets together from their fragments, and counts each packet that does not arrive whole.
class Reassembler {
public:
    /// True if this fragment completes packet(). `frames_heard` is how many frames could have
    /// passed since the receiver started, which tells lost packets from those sent before it
    /// listened.
    bool add(const Fragment& fragment, uint64_t frames_heard);
    /// The stream is over; `failed_frames` were found after the last good one.
    void finish(uint64_t failed_frames);

    const Bytes& packet() const { return packet_; }
    /// The sender's count of packets before this one.
    uint64_t packet_number() const { return next_number_ - 1; }
    uint64_t lost() const { return lost_; }

private:
    enum class State : uint8_t { between_packets, gathering, skipping };
    void begin_packet(const Fragment& fragment, uint64_t frames_heard);
    void abandon_packet();

    State state_ = State::between_packets;
    Bytes packet_;
    uint32_t expected_crc_ = 0;
    uint32_t next_offset_ = 0;
    uint64_t next_number_ = 0;
    bool numbered_ = false;
    uint64_t headless_ = 0; ///< packets counted as lost since the last packet number was seen
    uint64_t lost_ = 0;
};

} // namespace idspolar
