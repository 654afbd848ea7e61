// SPDX-License-Identifier: GPL-3.0-or-later
// The Fourier transform. FFTW, as Debian builds it and with no time to plan, takes three times as
// long over a long one, which would be half of the receiver's time in a wide band.
#pragma once

#include "dsp/samples.h"

namespace idspolar {

struct FftKernel;

/// The values are rows of one vector each. The columns are transformed side by side, a step for
/// each factor of their length; and then the rows, a square of them at a time.
struct Fft {
    /// A size must also be a multiple of 16, with no prime factor above 11.
    static constexpr size_t least_size = 256;

    struct Step {
        size_t radix;
        size_t part;      ///< the rows of each of the transforms that it joins
        Samples roots;    ///< of unity, for the radix
        Samples twiddles; ///< [row][part], but for the first part
    };

    Fft(size_t size, const FftKernel& kernel);

    size_t rows;
    std::vector<Step> steps; ///< the first to be taken first
    /// [square][column], but for the first column: a vector of real parts and one of imaginary
    /// parts. A long transform has only the first square's, which `of_squares` turns into the rest.
    Floats twiddles;
    Samples of_squares;
    Samples row_roots;
};

struct FftKernel {
    size_t lanes;
    size_t (*row_in)(size_t lane); ///< of a square, once that is transposed
    /// `work` has room for as many values.
    void (*run)(const Fft& plan, const Complex* in, bool is_inverse, float* work, Complex* out);

    static FftKernel for_this_cpu();
};

/// Neither divides by the size. `out` may be `in`.
void fft(const Samples& in, Samples& out);
void inverse_fft(const Samples& in, Samples& out);

inline Samples fft(Samples values)
{
    fft(values, values);
    return values;
}

inline Samples inverse_fft(Samples values)
{
    inverse_fft(values, values);
    return values;
}

size_t next_power_of_two(size_t least);

} // namespace idspolar
