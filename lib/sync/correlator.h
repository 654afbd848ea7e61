// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace idspolar {

/// Finds sync words by their soft values, for signals so weak that many hard decisions are wrong.
class SyncCorrelator {
public:
    struct Match {
        size_t bit_index; ///< of the sync word's last symbol, among those given
        int distance;     ///< the edit distance that noise reaches as seldom as this correlation
        bool inverted;
    };
    const std::vector<Match>& scan(const float* soft, size_t count);

private:
    std::vector<float> values_; ///< the symbols given, after those that came just before
    std::vector<float> correlations_;
    std::vector<float> sums_;
    std::vector<float> energies_;
    std::vector<Match> matches_;
};

} // namespace idspolar
