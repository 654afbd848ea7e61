// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/bits.h"
#include "base/interval.h"

namespace idspolar {

enum class EditKind : uint8_t { insertion, deletion, flip };

/// Something that the channel did to bit `bit_index` of the frame; an insertion comes before it.
struct Edit {
    int bit_index;
    EditKind kind;
};

/// Explains a received word by few edits to the sent one. It follows each diagonal as far as it
/// matches and drops those that lag, so the cost grows with the edits and not with their square.
class Aligner {
public:
    /// A diagonal is dropped once it is `lag` bits behind the best. A flip costs 1.
    Aligner(int lag, int slip_cost) : lag_(lag), slip_cost_(slip_cost) {}

    /// The frame may start anywhere in `starts` and end anywhere in `ends`. Returns the span used.
    Interval align(const Bits& sent,
                   const Bits& received,
                   Interval starts,
                   Interval ends,
                   std::vector<Edit>& edits);

private:
    /// How far in the sent word each diagonal from `lo` to `hi` gets at some cost.
    struct Front {
        int lo;
        int hi;
        int origin; ///< index of diagonal 0 in reach_
    };
    struct Step {
        int reach;
        int from_diagonal;
        int from_cost;
        Edit edit;
    };
    int reach(const Front& front, int diagonal) const;
    Step best_step(int cost, int diagonal) const;

    int lag_;
    int slip_cost_;
    int sent_size_ = 0;
    int received_size_ = 0;
    std::vector<Front> fronts_;
    std::vector<int> reach_;
};

} // namespace idspolar
