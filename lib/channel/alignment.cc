// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/alignment.h"

#include <algorithm>

namespace idspolar {
namespace {

constexpr int unreached = -(1 << 28);

int matching_run(const uint8_t* left, const uint8_t* right, int limit)
{
    int run = 0;
    for (; run + 8 <= limit; run += 8) {
        if (const uint64_t differs = load_word(left + run) ^ load_word(right + run)) {
            return run + __builtin_ctzll(differs) / 8;
        }
    }
    while (run < limit && left[run] == right[run]) {
        ++run;
    }
    return run;
}

} // namespace

inline int Aligner::reach(const Front& front, int diagonal) const
{
    return diagonal < front.lo || diagonal > front.hi ? unreached : reach_[front.origin + diagonal];
}

inline Aligner::Step Aligner::best_step(int cost, int diagonal) const
{
    Step best{unreached, diagonal, 0, {}};
    const auto consider = [&](int from, int advance, EditKind kind) {
        const int before = cost - (kind == EditKind::flip ? 1 : slip_cost_);
        const int bit_index = before < 0 ? unreached : reach(fronts_[before], from);
        const int next = bit_index + advance;
        if (bit_index >= 0 && next > best.reach && next <= sent_size_ &&
            next + diagonal <= received_size_) {
            best = {next, from, before, {bit_index, kind}};
        }
    };
    consider(diagonal, 1, EditKind::flip);
    consider(diagonal + 1, 1, EditKind::deletion);
    consider(diagonal - 1, 0, EditKind::insertion);
    return best;
}

Interval Aligner::align(const Bits& sent,
                        const Bits& received,
                        Interval starts,
                        Interval ends,
                        std::vector<Edit>& edits)
{
    sent_size_ = static_cast<int>(sent.size());
    received_size_ = std::min(static_cast<int>(received.size()), ends.end - 1);
    const int first_end = std::min(ends.begin, received_size_);
    fronts_.clear();
    reach_.clear();

    Front front{std::clamp(starts.begin, 0, received_size_),
                std::clamp(starts.end - 1, 0, received_size_), 0};
    int arrived = unreached;
    while (arrived == unreached) {
        front.origin = static_cast<int>(reach_.size()) - front.lo;
        const int cost = static_cast<int>(fronts_.size());
        // Copies, which the compiler can keep in registers.
        const Front none{0, -1, 0};
        const Front flipped = cost >= 1 ? fronts_[cost - 1] : none;
        const Front slipped = cost >= slip_cost_ ? fronts_[cost - slip_cost_] : none;
        const int sent_size = sent_size_;
        const int received_size = received_size_;
        reach_.resize(reach_.size() + std::max(0, front.hi - front.lo + 1));
        int furthest = unreached;
        for (int diagonal = front.lo; diagonal <= front.hi; ++diagonal) {
            const int limit = std::min(sent_size, received_size - diagonal);
            int bit_index =
                std::max({reach(flipped, diagonal) + 1, reach(slipped, diagonal + 1) + 1,
                          reach(slipped, diagonal - 1)});
            if (cost == 0 || bit_index > limit) {
                bit_index = cost == 0 ? 0 : best_step(cost, diagonal).reach;
            }
            if (bit_index >= 0) {
                bit_index +=
                    matching_run(sent.data() + bit_index, received.data() + bit_index + diagonal,
                                 limit - bit_index);
                arrived = bit_index == sent_size && bit_index + diagonal >= first_end ? diagonal
                                                                                      : arrived;
                furthest = std::max(furthest, 2 * bit_index + diagonal);
            }
            reach_[front.origin + diagonal] = bit_index >= 0 ? bit_index : unreached;
        }
        const auto lags = [&](int diagonal) {
            return 2 * reach(front, diagonal) + diagonal < furthest - 2 * lag_;
        };
        while (arrived == unreached && furthest >= 0 && lags(front.lo)) {
            ++front.lo;
        }
        while (arrived == unreached && furthest >= 0 && lags(front.hi)) {
            --front.hi;
        }
        fronts_.push_back(front);
        if (const int source = cost + 1 - slip_cost_; source >= 0) {
            front.lo = std::min(front.lo, fronts_[source].lo - 1);
            front.hi = std::max(front.hi, fronts_[source].hi + 1);
        }
    }

    edits.clear();
    int diagonal = arrived;
    for (int cost = static_cast<int>(fronts_.size()) - 1; cost > 0;) {
        const Step step = best_step(cost, diagonal);
        edits.push_back(step.edit);
        diagonal = step.from_diagonal;
        cost = step.from_cost;
    }
    std::reverse(edits.begin(), edits.end());
    return {diagonal, sent_size_ + arrived};
}

} // namespace idspolar
