// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/shortcuts.h"

namespace idspolar {
namespace {

/// The likeliest start of a frame that has kept its length, if its ends allow for one.
std::optional<int> start_without_slips(const Observation& observation, int length)
{
    const auto& [start, end] = observation.segments[0];
    const Interval indices =
        start.indices()
            .intersection({end.first - length, end.last() + 1 - length})
            .intersection(Interval::closed(0, static_cast<int>(observation.ones.size()) - length));
    // If the ends fit this much worse than their best, the frame more likely slipped.
    float best = 0.1F * *std::max_element(start.weights.begin(), start.weights.end()) *
                 *std::max_element(end.weights.begin(), end.weights.end());
    std::optional<Interval> ties;
    for (int bit_index = indices.begin; bit_index < indices.end; ++bit_index) {
        const float weight =
            start.weights[bit_index - start.first] * end.weights[bit_index + length - end.first];
        if (weight >= best) {
            ties = Interval::closed(weight > best || !ties ? bit_index : ties->begin, bit_index);
            best = weight;
        }
    }
    return ties ? std::optional((ties->begin + ties->last()) / 2) : std::nullopt;
}

} // namespace

Shortcuts::Shortcuts(const CodeSpec& spec, StackSearch& search, int list_size, int bits_per_symbol)
    : shape_(spec.shape), search_(search), pass_(aligned_pass(list_size)), stages_(shape_),
      steady_{0, std::vector<Interval>(shape_.sections())}, realigned_(shape_.length)
{
    if (bits_per_symbol == 1 && MarkerTrellis::marker_stages(spec) > 0) {
        markers_.emplace(spec);
    }
}

StackSearch::Outcome Shortcuts::run(const Observation& observation,
                                    const Tolerance& tolerance,
                                    const StackSearch::Deadlines& deadlines,
                                    const StackSearch::Accept& accept)
{
    const auto search = [&](const float* ones) {
        stages_.begin(ones, observation.channel.p_sub());
        return search_.run(stages_, pass_, deadlines, accept);
    };
    StackSearch::Outcome outcome;
    if (const auto start = start_without_slips(observation, shape_.length)) {
        outcome = search(&observation.ones[*start]);
        if (outcome.end != StackSearch::End::gave_up) {
            // An insertion and a nearby deletion may have passed for flips.
            std::fill(steady_.windows.begin(), steady_.windows.end(), Interval::around(*start, 2));
            drifts_ = &steady_;
            return outcome;
        }
    }
    drifts_ = follow_markers(observation, tolerance);
    if (drifts_ != nullptr && markers_->unplaced_bits() < search_.spare_nats()) {
        markers_->realign(observation.ones, realigned_);
        outcome = search(realigned_.data());
    }
    return outcome;
}

} // namespace idspolar
