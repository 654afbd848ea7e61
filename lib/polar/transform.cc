// SPDX-License-Identifier: GPL-3.0-or-later
#include "polar/transform.h"

#include "base/random.h"

#include <algorithm>
#include <array>

namespace idspolar {

namespace {

/// The transform of each run of 8 * `count` bits, which stays in registers.
template <size_t count>
void transform_runs(uint8_t* bits, int total)
{
    for (const uint8_t* end = bits + total; bits != end; bits += 8 * count) {
        std::array<uint64_t, count> words{};
#pragma GCC unroll 8
        for (size_t i = 0; i < count; ++i) {
            uint64_t& word = words[i] = load_word(bits + 8 * i);
            word ^= (word >> 8) & 0x00ff00ff00ff00ffULL;
            word ^= (word >> 16) & 0x0000ffff0000ffffULL;
            word ^= word >> 32;
        }
#pragma GCC unroll 4
        for (size_t stride = 1; stride < count; stride *= 2) {
#pragma GCC unroll 8
            for (size_t i = 0; i < count; ++i) {
                words[i] ^= (i & stride) == 0 ? words[i | stride] : 0;
            }
        }
#pragma GCC unroll 8
        for (size_t i = 0; i < count; ++i) {
            store_word(bits + 8 * i, words[i]);
        }
    }
}

} // namespace

void polar_transform(uint8_t* bits, int count, int first_stride)
{
    if (first_stride == 1 && (count & (count - 1)) != 0) {
        const int half = 1 << log2_floor(count);
        polar_transform(bits, half);
        polar_transform(bits + half, count - half);
        xor_into(bits, bits + half, count - half);
        return;
    }
    int stride = first_stride;
    if (stride == 1 && count >= 64) {
        transform_runs<8>(bits, count);
        stride = 64;
    } else if (stride == 1 && count >= 8) {
        transform_runs<1>(bits, count);
        stride = 8;
    }
    for (; stride < count; stride *= 2) {
        for (int i = 0; i < count; i += 2 * stride) {
            xor_into(bits + i, bits + i + stride, stride);
        }
    }
}

void scramble(uint8_t* bits, int count, uint64_t key)
{
    for (int first = 0; first < count; first += 64) {
        const uint64_t word = random_word(key, first / 64);
        const int end = std::min(64, count - first);
        int i = 0;
        for (uint8_t* at = bits + first; i + 8 <= end; i += 8, at += 8) {
            store_word(at, load_word(at) ^ unpack_byte(word >> (56 - i)));
        }
        for (; i < end; ++i) {
            bits[first + i] ^= (word >> (63 - i)) & 1;
        }
    }
}

} // namespace idspolar
