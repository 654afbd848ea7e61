// SPDX-License-Identifier: GPL-3.0-or-later
#include "drift/marker_trellis.h"

#include "base/bits.h"
#include "polar/path.h"

#include <cmath>

namespace idspolar {
namespace {

constexpr int shortest_node = 4;

} // namespace

int MarkerTrellis::marker_stages(const CodeSpec& spec)
{
    const auto frozen =
        std::find(spec.is_data.begin(), spec.is_data.end(), 1) - spec.is_data.begin();
    const int stages = std::min(static_cast<int>(frozen) / spec.shape.sections(),
                                spec.shape.stages() / shortest_node);
    return spec.guards || spec.source || stages == 0 ? 0 : 1 << std::ilogb(stages);
}

MarkerTrellis::MarkerTrellis(const CodeSpec& spec)
    : shape_(spec.shape), kernels_(DriftKernels::for_this_cpu())
{
    const int stages = drifts_.stages = marker_stages(spec);
    Path path(shape_, spec.scrambler_seed);
    for (int stage = 0; stage < stages; ++stage) {
        scramble(path.row(stage), shape_.sections(), path.key(stage));
        path.commit(stage);
    }
    for (int section = 0; section < shape_.sections(); ++section) {
        for (int node = 0; node < stages; ++node) {
            signs_.push_back(path.row(reverse_bits(node, log2_of(stages)))[section] != 0 ? -1 : 1);
        }
    }
    chain_.nodes = static_cast<int>(signs_.size());
    chain_.node_length = shape_.stages() / stages;
    first_drifts_.resize(chain_.nodes + 1);
    means_.resize(chain_.nodes + 1);
    variances_.resize(chain_.nodes + 1);
    biases_.reserve(2 * static_cast<size_t>(shape_.length));
}

bool MarkerTrellis::lay_out(const Observation& observation, const Tolerance& tolerance)
{
    const ChannelLaw& channel = observation.channel;
    const int length = chain_.node_length;
    // A wide band costs little here, and a narrow one could lose the true drift.
    Tolerance steps;
    steps.band = std::min(tolerance.band, 3e-3);
    bands_.compute(observation, log2_of(length), steps);
    const Interval band = bands_[log2_of(length)];
    chain_.reach = std::max(-band.begin, band.last());
    steps_.clear();
    for (int step = -chain_.reach; step <= chain_.reach; ++step) {
        steps_.push_back(static_cast<float>(bands_.chance(step)));
    }
    const double intact = (1 - channel.p_ins() - channel.p_del()) * (1 - 2 * channel.p_sub());
    chain_.unslipped = static_cast<float>(std::pow(intact, length));

    std::vector<Interval>& windows = drifts_.windows;
    prior_windows(shape_, observation, tolerance.window, windows);
    int widest = 0;
    for (const Interval& window : windows) {
        widest = std::max(widest, window.size());
    }
    chain_.width = round_up(widest, kernels_.lanes);
    int shift = 0;
    for (int boundary = 0; boundary <= chain_.nodes; ++boundary) {
        const Interval window =
            windows[std::min(boundary, chain_.nodes - 1) >> log2_of(drifts_.stages)];
        first_drifts_[boundary] = window.begin - (chain_.width - window.size()) / 2;
        shift = std::max(
            shift, std::abs(first_drifts_[boundary] - first_drifts_[std::max(0, boundary - 1)]));
    }
    const int gap = round_up(chain_.reach + shift, kernels_.lanes);
    chain_.stride = chain_.width + gap;
    const size_t floats = gap + static_cast<size_t>(chain_.nodes + 1) * chain_.stride;
    if (2 * floats * sizeof(float) > most_bytes) {
        return false;
    }
    float* messages = messages_.reserve(2 * floats);
    if (const std::pair layout{gap, chain_.stride}; layout != cleared_for_) {
        std::fill_n(messages, 2 * floats, 0.0F); // the gaps stay zero from frame to frame
        cleared_for_ = layout;
    }
    chain_.forward = messages + gap;
    chain_.backward = chain_.forward + floats;
    return true;
}

void MarkerTrellis::find_biases(const std::vector<float>& ones)
{
    const auto [lowest, highest] = std::minmax_element(first_drifts_.begin(), first_drifts_.end());
    const int before = std::max(0, -*lowest);
    const int indices =
        std::max(static_cast<int>(ones.size()), shape_.length + *highest + chain_.width);
    biases_.assign(before + indices + chain_.node_length + kernels_.lanes, 0);
    std::transform(ones.begin(), ones.end(), biases_.begin() + before,
                   [](float one) { return 1 - 2 * one; });
    kernels_.multiply_runs(biases_.data(), before + indices, chain_.node_length);
    chain_.biases = biases_.data() + before;
}

void MarkerTrellis::set_end(const BoundaryPrior& prior, int boundary, float* messages) const
{
    const int first = boundary * chain_.node_length + first_drifts_[boundary];
    const Interval indices = prior.indices().intersection({first, first + chain_.width});
    float* message = messages + static_cast<ptrdiff_t>(boundary) * chain_.stride;
    std::fill_n(message, chain_.width, 0.0F);
    for (int bit_index = indices.begin; bit_index < indices.end; ++bit_index) {
        message[bit_index - first] = prior.weights[bit_index - prior.first];
    }
}

void MarkerTrellis::narrow(const ChannelLaw& channel, double pruning)
{
    pruning_thresholds(channel, chain_.node_length, pruning, thresholds_);
    const Pruning rule{thresholds_.data(), static_cast<int>(thresholds_.size()), 1};
    const int nodes = drifts_.stages;
    for (int section = 0; section < shape_.sections(); ++section) {
        const Interval likely = kernels_.likely_markers(
            chain_, Interval::closed(section * nodes, (section + 1) * nodes), rule);
        if (!likely.empty()) {
            drifts_.windows[section] = likely;
        }
    }
}

bool MarkerTrellis::run(const Observation& observation, const Tolerance& tolerance)
{
    if (!lay_out(observation, tolerance)) {
        return false;
    }
    find_biases(observation.ones);
    set_end(observation.segments[0].start, 0, chain_.forward);
    set_end(observation.segments[0].end, chain_.nodes, chain_.backward);
    chain_.signs = signs_.data();
    chain_.first_drifts = first_drifts_.data();
    chain_.steps = steps_.data();
    chain_.means = means_.data();
    chain_.variances = variances_.data();
    kernels_.follow_markers(chain_);
    // With few markers, many drifts fall just below the threshold and add up, so it is lowered.
    narrow(observation.channel, tolerance.pruning / 5);
    return true;
}

double MarkerTrellis::unplaced_bits() const
{
    // A drift that is split evenly between two values has a variance of a quarter.
    double nodes = 0;
    for (int node = 0; node < chain_.nodes; ++node) {
        const float change = means_[node + 1] - means_[node] +
                             static_cast<float>(first_drifts_[node + 1] - first_drifts_[node]);
        nodes += std::min(1.0F, 4 * variances_[node] + std::abs(change));
    }
    return nodes * chain_.node_length;
}

std::optional<int> MarkerTrellis::sure_drift(int node) const
{
    constexpr float sure = 0.03F;
    const auto drift = [&](int boundary) {
        return first_drifts_[boundary] + (static_cast<int>(2 * means_[boundary]) + 1) / 2;
    };
    if (std::max(variances_[node], variances_[node + 1]) > sure || drift(node) != drift(node + 1)) {
        return std::nullopt;
    }
    return drift(node);
}

// Inside a node, the drift's posterior passes evenly from that at one end to that at the other.
void MarkerTrellis::mix(int node, const std::vector<float>& ones, float* out) const
{
    constexpr float negligible = 2e-3F;
    const int length = chain_.node_length;
    const float fall = means_[node] - means_[node + 1] +
                       static_cast<float>(first_drifts_[node] - first_drifts_[node + 1]);
    const float kept = 1 - std::clamp(fall / static_cast<float>(length), 0.0F, 1.0F);
    std::fill_n(out, length, 0.5F);
    for (const int boundary : {node, node + 1}) {
        for (int row = 0; row < chain_.width; ++row) {
            const float weight = kept * posterior(boundary)[row];
            if (weight < negligible) {
                continue;
            }
            const int first = node * length + first_drifts_[boundary] + row;
            const Interval bits =
                Interval{-first, static_cast<int>(ones.size()) - first}.intersection({0, length});
            for (int bit = bits.begin; bit < bits.end; ++bit) {
                const float done = (static_cast<float>(bit) + 0.5F) / static_cast<float>(length);
                out[bit] +=
                    weight * (boundary == node ? 1 - done : done) * (ones[first + bit] - 0.5F);
            }
        }
    }
}

void MarkerTrellis::realign(const std::vector<float>& ones, std::vector<float>& out) const
{
    const int length = chain_.node_length;
    out.resize(shape_.length);
    for (int node = 0; node < chain_.nodes; ++node) {
        float* target = &out[static_cast<size_t>(node) * length];
        const std::optional<int> drift = sure_drift(node);
        const int first = drift ? node * length + *drift : -1;
        if (first >= 0 && first + length <= static_cast<int>(ones.size())) {
            std::copy_n(&ones[first], length, target);
        } else {
            mix(node, ones, target);
        }
    }
}

} // namespace idspolar
