// SPDX-License-Identifier: GPL-3.0-or-later
// The modem's loops over samples. An output may be the same array as an input, except in the two
// correlations.
#pragma once

#include "dsp/samples.h"

namespace idspolar {

struct Extent {
    float peak; ///< of any real or imaginary part
    float energy;
    Complex sum;
};

struct Moments {
    float real_sizes;
    float real_squares;
    float imag_squares;
    float power_squares;
};

struct VectorKernels {
    /// The sizes of groups and runs are multiples of this.
    static constexpr size_t run = 16;

    Extent (*extent)(const Complex* values, size_t count);
    /// Sums over the values times `factor`.
    Moments (*moments)(const Complex* values, float factor, size_t count);
    float (*largest)(const float* values, size_t count);
    /// With no conjugate.
    Complex (*dot)(const Complex* left, const Complex* right, size_t count);
    void (*powers)(const Complex* values, size_t count, float* out);
    /// The sum and the greatest of the powers in each group.
    void (*group_powers)(
        const Complex* values, size_t groups, size_t size, float* sums, float* peaks);
    void (*run_sums)(const Complex* values, size_t runs, Complex* out);

    /// (value - offset) * weight * factor
    void (*weigh)(const Complex* values,
                  Complex offset,
                  const float* weights,
                  float factor,
                  size_t count,
                  Complex* out);
    void (*scale)(const Complex* values, Complex factor, size_t count, Complex* out);
    void (*shift)(const Complex* values, Complex offset, size_t count, Complex* out);
    void (*add)(const Complex* left, const Complex* right, size_t count, Complex* out);
    void (*multiply)(const Complex* left, const Complex* right, size_t count, Complex* out);
    /// By the conjugate of `right`.
    void (*multiply_conjugate)(const Complex* left,
                               const Complex* right,
                               size_t count,
                               Complex* out);
    /// Takes each gain's phase off its value.
    void (*turn_back)(const Complex* values, const Complex* gains, size_t count, Complex* out);

    /// out[i] is the sum of taps[k] * values[i + k].
    void (*correlate)(
        const float* values, const float* taps, size_t tap_count, size_t count, float* out);
    /// out[i] is the sum of taps[k] * values[i + k * stride].
    void (*correlate_complex)(const Complex* values,
                              size_t stride,
                              const Complex* taps,
                              size_t tap_count,
                              size_t count,
                              Complex* out);

    void (*larger)(const float* left, const float* right, size_t count, float* out);
    void (*logs)(const float* values, size_t count, float* out);
    /// tanh(factor * value), within 0.002.
    void (*soft_signs)(const float* values, float factor, size_t count, float* out);
    /// exp(2 pi j phases), for up to one cycle each way.
    void (*phasors)(const float* phases, size_t count, Complex* out);

    static VectorKernels for_this_cpu();
};

/// Those of the target that was chosen when they were first needed.
inline const VectorKernels& vectors()
{
    static const VectorKernels kernels = VectorKernels::for_this_cpu();
    return kernels;
}

} // namespace idspolar
