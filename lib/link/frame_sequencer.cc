// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_sequencer.h"

#include "code/frame_lengths.h"

#include <array>

namespace idspolar {
namespace {

/// Frames in a row without sync words that are looked for before a good one.
constexpr int most_frames_back = 2;
/// How far a sync word's end may be from 64 symbols after the frame before it.
constexpr int sync_wander = 10;
/// Noise at a given place seldom comes this near to the sync word.
constexpr int weak_match_distance = 14;

} // namespace

const char* name_of(Notice::Kind kind)
{
    constexpr std::array names{"none_decodes", "no_sync", "uncertain"};
    return names[static_cast<size_t>(kind)];
}

FrameSequencer::FrameSequencer(const Code& code,
                               int bits_per_symbol,
                               const SymbolHistory& history,
                               Decode decode,
                               const Listeners& listeners)
    : frame_bits_(code.frame_bits()), lengths_(plausible_lengths(code.spec())),
      designed_burst_(code.spec().designed_burst()), history_(&history), decode_(std::move(decode)),
      listener_(listeners.frame), notice_(listeners.notice), learner_(code, bits_per_symbol),
      diagnosis_(code), fragments_(code.payload_bytes(),
                                   frame_bits_ + sync_bits,
                                   listeners.fragment,
                                   [this](LossAmbiguity ambiguity, const std::string& message) {
                                       notice_({Notice::Kind::uncertain, message, {}, ambiguity});
                                   })
{
}

int64_t FrameSequencer::look_back() const
{
    return (most_frames_back + 1) * int64_t{lengths_.end + sync_bits};
}

int64_t FrameSequencer::earliest_bit_index() const
{
    return std::min({history_->begin(), next_slot_ ? next_slot_->start : INT64_MAX,
                     fragments_.waiting_since().value_or(INT64_MAX)});
}

void FrameSequencer::add(const FrameJob& job)
{
    if (job.search.result.ok()) {
        accept(job, 0);
    } else {
        search_slots_up_to(job.start(), nullptr);
        report(job);
    }
}

void FrameSequencer::accept(const FrameJob& job, int depth)
{
    learner_.learn(job.search.result);
    search_slots_up_to(job.start(), &job);
    if (depth < most_frames_back && follows_a_gap(job)) {
        search_before(job, depth);
    }
    report(job);
}

SecondChance FrameSequencer::second_chance_for(const FrameJob& job) const
{
    if (!job.has_postponed_passes()) {
        return nullptr;
    }
    return [kept = std::make_shared<const FrameJob>(job), decode = decode_] {
        FrameJob again = *kept;
        again.resume();
        decode(again);
        const DecodeResult& result = again.search.result;
        return result.ok()
                   ? std::optional(LateFrame{result.payload, result.is_extended, again.start()})
                   : std::nullopt;
    };
}

void FrameSequencer::report(const FrameJob& job)
{
    const DecodeResult& result = job.search.result;
    const SyncHit sync = job.sync();
    next_slot_.reset();
    listener_({result, sync.end, sync.rotation});
    if (result.ok()) {
        fragments_.add(result.payload, result.is_extended, sync.end,
                       sync.end - sync_bits - decoded_up_to_);
        next_slot_ = {job.end() + sync_bits, (sync.rotation + result.rotation()) % 4,
                      FragmentStream::promises_more(result.payload, result.is_extended)};
        reported_up_to_ = decoded_up_to_ = job.sure_end();
        diagnosis_.add_good_frame();
    } else {
        reported_up_to_ = sync.end + lengths_.begin;
        fragments_.add_failed_frame(sync.end, second_chance_for(job));
        diagnosis_.add_failed_frame(result, sync.end,
                                    job.has_sync_word() ? std::optional(job.sync_distance())
                                                        : std::nullopt);
    }
    if (diagnosis_.needs_advice()) {
        const auto [cause, message] = diagnosis_.advice();
        notice_({Notice::Kind::none_decodes, message, cause, {}});
    }
}

bool FrameSequencer::follows_a_gap(const FrameJob& job) const
{
    return !fragments_.expects(job.search.result.payload, job.search.result.is_extended);
}

void FrameSequencer::search_before(const FrameJob& job, int depth)
{
    const SyncHit next{job.start(), std::min(job.sync().distance, sync_wander),
                       job.sync().rotation};
    const ChannelForecast forecast = learner_.forecast();
    const Interval usual = forecast.usual_lengths(frame_bits_);
    const int64_t room = next.end - sync_bits - reported_up_to_;
    if (room + designed_burst_ < usual.begin) {
        return;
    }
    // A gap in the headers, and exactly one frame's room between two good ones.
    const bool sure = next_slot_ && usual.contains(room - sync_bits);
    FrameJob before;
    before.prepare(frame_bits_, lengths_, forecast, sure);
    if (sure) {
        before.set_near(next_slot_->start, sync_wander, next.rotation, &next, *history_);
    } else {
        before.set_near(next.end - sync_bits - forecast.length(frame_bits_), usual.size() / 2,
                        next.rotation, &next, *history_);
    }
    decode_(before);
    if (before.search.result.ok() && !is_covered(before.sure_start())) {
        accept(before, depth + 1);
    } else if (sure) {
        report(before);
    }
}

bool FrameSequencer::slot_is_open() const
{
    return next_slot_ && next_slot_->tried_at < INT64_MAX &&
           (next_slot_->copied || next_slot_->start - sync_bits >= history_->begin());
}

void FrameSequencer::copy_slot()
{
    if (!next_slot_->copied) {
        slot_job_.prepare(frame_bits_, lengths_, learner_.forecast(), false);
        slot_job_.set_near(next_slot_->start, sync_wander, next_slot_->rotation, nullptr,
                           *history_);
        next_slot_->expected =
            next_slot_->expected || slot_job_.sync_distance() <= weak_match_distance;
        next_slot_->copied = history_->end() >= next_slot_->start + lengths_.end;
    }
}

bool FrameSequencer::search_slot()
{
    next_slot_->tried_at = next_slot_->copied ? INT64_MAX : history_->end();
    decode_(slot_job_);
    if (!slot_job_.search.result.ok()) {
        return false;
    }
    learner_.learn(slot_job_.search.result);
    report(slot_job_);
    return true;
}

// `limit` is where the next frame starts. `next` is that frame if it is a good one.
void FrameSequencer::search_slots_up_to(int64_t limit, const FrameJob* next)
{
    while (slot_is_open() && limit - sync_bits - next_slot_->start >= lengths_.begin) {
        copy_slot();
        if (!(next_slot_->expected || next == nullptr || follows_a_gap(*next)) || !search_slot()) {
            return;
        }
    }
}

// Copies the slot once it is whole, since a header that points to it may come long after.
void FrameSequencer::watch_slot(int64_t next_start)
{
    fragments_.pass_time(std::min(next_start, history_->end() - look_back()));
    while (slot_is_open() &&
           history_->sliced_end() >= next_slot_->start + lengths_.end + sync_bits) {
        copy_slot();
        const bool is_taken = next_start < next_slot_->start + lengths_.begin;
        if (!next_slot_->expected || is_taken || !search_slot()) {
            return;
        }
    }
}

bool FrameSequencer::may_decode_early() const
{
    return slot_is_open() && history_->end() >= next_slot_->start + lengths_.begin &&
           history_->end() > next_slot_->tried_at;
}

void FrameSequencer::decode_early()
{
    if (may_decode_early()) {
        copy_slot();
        search_slot();
    }
}

void FrameSequencer::finish()
{
    search_slots_up_to(history_->end() + sync_bits, nullptr);
    fragments_.finish();
}

} // namespace idspolar
