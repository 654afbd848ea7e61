// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/passes.h"
#include "trellis/trellis.h"

#include <chrono>

namespace idspolar {

using Clock = std::chrono::steady_clock;

/// One pass of successive cancellation over all stages, with a list of paths.
class ListSearch {
public:
    struct Outcome {
        bool finished = false;     ///< false if it gave up because no path explained the frame
        bool deadline_hit = false; ///< the deadline cut the list down
        bool hopeless = false;     ///< it gave up early, with no sign that this is a frame at all
        bool promising = false;    ///< for a while, some path was clearly right
        int most_paths = 1;
    };

    ListSearch(const CodeSpec& spec, int list_size);
    Outcome run(const Observation& observation, const Pass& pass, Clock::time_point deadline);

    /// The paths left, likeliest first.
    int paths() const { return static_cast<int>(alive_.size()); }
    const Path& path(int rank) const { return *alive_[rank]; }

private:
    bool evaluate_paths(int stage, const Pass& pass);
    void extend_paths(int stage, const ListRule& rule);
    bool narrow(int stage);
    void keep_likeliest(const ListRule& rule);
    bool weigh_evidence(int stage);

    Shape shape_;
    std::vector<int> data_before_; ///< by stage
    Bits has_data_;
    double abort_margin_;
    Trellis trellis_;
    StageDecoder stage_decoder_;
    std::optional<Shaper> shaper_;
    std::vector<Path> pool_;
    std::vector<Path*> alive_;
    std::vector<Path*> spare_;
    std::vector<Path*> next_alive_;
    std::vector<double> costs_; ///< -log P(received | path), up to a constant
    std::vector<double> next_costs_;
    std::vector<int> order_;
    std::vector<int> first_child_;
    bool messages_current_ = false;
    std::optional<double> first_odds_;
    double best_evidence_ = 0;
    Outcome outcome_;
};

} // namespace idspolar
