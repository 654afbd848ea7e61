// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace idspolar {

/// The path through a spectrogram that gathers the most gain, by the Viterbi algorithm.
///
/// `gains` is [step][bin]. A move of d bins costs move_costs[d], and any move at most `jump_cost`.
void best_line_path(const float* gains,
                    size_t steps,
                    int bins,
                    const std::vector<float>& move_costs,
                    float jump_cost,
                    int32_t* path);

} // namespace idspolar
