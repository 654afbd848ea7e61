// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/reassembler.h"

#include "codec/limits.h"

#include <algorithm>

namespace idspolar {

void Reassembler::abandon_packet()
{
    if (state_ == State::gathering) {
        ++lost_;
        state_ = State::skipping;
    }
}

void Reassembler::begin_packet(const Piece& piece, uint64_t frames_heard)
{
    abandon_packet();
    const uint32_t missing_bytes = (piece.offset - next_offset_) % Piece::offset_period;
    uint64_t skipped = static_cast<uint16_t>(piece.packet_number - next_number_);
    // A sender that starts again counts backwards, or skips far more packets than bytes.
    const bool restarted =
        missing_bytes > Piece::offset_period / 2 || skipped > missing_bytes + 1024;
    if (!numbered_ || restarted) {
        next_number_ = piece.packet_number;
        skipped = !restarted && piece.packet_number <= frames_heard ? piece.packet_number : 0;
    } else {
        next_number_ += skipped;
    }
    lost_ += skipped - std::min(skipped, headless_);
    headless_ = 0;
    numbered_ = true;
    ++next_number_;
    state_ = State::gathering;
    expected_crc_ = piece.packet_crc;
    packet_.clear();
}

bool Reassembler::add(const Piece& piece, uint64_t frames_heard)
{
    if (piece.is_end_mark()) {
        abandon_packet();
        state_ = State::between_packets;
        numbered_ = false;
        next_offset_ = 0;
        return false;
    }
    if (piece.first) {
        begin_packet(piece, frames_heard);
    } else if (state_ == State::between_packets) {
        ++lost_;
        ++headless_;
        state_ = State::skipping;
    } else if (piece.offset != next_offset_ ||
               packet_.size() + piece.size > limits::max_packet_bytes) {
        abandon_packet();
    }
    next_offset_ = (piece.offset + piece.size) % Piece::offset_period;
    if (state_ == State::gathering) {
        packet_.insert(packet_.end(), piece.data, piece.data + piece.size);
    }
    if (!piece.last) {
        return false;
    }
    if (!piece.first && state_ == State::gathering && packet_crc(packet_) != expected_crc_) {
        abandon_packet();
    }
    const bool whole = state_ == State::gathering;
    delivered_ += whole ? 1 : 0;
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
