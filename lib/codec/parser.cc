// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/parser.h"

#include "guards/aladdin.h"
#include "guards/dzp.h"
#include "guards/guard_tracker.h"

#include <algorithm>

namespace idspolar {
namespace {

template <class Weights>
int likeliest(const Weights& weights)
{
    return static_cast<int>(std::max_element(weights.begin(), weights.end()) - weights.begin());
}

} // namespace

Parser::Parser(const CodeSpec& spec)
    : spec_(spec), dithers_(2 * static_cast<size_t>(spec.shape.segments() - 1)),
      blocks_(spec.shape.segments())
{
}

Interval Parser::pad_edges(const Bits& hard,
                           const std::vector<float>& ones,
                           Random& random,
                           Observation& observation)
{
    padded_.clear();
    append_edge_pad(spec_.guards->left_pad, random, padded_);
    observation.ones.assign(padded_.begin(), padded_.end());
    padded_.insert(padded_.end(), hard.begin(), hard.end());
    observation.ones.insert(observation.ones.end(), ones.begin(), ones.end());
    const auto right_pad = static_cast<ptrdiff_t>(padded_.size());
    append_edge_pad(spec_.guards->right_pad, random, padded_);
    observation.ones.insert(observation.ones.end(), padded_.begin() + right_pad, padded_.end());
    return {0, static_cast<int>(padded_.size())};
}

// In a stream, the symbols around the frame stand in for edge pads, which centre Aladdin's cuts.
Interval Parser::locate(const Bits& hard, const BoundaryPrior& start) const
{
    const auto& weights = start.weights;
    const auto ties =
        static_cast<int>(std::count(weights.begin(), weights.end(), weights[likeliest(weights)]));
    const auto [begin, end] =
        track_guard_bands(spec_, hard, start.first + likeliest(weights) + ties / 2, ties / 2);
    const int size = static_cast<int>(hard.size());
    return {std::clamp(begin - likeliest(spec_.guards->left_pad.length_pmf), 0, size),
            std::clamp(end + likeliest(spec_.guards->right_pad.length_pmf), 0, size)};
}

bool Parser::parse(const Bits& hard,
                   const std::vector<float>& ones,
                   const FrameEnds* ends,
                   uint64_t seed,
                   Observation& observation)
{
    auto& segments = observation.segments;
    segments.resize(blocks_.size());
    const int size = static_cast<int>(hard.size());
    if (spec_.guards) {
        Random random(seed);
        const int window = spec_.guards->window;
        for (int& dither : dithers_) {
            dither = 1 + static_cast<int>(random.word() % window);
        }
        if (ends != nullptr) {
            observation.ones = ones;
        }
        const Interval whole = ends != nullptr ? locate(hard, ends->start)
                                               : pad_edges(hard, ones, random, observation);
        if (whole.end < whole.begin ||
            !aladdin_parse((ends != nullptr ? hard : padded_).data(), whole, window,
                           dithers_.data(), blocks_.data(), static_cast<int>(blocks_.size()))) {
            return false;
        }
        take_blocks(blocks_, observation);
    } else {
        observation.ones = ones;
        segments[0].start.set_uniform({0, 1});
        segments[0].end.set_uniform({size, size + 1});
    }
    if (ends != nullptr) {
        segments.front().start = ends->start;
        segments.back().end = ends->end;
    }
    return true;
}

void Parser::take_blocks(const std::vector<Interval>& blocks, Observation& observation) const
{
    observation.segments.resize(blocks.size());
    for (size_t i = 0; i < blocks.size(); ++i) {
        set_dzp_segment(*spec_.guards, observation.ones, blocks[i], observation.segments[i]);
    }
}

} // namespace idspolar
