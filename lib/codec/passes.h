// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "polar/stage_decoder.h"
#include "trellis/drift.h"

namespace idspolar {

/// How hard one pass over a frame tries.
struct Pass {
    ListRule list;
    Tolerance tolerance;
    double error_floor = 0;           ///< for each kind of error, as a share of the channel's slips
    bool weighs_frozen_stages = true; ///< costs time, and shows sooner that a frame is hopeless
    int stages_per_sweep = 1;         ///< stages that share messages, once the drift is pinned down
    BurstLaw bursts;
    bool searches_polarities = false; ///< in the last stage, if the CRC fails
    int end_reach = 0; ///< how much further than usual a frame with no known end may end
};

/// The passes made over a frame of `length` polar bits until its CRC holds, cheapest first.
std::vector<Pass> passes_up_to(int list_size, int length);

/// The passes for a frame that those could not decode, from the cheapest that allows for bursts.
/// `jump` is how far the drift may have jumped if the frame's end is not known.
Pass wreck_pass(int list_size, int length, int jump);
/// Until a jump is placed, the windows are wide and each path is slow, so a few paths go first.
Pass with_short_list(Pass pass);
Pass polarity_pass(int list_size, int length);
/// `surplus` is by how much the frame is longer than expected.
Pass run_pass(int list_size, int length, int surplus);

/// After each, the rows that PolaritySearch may put to the CRC for the path of this rank. The best
/// path's cover a change between any two of 128 sections. The others matter because a change in the
/// middle of a section looks like none, with another bit in the last stage but one.
int polarity_tries(int rank, int crc_bits);

} // namespace idspolar
