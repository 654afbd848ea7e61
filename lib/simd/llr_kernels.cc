// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/llr_kernels.h"

#include "simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/llr_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace idspolar::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

/// Calls `loop` with the widest vector that divides `count`.
template <class Loop>
HWY_INLINE auto with_fitting_vector(int count, const Loop& loop)
{
    if (count % 16 == 0) {
        return loop(hn::CappedTag<float, 16>());
    }
    if (count % 4 == 0) {
        return loop(hn::CappedTag<float, 4>());
    }
    return loop(hn::CappedTag<float, 1>());
}

template <class Tag>
HWY_INLINE int lanes(Tag tag)
{
    return static_cast<int>(hn::Lanes(tag));
}

/// log(1 + exp(-x)) for x >= 0, within 0.02; value and slope are exact at 0.
template <class Tag>
HWY_INLINE hn::Vec<Tag> correction(Tag tag, hn::Vec<Tag> x)
{
    constexpr float root = 0.91244F; // the fourth root of log 2
    constexpr float slope = root / 5.5452F;
    const auto base =
        hn::Max(hn::Zero(tag), hn::NegMulAdd(hn::Set(tag, slope), x, hn::Set(tag, root)));
    const auto square = hn::Mul(base, base);
    return hn::Mul(square, square);
}

template <class Tag>
HWY_INLINE hn::Vec<Tag> flipped(Tag tag, const float* llrs, const uint8_t* bits)
{
    const hn::Rebind<uint32_t, Tag> words;
    const hn::Rebind<uint8_t, Tag> bytes;
    const auto signs = hn::ShiftLeft<31>(hn::PromoteTo(words, hn::LoadU(bytes, bits)));
    return hn::Xor(hn::LoadU(tag, llrs), hn::BitCast(tag, signs));
}

void minus(const float* in, int half, int paths, float* out)
{
    with_fitting_vector(half, [&](auto tag) HWY_ATTR {
        for (int path = 0; path < paths; ++path, in += 2 * ptrdiff_t{half}, out += half) {
            for (int i = 0; i < half; i += lanes(tag)) {
                const auto left = hn::LoadU(tag, in + i);
                const auto right = hn::LoadU(tag, in + half + i);
                const auto a = hn::Abs(left);
                const auto b = hn::Abs(right);
                const auto magnitude =
                    hn::Add(hn::Min(a, b), hn::Sub(correction(tag, hn::Add(a, b)),
                                                   correction(tag, hn::AbsDiff(a, b))));
                hn::StoreU(hn::CopySign(magnitude, hn::Xor(left, right)), tag, out + i);
            }
        }
    });
}

void plus(const float* in,
          const uint8_t* parents,
          const uint8_t* decided,
          int half,
          int paths,
          float* out)
{
    with_fitting_vector(half, [&](auto tag) HWY_ATTR {
        for (int path = 0; path < paths; ++path, decided += half, out += half) {
            const float* left = in + 2 * ptrdiff_t{half} * parents[path];
            for (int i = 0; i < half; i += lanes(tag)) {
                const auto right = hn::LoadU(tag, left + half + i);
                hn::StoreU(hn::Add(right, flipped(tag, left + i, decided + i)), tag, out + i);
            }
        }
    });
}

float cost_of_zeros(const float* llrs, int count)
{
    return with_fitting_vector(count, [&](auto tag) HWY_ATTR {
        auto cost = hn::Zero(tag);
        for (int i = 0; i < count; i += lanes(tag)) {
            const auto llr = hn::LoadU(tag, llrs + i);
            cost =
                hn::Add(cost, hn::Sub(correction(tag, hn::Abs(llr)), hn::Min(llr, hn::Zero(tag))));
        }
        return hn::GetLane(hn::SumOfLanes(tag, cost));
    });
}

Certainty certainty(const float* llrs, int count)
{
    return with_fitting_vector(count, [&](auto tag) HWY_ATTR {
        auto cost = hn::Zero(tag);
        auto margin = hn::Set(tag, hwy::HighestValue<float>());
        for (int i = 0; i < count; i += lanes(tag)) {
            const auto magnitude = hn::Abs(hn::LoadU(tag, llrs + i));
            cost = hn::Add(cost, correction(tag, magnitude));
            margin = hn::Min(margin, magnitude);
        }
        return Certainty{hn::GetLane(hn::SumOfLanes(tag, cost)),
                         hn::GetLane(hn::MinOfLanes(tag, margin))};
    });
}

void decide(const float* llrs, int count, uint8_t* bits)
{
    with_fitting_vector(count, [&](auto tag) HWY_ATTR {
        const hn::Rebind<uint32_t, decltype(tag)> words;
        const hn::Rebind<uint8_t, decltype(tag)> bytes;
        for (int i = 0; i < count; i += lanes(tag)) {
            const auto signs = hn::ShiftRight<31>(hn::BitCast(words, hn::LoadU(tag, llrs + i)));
            hn::StoreU(hn::U8FromU32(signs), bytes, bits + i);
        }
    });
}

void flip(float* llrs, const uint8_t* bits, int count)
{
    with_fitting_vector(count, [&](auto tag) HWY_ATTR {
        for (int i = 0; i < count; i += lanes(tag)) {
            hn::StoreU(flipped(tag, llrs + i, bits + i), tag, llrs + i);
        }
    });
}

float probabilities(const float* soft, int count, float scale, float* ones)
{
    int i = 0;
    const auto convert = [&](auto tag) HWY_ATTR {
        const auto one = hn::Set(tag, 1);
        const auto surest = hn::Set(tag, 30);
        auto flips = hn::Zero(tag);
        for (; i + lanes(tag) <= count; i += lanes(tag)) {
            const auto llr = hn::Mul(hn::Set(tag, scale), hn::LoadU(tag, soft + i));
            const auto odds = hn::Exp(tag, hn::Min(hn::Abs(llr), surest));
            const auto wrong = hn::Div(one, hn::Add(one, odds));
            flips = hn::Add(flips, wrong);
            const auto positive = hn::Gt(llr, hn::Zero(tag));
            hn::StoreU(hn::IfThenElse(positive, hn::Sub(one, wrong), wrong), tag, ones + i);
        }
        return hn::GetLane(hn::SumOfLanes(tag, flips));
    };
    const float whole_vectors = convert(hn::CappedTag<float, 16>());
    return whole_vectors + convert(hn::CappedTag<float, 1>());
}

/// log2(x) plus a constant, within 0.01: the float's bit pattern, with a quadratic correction.
template <class Tag>
HWY_INLINE hn::Vec<Tag> rough_log2(Tag tag, hn::Vec<Tag> x)
{
    const hn::Rebind<int32_t, Tag> words;
    const auto scaled = [&](auto bits) HWY_ATTR {
        return hn::Mul(hn::ConvertTo(tag, bits), hn::Set(tag, 0x1p-23F));
    };
    const auto bits = hn::BitCast(words, x);
    const auto fraction = scaled(hn::And(bits, hn::Set(words, (1 << 23) - 1)));
    return hn::MulAdd(hn::Set(tag, 0.3466F), hn::NegMulAdd(fraction, fraction, fraction),
                      scaled(bits));
}

void to_llrs(float* values, int count, float p_sub)
{
    with_fitting_vector(count, [&](auto tag) HWY_ATTR {
        for (int i = 0; i < count; i += lanes(tag)) {
            const auto one = hn::MulAdd(hn::Set(tag, 1 - 2 * p_sub), hn::LoadU(tag, values + i),
                                        hn::Set(tag, p_sub));
            const auto bits =
                hn::Sub(rough_log2(tag, hn::Sub(hn::Set(tag, 1), one)), rough_log2(tag, one));
            hn::StoreU(hn::Mul(bits, hn::Set(tag, 0.693147F)), tag, values + i);
        }
    });
}

} // namespace

LlrKernels llr_kernels()
{
    return {minus, plus, cost_of_zeros, certainty, decide, flip, probabilities, to_llrs};
}

} // namespace idspolar::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace idspolar {

HWY_EXPORT(llr_kernels);

LlrKernels LlrKernels::for_this_cpu()
{
    LlrKernels kernels{};
    with_simd_target([&] { kernels = HWY_DYNAMIC_DISPATCH(llr_kernels)(); });
    return kernels;
}

} // namespace idspolar
#endif
