// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/interpolation.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

namespace idspolar {
namespace {

constexpr int64_t group = 4;
constexpr int cubic_fractions = 1024;

/// Every CPU has vectors of this size.
using Quad = float __attribute__((vector_size(16)));

Quad load(const float* values)
{
    Quad quad;
    std::memcpy(&quad, values, sizeof(quad));
    return quad;
}

/// Two sums, each of a real and an imaginary part.
inline Quad filter_group(const float* taps, const Complex* values)
{
    const Quad weights = load(taps);
    return Quad{weights[0], weights[0], weights[1], weights[1]} * load(parts_of(values)) +
           Quad{weights[2], weights[2], weights[3], weights[3]} * load(parts_of(values + 2));
}

inline void store_total(Quad sums, Complex* out)
{
    const Quad total = sums + Quad{sums[2], sums[3], sums[2], sums[3]};
    std::memcpy(parts_of(out), &total, sizeof(Complex));
}

const Polyphase& cubic_filter()
{
    static const auto rows = [] {
        std::array<float, group*(cubic_fractions + 1)> taps{};
        for (int row = 0; row <= cubic_fractions; ++row) {
            for (int tap = 0; tap < group; ++tap) {
                const double x = std::abs(static_cast<double>(row) / cubic_fractions + 1 - tap);
                taps[group * row + tap] =
                    x < 1 ? (x * x - 1) * (x - 2) / 2 : (1 - x) * (x - 2) * (x - 3) / 6;
            }
        }
        return taps;
    }();
    static const Polyphase filter{rows.data(), group, cubic_fractions};
    return filter;
}

} // namespace

void interpolate(const std::complex<float>* values,
                 size_t size,
                 const Polyphase& filter,
                 const double* sample_indices,
                 size_t count,
                 std::complex<float>* out)
{
    const int64_t taps = filter.taps;
    const auto end = static_cast<int64_t>(size);
    for (size_t i = 0; i < count; ++i) {
        // Shifted to be positive, a place is rounded down by a cast.
        const double shifted = sample_indices[i] + static_cast<double>(taps);
        Quad sums{};
        if (shifted >= 0 && shifted < static_cast<double>(end + 2 * taps)) {
            const auto whole = static_cast<int64_t>(shifted);
            const double half_rows = 2 * (shifted - static_cast<double>(whole)) * filter.fractions;
            const float* row = filter.rows + (static_cast<int64_t>(half_rows) + 1) / 2 * taps;
            const int64_t first = whole - taps - (taps / 2 - 1);
            const int64_t stop = std::min(taps, end - first);
            int64_t tap = std::max<int64_t>(0, -first);
            for (; tap + group <= stop; tap += group) {
                sums += filter_group(row + tap, values + first + tap);
            }
            for (; tap < stop; ++tap) {
                sums += row[tap] * Quad{values[first + tap].real(), values[first + tap].imag()};
            }
        }
        store_total(sums, out + i);
    }
}

void resample(const Complex* values,
              size_t size,
              const Polyphase& filter,
              double first,
              double step,
              size_t count,
              Complex* out)
{
    const auto index_at = [&](double sample_index) {
        const double index = std::ceil((sample_index - first) / step);
        return index > 0 ? static_cast<size_t>(std::min<double>(index, count)) : 0;
    };
    const int64_t taps = filter.taps;
    const size_t begin = index_at(taps);
    const size_t end = std::max(begin, index_at(static_cast<double>(size) - taps));
    for (const auto& [from, to] : {std::pair<size_t, size_t>{0, begin}, {end, count}}) {
        for (size_t i = from; i < to; ++i) {
            const double sample_index = first + step * static_cast<double>(i);
            interpolate(values, size, filter, &sample_index, 1, out + i);
        }
    }
    // Away from the ends there is nothing to check, and a place in fixed point is its own index.
    constexpr int bits = 40;
    constexpr double one = int64_t{1} << bits;
    constexpr size_t segment = 4096; // over which the step's rounding cannot add up
    const int64_t stride = std::llrint(step * one);
    for (size_t i = begin; i < end;) {
        const double exact = first + step * static_cast<double>(i) + 0.5 / filter.fractions;
        const Complex* origin = values + static_cast<int64_t>(exact) - (taps / 2 - 1);
        int64_t sample_index = std::llrint((exact - std::floor(exact)) * one);
        for (const size_t last = std::min(i + segment, end); i < last;
             ++i, sample_index += stride) {
            const int64_t fraction = sample_index & ((int64_t{1} << bits) - 1);
            const float* row = filter.rows + (fraction * filter.fractions >> bits) * taps;
            const Complex* near = origin + (sample_index >> bits);
            Quad sums = filter_group(row, near);
            for (int64_t tap = group; tap < taps; tap += group) {
                sums += filter_group(row + tap, near + tap);
            }
            store_total(sums, out + i);
        }
    }
}

Samples cubic(const Complex* values, size_t size, double first, double step, size_t count)
{
    Samples out(count);
    resample(values, size, cubic_filter(), first, step, count, out.data());
    return out;
}

} // namespace idspolar
