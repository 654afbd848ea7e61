// SPDX-License-Identifier: GPL-3.0-or-later
// Myers's edit distance on several segments of a stream at once, one to a SIMD lane.
#pragma once

#include <cstddef>
#include <cstdint>

namespace idspolar {

struct MatchKernels {
    static constexpr size_t most_lanes = 8;
    /// No distance of up to 16 depends on bits further back than this.
    static constexpr size_t history = 80;

    /// For each of `count` bits, the edits between the text that ends there and the 64-bit pattern,
    /// or its inverse if that is nearer: twice their number, and 1 more for the inverse. The
    /// pattern's first symbol is its lowest bit. `history` bits lie before `bits`, and both arrays
    /// have room for 8 * most_lanes more at the end.
    void (*distances)(const uint8_t* bits, size_t count, uint64_t pattern, uint8_t* out);

    static MatchKernels for_this_cpu();
};

} // namespace idspolar
