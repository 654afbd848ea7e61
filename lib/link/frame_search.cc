// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_search.h"

#include "channel/assumed_laws.h"

namespace idspolar {

int FrameSearch::radius() const
{
    return (start.last() - start.first) / 2 +
           static_cast<int>(3.5 * forecast.length_sigma(frame_bits));
}

void FrameSearch::add_guess(int length)
{
    if (length > 0 && start.first + length - radius() <= static_cast<int>(soft.size())) {
        guesses_.push_back({false, length});
    }
}

// Any channel within the code's grade: from the design's deletions alone to its insertions alone.
void FrameSearch::add_other_drifts(int longest)
{
    const int expected = forecast.length(frame_bits);
    const int step = radius();
    const double least = frame_bits * (1 - forecast.channel.p_del()) - step / 2.0;
    const double most =
        std::min<double>(longest, frame_bits * (1 + forecast.channel.p_ins())) + step / 2.0;
    for (int away = step; expected - away >= least || expected + away <= most; away += step) {
        for (const int length : {expected - away, expected + away}) {
            if (length >= least && length <= most) {
                add_guess(length);
            }
        }
    }
}

bool FrameSearch::is_settled_by(Guess& guess, Passes passes, Decoder& decoder)
{
    if (guess.at_sync_word) {
        hints_.ends.end = *end;
    } else {
        hints_.ends.end.set_uniform(Interval::around(middle_of_start() + guess.length, radius()));
    }
    const bool as_forecast =
        guess.length == forecast.length(frame_bits) ||
        (guess.at_sync_word && forecast.usual_lengths(frame_bits).contains(guess.length));
    // The burst passes take an unusual length for a jump, and the others for a steady drift.
    const double drift = as_forecast || passes == Passes::bursts
                             ? forecast.drift
                             : static_cast<double>(guess.length) / frame_bits - 1;
    hints_.channel = guess.at_sync_word && as_forecast && passes != Passes::bursts
                         ? forecast.channel
                         : with_mean_drift(forecast.channel, drift);
    hints_.passes = passes;
    guess.had_lists = guess.had_lists || passes == Passes::lists;
    hints_.end_is_guessed = !guess.at_sync_word;
    hints_.end_rotation = guess.at_sync_word ? std::optional(end_rotation) : std::nullopt;
    hints_.promising = guess.promising;
    hints_.best_metric = guess.metric;
    decoder.decode(soft.data(), soft.size(), result, &hints_);
    has_parsed_ = has_parsed_ || result.status != Status::misparsed;
    if (has_parsed_ && result.status == Status::misparsed) {
        result.status = Status::undecodable;
    }
    guess.metric = std::max(guess.metric, result.best_metric);
    guess.promising = guess.promising || result.promising;
    result.list_size = most_paths_ = std::max(most_paths_, result.list_size);
    return result.ok() || result.list_cut || hints_.budget->crc_tries_left() == 0;
}

bool FrameSearch::is_settled_by_fast_passes(Decoder& decoder)
{
    return std::any_of(guesses_.begin(), guesses_.end(),
                       [&](Guess& guess) { return is_settled_by(guess, Passes::fast, decoder); });
}

bool FrameSearch::is_settled_by_lists(bool try_all, Decoder& decoder)
{
    constexpr size_t most_with_lists = 2;
    std::stable_sort(guesses_.begin(), guesses_.end(),
                     [](const Guess& a, const Guess& b) { return a.metric > b.metric; });
    guesses_.resize(std::min(guesses_.size(), most_with_lists));
    const double metric_to_beat = best_metric_;
    best_metric_ = guesses_.empty() ? best_metric_ : std::max(best_metric_, guesses_[0].metric);
    return std::any_of(guesses_.begin(), guesses_.end(), [&](Guess& guess) {
        const bool looks_right =
            guess.metric > metric_to_beat && (guess.promising || (thorough && guess.metric > 0));
        return (try_all || looks_right) && !guess.had_lists &&
               is_settled_by(guess, Passes::lists, decoder);
    });
}

bool FrameSearch::is_settled_by_bursts(std::vector<Guess>& guesses,
                                       bool at_sync_word,
                                       Decoder& decoder)
{
    return std::any_of(guesses.begin(), guesses.end(), [&](Guess& guess) {
        return corrects_bursts && guess.at_sync_word == at_sync_word &&
               (thorough || guess.promising) && is_settled_by(guess, Passes::bursts, decoder);
    });
}

void FrameSearch::run(Decoder& decoder, FrameBudget& budget)
{
    result.reset(soft.size(), 0);
    result.status = Status::too_short;
    hints_.ends.start = start;
    hints_.scale_ratio = forecast.scale_ratio;
    hints_.are_llrs = are_llrs;
    hints_.budget = &budget;
    most_paths_ = 0;
    has_parsed_ = false;
    best_metric_ = -HUGE_VAL;

    guesses_.clear();
    add_guess(forecast.length(frame_bits));
    const Interval usual = forecast.usual_lengths(frame_bits);
    const int to_sync_word = end ? (end->first + end->last()) / 2 - middle_of_start() : INT32_MAX;
    if (end) {
        // A sync word that comes late more often starts another burst than ends this frame.
        guesses_.insert(to_sync_word < usual.end ? guesses_.begin() : guesses_.end(),
                        {true, to_sync_word});
    }
    // A sync word that comes out of place or rotated is a sign of a burst, which no list would
    // correct.
    const bool ends_as_usual = usual.contains(to_sync_word);
    const bool bursts_first =
        end && (end_rotation != 0 || (!ends_as_usual && forecast.is_measured));
    const bool may_be_a_gap = bursts_first && thorough && !guesses_[0].at_sync_word;
    if (is_settled_by_fast_passes(decoder) || is_a_glance ||
        (may_be_a_gap && is_settled_by(guesses_[0], Passes::lists, decoder)) ||
        (bursts_first && is_settled_by_bursts(guesses_, true, decoder)) ||
        is_settled_by_lists(thorough, decoder)) {
        return;
    }

    first_guesses_.swap(guesses_);
    guesses_.clear();
    if (thorough && !(forecast.is_measured && ends_as_usual)) {
        add_other_drifts(to_sync_word);
    }
    if (is_settled_by_fast_passes(decoder) || is_settled_by_lists(false, decoder) ||
        (!bursts_first && is_settled_by_bursts(first_guesses_, true, decoder)) || ends_as_usual) {
        return;
    }
    // The stream may stop short of the usual end because a burst has taken part of the frame.
    if (first_guesses_.size() < (end ? 2 : 1)) {
        first_guesses_.push_back({false, forecast.length(frame_bits)});
    }
    is_settled_by_bursts(first_guesses_, false, decoder);
}

} // namespace idspolar
