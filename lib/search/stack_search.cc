// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/stack_search.h"

#include "base/log_sum.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace idspolar {
namespace {

std::vector<int> data_before_each_stage(const CodeSpec& spec)
{
    std::vector<int> counts{0};
    for (auto first = spec.is_data.begin(); first != spec.is_data.end();) {
        const auto last = first + spec.shape.sections();
        counts.push_back(std::accumulate(first, last, counts.back()));
        first = last;
    }
    return counts;
}

Bits which_have_data(const std::vector<int>& data_before)
{
    Bits has_data;
    for (size_t stage = 0; stage + 1 < data_before.size(); ++stage) {
        has_data.push_back(data_before[stage + 1] > data_before[stage] ? 1 : 0);
    }
    return has_data;
}

double spare_nats_of(const CodeSpec& spec)
{
    double noise = 0;
    for (const auto& row : spec.channel.table) {
        for (const double chance : row) {
            noise -= chance > 0 ? chance * std::log(chance) / 2 : 0;
        }
    }
    return spec.shape.length * (M_LN2 - noise) - M_LN2 * spec.message_bits();
}

/// How many nats a right path may fall behind a random frame. A code with rate to spare can
/// decode on a channel far from its law, where the odds look poor at first.
double abort_margin_for(double spare_nats) { return std::max(20.0, spare_nats / 20); }

/// Where the drift is misjudged, neighbouring sections are wrong together, and their LLRs put the
/// right word about this many nats too low.
constexpr double drift_error_margin = 15;

/// A width beyond the longest list is made of several lists.
int next_width(int width) { return width == 0 ? 1 : width == 1 ? 8 : 4 * width; }

} // namespace

StackSearch::StackSearch(const CodeSpec& spec, int list_size)
    : shape_(spec.shape), data_before_(data_before_each_stage(spec)),
      has_data_(which_have_data(data_before_)), spare_nats_(spare_nats_of(spec)),
      abort_margin_(abort_margin_for(spare_nats_)), stage_decoder_(spec, list_size),
      tree_(spec, list_size)
{
    if (spec.source) {
        shaper_.emplace(shape_, *spec.source);
    }
    stack_.reserve(tree_.most_nodes() + 1); // a node has at most one step waiting
    finalists_.reserve(list_size);
}

StackSearch::Outcome StackSearch::run(StageSource& source,
                                      const Pass& pass,
                                      const Deadlines& deadlines,
                                      const Accept& accept)
{
    source_ = &source;
    pass_ = &pass;
    deadlines_ = &deadlines;
    accept_ = &accept;
    tree_.clear();
    stack_.clear();
    finalists_.clear();
    outcome_ = {};
    corrections_.assign(shape_.stages() + 1, 0);
    calibrated_ = 0;
    has_gone_back_ = false;
    sc_node_ = 0;
    evaluated_ = -1;
    steps_left_ = pass.effort.steps_for_each_stage * shape_.stages();
    crc_checks_left_ = pass.effort.crc_checks;
    backtracks_ = pass.effort.list_size > 1;
    first_metric_.reset();
    dropped_metric_ = -HUGE_VAL;
    steps_until_total_ = 0;
    try {
        search();
    } catch (const Deadline::Missed&) {
        outcome_.end = End::out_of_time;
        outcome_.deadline_hit = true;
    }
    if (outcome_.end == End::gave_up) {
        outcome_.metric_left = metric_on_stack();
        std::sort(finalists_.begin(), finalists_.end(),
                  [this](int a, int b) { return tree_[a].metric > tree_[b].metric; });
    }
    return outcome_;
}

void StackSearch::search()
{
    for (int node = 0; node >= 0 && take_step(node); node = next_step()) {
        deadlines_->frame.check();
        if (backtracks_ && deadlines_->list.has_passed()) {
            outcome_.deadline_hit = true;
            backtracks_ = false;
        }
    }
}

/// False if that ends the search.
bool StackSearch::take_step(int node)
{
    successor_ = {};
    --steps_left_;
    if (tree_[node].stage == shape_.stages()) {
        sc_node_ = node == sc_node_ ? -1 : sc_node_;
        if ((*accept_)(tree_.move_to(node))) {
            outcome_.end = End::accepted;
            return false;
        }
        return --crc_checks_left_ > 0;
    }
    if (node != evaluated_ && !evaluate(node)) {
        return false;
    }
    if (tree_[node].stage + 1 == shape_.stages() && tree_[node].width == 0 &&
        finalists() < pass_->effort.list_size) {
        finalists_.push_back(node);
    }
    const double margin = weighed_at_ == tree_[node].stage ? 0 : drift_error_margin;
    if (tree_[node].width > 0 || !has_collapsed(tree_[node].metric + margin)) {
        list_children(node);
    }
    if (node == sc_node_) {
        sc_node_ = tree_[node].first_child;
    }
    return true;
}

bool StackSearch::evaluate(int node)
{
    using Readiness = StageSource::Readiness;
    const int stage = tree_[node].stage;
    Path& path = tree_.move_to(node);
    if (const Readiness readiness = source_->enter(path, stage); readiness != Readiness::ready) {
        outcome_.end = readiness == Readiness::out_of_memory ? End::out_of_memory : End::gave_up;
        return false;
    }
    outcome_.stages_reached = std::max(outcome_.stages_reached, stage + 1);
    const double log_prior = shaper_ ? shaper_->biases(path, stage, stage_decoder_.biases())
                                     : -M_LN2 * stage * shape_.sections();
    // Wrong paths that are waiting die soonest in a frozen stage.
    has_llrs_ = has_data_[stage] != 0 || pass_->weighs_frozen_stages || has_gone_back_;
    if (has_llrs_) {
        const bool may_reuse =
            tree_[node].parent == evaluated_ && stage - weighed_at_ < pass_->reuse * stage;
        if (const auto log_likelihood =
                source_->evaluate(path, stage, may_reuse, stage_decoder_.llrs())) {
            const double metric = *log_likelihood - log_prior - M_LN2 * data_before_[stage];
            calibrate(stage, metric - tree_[node].metric);
            tree_[node].metric = metric;
            weighed_at_ = stage;
        }
        note_metric(tree_[node].metric);
    } else {
        std::fill_n(stage_decoder_.llrs(), shape_.sections(), 0.0F);
        weighed_at_ = 0;
        calibrated_ = std::max(calibrated_, stage + 1); // a skipped stage gives no correction
    }
    stage_decoder_.start(stage, path.key(stage));
    evaluated_ = node;
    return true;
}

// The LLRs ignore the dependence between sections, so a word's odds rise once the trellis evaluates
// it. Words still on the stack get the same correction, so that they compare fairly.
void StackSearch::calibrate(int stage, double correction)
{
    const int known = std::exchange(calibrated_, std::max(calibrated_, stage));
    if (stage <= known || correction <= 0 || !backtracks_) {
        return;
    }
    const double each = correction / (stage - known);
    std::fill(corrections_.begin() + known + 1, corrections_.begin() + stage + 1, each);
    const auto due_at = [&](int at) { return each * std::clamp(at - known, 0, stage - known); };
    for (int node = 0; node < tree_.size(); ++node) {
        tree_[node].metric += due_at(tree_[node].stage);
    }
    for (Step& step : stack_) {
        const double due = due_at(tree_[step.node].stage + (tree_[step.node].width > 0 ? 1 : 0));
        step.priority += due;
        step.metric += due;
    }
    std::make_heap(stack_.begin(), stack_.end());
}

void StackSearch::note_metric(double metric)
{
    outcome_.best_metric = std::max(outcome_.best_metric, metric);
    first_metric_ = first_metric_.value_or(metric);
    outcome_.promising = outcome_.best_metric -
                             std::min(*first_metric_, pass_->weighs_frozen_stages ? HUGE_VAL : 0) >
                         abort_margin_ / 2;
}

// The odds rise with every frozen bit while a path is right. Once it is wrong, its frozen bits are
// random and the odds collapse.
bool StackSearch::has_collapsed(double metric) const
{
    return first_metric_ && metric < std::max(*first_metric_ - abort_margin_,
                                              outcome_.best_metric - 2 * abort_margin_);
}

void StackSearch::add_children(int node, const ListRule& rule)
{
    deadlines_->frame.check();
    const int count = stage_decoder_.decode(rule);
    outcome_.most_paths = std::max(outcome_.most_paths, count);
    tree_.note_children(node);
    for (int i = 0; i < count && tree_.has_room(); ++i) {
        const double child_metric = tree_[node].metric + corrections_[tree_[node].stage + 1] +
                                    (has_llrs_ ? stage_decoder_.gain(i) : 0);
        const int child = rule.size == 1 || !has_collapsed(child_metric + drift_error_margin)
                              ? tree_.add_child(node, stage_decoder_.word(i), child_metric)
                              : -1;
        if (child >= 0) {
            add_step({child_metric, child_metric, child});
        }
    }
}

void StackSearch::list_children(int node)
{
    const Effort& effort = pass_->effort;
    const int width = tree_[node].width = next_width(tree_[node].width);
    const double metric = tree_[node].metric + corrections_[tree_[node].stage + 1];
    ListRule rule;
    rule.size = std::min(width, effort.list_size);
    rule.beam = width == 1 ? 0 : static_cast<float>(3 + 3 * std::log(width));
    rule.partitions = (width + rule.size - 1) / rule.size;
    double dropped = -HUGE_VAL;
    for (; rule.partition < rule.partitions; ++rule.partition) {
        add_children(node, rule);
        dropped = log_sum(dropped, metric + stage_decoder_.dropped_gain());
    }
    if (next_width(width) > effort.max_width) {
        dropped_metric_ = log_sum(dropped_metric_, dropped);
    } else if (dropped > -HUGE_VAL) {
        // A wider list takes longer, and shares these odds among more words.
        add_step({dropped - 0.5 - std::log(width), dropped, node});
    }
}

void StackSearch::add_step(const Step& step)
{
    const Step other =
        successor_ < step || successor_.node < 0 ? std::exchange(successor_, step) : step;
    if (other.node >= 0 && backtracks_) {
        stack_.push_back(other);
        std::push_heap(stack_.begin(), stack_.end());
    }
}

double StackSearch::metric_on_stack() const
{
    double total = log_sum(dropped_metric_, successor_.metric);
    for (const Step& step : stack_) {
        total = log_sum(total, step.metric);
    }
    return total;
}

bool StackSearch::is_worthwhile(const Step& step)
{
    if (--steps_until_total_ < 0) {
        // The frame may also have left the assumed law at its best point, and then no step helps.
        total_metric_ =
            log_sum(metric_on_stack(), outcome_.best_metric - pass_->effort.mismatch_cost);
        steps_until_total_ = static_cast<int>(stack_.size() / 16);
    }
    // A frame with poor odds has more hard stages to come, so getting past this one is worth less.
    const Effort& effort = pass_->effort;
    const double threshold =
        std::min(effort.base_threshold + outcome_.best_metric / (outcome_.best_metric > 0 ? 30 : 5),
                 effort.max_threshold);
    return steps_left_ > 0 && step.priority > total_metric_ - threshold;
}

/// -1 if none is left.
int StackSearch::next_step()
{
    // Going on is cheaper than going back, so it is preferred by this many nats.
    constexpr double backtrack_penalty = 1.5;
    if (backtracks_) {
        if (!stack_.empty() && stack_.front().priority > successor_.priority + backtrack_penalty) {
            source_->expect_backtracking();
            has_gone_back_ = true;
            const Step best = stack_.front();
            backtracks_ = is_worthwhile(best);
            std::pop_heap(stack_.begin(), stack_.end());
            stack_.pop_back();
            add_step(best);
        } else if (successor_.node >= 0 && successor_.node != sc_node_) {
            backtracks_ = is_worthwhile(successor_);
        }
    }
    // On a channel far from the assumed one the odds mislead, so the SC path is always finished.
    return backtracks_ ? successor_.node : sc_node_;
}

} // namespace idspolar
