// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/baseband.h"
#include "modem/known_runs.h"

namespace idspolar {

/// Symbol n is late by delay + n * slope symbols.
struct ClockLine {
    double delay;
    double slope;
};

/// By the energy that each run of known symbols gathers, which needs no carrier.
///
/// `first` is about the sample of the first symbol. `early_late_gain` is the slope, for each symbol
/// of delay, of the difference between a pulse's energies a quarter symbol late and early.
ClockLine steady_clock(const Baseband& frame,
                       double first,
                       const KnownRuns& known,
                       bool is_mirrored,
                       double max_clock_offset,
                       double early_late_gain);

} // namespace idspolar
