// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"

namespace idspolar {

/// A segment of the input, tuned near a carrier and through a receive filter.
struct Baseband {
    Samples samples;
    double samples_per_symbol;
    double start; ///< sample i is at the input's sample start + i * step
    double step;
    float scale; ///< what the samples have been divided by
    /// The carrier that has been mixed out, if that is steady, in cycles for each of the input's
    /// samples.
    double tuned_to;
};

} // namespace idspolar
