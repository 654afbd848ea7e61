// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band/preamble_finder.h"
#include "band/subbands.h"

namespace idspolar {

/// One sender's signal for a while, cut out of the band. A long one comes as overlapping pieces.
struct SignalBurst {
    /// The level of steady noise hardly varies by so much.
    static constexpr double louder = 1.4;

    Subbands subbands;
    std::vector<Detection> detections;
    double end;
    /// The frames that start between these two are this piece's. They are infinite at a burst's
    /// two ends.
    double own_start;
    double own_end;
    /// If so, it is just the one frame that this announces.
    std::optional<Preamble> preamble = std::nullopt;
    /// Its signal goes on, and it will come again as a part of that.
    bool is_preview = false;
};

} // namespace idspolar
