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
    /// False if the CRC or the padding is wrong; `payload` then holds the whole body.
    bool unpack(const uint8_t* message, Bytes& payload);

private:
    size_t capacity_;
    int crc_bits_;
    Crc crc_;
    Bytes body_and_flag_;
};

} // namespace idspolar
