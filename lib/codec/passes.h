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
};

/// The passes made over a frame of `length` polar bits until its CRC holds, cheapest first.
std::vector<Pass> passes_up_to(int list_size, int length);

} // namespace idspolar
