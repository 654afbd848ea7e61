// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"
#include "simd/targets.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/fft_kernel.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include "dsp/pairs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace idspolar::HWY_NAMESPACE {
namespace {

using namespace complex_vectors;

/// In floats. The work keeps a row's real parts before its imaginary parts.
constexpr size_t row_size = 2 * lanes;

HWY_INLINE Pair load_row(const float* row)
{
    return {hn::Load(tag, row), hn::Load(tag, row + lanes)};
}

HWY_INLINE void store_row(const Pair& values, float* row)
{
    hn::Store(values.real, tag, row);
    hn::Store(values.imag, tag, row + lanes);
}

HWY_INLINE Pair times_minus_j(const Pair& value) { return {value.imag, hn::Neg(value.real)}; }

/// The transform of every `stride`th value. That step also leads through the roots.
template <size_t size, size_t stride = 1>
HWY_INLINE void butterfly(const Pair* in, const Complex* roots, Pair* out)
{
    constexpr size_t half = size / 2;
    if constexpr (size == 1) {
        out[0] = in[0];
    } else if constexpr (size % 2 == 0) {
        butterfly<half, 2 * stride>(in, roots, out);
        butterfly<half, 2 * stride>(in + stride, roots, out + half);
#pragma GCC unroll 8
        for (size_t k = 0; k < half; ++k) {
            const Pair odd = k == 0          ? out[half]
                             : 4 * k == size ? times_minus_j(out[half + k])
                                             : out[half + k].times(all(roots[k * stride]));
            out[half + k] = out[k].minus(odd);
            out[k] = out[k].plus(odd);
        }
    } else {
        // A value and its mirror image meet the same cosine, and opposite sines.
        out[0] = in[0];
#pragma GCC unroll 5
        for (size_t k = 1; k <= half; ++k) {
            out[0] = out[0].plus(in[k].plus(in[size - k]));
            Pair cosines = in[0];
            Pair sines = all(0);
#pragma GCC unroll 5
            for (size_t n = 1; n <= half; ++n) {
                const Pair root = all(roots[k * n % size]);
                cosines = in[n].plus(in[size - n]).times_plus(root.real, cosines);
                sines = in[n].minus(in[size - n]).times_plus(root.imag, sines);
            }
            out[k] = cosines.minus(times_minus_j(sines));
            out[size - k] = cosines.plus(times_minus_j(sines));
        }
    }
}

/// The inverse is the conjugate of the conjugate's transform, so a `sign` of -0 inverts.
HWY_INLINE Pair with_sign(const Pair& value, Vector sign)
{
    return {value.real, hn::Xor(value.imag, sign)};
}

/// The first step, on `count` sets of the input's rows. Each set starts `apart` values after the
/// last, and its rows are `count` times as far from each other.
template <size_t radix>
void first_step(
    const Fft::Step& step, const Complex* in, size_t apart, size_t count, float sign, float* work)
{
    for (size_t set = 0; set < count; ++set, in += apart, work += radix * row_size) {
        std::array<Pair, radix> values;
        std::array<Pair, radix> out;
#pragma GCC unroll 11
        for (size_t i = 0; i < radix; ++i) {
            values[i] = with_sign(any_order::load(in + i * count * apart), hn::Set(tag, sign));
        }
        butterfly<radix>(values.data(), step.roots.data(), out.data());
#pragma GCC unroll 11
        for (size_t i = 0; i < radix; ++i) {
            store_row(out[i], work + i * row_size);
        }
    }
}

template <size_t radix>
void join(const Fft::Step& step, float* work)
{
    const size_t rows = step.part;
    const Complex* twiddles = step.twiddles.data();
    std::array<Complex, radix> roots;
    std::copy_n(step.roots.begin(), radix, roots.begin());
    for (size_t row = 0; row < rows; ++row, work += row_size, twiddles += radix - 1) {
        std::array<Pair, radix> values;
        std::array<Pair, radix> out;
        values[0] = load_row(work);
#pragma GCC unroll 11
        for (size_t i = 1; i < radix; ++i) {
            values[i] = load_row(work + i * rows * row_size).times(all(twiddles[i - 1]));
        }
        butterfly<radix>(values.data(), roots.data(), out.data());
#pragma GCC unroll 11
        for (size_t i = 0; i < radix; ++i) {
            store_row(out[i], work + i * rows * row_size);
        }
    }
}

struct StepKernels {
    decltype(&first_step<2>) first;
    decltype(&join<2>) later;
};

template <size_t radix>
constexpr StepKernels of_radix{first_step<radix>, join<radix>};

/// By their radix.
constexpr std::array<StepKernels, 12> step_kernels{{{},
                                                    {},
                                                    of_radix<2>,
                                                    of_radix<3>,
                                                    of_radix<4>,
                                                    of_radix<5>,
                                                    {},
                                                    of_radix<7>,
                                                    of_radix<8>,
                                                    {},
                                                    {},
                                                    of_radix<11>}};

/// Up to the step `last`, of rows that are `apart`. Depth first, a long one stays in the caches.
void transform_columns(
    const Fft& plan, size_t last, const Complex* in, size_t apart, float sign, float* work)
{
    const Fft::Step& step = plan.steps[last];
    if (last == 1) {
        step_kernels[plan.steps[0].radix].first(plan.steps[0], in, apart, step.radix, sign, work);
    }
    for (size_t part = 0; last > 1 && part < step.radix; ++part) {
        transform_columns(plan, last - 1, in + part * apart, apart * step.radix, sign,
                          work + part * step.part * row_size);
    }
    step_kernels[step.radix].later(step, work);
}

HWY_INLINE void transpose([[maybe_unused]] std::array<Vector, lanes>& square)
{
#if HWY_TARGET == HWY_AVX2
    // Only the last round crosses between a vector's halves, which is slow here.
#pragma GCC unroll 2
    for (size_t round = 0; round < 2; ++round) {
        const std::array<Vector, lanes> before = square;
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; ++i) {
            const size_t row = i + (i & 2);
            square[2 * i] = hn::InterleaveLower(tag, before[row], before[row + 2]);
            square[2 * i + 1] = hn::InterleaveUpper(tag, before[row], before[row + 2]);
        }
    }
    const std::array<Vector, lanes> halves = square;
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; ++i) {
        square[i] = hn::ConcatLowerLower(tag, halves[i + 4], halves[i]);
        square[i + 4] = hn::ConcatUpperUpper(tag, halves[i + 4], halves[i]);
    }
#elif HWY_TARGET != HWY_SCALAR
#pragma GCC unroll 4
    for (size_t done = 1; done < lanes; done *= 2) {
        const std::array<Vector, lanes> before = square;
#pragma GCC unroll 8
        for (size_t i = 0; i < lanes / 2; ++i) {
            square[i] = hn::ConcatEven(tag, before[2 * i + 1], before[2 * i]);
            square[lanes / 2 + i] = hn::ConcatOdd(tag, before[2 * i + 1], before[2 * i]);
        }
    }
#endif
}

/// The last square may overlap the one before it.
template <bool has_every_twiddle>
void transform_rows(const Fft& plan, const float* work, float sign, Complex* out)
{
    const size_t rows = plan.rows;
    const float* twiddles = plan.twiddles.data();
    const Complex* of_squares = plan.of_squares.data();
    std::array<Complex, lanes> roots;
    std::copy_n(plan.row_roots.begin(), lanes, roots.begin());
    for (size_t square = 0; square * lanes < rows; ++square) {
        const size_t first = std::min(square * lanes, rows - lanes);
        std::array<std::array<Vector, lanes>, 2> parts{}; // braces, for the reason given in Pair
#pragma GCC unroll 2
        for (size_t part = 0; part < 2; ++part) {
#pragma GCC unroll 16
            for (size_t i = 0; i < lanes; ++i) {
                const float* row = work + (first + any_order::partner(i)) * row_size;
                parts[part][i] = hn::Load(tag, row + part * lanes);
            }
            transpose(parts[part]);
        }
        std::array<Pair, lanes> columns;
        std::array<Pair, lanes> bins;
        columns[0] = {parts[0][0], parts[1][0]};
#pragma GCC unroll 16
        for (size_t i = 1; i < lanes; ++i) {
            const Pair column{parts[0][any_order::partner(i)], parts[1][any_order::partner(i)]};
            columns[i] = column.times(load_row(twiddles + (i - 1) * row_size));
            if constexpr (!has_every_twiddle) {
                columns[i] = columns[i].times(all(*of_squares++));
            }
        }
        twiddles += has_every_twiddle ? (lanes - 1) * row_size : 0;
        butterfly<lanes>(columns.data(), roots.data(), bins.data());
#pragma GCC unroll 16
        for (size_t i = 0; i < lanes; ++i) {
            any_order::put(with_sign(bins[i], hn::Set(tag, sign)), out + i * rows + first);
        }
    }
}

void run(const Fft& plan, const Complex* in, bool is_inverse, float* work, Complex* out)
{
    const float sign = is_inverse ? -0.0F : 0.0F;
    transform_columns(plan, plan.steps.size() - 1, in, lanes, sign, work);
    (plan.of_squares.empty() ? transform_rows<true> : transform_rows<false>)(plan, work, sign, out);
}

} // namespace

FftKernel fft_kernel() { return {lanes, any_order::partner, run}; }

} // namespace idspolar::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace idspolar {

HWY_EXPORT(fft_kernel);

FftKernel FftKernel::for_this_cpu()
{
    FftKernel kernel{};
    with_simd_target([&] { kernel = HWY_DYNAMIC_DISPATCH(fft_kernel)(); });
    return kernel;
}

} // namespace idspolar
#endif
