// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/alignment.h"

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

Aligner::Step Aligner::best_step(const Front& before, int diagonal) const
{
    Step best{unreached, diagonal, {}};
    const auto consider = [&](int from, int advance, EditKind kind) {
        const int place = reach(before, from);
        const int next = place + advance;
        if (place >= 0 && next > best.reach && next <= sent_size_ &&
            next + diagonal <= received_size_) {
            best = {next, from, {place, kind}};
        }
    };
    consider(diagonal, 1, EditKind::flip);
    consider(diagonal + 1, 1, EditKind::deletion);
    consider(diagonal - 1, 0, EditKind::insertion);
    return best;
}

Span Aligner::align(const Bits& sent,
                    const Bits& received,
                    Span starts,
                    Span ends,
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
        int furthest = 0;
        for (int diagonal = front.lo; diagonal <= front.hi; ++diagonal) {
            int place = fronts_.empty() ? 0 : best_step(fronts_.back(), diagonal).reach;
            if (place >= 0) {
                place += matching_run(sent.data() + place, received.data() + place + diagonal,
                                      std::min(sent_size_, received_size_ - diagonal) - place);
            }
            if (place == sent_size_ && place + diagonal >= first_end) {
                arrived = diagonal;
            }
            furthest = std::max(furthest, 2 * place + diagonal);
            reach_.push_back(place);
        }
        const auto lags = [&](int diagonal) {
            return 2 * reach(front, diagonal) + diagonal < furthest - 2 * lag_;
        };
        while (arrived == unreached && lags(front.lo)) {
            ++front.lo;
        }
        while (arrived == unreached && lags(front.hi)) {
            --front.hi;
        }
        fronts_.push_back(front);
        --front.lo;
        ++front.hi;
    }

    edits.resize(fronts_.size() - 1);
    int diagonal = arrived;
    for (size_t i = edits.size(); i-- > 0;) {
        const Step step = best_step(fronts_[i], diagonal);
        edits[i] = step.edit;
        diagonal = step.from_diagonal;
    }
    return {diagonal, sent_size_ + arrived};
}

} // namespace idspolar
