// SPDX-License-Identifier: GPL-3.0-or-later
#include "guards/guard_bands.h"

namespace idspolar {

void insert_guard_bands(
    const GuardLayout& guards, const uint8_t* word, int length, int block_length, Bits& frame)
{
    for (int first = 0; first < length; first += block_length) {
        frame.insert(frame.end(), word + first, word + first + block_length);
        if (first + block_length < length) {
            const size_t half_ones = guards.half_ones_after(first / block_length);
            frame.insert(frame.end(), guards.zeros, 0);
            frame.insert(frame.end(), 2 * half_ones, 1);
            frame.insert(frame.end(), guards.zeros, 0);
        }
    }
}

} // namespace idspolar
