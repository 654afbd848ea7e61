// SPDX-License-Identifier: GPL-3.0-or-later
// Aladdin's parser, the paper's mimicGenie.
#pragma once

#include "base/interval.h"
#include "base/random.h"
#include "code/code_spec.h"

namespace idspolar {

/// Cuts `whole` into one span for each block. Guard band i takes dithers 2i (for the block on its
/// left) and 2i + 1, each from 1 to h. False if a window falls off, where Aladdin declares failure.
bool aladdin_parse(const uint8_t* received,
                   Interval whole,
                   int window,
                   const int* dithers,
                   Interval* blocks,
                   int block_count);

/// Appends a pad, drawn from its law, for an outer edge of the frame.
void append_edge_pad(const PadLaw& law, Random& random, Bits& bits);

} // namespace idspolar
