// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/deadline.h"
#include "polar/stage_decoder.h"
#include "search/passes.h"
#include "search/path_tree.h"
#include "trellis/stage_source.h"

#include <cmath>
#include <functional>

namespace idspolar {

/// Sequential decoding by the stack algorithm, a stage at a step.
///
/// It extends whichever path has the best odds against a random frame, however far that path has
/// come. So a good frame costs what plain SC does, and a hard one pays only for its hard stages.
/// The odds are posteriors too, and the search stops once no step is likely enough to help.
class StackSearch {
public:
    enum class End : uint8_t { accepted, gave_up, out_of_time, out_of_memory };
    struct Outcome {
        End end = End::gave_up;
        bool deadline_hit = false;      ///< the search was cut down to one path
        bool promising = false;         ///< for a while, some path was clearly right
        double best_metric = -HUGE_VAL; ///< any path's log odds against a random frame
        /// Of all the paths that it left untried. If this is near the best odds, it had too many to
        /// choose from; if far below, the frame breaks the law that was assumed.
        double metric_left = -HUGE_VAL;
        int most_paths = 1;
        int stages_reached = 0;
    };
    struct Deadlines {
        Deadline list; ///< after this, one path goes on alone
        Deadline frame;
    };
    using Accept = std::function<bool(const Path&)>;

    StackSearch(const CodeSpec& spec, int list_size);

    /// Offers each whole path to `accept`, until it takes one.
    Outcome
    run(StageSource& source, const Pass& pass, const Deadlines& deadlines, const Accept& accept);

    /// The odds that a typical frame on the code's own channel ends with.
    double spare_nats() const { return spare_nats_; }
    const Bits& stages_with_data() const { return has_data_; }

    /// The paths that entered the last stage, likeliest first.
    int finalists() const { return static_cast<int>(finalists_.size()); }
    Path& finalist(int rank) { return tree_.move_to(finalists_[rank]); }

private:
    /// A path to extend, or to list more children for.
    struct Step {
        double priority = -HUGE_VAL;
        double metric = -HUGE_VAL;
        int node = -1;

        bool operator<(const Step& other) const { return priority < other.priority; }
    };

    void search();
    bool take_step(int node);
    bool evaluate(int node);
    void list_children(int node);
    void add_children(int node, const ListRule& rule);
    void add_step(const Step& step);
    int next_step();
    bool is_worthwhile(const Step& step);
    double metric_on_stack() const;
    bool has_collapsed(double metric) const;
    void note_metric(double metric);
    void calibrate(int stage, double correction);

    Shape shape_;
    std::vector<int> data_before_; ///< by stage
    Bits has_data_;
    double spare_nats_;
    double abort_margin_;
    StageDecoder stage_decoder_;
    std::optional<Shaper> shaper_;
    PathTree tree_;
    std::vector<Step> stack_; ///< a heap
    std::vector<int> finalists_;

    StageSource* source_ = nullptr;
    const Pass* pass_ = nullptr;
    const Deadlines* deadlines_ = nullptr;
    const Accept* accept_ = nullptr;
    Outcome outcome_;
    Step successor_;     ///< the best that the last step led to; it is not on the stack
    int sc_node_ = 0;    ///< how far plain SC has come
    int evaluated_ = -1; ///< the node whose LLRs the stage decoder holds
    int weighed_at_ = 0; ///< the stage at which its path's odds were last found anew
    /// By stage, up to `calibrated_`: the trellis's log odds less those predicted from the LLRs.
    std::vector<double> corrections_;
    int calibrated_ = 0;
    int steps_left_ = 0;
    int crc_checks_left_ = 0;
    bool backtracks_ = false;
    bool has_gone_back_ = false;
    bool has_llrs_ = false; ///< false if a frozen stage was not evaluated
    std::optional<double> first_metric_;
    double dropped_metric_ = -HUGE_VAL; ///< of what even the widest lists dropped
    double total_metric_ = 0;
    int steps_until_total_ = 0;
};

} // namespace idspolar
