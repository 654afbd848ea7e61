// SPDX-License-Identifier: GPL-3.0-or-later
// Complex numbers as a pair of vectors. Highway includes this once for each target.
#if defined(IDSPOLAR_PAIRS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef IDSPOLAR_PAIRS_INL_H
#undef IDSPOLAR_PAIRS_INL_H
#else
#define IDSPOLAR_PAIRS_INL_H
#endif

#include "dsp/samples.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace idspolar::HWY_NAMESPACE::complex_vectors {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<float, 16>;
using Vector = hn::Vec<Tag>;
constexpr Tag tag;
constexpr size_t lanes = hn::MaxLanes(tag);

struct Pair {
    Vector real;
    Vector imag;

    // GCC builds an implicit constructor for no target, and then cannot inline NEON's into it.
    Pair() = default;

    HWY_INLINE Vector power() const { return hn::MulAdd(real, real, hn::Mul(imag, imag)); }
    HWY_INLINE Pair conjugate() const { return {real, hn::Neg(imag)}; }
    HWY_INLINE Pair plus(const Pair& other) const
    {
        return {hn::Add(real, other.real), hn::Add(imag, other.imag)};
    }
    HWY_INLINE Pair minus(const Pair& other) const
    {
        return {hn::Sub(real, other.real), hn::Sub(imag, other.imag)};
    }
    HWY_INLINE Pair times(Vector factor) const
    {
        return {hn::Mul(real, factor), hn::Mul(imag, factor)};
    }
    HWY_INLINE Pair times_plus(Vector factor, const Pair& other) const
    {
        return {hn::MulAdd(real, factor, other.real), hn::MulAdd(imag, factor, other.imag)};
    }
    HWY_INLINE Pair times(const Pair& other) const
    {
        return {hn::NegMulAdd(imag, other.imag, hn::Mul(real, other.real)),
                hn::MulAdd(imag, other.real, hn::Mul(real, other.imag))};
    }
};

HWY_INLINE Pair all(Complex value)
{
    return {hn::Set(tag, value.real()), hn::Set(tag, value.imag())};
}

HWY_INLINE Vector load(const float* values) { return hn::LoadU(tag, values); }

HWY_INLINE Pair load(const Complex* values)
{
    Pair pair;
    hn::LoadInterleaved2(tag, parts_of(values), pair.real, pair.imag);
    return pair;
}

HWY_INLINE void store(Vector values, float* out) { hn::StoreU(values, tag, out); }

HWY_INLINE void store(const Pair& values, Complex* out)
{
    hn::StoreInterleaved2(values.real, values.imag, tag, parts_of(out));
}

/// For work that treats all lanes alike. On AVX2, putting them in order would take as long as most
/// of that work, since values would have to cross between a vector's halves.
namespace any_order {

#if HWY_TARGET == HWY_AVX2
/// The index of the value that a lane gets, and the lane that a value goes to.
constexpr size_t partner(size_t index) { return (index & 1) | (index & 2) << 1 | (index & 4) >> 1; }

HWY_INLINE Vector reordered(Vector values)
{
    const __m256d pairs = _mm256_castps_pd(values.raw);
    return Vector{_mm256_castpd_ps(_mm256_permute4x64_pd(pairs, _MM_SHUFFLE(3, 1, 2, 0)))};
}

HWY_INLINE Vector load(const float* values) { return reordered(hn::LoadU(tag, values)); }

HWY_INLINE Pair load(const Complex* values)
{
    const __m256 first = hn::LoadU(tag, parts_of(values)).raw;
    const __m256 second = hn::LoadU(tag, parts_of(values) + lanes).raw;
    return {Vector{_mm256_shuffle_ps(first, second, _MM_SHUFFLE(2, 0, 2, 0))},
            Vector{_mm256_shuffle_ps(first, second, _MM_SHUFFLE(3, 1, 3, 1))}};
}

HWY_INLINE void put(Vector values, float* out) { store(reordered(values), out); }

HWY_INLINE void put(const Pair& values, Complex* out)
{
    store(hn::InterleaveLower(tag, values.real, values.imag), parts_of(out));
    store(hn::InterleaveUpper(tag, values.real, values.imag), parts_of(out) + lanes);
}
#else
constexpr size_t partner(size_t index) { return index; }

using complex_vectors::load;

template <class Values, class T>
HWY_INLINE void put(const Values& values, T* out)
{
    store(values, out);
}
#endif

} // namespace any_order
} // namespace idspolar::HWY_NAMESPACE::complex_vectors
HWY_AFTER_NAMESPACE();

#endif
