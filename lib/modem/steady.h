// SPDX-License-Identifier: GPL-3.0-or-later
// Synchronises a frame by its known symbols, if its clock and its carrier are steady. That loses
// next to nothing however weak the signal is, and leaves no slips.
#pragma once

#include "dsp/baseband.h"
#include "modem/known_runs.h"

namespace idspolar {

/// Row i is the frame's symbol i, upright and not mirrored.
struct SteadySymbols {
    Array<double> timing;
    Array<double> carriers;
    Samples points; ///< the constellation, at the input's level
    Floats soft;    ///< [symbol][bit], at that level
    Floats llrs;
};

/// What a preamble has shown.
struct FrameStart {
    double sample_index; ///< the input's, at the first symbol
    double carrier;
    bool is_mirrored;
};

/// With `is_msk`, each bit turns the phase by a quarter cycle, as in GFSK of index 0.5. Otherwise
/// the symbols are BPSK or QPSK. The clock may be off by the share `max_clock_offset`.
SteadySymbols synchronise_steady(const Baseband& frame,
                                 const FrameStart& preamble,
                                 const KnownRuns& known,
                                 bool is_msk,
                                 double max_clock_offset);

} // namespace idspolar
