// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/vector_kernels.h"

#include "simd/targets.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/vector_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include "dsp/pairs-inl.h"

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace idspolar::HWY_NAMESPACE {
namespace {

using namespace complex_vectors;

/// Fewer than a vector holds, followed by zeros.
template <class T>
HWY_INLINE auto load_some(const T* values, size_t count)
{
    std::array<T, lanes> padded{};
    std::copy_n(values, count, padded.begin());
    return any_order::load(padded.data());
}

template <class Values, class T>
HWY_INLINE void store_some(const Values& values, size_t count, T* out)
{
    std::array<T, lanes> padded;
    any_order::put(values, padded.data());
    std::copy_n(padded.begin(), count, out);
}

HWY_INLINE float sum_of(Vector values) { return hn::GetLane(hn::SumOfLanes(tag, values)); }
HWY_INLINE Complex sum_of(const Pair& values) { return {sum_of(values.real), sum_of(values.imag)}; }
HWY_INLINE float largest_of(Vector values) { return hn::GetLane(hn::MaxOfLanes(tag, values)); }

/// Gives `take` a vector of each array at a time.
template <class Take, class... In>
HWY_INLINE void for_each(size_t count, const Take& take, const In*... in)
{
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        take(any_order::load(in + i)...);
    }
    if (i < count) {
        take(load_some(in + i, count - i)...);
    }
}

template <class Out, class Function, class... In>
HWY_INLINE void transform(size_t count, Out* out, const Function& function, const In*... in)
{
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        if constexpr (std::conjunction_v<std::is_same<Out, float>, std::is_same<In, float>...>) {
            store(function(load(in + i)...), out + i);
        } else {
            any_order::put(function(any_order::load(in + i)...), out + i);
        }
    }
    if (i < count) {
        store_some(function(load_some(in + i, count - i)...), count - i, out + i);
    }
}

Extent extent(const Complex* values, size_t count)
{
    Vector peaks = hn::Zero(tag);
    Vector energies = peaks;
    Pair sums = all(0);
    const auto take = [&](const Pair& value) HWY_ATTR {
        peaks = hn::Max(peaks, hn::Max(hn::Abs(value.real), hn::Abs(value.imag)));
        energies = hn::Add(energies, value.power());
        sums = sums.plus(value);
    };
    for_each(count, take, values);
    return {largest_of(peaks), sum_of(energies), sum_of(sums)};
}

Moments moments(const Complex* values, float factor, size_t count)
{
    Vector sizes = hn::Zero(tag);
    Vector power_squares = sizes;
    Pair squares = all(0);
    const auto take = [&](const Pair& value) HWY_ATTR {
        const Pair scaled = value.times(hn::Set(tag, factor));
        sizes = hn::Add(sizes, hn::Abs(scaled.real));
        squares =
            squares.plus({hn::Mul(scaled.real, scaled.real), hn::Mul(scaled.imag, scaled.imag)});
        power_squares = hn::MulAdd(scaled.power(), scaled.power(), power_squares);
    };
    for_each(count, take, values);
    return {sum_of(sizes), sum_of(squares.real), sum_of(squares.imag), sum_of(power_squares)};
}

float largest(const float* values, size_t count)
{
    if (count < lanes) {
        return *std::max_element(values, values + count);
    }
    Vector peaks = load(values + count - lanes);
    for (size_t i = 0; i + lanes < count; i += lanes) {
        peaks = hn::Max(peaks, load(values + i));
    }
    return largest_of(peaks);
}

Complex dot(const Complex* left, const Complex* right, size_t count)
{
    Pair sums = all(0);
    const auto take = [&](const Pair& a, const Pair& b) HWY_ATTR { sums = sums.plus(a.times(b)); };
    for_each(count, take, left, right);
    return sum_of(sums);
}

void powers(const Complex* values, size_t count, float* out)
{
    transform(count, out, [](const Pair& value) HWY_ATTR { return value.power(); }, values);
}

void group_powers(const Complex* values, size_t groups, size_t size, float* sums, float* peaks)
{
    for (size_t group = 0; group < groups; ++group, values += size) {
        Vector total = any_order::load(values).power();
        Vector top = total;
        for (size_t i = lanes; i < size; i += lanes) {
            const Vector power = any_order::load(values + i).power();
            total = hn::Add(total, power);
            top = hn::Max(top, power);
        }
        sums[group] = sum_of(total);
        peaks[group] = largest_of(top);
    }
}

void run_sums(const Complex* values, size_t runs, Complex* out)
{
    for (size_t run = 0; run < runs; ++run, values += VectorKernels::run) {
        Pair sums = any_order::load(values);
        for (size_t i = lanes; i < VectorKernels::run; i += lanes) {
            sums = sums.plus(any_order::load(values + i));
        }
        out[run] = sum_of(sums);
    }
}

void weigh(const Complex* values,
           Complex offset,
           const float* weights,
           float factor,
           size_t count,
           Complex* out)
{
    const Pair shift = all(-offset);
    const Vector factors = hn::Set(tag, factor);
    // In this order, neither the largest nor the smallest samples leave a float's range.
    const auto weighed = [&](const Pair& value, Vector weight)
                             HWY_ATTR { return value.plus(shift).times(factors).times(weight); };
    transform(count, out, weighed, values, weights);
}

void scale(const Complex* values, Complex factor, size_t count, Complex* out)
{
    const Pair factors = all(factor);
    const auto scaled = [&](const Pair& value) HWY_ATTR { return value.times(factors); };
    transform(count, out, scaled, values);
}

void shift(const Complex* values, Complex offset, size_t count, Complex* out)
{
    const Pair offsets = all(offset);
    transform(count, out, [&](const Pair& value) HWY_ATTR { return value.plus(offsets); }, values);
}

void add(const Complex* left, const Complex* right, size_t count, Complex* out)
{
    const auto sum = [](Vector a, Vector b) HWY_ATTR { return hn::Add(a, b); };
    transform(2 * count, parts_of(out), sum, parts_of(left), parts_of(right));
}

void multiply(const Complex* left, const Complex* right, size_t count, Complex* out)
{
    const auto product = [](const Pair& a, const Pair& b) HWY_ATTR { return a.times(b); };
    transform(count, out, product, left, right);
}

void multiply_conjugate(const Complex* left, const Complex* right, size_t count, Complex* out)
{
    const auto product = [](const Pair& a, const Pair& b)
                             HWY_ATTR { return a.times(b.conjugate()); };
    transform(count, out, product, left, right);
}

void turn_back(const Complex* values, const Complex* gains, size_t count, Complex* out)
{
    const auto turned = [](const Pair& value, const Pair& gain) HWY_ATTR {
        const Vector size = hn::Sqrt(hn::Add(gain.power(), hn::Set(tag, tiny)));
        return value.times(gain.conjugate().times(hn::Div(hn::Set(tag, 1), size)));
    };
    transform(count, out, turned, values, gains);
}

/// So many vectors of outputs at once, whose independent sums hide the multiply-add's latency.
template <size_t width>
HWY_INLINE void correlate_block(const float* values, const float* taps, size_t count, float* out)
{
    std::array<Vector, width> sums{};
    sums.fill(hn::Zero(tag));
    for (size_t k = 0; k < count; ++k) {
        for (size_t i = 0; i < width; ++i) {
            sums[i] = hn::MulAdd(hn::Set(tag, taps[k]), load(values + k + i * lanes), sums[i]);
        }
    }
    for (size_t i = 0; i < width; ++i) {
        store(sums[i], out + i * lanes);
    }
}

void correlate(const float* values, const float* taps, size_t tap_count, size_t count, float* out)
{
    constexpr size_t width = 4;
    if (count < lanes) {
        for (size_t i = 0; i < count; ++i) {
            Vector sums = hn::Zero(tag);
            size_t k = 0;
            for (; k + lanes <= tap_count; k += lanes) {
                sums = hn::MulAdd(load(values + i + k), load(taps + k), sums);
            }
            float sum = sum_of(sums);
            for (; k < tap_count; ++k) {
                sum += values[i + k] * taps[k];
            }
            out[i] = sum;
        }
        return;
    }
    size_t i = 0;
    for (; i + width * lanes <= count; i += width * lanes) {
        correlate_block<width>(values + i, taps, tap_count, out + i);
    }
    for (; i < count; i += lanes) {
        const size_t first = std::min(i, count - lanes);
        correlate_block<1>(values + first, taps, tap_count, out + first);
    }
}

void correlate_complex(const Complex* values,
                       size_t stride,
                       const Complex* taps,
                       size_t tap_count,
                       size_t count,
                       Complex* out)
{
    for (size_t i = 0; i < count && count < lanes; ++i) {
        out[i] = 0;
        for (size_t k = 0; k < tap_count; ++k) {
            out[i] += taps[k] * values[i + k * stride];
        }
    }
    // The values stay interleaved, under the taps' real parts and under their imaginary parts.
    for (size_t i = 0; i < count && count >= lanes; i += lanes) {
        const size_t first = std::min(i, count - lanes);
        std::array<Vector, 4> sums{};
        sums.fill(hn::Zero(tag));
        for (size_t k = 0; k < tap_count; ++k) {
            const Pair tap = all(taps[k]);
            for (size_t half = 0; half < 2; ++half) {
                const Vector parts = load(parts_of(values + first + k * stride) + half * lanes);
                sums[half] = hn::MulAdd(tap.real, parts, sums[half]);
                sums[2 + half] = hn::MulAdd(tap.imag, parts, sums[2 + half]);
            }
        }
        std::array<Complex, 2 * lanes> both;
        for (size_t part = 0; part < sums.size(); ++part) {
            store(sums[part], parts_of(both.data()) + part * lanes);
        }
        store(load(both.data()).plus(load(both.data() + lanes).times(all({0, 1}))), out + first);
    }
}

void larger(const float* left, const float* right, size_t count, float* out)
{
    transform(count, out, [](Vector a, Vector b) HWY_ATTR { return hn::Max(a, b); }, left, right);
}

void logs(const float* values, size_t count, float* out)
{
    transform(count, out, [](Vector value) HWY_ATTR { return hn::Log(tag, value); }, values);
}

void soft_signs(const float* values, float factor, size_t count, float* out)
{
    // Lambert's continued fraction, which reaches 1 here.
    constexpr float reach = 3.646F;
    const auto soft_sign = [factor](Vector value) HWY_ATTR {
        const Vector x = hn::Clamp(hn::Mul(value, hn::Set(tag, factor)), hn::Set(tag, -reach),
                                   hn::Set(tag, reach));
        const Vector square = hn::Mul(x, x);
        const Vector last = hn::Set(tag, 945);
        const Vector top = hn::MulAdd(square, hn::Add(square, hn::Set(tag, 105)), last);
        const Vector inner = hn::MulAdd(square, hn::Set(tag, 15), hn::Set(tag, 420));
        return hn::Div(hn::Mul(x, top), hn::MulAdd(square, inner, last));
    };
    transform(count, out, soft_sign, values);
}

void phasors(const float* phases, size_t count, Complex* out)
{
    const auto phasor = [](Vector turns) HWY_ATTR {
        const Vector angles = hn::Mul(turns, hn::Set(tag, two_pi));
        return Pair{hn::Cos(tag, angles), hn::Sin(tag, angles)};
    };
    transform(count, out, phasor, phases);
}

} // namespace

VectorKernels vector_kernels()
{
    return {extent,
            moments,
            largest,
            dot,
            powers,
            group_powers,
            run_sums,
            weigh,
            scale,
            shift,
            add,
            multiply,
            multiply_conjugate,
            turn_back,
            correlate,
            correlate_complex,
            larger,
            logs,
            soft_signs,
            phasors};
}

} // namespace idspolar::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace idspolar {

HWY_EXPORT(vector_kernels);

VectorKernels VectorKernels::for_this_cpu()
{
    VectorKernels kernels{};
    with_simd_target([&] { kernels = HWY_DYNAMIC_DISPATCH(vector_kernels)(); });
    return kernels;
}

} // namespace idspolar
#endif
