// SPDX-License-Identifier: GPL-3.0-or-later
#include "guards/dzp.h"

#include <algorithm>

namespace idspolar {
namespace {

/// Weighs each length of a pad that is read from `symbols`; the likeliest gets 1.
template <class Iterator>
void weigh_pads(const PadLaw& law, Iterator symbols, int available, std::vector<float>& weights)
{
    weights.resize(std::min<size_t>(law.length_pmf.size(), available + 1));
    const auto for_each_length = [&](const auto& visit) {
        constexpr double largest = 1e300;
        double fit = 1;
        for (size_t length = 0; length < weights.size(); ++length) {
            if (length > 0) {
                const double one = symbols[length - 1];
                fit = std::min(largest, fit * 2 * (one * law.p_one + (1 - one) * (1 - law.p_one)));
            }
            visit(length, fit * law.length_pmf[length]);
        }
    };
    double best = 1e-300;
    for_each_length([&](size_t, double weight) { best = std::max(best, weight); });
    for_each_length(
        [&](size_t length, double weight) { weights[length] = static_cast<float>(weight / best); });
}

} // namespace

void set_dzp_segment(const GuardLayout& guards,
                     const std::vector<float>& ones,
                     Interval block,
                     Segment& segment)
{
    const int size = block.end - block.begin;
    weigh_pads(guards.left_pad, ones.begin() + block.begin, size, segment.start.weights);
    segment.start.first = block.begin;

    std::vector<float>& ends = segment.end.weights;
    weigh_pads(guards.right_pad, std::make_reverse_iterator(ones.begin() + block.end), size, ends);
    std::reverse(ends.begin(), ends.end());
    segment.end.first = block.end + 1 - static_cast<int>(ends.size());
}

} // namespace idspolar
