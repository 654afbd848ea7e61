// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/aladdin.h"

namespace idspolar {

/// The paper's g(x): appends `word` to `frame` with a guard band between each two blocks.
void insert_guard_bands(
    const GuardLayout& guards, const uint8_t* word, int length, int block_length, Bits& frame);

/// Where a guard-banded frame lies that starts within `slack` of `start`, found by following its
/// guard bands from one to the next. Aladdin needs both ends, and a receiver may know neither.
Span track_guard_bands(const CodeSpec& spec, const Bits& received, int start, int slack);

} // namespace idspolar
