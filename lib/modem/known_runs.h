// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"

namespace idspolar {

/// The known symbols of a mode's frame. They come in runs of one length, of which the preamble is
/// several, and the last ends the frame.
struct KnownRuns {
    static constexpr size_t run = 16;
    /// The symbols between two runs of pilots.
    static constexpr size_t segment = 256;

    int bits_per_symbol;
    std::vector<size_t> starts;
    /// As [run][symbol][bit]. QPSK's first bit is its imaginary part.
    Floats signs;
    /// As [run][symbol]: what each gives behind the receive filter, but for its phase.
    Samples points;

    size_t frame_symbols() const { return starts.back() + run; }

    /// The code's values, of a frame's as [symbol][bit].
    Floats between_the_runs(const Floats& values) const
    {
        Floats coded(values.size() - signs.size());
        float* next = coded.data();
        for (size_t i = 1; i < starts.size(); ++i) {
            next = std::copy(&values[(starts[i - 1] + run) * bits_per_symbol],
                             &values[starts[i] * bits_per_symbol], next);
        }
        return coded;
    }
};

} // namespace idspolar
