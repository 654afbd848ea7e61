// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

namespace idspolar {

/// A filter sampled finely. Row r holds the taps for a place r / fractions past a sample, from
/// taps / 2 - 1 samples before that sample on. There are fractions + 1 rows.
struct Polyphase {
    const float* rows;
    int taps;
    int fractions;
};

/// Filters `values` at each of `places`, which need not be whole. Outside, the values are zero.
void interpolate(const std::complex<float>* values,
                 size_t size,
                 const Polyphase& filter,
                 const double* places,
                 size_t count,
                 std::complex<float>* out);

} // namespace idspolar
