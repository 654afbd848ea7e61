// SPDX-License-Identifier: GPL-3.0-or-later
// Bits are kept one to a byte. These helpers work on eight of them at a time.
#pragma once

#include <cstdint>
#include <cstring>
#include <vector>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the word tricks assume little-endian");

namespace idspolar {

using Bits = std::vector<uint8_t>;
using Bytes = std::vector<uint8_t>;

inline uint64_t load_word(const uint8_t* from)
{
    uint64_t word = 0;
    std::memcpy(&word, from, sizeof word);
    return word;
}

inline void store_word(uint8_t* to, uint64_t word) { std::memcpy(to, &word, sizeof word); }

/// Eight bits to one byte, most significant bit first.
inline uint8_t pack_byte(const uint8_t* bits)
{
    return static_cast<uint8_t>((load_word(bits) * 0x8040201008040201ULL) >> 56);
}

/// The inverse of pack_byte, as a word to store.
inline uint64_t unpack_byte(uint8_t byte)
{
    return ((byte * 0x8040201008040201ULL) >> 7) & 0x0101010101010101ULL;
}

inline void xor_of(const uint8_t* left, const uint8_t* right, int count, uint8_t* out)
{
    int i = 0;
    for (; i + 8 <= count; i += 8) {
        store_word(out + i, load_word(left + i) ^ load_word(right + i));
    }
    for (; i < count; ++i) {
        out[i] = left[i] ^ right[i];
    }
}

inline void xor_into(uint8_t* target, const uint8_t* source, int count)
{
    xor_of(target, source, count, target);
}

inline bool is_power_of_two(int64_t value) { return value > 0 && (value & (value - 1)) == 0; }

inline int log2_of(int power_of_two) { return __builtin_ctz(power_of_two); }

inline int reverse_bits(int value, int width)
{
    int reversed = 0;
    for (int bit = 0; bit < width; ++bit) {
        reversed = (reversed << 1) | ((value >> bit) & 1);
    }
    return reversed;
}

/// The hard decision on a bit or on a soft value.
inline uint8_t hard_bit(uint8_t bit) { return bit != 0 ? 1 : 0; }
inline uint8_t hard_bit(float soft) { return soft > 0 ? 1 : 0; }

} // namespace idspolar
