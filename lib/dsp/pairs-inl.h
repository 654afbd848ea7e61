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

} // namespace idspolar::HWY_NAMESPACE::complex_vectors
HWY_AFTER_NAMESPACE();

#endif
