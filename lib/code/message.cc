// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/message.h"

#include "base/errors.h"

#include <algorithm>

namespace idspolar {
namespace {
constexpr uint8_t padding_marker = 0x80;
}

MessageFormat::MessageFormat(const CodeSpec& spec)
    : capacity_(spec.payload_bytes), crc_bits_(spec.crc_bits),
      crc_(spec.crc_bits, spec.crc_polynomial), body_and_flag_(capacity_ + 1)
{
}

void MessageFormat::pack(const uint8_t* payload, size_t size, uint8_t* message)
{
    if (size == 0 || size > capacity_) {
        refuse("a payload of ", size, " bytes does not fit this code; give 1 to ", capacity_,
               " bytes, or let packet_tx split it");
    }
    std::fill(std::copy_n(payload, size, body_and_flag_.begin()), body_and_flag_.end(), 0);
    if (size < capacity_) {
        body_and_flag_[size] = padding_marker;
        body_and_flag_.back() = 1;
    }
    write(message);
}

void MessageFormat::pack_extended(const uint8_t* body, uint8_t* message)
{
    *std::copy_n(body, capacity_, body_and_flag_.begin()) = 1;
    write(message);
}

void MessageFormat::write(uint8_t* message) const
{
    for (size_t i = 0; i < capacity_; ++i, message += 8) {
        store_word(message, unpack_byte(body_and_flag_[i]));
    }
    *message++ = body_and_flag_.back();
    const uint32_t check = crc_(body_and_flag_.data(), body_and_flag_.size());
    for (int bit = crc_bits_ - 1; bit >= 0; --bit) {
        *message++ = (check >> bit) & 1;
    }
}

MessageFormat::Kind MessageFormat::unpack(const uint8_t* message, Bytes& payload)
{
    for (size_t i = 0; i < capacity_; ++i, message += 8) {
        body_and_flag_[i] = pack_byte(message);
    }
    body_and_flag_.back() = *message++;
    uint32_t check = 0;
    for (int bit = 0; bit < crc_bits_; ++bit) {
        check = (check << 1) | *message++;
    }
    payload.assign(body_and_flag_.begin(), body_and_flag_.end() - 1);
    if (check != crc_(body_and_flag_.data(), body_and_flag_.size())) {
        return Kind::bad;
    }
    if (body_and_flag_.back() == 0) {
        return Kind::payload;
    }
    if ((payload.back() & extension_bit) != 0) {
        return Kind::extended;
    }
    size_t marker = capacity_ - 1;
    while (marker > 0 && payload[marker] == 0) {
        --marker;
    }
    if (marker == 0 || payload[marker] != padding_marker) {
        return Kind::bad;
    }
    payload.resize(marker);
    return Kind::payload;
}

} // namespace idspolar
