// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bursts/burst_aligner.h"

namespace idspolar {

/// What the channel did to a frame.
struct Explanation {
    std::vector<Edit> edits;
    std::vector<Burst> bursts;
    Interval span;      ///< where the frame lay among the received symbols
    Interval sure_span; ///< less any burst at its edges
};

/// Explains a decoded frame by edits, and by bursts where those crowd or a burst pass was needed.
class Explainer {
public:
    struct Frame {
        const Bits& word; ///< the polar word
        const Bits& sent; ///< that with its guard bands
        const Bits& received;
        const Observation& observation;
        const std::vector<Interval>& windows;
    };
    /// A search for bursts is left out if it would need more than this.
    static constexpr size_t most_bytes = size_t{100} << 20;

    explicit Explainer(const CodeSpec& spec);

    void explain(const Frame& frame, Interval starts, Interval ends, Explanation& out);
    /// For a frame that came as parsed blocks, without its guard bands.
    void explain_blocks(const Frame& frame, Explanation& out);

private:
    bool widen(const std::vector<Interval>& windows);
    void explain_with_bursts(const Frame& frame, Explanation& out);
    int guard_bits_after(int block) const;

    const CodeSpec& spec_;
    Aligner aligner_;
    BurstAligner burst_aligner_;
    std::vector<Interval> windows_;
};

} // namespace idspolar
