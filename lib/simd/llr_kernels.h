// SPDX-License-Identifier: GPL-3.0-or-later
// Loops over log-likelihood ratios, log P(0) / P(1). Arrays are [path][index].
#pragma once

#include <cstdint>

namespace idspolar {

/// The LLR of a bit that shortening has fixed at 0. No sum of a channel's LLRs comes near it.
constexpr float known_zero_llr = 1e12F;

/// The cost, -log P, of a run's likeliest word, and the least extra cost of any other.
struct Certainty {
    float cost;
    float margin;
};

struct LlrKernels {
    void (*minus)(const float* in, int half, int paths, float* out);
    /// Path p continues path parents[p] of `in`, having decided the left half.
    void (*plus)(const float* in,
                 const uint8_t* parents,
                 const uint8_t* decided,
                 int half,
                 int paths,
                 float* out);
    /// -log P(all zeros).
    float (*cost_of_zeros)(const float* llrs, int count);
    Certainty (*certainty)(const float* llrs, int count);
    void (*decide)(const float* llrs, int count, uint8_t* bits);
    /// Changes the sign wherever a bit is set.
    void (*flip)(float* llrs, const uint8_t* bits, int count);
    /// P(1) for soft values that `scale` turns into log P(1) / P(0); returns the expected flips.
    float (*probabilities)(const float* soft, int count, float scale, float* ones);
    /// Turns each P(1) into the LLR, within 0.02, of a bit that was flipped before with `p_sub`.
    void (*to_llrs)(float* values, int count, float p_sub);

    static LlrKernels for_this_cpu();
};

} // namespace idspolar
