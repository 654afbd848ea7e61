// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/grid_kernels.h"

#include "simd/targets.h"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/grid_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace idspolar::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

using Tag = hn::CappedTag<float, grid::phases>;
using Table = std::array<float, grid::states>;
constexpr ptrdiff_t lanes = hn::MaxLanes(Tag());
constexpr ptrdiff_t row_length = grid::phases;

/// Within 0.01; value and slope are exact at 0.
HWY_INLINE hn::Vec<Tag> log_two_cosh(hn::Vec<Tag> x)
{
    constexpr float root = 0.94074F; // the sixth root of log 2
    constexpr float slope = root / 4.1589F;
    const Tag tag;
    const auto magnitude = hn::Abs(x);
    const auto base =
        hn::Max(hn::Zero(tag), hn::NegMulAdd(hn::Set(tag, slope), magnitude, hn::Set(tag, root)));
    const auto cube = hn::Mul(hn::Mul(base, base), base);
    return hn::MulAdd(cube, cube, magnitude);
}

void weigh(const std::complex<float>* values, size_t steps, float* logs)
{
    const Tag tag;
    std::array<float, grid::phases> cosines{};
    std::array<float, grid::phases> sines{};
    for (int phase = 0; phase < grid::phases; ++phase) {
        cosines[phase] = static_cast<float>(std::cos(M_PI * phase / grid::phases));
        sines[phase] = static_cast<float>(std::sin(M_PI * phase / grid::phases));
    }
    for (size_t row = 0; row < steps * grid::timings; ++row, logs += row_length) {
        const std::complex<float>* first =
            values + row / grid::timings * grid::symbols_a_step * grid::timings +
            row % grid::timings;
        // Two steps share the symbol between them. If it went to one, a path from the last timing
        // round to the first would count it twice, and slips that way would look too likely.
        std::array<float, grid::symbols_a_step + 1> shares{};
        shares.fill(1);
        shares.front() = (static_cast<float>(row % grid::timings) + 0.5F) / grid::timings;
        shares.back() = 1 - shares.front();
        for (ptrdiff_t phase = 0; phase < row_length; phase += lanes) {
            auto sum = hn::Zero(tag);
            for (ptrdiff_t symbol = 0; symbol <= grid::symbols_a_step; ++symbol) {
                const std::complex<float> value = first[symbol * grid::timings];
                const auto real =
                    hn::MulAdd(hn::Set(tag, value.real()), hn::LoadU(tag, &cosines[phase]),
                               hn::Mul(hn::Set(tag, value.imag()), hn::LoadU(tag, &sines[phase])));
                sum = hn::MulAdd(hn::Set(tag, shares[symbol]), log_two_cosh(real), sum);
            }
            hn::StoreU(sum, tag, logs + phase);
        }
    }
}

/// out = left times right, plus `floor`. `right` has `inner` rows of phases.
template <ptrdiff_t inner>
HWY_INLINE void multiply(const float* left, const float* right, float floor, float* out)
{
    const Tag tag;
    for (ptrdiff_t phase = 0; phase < row_length; phase += lanes) {
        // Independent sums for all rows hide the latency of the multiply-add.
        std::array<hn::Vec<Tag>, grid::timings> sums{};
        sums.fill(hn::Set(tag, floor));
        for (ptrdiff_t k = 0; k < inner; ++k) {
            const auto terms = hn::LoadU(tag, right + k * row_length + phase);
            for (ptrdiff_t row = 0; row < grid::timings; ++row) {
                sums[row] = hn::MulAdd(hn::Set(tag, left[row * inner + k]), terms, sums[row]);
            }
        }
        for (ptrdiff_t row = 0; row < grid::timings; ++row) {
            hn::StoreU(sums[row], tag, out + row * row_length + phase);
        }
    }
}

/// Multiplies a table by weights and scales its sum to 1. Returns the sum before that.
HWY_INLINE float weigh_table(float* table, const float* weights)
{
    const Tag tag;
    auto sums = hn::Zero(tag);
    for (ptrdiff_t i = 0; i < grid::states; i += lanes) {
        const auto product = hn::Mul(hn::LoadU(tag, table + i), hn::LoadU(tag, weights + i));
        hn::StoreU(product, tag, table + i);
        sums = hn::Add(sums, product);
    }
    const auto sum = hn::SumOfLanes(tag, sums);
    const auto scale = hn::Div(hn::Set(tag, 1), sum);
    for (ptrdiff_t i = 0; i < grid::states; i += lanes) {
        hn::StoreU(hn::Mul(hn::LoadU(tag, table + i), scale), tag, table + i);
    }
    return hn::GetLane(sum);
}

HWY_INLINE void take_step(Table& table, const GridWalk& walk)
{
    alignas(64) Table moved;
    multiply<grid::phases>(table.data(), walk.phases, 0, moved.data());
    multiply<grid::timings>(walk.timings, moved.data(), walk.jump / grid::states, table.data());
}

double
forward_backward(const float* likelihoods, size_t steps, const GridWalk& walk, float* posteriors)
{
    const FlushDenormals flush;
    alignas(64) Table table;
    table.fill(1.0F / grid::states);
    double log_likelihood = 0;
    for (size_t step = 0; step < steps; ++step) {
        log_likelihood += std::log(weigh_table(table.data(), likelihoods + step * grid::states));
        if (posteriors != nullptr) {
            std::copy(table.begin(), table.end(), posteriors + step * grid::states);
        }
        take_step(table, walk);
    }
    table.fill(1.0F / grid::states);
    for (size_t step = posteriors != nullptr ? steps : 0; step-- > 0;) {
        weigh_table(posteriors + step * grid::states, table.data());
        weigh_table(table.data(), likelihoods + step * grid::states);
        take_step(table, walk);
    }
    return log_likelihood;
}

} // namespace

GridKernels grid_kernels() { return {weigh, forward_backward}; }

} // namespace idspolar::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace idspolar {

HWY_EXPORT(grid_kernels);

GridKernels GridKernels::for_this_cpu()
{
    GridKernels kernels{};
    with_simd_target([&] { kernels = HWY_DYNAMIC_DISPATCH(grid_kernels)(); });
    return kernels;
}

} // namespace idspolar
#endif
