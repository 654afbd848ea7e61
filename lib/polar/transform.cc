// SPDX-License-Identifier: GPL-3.0-or-later
#include "polar/transform.h"

#include "base/random.h"

#include <algorithm>
#include <array>

namespace idspolar {

void polar_transform(uint8_t* bits, int count, int first_stride)
{
    int stride = first_stride;
    if (stride == 1 && count >= 8) {
        for (int i = 0; i < count; i += 8) {
            uint64_t word = load_word(bits + i);
            word ^= (word >> 8) & 0x00ff00ff00ff00ffULL;
            word ^= (word >> 16) & 0x0000ffff0000ffffULL;
            store_word(bits + i, word ^ (word >> 32));
        }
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
        std::array<uint8_t, 64> stream{};
        for (size_t byte = 0; byte < 8; ++byte) {
            store_word(&stream[8 * byte], unpack_byte(word >> (56 - 8 * byte)));
        }
        xor_into(bits + first, stream.data(), std::min(64, count - first));
    }
}

} // namespace idspolar
