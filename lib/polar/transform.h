// SPDX-License-Identifier: GPL-3.0-or-later
// The polar transform and the scrambler.
#pragma once

#include "base/bits.h"

namespace idspolar {

/// Multiplies by the Kronecker power of [[1, 0], [1, 1]], which is its own inverse. With
/// `first_stride` above 1, it treats runs of that many bits as single symbols, whose number
/// must be a power of two. Otherwise any count will do: zeros are taken to follow, and stay zeros.
void polar_transform(uint8_t* bits, int count, int first_stride = 1);

/// XORs the pseudo-random stream seeded by `key` onto `bits`.
void scramble(uint8_t* bits, int count, uint64_t key);

} // namespace idspolar
