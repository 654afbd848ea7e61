// SPDX-License-Identifier: GPL-3.0-or-later
// Which burst passes a frame gets, and in what order.
#include "channel/rotation.h"
#include "codec/word_decoder.h"

#include <cmath>

namespace idspolar {
namespace {

/// A code designed for bursts this long gets the burst passes even with no sign of one.
constexpr int least_designed_burst = 64;
/// Further than this from its expected length, a frame has had a jump and not runs of edits.
constexpr int longest_runs = 48;
constexpr int jump_zones = 16;
/// Nats by which one pass must beat another to show that its law fits better.
constexpr double clear_gain = 5;
constexpr int most_states_with_polarity = 2;
constexpr int validator_tries = 16;

} // namespace

void WordDecoder::ensure_polarity_weights()
{
    if (weigh_polarity_changes && observation_.polarity_weights.empty()) {
        weigh_polarity_changes(observation_.polarity_weights);
    }
}

void WordDecoder::search_polarities(DecodeResult& result)
{
    Bytes guess = result.payload;
    for (int rank = 0;
         rank < search_.finalists() && polarity_search_.applies() && !has_spent_the_budget(result);
         ++rank) {
        ensure_polarity_weights();
        const int tries =
            validator ? validator_tries / (rank + 1) : polarity_tries(rank, spec_.crc_bits);
        Path& path = search_.finalist(rank);
        if (tries > 0 &&
            trellis_.enter(path, spec_.shape.stages() - 1) == StageSource::Readiness::ready &&
            polarity_search_.search(path, observation_, trellis_.windows(), tries,
                                    [&](const Path& whole) { return accept(whole, result); }) !=
                nullptr) {
            return;
        }
    }
    result.payload = std::move(guess);
}

StackSearch::Outcome WordDecoder::run_burst_pass(const Pass& pass, DecodeResult& result)
{
    if (result.ok() || has_spent_the_budget(result) ||
        !parser_.parse(hard, ones, hints_ != nullptr ? &hints_->ends : nullptr, 1, observation_)) {
        return {};
    }
    if (hints_ != nullptr && hints_->end_is_guessed) {
        const Interval usual = hints_->ends.end.indices();
        observation_.segments.back().end.set_uniform(
            {usual.begin - pass.end_reach, usual.end + pass.end_reach});
    }
    const int list_size = result.list_size;
    const auto outcome = run(pass, result);
    result.list_size = std::max(result.list_size, list_size);
    if (result.status == Status::out_of_memory) {
        result.status = Status::undecodable; // the frame fitted; only this pass did not
    }
    if (outcome.end == StackSearch::End::gave_up && pass.searches_polarities) {
        try {
            search_polarities(result);
        } catch (const Deadline::Missed&) {
            result.status = Status::out_of_time;
            result.list_cut = true;
        }
    }
    return outcome;
}

// A pass that is told roughly where the jump lies has narrow windows elsewhere, and soon gives up
// if it was told wrong. All of them together cost far less than one that allows a jump anywhere.
void WordDecoder::search_jump_zones(DecodeResult& result)
{
    const int length = spec_.shape.length;
    Pass pass = erasure_pass(list_size_, length, 0);
    std::pair<double, Interval> best{0, {}};
    for (int zone = 0; zone < jump_zones; ++zone) {
        pass.bursts.jump_zone = {zone * length / jump_zones, (zone + 1) * length / jump_zones};
        if (const double metric = run_burst_pass(with_short_list(pass), result).best_metric;
            metric > best.first) {
            best = {metric, pass.bursts.jump_zone};
        }
    }
    if (!best.second.empty()) {
        const int margin = best.second.size() / 2;
        pass.bursts.jump_zone = {best.second.begin - margin, best.second.end + margin};
        run_burst_pass(pass, result);
    }
    // Several jumps fit no one zone.
    pass.bursts.jump_zone = {0, length};
    if (run_burst_pass(with_short_list(pass), result).best_metric > best.first + clear_gain) {
        run_burst_pass(pass, result);
    }
}

// These passes are slow, so each needs a sign that it may help.
void WordDecoder::run_burst_passes(DecodeResult& result)
{
    const auto middle = [](const BoundaryPrior& prior) { return (prior.first + prior.last()) / 2; };
    const int length = hints_ != nullptr ? middle(hints_->ends.end) - middle(hints_->ends.start)
                                         : static_cast<int>(hard.size());
    const double bits = spec_.frame_bits();
    const auto surplus = static_cast<int>(std::lround(length - bits * (1 + channel.mean_drift())));
    const double sigma = std::sqrt(bits_per_symbol_ * bits * channel.drift_variance());
    const bool is_unusual_length = std::abs(surplus) > std::max(6.0, 3 * sigma);
    const bool polarity_changes = hints_ != nullptr && hints_->end_rotation == half_cycle;
    const int burst = spec_.designed_burst();
    const bool is_for_bursts = burst >= least_designed_burst;
    if (!(result.promising || is_unusual_length || polarity_changes || is_for_bursts) ||
        -surplus > burst + 2 * longest_runs + 8 * sigma) {
        return;
    }

    observation_.polarity_weights.clear();
    const int n = spec_.shape.length;
    const double ordinary_metric = result.best_metric;
    const bool has_jump = is_unusual_length && std::abs(surplus) > longest_runs;
    StackSearch::Outcome with_erasures;
    if (!has_jump) {
        with_erasures = run_burst_pass(erasure_pass(list_size_, n, 0), result);
    } else if (!spec_.guards) {
        search_jump_zones(result);
    }
    // A frame that is merely too noisy also looks promising, but it keeps little of the code's
    // margin and gains nothing from erased sections.
    if (with_erasures.promising && with_erasures.best_metric > search_.spare_nats() / 3) {
        const bool has_erasures = with_erasures.best_metric > ordinary_metric + clear_gain;
        const bool came_near = with_erasures.stages_reached >= spec_.shape.stages() - 2;
        const bool may_invert = polarity_search_.applies() &&
                                spec_.assumed_source().states <= most_states_with_polarity;
        if (may_invert && (has_erasures || came_near || polarity_changes || validator)) {
            ensure_polarity_weights();
            run_burst_pass(polarity_pass(list_size_, n), result);
        }
        if (has_erasures || is_unusual_length) {
            run_burst_pass(indel_run_pass(list_size_, n, surplus), result);
        }
    }
    if (hints_ != nullptr && hints_->end_is_guessed && is_for_bursts) {
        const Pass wide = erasure_pass(list_size_, n, std::min(burst, n / 4));
        if (run_burst_pass(with_short_list(wide), result).promising) {
            run_burst_pass(wide, result);
        }
    }
}

} // namespace idspolar
