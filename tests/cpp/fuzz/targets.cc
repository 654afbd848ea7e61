// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz/targets.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <stdexcept>

namespace idspolar::testing {

void check_invariant(bool holds, const char* what)
{
    if (!holds) {
        throw std::logic_error(what);
    }
}

std::vector<float> damage(std::vector<float> soft, const Bytes& script)
{
    constexpr size_t most_edits = 64;
    for (size_t i = 0; i + 4 <= std::min(script.size(), 4 * most_edits) && !soft.empty(); i += 4) {
        const size_t bit_index = (script[i] * 256 + script[i + 1]) % soft.size();
        const size_t length = std::min<size_t>(1 + script[i + 3], soft.size() - bit_index);
        const auto first = soft.begin() + static_cast<ptrdiff_t>(bit_index);
        const auto last = first + static_cast<ptrdiff_t>(length);
        const std::array<float, 8> fillings{0, 1, -1, NAN, INFINITY, -INFINITY, 1e-44F, 3e38F};
        const int kind = script[i + 2] % 13;
        if (kind < 8) {
            std::fill(first, last, fillings[kind]);
        } else if (kind == 8) {
            soft.erase(first, last);
        } else if (kind == 9) {
            const std::vector<float> copied(soft.begin(), soft.begin() + (last - first));
            soft.insert(first, copied.begin(), copied.end());
        } else if (kind == 10) {
            soft.erase(first, soft.end());
        } else {
            std::transform(first, kind == 11 ? last : soft.end(), first, std::negate());
        }
    }
    return soft;
}

const FuzzTargets& fuzz_targets()
{
    static const FuzzTargets targets = [] {
        FuzzTargets all = codec_targets();
        all.merge(link_targets());
        return all;
    }();
    return targets;
}

} // namespace idspolar::testing
