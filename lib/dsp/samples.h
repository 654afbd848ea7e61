// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/array_memory.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <vector>

namespace idspolar {

/// Aligns to a cache line, and leaves new items as they are: zeroing would cost as much as most
/// of the kernels that fill them.
template <class T>
struct ArrayAllocator {
    using value_type = T;

    ArrayAllocator() = default;
    template <class Other>
    explicit ArrayAllocator(const ArrayAllocator<Other>& /*other*/)
    {
    }

    T* allocate(size_t count) { return static_cast<T*>(allocate_array(count * sizeof(T))); }
    void deallocate(T* items, size_t count) { free_array(items, count * sizeof(T)); }
    void construct(T* /*item*/) {}

    bool operator==(const ArrayAllocator& /*other*/) const { return true; }
    bool operator!=(const ArrayAllocator& /*other*/) const { return false; }
};

template <class T>
using Array = std::vector<T, ArrayAllocator<T>>;
using Complex = std::complex<float>;
using Samples = Array<Complex>;
using Floats = Array<float>;

constexpr double two_pi = 2 * M_PI;

/// Keeps a division by a power of zero finite.
constexpr float tiny = 1e-30F;

inline float* parts_of(Complex* values) { return reinterpret_cast<float*>(values); }
inline const float* parts_of(const Complex* values)
{
    return reinterpret_cast<const float*>(values);
}

inline ptrdiff_t nearest(double value) { return std::lrint(value); }

inline ptrdiff_t wrapped(ptrdiff_t index, ptrdiff_t size) { return (index % size + size) % size; }

/// Filling an Array with a value goes an item at a time, which takes several times as long.
inline Samples zeros(size_t count)
{
    Samples values(count);
    std::fill_n(parts_of(values.data()), 2 * count, 0.0F);
    return values;
}

/// `count` values from index `first` on, as if they repeated for ever.
template <class T>
Array<T> take_wrapped(const Array<T>& values, ptrdiff_t first, size_t count)
{
    Array<T> taken(count);
    size_t from = wrapped(first, values.size());
    for (size_t done = 0; done < count; from = 0) {
        const size_t run = std::min(count - done, values.size() - from);
        std::copy_n(values.data() + from, run, taken.data() + done);
        done += run;
    }
    return taken;
}

/// Where a parabola through three values peaks, from the middle one.
inline double parabolic_offset(double left, double top, double right)
{
    return (right - left) / (2 * std::max<double>(2 * top - left - right, tiny));
}

} // namespace idspolar
