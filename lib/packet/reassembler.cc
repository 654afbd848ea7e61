// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet/reassembler.h"

#include "base/limits.h"

namespace idspolar {

void Reassembler::abandon_packet()
{
    lost_ += gathering_ ? 1 : 0;
    gathering_ = false;
}

bool Reassembler::add(const Fragment& fragment, uint64_t position)
{
    if (fragment.first || fragment.is_end_mark() || fragment.offset != next_offset_ ||
        packet_.size() + fragment.size > limits::max_packet_bytes) {
        abandon_packet();
    }
    if (fragment.first) {
        gathering_ = true;
        packet_.clear();
        position_ = position;
        expected_crc_ = fragment.packet_crc;
    }
    if (!gathering_) {
        return false;
    }
    next_offset_ = (fragment.offset + fragment.size) % Fragment::offset_period;
    packet_.insert(packet_.end(), fragment.data, fragment.data + fragment.size);
    if (fragment.last && !fragment.first && packet_crc(packet_) != expected_crc_) {
        abandon_packet();
    }
    const bool whole = gathering_ && fragment.last;
    gathering_ = gathering_ && !fragment.last;
    return whole;
}

} // namespace idspolar
