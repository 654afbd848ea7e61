// SPDX-License-Identifier: GPL-3.0-or-later
// Bits are kept one to a byte. These helpers work on eight of them at a time.
#pragma once

#include <array>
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

/// The same for any number of bits. A last byte is filled with zeros.
inline void pack_bits(const uint8_t* bits, int count, uint8_t* bytes)
{
    for (; count >= 8; count -= 8, bits += 8) {
        *bytes++ = pack_byte(bits);
    }
    if (count > 0) {
        std::array<uint8_t, 8> last{};
        std::memcpy(last.data(), bits, count);
        *bytes = pack_byte(last.data());
    }
}

inline void unpack_bits(const uint8_t* bytes, int count, uint8_t* bits)
{
    for (; count >= 8; count -= 8, bits += 8) {
        store_word(bits, unpack_byte(*bytes++));
    }
    if (count > 0) {
        const uint64_t last = unpack_byte(*bytes);
        std::memcpy(bits, &last, count);
    }
}

inline void xor_of(const uint8_t* left, const uint8_t* right, int count, uint8_t* out)
{
    int i = 0;
    for (; i + 16 <= count; i += 16) {
        using Block = uint8_t __attribute__((vector_size(16), aligned(1), may_alias));
        *reinterpret_cast<Block*>(out + i) =
            *reinterpret_cast<const Block*>(left + i) ^ *reinterpret_cast<const Block*>(right + i);
    }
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

inline int log2_floor(int positive) { return 31 - __builtin_clz(positive); }

inline int round_up(int value, int multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

inline int reverse_bits(int value, int width)
{
    uint32_t bits = __builtin_bswap32(value);
    bits = ((bits & 0x0f0f0f0fU) << 4) | ((bits >> 4) & 0x0f0f0f0fU);
    bits = ((bits & 0x33333333U) << 2) | ((bits >> 2) & 0x33333333U);
    bits = ((bits & 0x55555555U) << 1) | ((bits >> 1) & 0x55555555U);
    return static_cast<int>(uint64_t{bits} >> (32 - width));
}

/// The hard decision on a bit or on a soft value.
inline uint8_t hard_bit(uint8_t bit) { return bit != 0 ? 1 : 0; }
inline uint8_t hard_bit(float soft) { return soft > 0 ? 1 : 0; }

} // namespace idspolar
