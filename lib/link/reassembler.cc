// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/reassembler.h"

#include "base/limits.h"

#include <algorithm>

namespace idspolar {

void Reassembler::abandon_packet()
{
    if (state_ == State::gathering) {
        ++lost_;
        state_ = State::skipping;
    }
}

void Reassembler::begin_packet(const Fragment& fragment, uint64_t frames_heard)
{
    abandon_packet();
    const uint32_t missing_bytes = (fragment.offset - next_offset_) % Fragment::offset_period;
    uint64_t skipped = static_cast<uint16_t>(fragment.packet_number - next_number_);
    // A sender that starts again counts backwards, or skips far more packets than bytes.
    const bool restarted =
        missing_bytes > Fragment::offset_period / 2 || skipped > missing_bytes + 1024;
    if (!numbered_ || restarted) {
        next_number_ = fragment.packet_number;
        skipped = !restarted && fragment.packet_number <= frames_heard ? fragment.packet_number : 0;
    } else {
        next_number_ += skipped;
    }
    lost_ += skipped - std::min(skipped, headless_);
    headless_ = 0;
    numbered_ = true;
    ++next_number_;
    state_ = State::gathering;
    expected_crc_ = fragment.packet_crc;
    packet_.clear();
}

bool Reassembler::add(const Fragment& fragment, uint64_t frames_heard)
{
    if (fragment.is_end_mark()) {
        abandon_packet();
        state_ = State::between_packets;
        numbered_ = false;
        next_offset_ = 0;
        return false;
    }
    if (fragment.first) {
        begin_packet(fragment, frames_heard);
    } else if (state_ == State::between_packets) {
        ++lost_;
        ++headless_;
        state_ = State::skipping;
    } else if (fragment.offset != next_offset_ ||
               packet_.size() + fragment.size > limits::max_packet_bytes) {
        abandon_packet();
    }
    next_offset_ = (fragment.offset + fragment.size) % Fragment::offset_period;
    if (state_ == State::gathering) {
        packet_.insert(packet_.end(), fragment.data, fragment.data + fragment.size);
    }
    if (!fragment.last) {
        return false;
    }
    if (!fragment.first && state_ == State::gathering && packet_crc(packet_) != expected_crc_) {
        abandon_packet();
    }
    const bool whole = state_ == State::gathering;
    state_ = State::between_packets;
    return whole;
}

void Reassembler::finish(uint64_t failed_frames)
{
    if (state_ == State::between_packets && failed_frames > 0) {
        ++lost_;
        ++headless_;
    }
    abandon_packet();
}

} // namespace idspolar
