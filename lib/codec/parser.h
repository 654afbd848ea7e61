// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/random.h"
#include "code/code_spec.h"
#include "drift/observation.h"

namespace idspolar {

/// Where a frame may start and end among the received symbols, when no tag says so.
struct FrameEnds {
    BoundaryPrior start;
    BoundaryPrior end;
};

/// Cuts a received word into segments: by Aladdin if the code has guard bands, else as one.
class Parser {
public:
    explicit Parser(const CodeSpec& spec);

    /// With null `ends`, the frame is the whole word. `seed` picks Aladdin's dithers and edge pads.
    /// False on a parsing failure.
    bool parse(const Bits& hard,
               const std::vector<float>& ones,
               const FrameEnds* ends,
               uint64_t seed,
               Observation& observation);

    /// For blocks that another parser, such as the genie, has cut.
    void take_blocks(const std::vector<Interval>& blocks, Observation& observation) const;

private:
    Interval pad_edges(const Bits& hard,
                       const std::vector<float>& ones,
                       Random& random,
                       Observation& observation);
    Interval locate(const Bits& hard, const BoundaryPrior& start) const;

    const CodeSpec& spec_;
    Bits padded_;
    std::vector<int> dithers_;
    std::vector<Interval> blocks_;
};

} // namespace idspolar
