// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>

namespace idspolar {

/// A synchroniser's states: a timing within a symbol, and a phase of the carrier. Tables are
/// [step][timing][phase].
namespace grid {
constexpr int timings = 8;
constexpr int phases = 16;
constexpr int states = timings * phases;
constexpr int symbols_a_step = 8;
} // namespace grid

/// How the state moves in one step. Both matrices are symmetric.
struct GridWalk {
    const float* timings;
    const float* phases;
    float jump; ///< the chance of landing anywhere
};

struct GridKernels {
    /// Sums log(2 cosh x) over each step's symbols, where x is the real part of a value turned
    /// back by each phase of a half cycle. `values` is [symbol][timing], with one symbol more than
    /// the steps have.
    void (*weigh)(const std::complex<float>* values, size_t steps, float* logs);
    /// Returns the log-likelihood of the walk. Also gives the posteriors, unless they are null.
    double (*forward_backward)(const float* likelihoods,
                               size_t steps,
                               const GridWalk& walk,
                               float* posteriors);

    static GridKernels for_this_cpu();
};

} // namespace idspolar
