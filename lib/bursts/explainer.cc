// SPDX-License-Identifier: GPL-3.0-or-later
#include "bursts/explainer.h"

namespace idspolar {
namespace {

int alignment_lag(const CodeSpec& spec)
{
    constexpr int between_edits = 48;
    if (!spec.guards || spec.guards->half_ones.empty()) {
        return between_edits;
    }
    // Inside a run every diagonal matches, so a wrong one can lead by that much.
    const auto& ones = spec.guards->half_ones;
    return between_edits + 2 * (spec.guards->zeros + *std::max_element(ones.begin(), ones.end()));
}

/// Where flips dominate, a few of them are likelier than an insertion and a deletion.
int slip_cost(const ChannelLaw& channel)
{
    return channel.p_sub() > 2 * (channel.p_ins() + channel.p_del()) ? 2 : 1;
}

} // namespace

Explainer::Explainer(const CodeSpec& spec)
    : spec_(spec), aligner_(alignment_lag(spec), slip_cost(spec.channel))
{
}

int Explainer::guard_bits_after(int block) const
{
    return block + 1 < spec_.shape.segments()
               ? 2 * (spec_.guards->zeros + spec_.guards->half_ones_after(block))
               : 0;
}

// A frame decodes even if its jump was misplaced by a burst's length, so each window is merged with
// all within that distance. False if the search would need too much memory.
bool Explainer::widen(const std::vector<Interval>& windows)
{
    const int sections = spec_.shape.sections();
    const int reach =
        spec_.guards ? 0 : 2 + std::min(spec_.designed_burst(), 1024) / spec_.shape.stages();
    windows_ = windows;
    size_t cells = 0;
    for (int section = 0; section < sections; ++section) {
        const Interval near = Interval::around(section, reach).intersection({0, sections});
        for (int other = near.begin; other < near.end; ++other) {
            windows_[section] = windows_[section].hull(windows[other]);
        }
        cells += static_cast<size_t>(windows_[section].size()) * spec_.shape.stages();
    }
    return cells * BurstAligner::bytes_for_each_drift() <= most_bytes;
}

void Explainer::explain_with_bursts(const Frame& frame, Explanation& out)
{
    out.edits.clear();
    int guard_bits = 0;
    for (int block = 0; block < spec_.shape.segments(); ++block) {
        const auto [span, sure] =
            burst_aligner_.align(spec_.shape, frame.word, frame.observation, windows_, block,
                                 guard_bits, out.edits, out.bursts);
        out.span = {block == 0 ? span.begin : out.span.begin, span.end};
        out.sure_span = {block == 0 ? sure.begin : out.sure_span.begin, sure.end};
        guard_bits += guard_bits_after(block);
    }
    burst_aligner_.trim();
}

void Explainer::explain(const Frame& frame, Interval starts, Interval ends, Explanation& out)
{
    out.bursts.clear();
    if (frame.observation.bursts.erasure > 0 && widen(frame.windows)) {
        explain_with_bursts(frame, out);
        return;
    }
    const auto align = [&] {
        out.sure_span = out.span =
            aligner_.align(frame.sent, frame.received, starts, ends, out.edits);
    };
    align();
    if (has_crowded_edits(out.edits, spec_.frame_bits()) && widen(frame.windows)) {
        explain_with_bursts(frame, out);
        if (out.bursts.empty()) {
            align();
        }
    }
}

void Explainer::explain_blocks(const Frame& frame, Explanation& out)
{
    const int length = spec_.shape.segment_length;
    std::vector<Edit> edits;
    for (int block = 0, bit_index = 0; block < spec_.shape.segments(); ++block) {
        const Segment& segment = frame.observation.segments[block];
        const auto first = frame.sent.begin() + bit_index;
        aligner_.align({first, first + length}, frame.received, segment.start.indices(),
                       segment.end.indices(), edits);
        for (const Edit& edit : edits) {
            out.edits.push_back({bit_index + edit.bit_index, edit.kind});
        }
        bit_index += length + guard_bits_after(block);
    }
}

} // namespace idspolar
