// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/crc.h"
#include "code/code_spec.h"

namespace idspolar {

/// Turns a payload into the bits that the polar code carries: body, "short" flag and CRC.
class MessageFormat {
public:
    explicit MessageFormat(const CodeSpec& spec);

    /// Refuses a payload that is empty or too long.
    void pack(const uint8_t* payload, size_t size, uint8_t* message);
    /// A whole body with the "short" flag and no padding, which no payload gives: its last byte
    /// must have `extension_bit`. The link's repair frames are these, so a receiver that predates
    /// them refuses them and cannot misread them.
    void pack_extended(const uint8_t* body, uint8_t* message);
    static constexpr uint8_t extension_bit = 0x40;

    enum class Kind : uint8_t { bad, payload, extended };
    /// Bad if the CRC or the padding is wrong. Unless it is a payload, `payload` gets the whole
    /// body.
    Kind unpack(const uint8_t* message, Bytes& payload);

private:
    void write(uint8_t* message) const;

    size_t capacity_;
    int crc_bits_;
    Crc crc_;
    Bytes body_and_flag_;
};

} // namespace idspolar
