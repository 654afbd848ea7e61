// SPDX-License-Identifier: GPL-3.0-or-later
// Aladdin's parser, the paper's mimicGenie.
#pragma once

#include "codec/code_spec.h"
#include "codec/random.h"

namespace idspolar {

/// Received symbols [begin, end).
struct Span {
    int begin = 0;
    int end = 0;
};

/// Cuts `whole` into one span for each block. Guard band i takes dithers 2i (for the block on its
/// left) and 2i + 1, each from 1 to h. False if a window falls off, where Aladdin declares failure.
bool aladdin_parse(const uint8_t* received,
                   Span whole,
                   int window,
                   const int* dithers,
                   Span* blocks,
                   int block_count);

/// Appends a pad, drawn from its law, for an outer edge of the frame.
void append_edge_pad(const PadLaw& law, Random& random, Bits& bits);

} // namespace idspolar
