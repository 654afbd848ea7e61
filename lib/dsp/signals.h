// SPDX-License-Identifier: GPL-3.0-or-later
// What the vector kernels do, for whole arrays.
#pragma once

#include "dsp/vector_kernels.h"

namespace idspolar {

inline Complex phasor(double phase) { return Complex(std::polar(1.0, two_pi * phase)); }

/// exp(2 pi j frequency n), for a frequency in cycles a value.
Samples oscillator(double frequency, size_t count);

/// Multiplies them by that.
void mix(Samples& values, double frequency);

Floats powers(const Samples& values);

inline float energy(const Complex* values, size_t count)
{
    return vectors().extent(values, count).energy;
}

/// The first of the greatest.
size_t index_of_largest(const float* values, size_t count);

/// The same, moved to where a parabola through it and its neighbours peaks.
double interpolated_peak(const Floats& values);

/// The greatest within `reach` of each, round a circle.
Floats largest_nearby(const Floats& values, size_t reach);

} // namespace idspolar
