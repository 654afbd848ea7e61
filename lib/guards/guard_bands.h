// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/code_spec.h"

namespace idspolar {

/// The paper's g(x): appends `word` to `frame` with a guard band between each two blocks.
void insert_guard_bands(
    const GuardLayout& guards, const uint8_t* word, int length, int block_length, Bits& frame);

} // namespace idspolar
