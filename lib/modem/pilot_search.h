// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/known_runs.h"

namespace idspolar {

/// Scores are log-likelihood ratios against random symbols.
namespace pilots {
/// No run counts for less, since a slip or a fade may lie in it.
constexpr float damaged = -4;
/// A change of the drift by more than so many symbols is a jump.
constexpr int longest_slip = 3;
constexpr float jump_cost = 12;
/// A symbol beside a slip may be wrong however sure it looks.
constexpr float largest_llr = 3;
} // namespace pilots

struct FoundRun {
    ptrdiff_t sent_at;
    ptrdiff_t found_at;
    int rotation; ///< in quarter cycles
    float score;
};

/// Finds the known runs among symbols that may slip, rotate and jump, by the Viterbi algorithm.
///
/// `llrs` is [symbol][bit], and `start` is about where the first run is among them. If `is_steady`,
/// all are just in place and upright.
std::vector<FoundRun> find_runs(
    const float* llrs, size_t symbols, const KnownRuns& known, ptrdiff_t start, bool is_steady);

} // namespace idspolar
