// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"

namespace idspolar {

/// A filter sampled finely. Row r holds the taps for a place r / fractions past a sample, from
/// taps / 2 - 1 samples before that sample on. There are fractions + 1 rows.
struct Polyphase {
    const float* rows;
    int taps;
    int fractions;
};

/// Filters `values` at each of `sample_indices`, which need not be whole. Outside, the values are
/// zero.
void interpolate(const std::complex<float>* values,
                 size_t size,
                 const Polyphase& filter,
                 const double* sample_indices,
                 size_t count,
                 std::complex<float>* out);

/// The same at `count` indices that are `step` apart. That must be positive and under 1000, and the
/// taps a multiple of 4.
void resample(const Complex* values,
              size_t size,
              const Polyphase& filter,
              double first,
              double step,
              size_t count,
              Complex* out);

/// By the cubic through each four values, for signals within a sixth of the sample rate.
Samples cubic(const Complex* values, size_t size, double first, double step, size_t count);

} // namespace idspolar
