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

int Aligner::reach(const Front& front, int diagonal) const
{
    return diagonal < front.lo || diagonal > front.hi ? unreached : reach_[front.origin + diagonal];
}

Aligner::Step Aligner::best_step(int cost, int diagonal) const
{
    Step best{unreached, diagonal, 0, {}};
    const auto consider = [&](int from, int advance, EditKind kind) {
        const int before = cost - (kind == EditKind::flip ? 1 : slip_cost_);
        const int place = before < 0 ? unreached : reach(fronts_[before], from);
        const int next = place + advance;
        if (place >= 0 && next > best.reach && next <= sent_size_ &&
            next + diagonal <= received_size_) {
            best = {next, from, before, {place, kind}};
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
        int furthest = unreached;
        for (int diagonal = front.lo; diagonal <= front.hi; ++diagonal) {
            int place = cost == 0 ? 0 : best_step(cost, diagonal).reach;
            if (place >= 0) {
                place += matching_run(sent.data() + place, received.data() + place + diagonal,
                                      std::min(sent_size_, received_size_ - diagonal) - place);
            }
            if (place == sent_size_ && place + diagonal >= first_end) {
                arrived = diagonal;
            }
            furthest = place < 0 ? furthest : std::max(furthest, 2 * place + diagonal);
            reach_.push_back(place);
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
