// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/phase_decoder.h"
#include "trellis/trellis.h"

#include <chrono>

namespace idspolar {

using Clock = std::chrono::steady_clock;

/// How hard one pass over a frame tries.
struct Effort {
    ListRule list;
    Tolerance tolerance;
    double least_errors = 0;           ///< of each kind, as a share of the channel's slips
    bool weighs_frozen_phases = false; ///< costs time, and shows sooner that a frame is hopeless
    int sweeps_every = 1; ///< phases that share messages, once the drift is pinned down
};

/// One pass of successive cancellation over all phases, with a list of paths.
class ListSearch {
public:
    struct Outcome {
        bool finished = false;  ///< false if it gave up because no path explained the frame
        bool hurried = false;   ///< the deadline cut the list down
        bool hopeless = false;  ///< it gave up early, with no sign that this is a frame at all
        bool promising = false; ///< for a while, some path was clearly right
        int most_paths = 1;
    };

    ListSearch(const CodeSpec& spec, int list_size);
    Outcome run(const Observation& observation, const Effort& effort, Clock::time_point deadline);

    /// The paths left, likeliest first.
    int paths() const { return static_cast<int>(alive_.size()); }
    const Path& path(int rank) const { return *alive_[rank]; }

private:
    bool evaluate_paths(int phase, const Effort& effort);
    void extend_paths(int phase, const ListRule& rule);
    bool narrow(int phase);
    void keep_likeliest(const ListRule& rule);
    bool weigh_evidence(int phase);

    Shape shape_;
    uint64_t seed_;
    std::vector<int> data_before_; ///< by phase
    Bits has_data_;
    double patience_;
    Trellis trellis_;
    PhaseDecoder phase_decoder_;
    std::optional<Shaper> shaper_;
    std::vector<Path> pool_;
    std::vector<Path*> alive_;
    std::vector<Path*> spare_;
    std::vector<Path*> next_alive_;
    std::vector<double> costs_; ///< -log P(received | path), up to a constant
    std::vector<double> next_costs_;
    std::vector<int> order_;
    std::vector<int> heirs_;
    bool messages_current_ = false;
    std::optional<double> first_odds_;
    double best_evidence_ = 0;
    Outcome outcome_;
};

} // namespace idspolar
