// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/transmitter.h"

#include "base/errors.h"
#include "base/limits.h"
#include "sync/sync_word.h"

#include <algorithm>

namespace idspolar {

namespace {

void append_sync_word(Bits& out)
{
    for (int bit = sync_bits - 1; bit >= 0; --bit) {
        out.push_back((sync_word >> bit) & 1);
    }
}

} // namespace

Transmitter::Transmitter(const Code& code, bool announces_end, double repair)
    : encoder_(checked_for_link(code, repair != 0 ? repair_overhead : 0)),
      capacity_(code.payload_bytes()), frame_bits_(code.frame_bits())
{
    next_.announces_end = announces_end;
    if (repair != 0) {
        repair_.emplace(capacity_, repair);
        capacity_ -= repair_overhead;
    }
}

size_t Transmitter::begin_repair()
{
    return repair_ ? repair_->close_block() * (sync_bits + frame_bits_) : 0;
}

size_t Transmitter::begin_packet(const uint8_t* packet, size_t size)
{
    if (size > limits::max_packet_bytes) {
        refuse("a packet of ", size, " bytes is over the limit of ", limits::max_packet_bytes,
               "; split it");
    }
    packet_.assign(packet, packet + size);
    sent_ = 0;
    frames_left_ = 1;
    next_.packet_number = packets_++;
    if (size > one_frame_bytes()) {
        const size_t in_first = capacity_ - Fragment::first_header;
        const size_t in_others = capacity_ - Fragment::later_header;
        frames_left_ += (size - in_first + in_others - 1) / in_others;
        next_.packet_crc = packet_crc(packet_);
    }
    const size_t repairs = repair_ ? repair_->repairs_due_within(frames_left_) : 0;
    return (frames_left_ + repairs) * (sync_bits + frame_bits_);
}

void Transmitter::append_next_frame(Bits& out)
{
    if (repair_ && repair_->has_repairs_waiting()) {
        append_sync_word(out);
        encoder_.encode_extended(repair_->next_repair().data(), out);
        return;
    }
    next_.first = sent_ == 0;
    next_.last = --frames_left_ == 0;
    next_.data = packet_.data() + sent_;
    next_.size = std::min(packet_.size() - sent_, capacity_ - next_.header_size());
    append(next_, out);
    sent_ += next_.size;
    next_.offset += next_.size;
}

void Transmitter::append_end_mark(Bits& out)
{
    append({false, true, next_.announces_end, next_.offset}, out);
}

void Transmitter::append(const Fragment& fragment, Bits& out)
{
    append_sync_word(out);
    fragment.write(payload_);
    if (repair_) {
        encoder_.encode_extended(repair_->add(payload_).data(), out);
    } else {
        encoder_.encode(payload_.data(), payload_.size(), out);
    }
}

} // namespace idspolar
