// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace idspolar {

/// A CRC of 8 to 32 bits: most significant bit first, starting from all ones, not inverted.
class Crc {
public:
    Crc(int bits, uint32_t polynomial) : shift_(32 - bits)
    {
        for (uint32_t byte = 0; byte < table_.size(); ++byte) {
            uint32_t remainder = byte << 24;
            for (int step = 0; step < 8; ++step) {
                remainder = (remainder << 1) ^ ((remainder >> 31) * (polynomial << shift_));
            }
            table_[byte] = remainder;
        }
    }

    uint32_t operator()(const uint8_t* bytes, size_t count) const
    {
        uint32_t remainder = ~0U << shift_;
        for (size_t i = 0; i < count; ++i) {
            remainder = (remainder << 8) ^ table_[(remainder >> 24) ^ bytes[i]];
        }
        return remainder >> shift_;
    }

private:
    int shift_;
    std::array<uint32_t, 256> table_{};
};

} // namespace idspolar
