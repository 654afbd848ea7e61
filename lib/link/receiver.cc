// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/receiver.h"

#include "code/frame_lengths.h"

namespace idspolar {
namespace {

constexpr size_t slice = 4096;
constexpr int frames_before_a_silence_notice = 16;

} // namespace

Receiver::Receiver(const Code& code,
                   const DecoderOptions& options,
                   int threads,
                   const Listeners& listeners)
    : frame_bits_(checked_for_link(code).frame_bits()), lengths_(plausible_lengths(code.spec())),
      notice_(listeners.notice), finder_(code.spec().channel), pool_(threads, code, options),
      sequencer_(
          code,
          options.bits_per_symbol,
          history_,
          [this](FrameJob& job) { pool_.run_now(job); },
          listeners),
      outlooks_{{INT64_MIN, sequencer_.learner().forecast(), false}},
      next_silence_notice_(frames_before_a_silence_notice * int64_t{frame_bits_ + sync_bits})
{
    if (options.bits_per_symbol == 2) {
        rotated_finder_.emplace(code.spec().channel);
    }
}

void Receiver::push(const float* soft, size_t count)
{
    for (size_t done = 0; done < count; done += slice) {
        history_.append(soft + done, std::min(slice, count - done));
        scan(false);
        while (pool_.oldest_is_done()) {
            collect();
        }
        if (history_.end() >= next_silence_notice_ && candidates_.empty() && pool_.empty()) {
            notice_silence();
        }
        const int64_t next_start = !pending_.empty()      ? pending_.front()
                                   : !candidates_.empty() ? candidates_.front().sync.end
                                                          : INT64_MAX;
        sequencer_.watch_slot(next_start);
        const int64_t recent = history_.end() - static_cast<int64_t>(slice);
        history_.forget_before(std::min(next_start, recent) - sequencer_.look_back());
    }
}

void Receiver::scan(bool stream_ended)
{
    const int64_t scanned = history_.sliced_end();
    history_.slice(stream_ended);
    hits_.clear();
    const size_t count = history_.sliced_end() - scanned;
    finder_.scan(history_.hard(scanned), count, hits_, history_.soft(scanned));
    if (rotated_finder_) {
        rotated_finder_->scan(history_.hard(scanned), count, hits_, history_.soft(scanned));
    }
    for (const SyncHit& hit : hits_) {
        add_candidate({hit});
    }
    advance(stream_ended);
}

void Receiver::add_candidate(const Candidate& candidate)
{
    const auto later =
        std::partition_point(candidates_.begin(), candidates_.end(), [&](const Candidate& other) {
            return other.sync.end <= candidate.sync.end;
        });
    candidates_.insert(later, candidate);
}

bool Receiver::is_usual_spacing(const SyncHit& sync,
                                const SyncHit& next,
                                const ChannelForecast& forecast) const
{
    return forecast.usual_lengths(frame_bits_).contains(next.end - sync.end - sync_bits);
}

Receiver::Candidate* Receiver::successor(const Candidate& candidate)
{
    Candidate* best = nullptr;
    for (Candidate& other : candidates_) {
        const bool is_better = best == nullptr || other.sync.distance < best->sync.distance;
        if (is_better && lengths_.contains(other.sync.end - candidate.sync.end - sync_bits)) {
            best = &other;
        }
    }
    return best;
}

// The burst passes could decode a frame from a chance match just before its sync word, and would
// then report a burst that never was.
bool Receiver::precedes_a_better_match(const Candidate& candidate) const
{
    const SyncHit& weak = candidate.sync;
    return weak.distance > FrameFinder::certain_distance &&
           std::any_of(candidates_.begin(), candidates_.end(), [&](const Candidate& other) {
               return other.sync.end > weak.end && other.sync.end < weak.end + frame_bits_ / 4 &&
                      other.sync.distance + 3 <= weak.distance;
           });
}

void Receiver::advance(bool stream_ended)
{
    while (!candidates_.empty()) {
        const Candidate& candidate = candidates_.front();
        const int64_t known_at =
            candidate.sync.end + lengths_.end + sync_bits + FrameFinder::hold_off;
        if (!stream_ended && history_.sliced_end() < known_at) {
            return;
        }
        if (!precedes_a_better_match(candidate)) {
            submit(candidate, successor(candidate), false);
        }
        candidates_.pop_front();
    }
}

// With threads, a frame is decoded with what was learned a full pool earlier, and never later. The
// results then do not depend on which thread finished first.
const Receiver::Outlook& Receiver::outlook_for(int64_t bit_index)
{
    const int64_t horizon =
        bit_index - static_cast<int64_t>(pool_.depth() - 1) * (frame_bits_ + sync_bits);
    while (pool_.full() || (!pending_.empty() && pending_.front() <= horizon)) {
        collect();
    }
    while (outlooks_.size() > 1 && outlooks_[1].bit_index <= horizon) {
        outlooks_.pop_front();
    }
    return outlooks_.front();
}

void Receiver::submit(const Candidate& candidate, Candidate* next, bool early)
{
    const Outlook& outlook = outlook_for(candidate.sync.end);
    const ChannelForecast& forecast = outlook.forecast;
    const bool precedes_a_sync_word =
        next != nullptr && is_usual_spacing(candidate.sync, next->sync, forecast);
    if (precedes_a_sync_word) {
        next->follows_a_sync_word = true;
    }
    if (sequencer_.is_covered(candidate.sync.end)) {
        return;
    }
    Job& job = pool_.next();
    job.neighbours = (precedes_a_sync_word ? 1 : 0) + (candidate.follows_a_sync_word ? 1 : 0);
    job.early = early;
    // Beside a lone burst, noise often holds a weak match at the usual spacing. One neighbour is
    // therefore no reason for long lists; the sequencer searches the slot if a frame is missing.
    job.frame.prepare(frame_bits_, lengths_, forecast,
                      job.neighbours == 2 ||
                          candidate.sync.distance <= FrameFinder::convincing_distance);
    job.frame.set_after(candidate.sync, next != nullptr ? &next->sync : nullptr, history_);
    // Only a frame that is sure to be reported, and that its successor does not depend on.
    if (outlook.may_postpone && next != nullptr &&
        std::max(candidate.sync.distance, next->sync.distance) <=
            FrameFinder::convincing_distance &&
        (job.neighbours > 0 || candidate.sync.distance <= FrameFinder::certain_distance)) {
        job.frame.postpone_slow_passes();
    }
    pending_.push_back(candidate.sync.end);
    pool_.submit();
    while (pool_.oldest_is_done()) {
        collect();
    }
}

bool Receiver::is_surely_a_frame(const Job& job) const
{
    const int distance = job.frame.sync().distance;
    return distance <= FrameFinder::certain_distance ||
           (distance <= FrameFinder::convincing_distance && job.neighbours > 0) ||
           (job.neighbours == 2 && sequencer_.diagnosis().failures_in_a_row() > 0);
}

void Receiver::collect()
{
    const Job& job = pool_.collect();
    const int64_t bit_index = pending_.front();
    pending_.pop_front();
    const bool ok = job.frame.search.result.ok();
    // Inside a good frame, this is that frame again or a sync word that turned up in its data.
    if (sequencer_.is_covered(job.frame.sure_start())) {
        return;
    }
    if (ok || (!job.early && is_surely_a_frame(job))) {
        sequencer_.add(job.frame);
        outlooks_.push_back(
            {bit_index, sequencer_.learner().forecast(), sequencer_.fragments().may_postpone()});
    }
}

void Receiver::notice_silence()
{
    next_silence_notice_ = sequencer_.has_found_a_frame() ? INT64_MAX : 8 * history_.end();
    if (!sequencer_.has_found_a_frame() && history_.end() > 0) {
        const int64_t first =
            std::max(history_.begin(), history_.end() - static_cast<int64_t>(slice));
        const auto [cause, message] = no_sync_advice(history_.soft(first), history_.end() - first);
        notice_({Notice::Kind::no_sync,
                 text_of("no sync word in ", history_.end(), " symbols: ", message),
                 cause,
                 {}});
    }
}

bool Receiver::may_decode_early(const Candidate& candidate) const
{
    const int64_t start = candidate.sync.end;
    return history_.end() >= start + lengths_.begin && history_.end() > candidate.tried_at &&
           !sequencer_.is_covered(start);
}

bool Receiver::busy() const
{
    return !pool_.empty() || sequencer_.may_decode_early() ||
           std::any_of(candidates_.begin(), candidates_.end(),
                       [this](const Candidate& c) { return may_decode_early(c); });
}

bool Receiver::wait_for_a_frame()
{
    if (pool_.empty()) {
        return false;
    }
    if (pool_.oldest_is_done_soon()) {
        collect();
    }
    return true;
}

void Receiver::decode_early()
{
    for (Candidate& candidate : candidates_) {
        if (may_decode_early(candidate)) {
            candidate.tried_at = history_.end();
            if (!precedes_a_better_match(candidate)) {
                submit(candidate, nullptr, true);
            }
        }
    }
    if (pool_.empty()) {
        sequencer_.decode_early();
    }
}

void Receiver::finish()
{
    scan(true);
    while (!pool_.empty()) {
        collect();
    }
    sequencer_.finish();
    notice_silence();
}

Undo Receiver::checkpoint()
{
    while (!pool_.empty()) {
        collect();
    }
    return undoing(history_, finder_, rotated_finder_, sequencer_, outlooks_, candidates_,
                   next_silence_notice_);
}

} // namespace idspolar
