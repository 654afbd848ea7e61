// SPDX-License-Identifier: GPL-3.0-or-later
// The input as spectra of overlapping windows, with DC, steady tones and impulses taken out. A
// signal is cut out of them as a few bins, so the rest of the receiver costs the same at any sample
// rate.
#pragma once

#include "band/grid.h"

#include <memory>

namespace idspolar {

struct Spectrum {
    Samples bins;
    Floats groups; ///< the power in each group of bins
    float scale;   ///< what the samples have been divided by
};

/// Of samples that are tapered, and divided by `scale`.
Spectrum spectrum_of(Samples samples, float scale, size_t bins_per_group, bool removes_tones);

struct Window : Spectrum {
    int64_t index;
};
using SharedWindow = std::shared_ptr<const Window>;

class Channeliser {
public:
    Channeliser(const Grid& grid, bool removes_tones);

    /// `samples` start a hop before the window's middle.
    SharedWindow window(int64_t index, const Complex* samples) const;

private:
    size_t hop_;
    bool removes_tones_;
    /// Overlapping ones add up to 1, over their length: the inverse FFT is then a plain sum.
    Floats hann_;
};

} // namespace idspolar
