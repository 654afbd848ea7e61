// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet/fragment.h"

namespace idspolar {

/// Puts packets together from their fragments.
class Reassembler {
public:
    /// True if this fragment completes packet(). `position` is where it lies among all bytes.
    bool add(const Fragment& fragment, uint64_t position);
    /// Gives up the packet in hand, if there is one.
    void abandon_packet();

    const Bytes& packet() const { return packet_; }
    uint64_t position() const { return position_; }
    /// Packets that began and did not arrive whole. GapTracker counts those that never began.
    uint64_t lost() const { return lost_; }

private:
    bool gathering_ = false;
    Bytes packet_;
    uint64_t position_ = 0;
    uint32_t expected_crc_ = 0;
    uint32_t next_offset_ = 0;
    uint64_t lost_ = 0;
};

} // namespace idspolar
