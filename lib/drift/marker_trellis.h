// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/aligned_buffer.h"
#include "drift/drift.h"
#include "simd/drift_kernels.h"

namespace idspolar {

/// Finds the drift before decoding starts, at a small part of the trellis's cost.
///
/// If a code's first 2^k stages are frozen, each section is 2^k nodes of known parity, which serve
/// as markers. A node with no slip keeps its parity, and one with a slip is taken to say nothing.
class MarkerTrellis {
public:
    /// The frozen stages that it would use. There are none with guard bands or a shaped source.
    static int marker_stages(const CodeSpec& spec);
    static constexpr size_t most_bytes = size_t{32} << 20;

    explicit MarkerTrellis(const CodeSpec& spec);

    /// False if the frame's windows are too wide for it.
    bool run(const Observation& observation, const Tolerance& tolerance);

    /// For each section, the drifts that are still likely.
    const KnownDrifts& drifts() const { return drifts_; }
    /// About how many sent bits have no sure place among the received ones.
    double unplaced_bits() const;
    /// For each sent bit, the chance that it arrived as a 1.
    void realign(const std::vector<float>& ones, std::vector<float>& out) const;

private:
    bool lay_out(const Observation& observation, const Tolerance& tolerance);
    void find_biases(const std::vector<float>& ones);
    void set_end(const BoundaryPrior& prior, int boundary, float* messages) const;
    void narrow(const ChannelLaw& channel, double pruning);
    /// The node's drift, if it is sure.
    std::optional<int> sure_drift(int node) const;
    void mix(int node, const std::vector<float>& ones, float* out) const;
    const float* posterior(ptrdiff_t boundary) const
    {
        return chain_.backward + boundary * chain_.stride;
    }

    Shape shape_;
    DriftKernels kernels_;
    MarkerChain chain_{};
    KnownDrifts drifts_;
    DriftBands bands_;
    std::vector<float> signs_;
    std::vector<float> biases_;
    std::vector<int> first_drifts_;
    std::vector<float> steps_;
    std::vector<float> means_;
    std::vector<float> variances_;
    std::vector<float> thresholds_;
    AlignedBuffer messages_;
    std::pair<int, int> cleared_for_;
};

} // namespace idspolar
