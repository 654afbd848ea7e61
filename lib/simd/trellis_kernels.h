// SPDX-License-Identifier: GPL-3.0-or-later
// The trellis's inner loops. Each SIMD lane holds another part of the frame, so a matrix entry
// is one vector and a merge needs no shuffles.
#pragma once

#include "base/interval.h"

#include <array>
#include <cstddef>

namespace idspolar {

/// Pairs of banded square matrices, one for each value of a bit. Entry (row, row + diagonal) of a
/// node is at [row][diagonal - band.begin][bit][lane]. Entries outside the square hold rubbish.
struct Matrices {
    float* data;
    size_t node_step;
    int nodes;
    int rows;
    Interval band;
};

/// Merges neighbouring nodes. A plus step needs `decided`, as [node][lane].
using Merge = void (*)(const Matrices& in, const float* decided, const Matrices& out);
struct Merges {
    Merge minus;
    Merge plus;
};

/// What the matrices of single symbols are made from.
struct LeafModel {
    std::array<std::array<float, 7>, 2> channel; ///< for a symbol of one bit
    float p_ins;                                 ///< these three for a symbol of two
    float p_del;
    float p_sub;
    int states;
    int upright_states;  ///< in those after them, the channel inverts the bit
    const float* source; ///< [symbol][from][to]
};

/// One section in the forward-backward recursion. Messages point at the section's first row.
struct SectionStep {
    const float* matrix; ///< [diagonal][row], with zeros around each diagonal
    int stride;
    int rows;
    Interval band;
    float* forward_in;
    float* forward_out;
    float* backward_in;
    float* backward_out;
};

/// A sweep reads and writes whole runs of this many rows.
constexpr int step_row_multiple = 8;
constexpr int most_lanes = 16;

struct TrellisKernels {
    int lanes;

    /// `ones` is [symbol][lane]: the chance that a received symbol is 1. `polarity_weights` is laid
    /// out alike, and scales the chance of a change of polarity; it is read only if there can be
    /// one.
    void (*leaves)(const LeafModel& model,
                   const float* ones,
                   const float* polarity_weights,
                   const Matrices& out);
    /// The same for symbols of two bits, with their minus step, or their plus step given `decided`.
    /// `ones` has two rows for each place, and each node lies one place after the last.
    void (*pair_leaves)(const LeafModel& model,
                        const float* ones,
                        const float* decided,
                        const Matrices& out);
    /// Puts rows[r][sections[lane] + s] at out[s][r][lane]. It reads up to 3 bytes past those.
    void (*gather_bits)(
        const uint8_t* const* rows, int count, const int* sections, int strip_sections, float* out);
    /// For nodes with the band `in`, merged into `rows` rows with the band `out`.
    Merges (*merges_for)(Interval in, int rows, Interval out);
    /// Adds `weights` ([row % states][diagonal]) to both matrices of every node.
    void (*add)(const Matrices& matrices, const float* weights, int states);
    /// Scales each node's largest entry to 1 and returns the summed logs over the first lanes.
    double (*rescale)(const Matrices& matrices, int counted_lanes);
    /// Lays one node out for a sweep, lane after lane: the sum over its bit, or the `decided`
    /// one.
    void (*unzip)(const Matrices& node, const float* decided, float* out, int stride, size_t step);
    /// Runs forward and backward, and records by how much each forward step was normalised.
    /// `jump` is the weight with which any row leads to any other, whatever the section holds.
    void (*sweep)(const SectionStep* steps, int count, float jump, float* growth);
    /// P(0) / P(1) for one node between messages given as [row][lane], put at out[sections[lane]].
    void (*ratios)(const Matrices& node,
                   const float* forward,
                   const float* backward,
                   float jump,
                   const int* sections,
                   float* out);
    /// Turns those into LLRs. One loop over all of them hides the logarithm's latency.
    void (*take_logs)(float* ratios, int count);

    static TrellisKernels for_this_cpu();
};

} // namespace idspolar
