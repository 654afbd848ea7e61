// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/line_path.h"

#include <algorithm>

namespace idspolar {

void best_line_path(const float* gains,
                    size_t steps,
                    int bins,
                    const std::vector<float>& move_costs,
                    float jump_cost,
                    int32_t* path)
{
    const int reach = static_cast<int>(move_costs.size()) - 1;
    const auto best_of = [bins](const float* row) {
        return static_cast<int>(std::max_element(row, row + bins) - row);
    };
    std::vector<float> metrics(gains, gains + steps * bins);
    std::vector<float> arriving(bins);
    for (size_t step = 1; step < steps; ++step) {
        const float* before = &metrics[(step - 1) * bins];
        const float top = before[best_of(before)];
        std::fill(arriving.begin(), arriving.end(), top - jump_cost);
        for (int move = -reach; move <= reach; ++move) {
            const float cost = move_costs[std::abs(move)];
            for (int bin = std::max(0, move); bin < std::min(bins, bins + move); ++bin) {
                arriving[bin] = std::max(arriving[bin], before[bin - move] - cost);
            }
        }
        for (int bin = 0; bin < bins; ++bin) {
            metrics[step * bins + bin] += arriving[bin] - top;
        }
    }
    // Working each step's source out again costs less than storing them all.
    for (size_t step = steps; step-- > 0;) {
        const float* row = &metrics[step * bins];
        path[step] = best_of(row);
        if (step + 1 == steps) {
            continue;
        }
        const int next = path[step + 1];
        float best = row[path[step]] - jump_cost;
        for (int bin = std::max(0, next - reach); bin < std::min(bins, next + reach + 1); ++bin) {
            if (const float metric = row[bin] - move_costs[std::abs(next - bin)]; metric >= best) {
                best = metric;
                path[step] = bin;
            }
        }
    }
}

} // namespace idspolar
