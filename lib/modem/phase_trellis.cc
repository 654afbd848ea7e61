// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/phase_trellis.h"

#include "simd/targets.h"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/phase_trellis.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace idspolar::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

constexpr ptrdiff_t phases = PhaseTrellis::phases;
using Tag = hn::CappedTag<float, phases>;
using Ring = std::array<float, phases>;
using Matrix = std::array<float, phases * phases>;
constexpr ptrdiff_t lanes = hn::MaxLanes(Tag());

HWY_INLINE void multiply(const Ring& ring, const Matrix& matrix, Ring& out)
{
    const Tag tag;
    for (ptrdiff_t to = 0; to < phases; to += lanes) {
        // Independent sums hide the latency of the multiply-add.
        std::array<hn::Vec<Tag>, 4> sums{};
        sums.fill(hn::Zero(tag));
        for (ptrdiff_t from = 0; from < phases; from += 4) {
            for (ptrdiff_t i = 0; i < 4; ++i) {
                sums[i] = hn::MulAdd(hn::Set(tag, ring[from + i]),
                                     hn::LoadU(tag, &matrix[(from + i) * phases + to]), sums[i]);
            }
        }
        hn::StoreU(hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3])), tag, &out[to]);
    }
}

HWY_INLINE float dot(const float* left, const float* right)
{
    const Tag tag;
    auto sums = hn::Zero(tag);
    for (ptrdiff_t i = 0; i < phases; i += lanes) {
        sums = hn::MulAdd(hn::LoadU(tag, left + i), hn::LoadU(tag, right + i), sums);
    }
    return hn::GetLane(hn::SumOfLanes(tag, sums));
}

/// Their product, scaled to a sum of 1. Returns the sum before that.
HWY_INLINE float weigh(const float* left, const float* right, float* out)
{
    const Tag tag;
    const float sum = dot(left, right);
    const auto scale = hn::Set(tag, 1 / sum);
    for (ptrdiff_t i = 0; i < phases; i += lanes) {
        const auto product = hn::Mul(hn::LoadU(tag, left + i), hn::LoadU(tag, right + i));
        hn::StoreU(hn::Mul(product, scale), tag, out + i);
    }
    return sum;
}

double phase_forward_backward(
    const float* likelihoods, size_t steps, const float* moves, float* posteriors, float* llrs)
{
    const FlushDenormals flush;
    alignas(64) Matrix either;
    alignas(64) std::array<Matrix, 2> backward;
    for (ptrdiff_t i = 0; i < phases * phases; ++i) {
        const ptrdiff_t transposed = i % phases * phases + i / phases;
        backward[0][transposed] = moves[i];
        backward[1][transposed] = moves[phases * phases + i];
        either[i] = backward[0][transposed] + backward[1][transposed];
    }
    alignas(64) Ring message;
    alignas(64) Ring weighed;
    message.fill(1.0F / phases);
    double log_likelihood = 0;
    for (size_t step = 0; step < steps; ++step) {
        log_likelihood +=
            std::log(weigh(message.data(), likelihoods + step * phases, weighed.data()));
        if (posteriors != nullptr) {
            std::copy(weighed.begin(), weighed.end(), posteriors + step * phases);
        }
        multiply(weighed, either, message);
    }
    message.fill(1);
    alignas(64) std::array<Ring, 2> by_bit;
    for (size_t step = posteriors != nullptr ? steps : 0; step > 1; --step) {
        weigh(message.data(), likelihoods + (step - 1) * phases, weighed.data());
        multiply(weighed, backward[0], by_bit[0]);
        multiply(weighed, backward[1], by_bit[1]);
        float* before = posteriors + (step - 2) * phases;
        llrs[step - 2] = std::log(dot(before, by_bit[1].data()) / dot(before, by_bit[0].data()));
        for (ptrdiff_t i = 0; i < phases; ++i) {
            message[i] = by_bit[0][i] + by_bit[1][i];
        }
        weigh(before, message.data(), before);
    }
    return log_likelihood;
}

} // namespace

PhaseTrellis phase_trellis() { return {phase_forward_backward}; }

} // namespace idspolar::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace idspolar {

HWY_EXPORT(phase_trellis);

PhaseTrellis PhaseTrellis::for_this_cpu()
{
    PhaseTrellis kernels{};
    with_simd_target([&] { kernels = HWY_DYNAMIC_DISPATCH(phase_trellis)(); });
    return kernels;
}

} // namespace idspolar
#endif
