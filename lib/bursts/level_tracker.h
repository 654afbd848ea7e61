// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/interval.h"

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

namespace idspolar {

/// Follows the signal's level and the noise along a frame, so that a fade or a loud burst becomes
/// the erasures that it is and not confident errors. It is a hidden Markov model over short runs.
class LevelTracker {
public:
    /// Writes log P(1) / P(0) to `llrs`. False, with nothing written, if level and noise are steady
    /// over `inside`.
    /// The usual level is first taken from `llr_scale`. With none it starts at an Es/N0 of 1 dB,
    /// which far below that shows changes that are not there, and hides fades.
    bool track(const float* soft,
               size_t count,
               Interval inside,
               std::optional<float> llr_scale,
               std::vector<float>& llrs);

    static constexpr size_t states = 12;

private:
    using Weights = std::array<float, states>;
    bool first_estimate(const float* soft, size_t count, std::optional<float> llr_scale);
    void weigh_runs();
    void smooth();
    void estimate_again();

    float amplitude_ = 0;
    float variance_ = 0;
    std::vector<float> values_; ///< scaled to a typical power of 1
    std::vector<float> block_rms_;
    std::vector<Weights> likelihoods_;
    std::vector<Weights> posteriors_;
};

} // namespace idspolar
