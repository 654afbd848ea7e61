// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/receiver.h"

#include "link/fragment.h"

#include <cmath>

namespace idspolar {
namespace {

constexpr size_t slice = 4096;

Interval plausible_lengths(const Code& code)
{
    const ChannelLaw& channel = code.spec().channel;
    const double bits = code.frame_bits();
    const double slack = 12 + 5 * std::sqrt(bits * channel.drift_variance());
    const double drift = bits * channel.mean_drift();
    return {static_cast<int>(std::max(1.0, bits + std::min(0.0, drift) - slack)),
            static_cast<int>(bits + std::max(0.0, drift) + slack) + 1};
}

bool is_convincing(const SyncHit& hit) { return hit.distance <= FrameFinder::convincing_distance; }

} // namespace

void Receiver::Job::run(Decoder& decoder)
{
    decoder.decode(soft.data(), soft.size(), result, &hints);
    // The next sync word may belong to a burst that began a little after this frame ended.
    if (!result.ok() && !result.list_cut && open_end.end > open_end.begin) {
        const double seconds = result.seconds;
        const int list_size = result.list_size;
        hints.ends.end.set_uniform(open_end);
        decoder.decode(soft.data(), soft.size(), result, &hints);
        result.seconds += seconds;
        result.list_size = std::max(result.list_size, list_size);
    }
}

Receiver::Receiver(const Code& code, const DecoderOptions& options, int threads, Listener listener)
    : frame_bits_(checked_for_link(code).frame_bits()), lengths_(plausible_lengths(code)),
      period_((lengths_.begin + lengths_.end) / 2 + sync_bits), listener_(std::move(listener)),
      finder_(code.spec().channel), learner_(code), pool_(threads, code, options)
{
}

void Receiver::push(const float* soft, size_t count)
{
    for (size_t done = 0; done < count; done += slice) {
        const size_t size = std::min(slice, count - done);
        const float* first = soft + done;
        forget_old_symbols();
        soft_.insert(soft_.end(), first, first + size);
        symbols_ += static_cast<int64_t>(size);
        hard_.resize(size);
        std::transform(first, first + size, hard_.begin(), [](float v) { return hard_bit(v); });
        hits_.clear();
        finder_.scan(hard_.data(), size, hits_);
        for (const SyncHit& hit : hits_) {
            candidates_.push_back({hit});
        }
        advance(false);
    }
    while (pool_.oldest_is_done()) {
        collect();
    }
}

void Receiver::forget_old_symbols()
{
    // Enough for a waiting candidate, the frame before it and the sync word after it.
    const size_t needed = 3 * static_cast<size_t>(lengths_.end + 4 * sync_bits) + slice;
    if (soft_.size() > 4 * needed) {
        soft_.erase(soft_.begin(), soft_.end() - static_cast<ptrdiff_t>(needed));
    }
}

Interval Receiver::places_of_next(const Candidate& candidate) const
{
    const int spread = (lengths_.end - lengths_.begin) / 2 + 8;
    const int reach = candidate.inferred ? 2 * spread : spread;
    return {period_ - reach, period_ + reach + 1};
}

Receiver::Candidate* Receiver::successor(const Candidate& candidate)
{
    const Interval places = places_of_next(candidate);
    Candidate* best = nullptr;
    for (Candidate& other : candidates_) {
        const int64_t distance = other.sync.end - candidate.sync.end;
        if (!other.inferred && distance >= std::max(1, places.begin) && distance < places.end &&
            (best == nullptr || other.sync.distance < best->sync.distance)) {
            best = &other;
        }
    }
    return best;
}

void Receiver::advance(bool stream_ended)
{
    while (!candidates_.empty()) {
        const Candidate candidate = candidates_.front();
        Candidate* next = successor(candidate);
        const int64_t known_at =
            candidate.sync.end + places_of_next(candidate).end + FrameFinder::settling;
        if (next == nullptr && !stream_ended && symbols_ < known_at) {
            return;
        }
        submit(candidate, next, false);
        if (next != nullptr) {
            next->follows_a_frame = true;
        }
        candidates_.erase(candidates_.begin());
        if (next == nullptr && !candidate.inferred &&
            (candidate.follows_a_frame || is_convincing(candidate.sync))) {
            Candidate after{candidate.sync, true, true};
            after.sync.end += period_;
            const auto later = [&](const Candidate& c) { return c.sync.end > after.sync.end; };
            candidates_.insert(std::find_if(candidates_.begin(), candidates_.end(), later), after);
        }
    }
}

void Receiver::submit(const Candidate& candidate, const Candidate* next, bool early)
{
    const int64_t start = candidate.sync.end;
    if (!candidate.inferred && !candidate.follows_a_frame && candidate.tried_at == 0 &&
        (next != nullptr || is_convincing(candidate.sync))) {
        Candidate before{candidate.sync, true, false};
        before.sync.end -= period_;
        if (before.sync.end > decoded_up_to_ - sync_bits) {
            submit(before, &candidate, false);
        }
    }
    const int spread = candidate.inferred ? places_of_next({}).end - period_ : 0;
    const int64_t oldest = symbols_ - static_cast<int64_t>(soft_.size());
    const int64_t origin = std::max(oldest, start - spread - sync_bits - 16);
    const int64_t end = std::min(symbols_, next != nullptr ? next->sync.end + 16
                                                           : start + lengths_.end + spread + 16);
    const bool too_little_left = candidate.inferred && end - start < lengths_.begin - spread;
    if (start + spread + sync_bits < decoded_up_to_ || end <= origin || too_little_left) {
        return;
    }
    while (pool_.full()) {
        collect();
    }

    Job& job = pool_.next();
    job.origin = origin;
    job.start = start;
    job.inverted = candidate.sync.inverted;
    job.soft.resize(end - origin);
    hard_.resize(job.soft.size());
    const float* symbols = &soft_[origin - oldest];
    const float sign = job.inverted ? -1 : 1;
    std::transform(symbols, symbols + job.soft.size(), job.soft.begin(),
                   [sign](float value) { return sign * value; });
    std::transform(job.soft.begin(), job.soft.end(), hard_.begin(),
                   [](float v) { return hard_bit(v); });

    const auto place = static_cast<int>(start - origin);
    FrameEnds& ends = job.hints.ends;
    if (candidate.inferred) {
        ends.start.set_uniform({place - spread, place + spread + 1});
    } else {
        law_after_sync(hard_, place, ends.start);
    }
    job.open_end = {place + lengths_.begin - spread, place + lengths_.end + spread};
    if (next != nullptr && next->sync.inverted == job.inverted) {
        law_before_sync(hard_, static_cast<int>(next->sync.end - origin), next->sync.distance,
                        ends.end);
    } else {
        ends.end.set_uniform(std::exchange(job.open_end, {}));
    }
    const bool bracketed = next != nullptr && (!candidate.inferred || candidate.follows_a_frame);
    const bool sure = bracketed || (!candidate.inferred && is_convincing(candidate.sync));
    job.surely_a_frame = sure && !early;
    job.hints.quick = !sure && (candidate.inferred || !candidate.follows_a_frame);
    learner_.advise(job.hints);
    pool_.submit();
    while (pool_.oldest_is_done()) {
        collect();
    }
}

void Receiver::collect()
{
    const Job& job = pool_.collect();
    const bool ok = job.result.ok();
    const int64_t start = ok ? job.origin + job.result.span.begin : job.start;
    // Inside a good frame, this is that frame again or a sync word that turned up in its data.
    if (start + sync_bits < decoded_up_to_ || !(ok || job.surely_a_frame)) {
        return;
    }
    failures_in_a_row_ = ok ? 0 : failures_in_a_row_ + 1;
    if (ok) {
        decoded_up_to_ = job.origin + job.result.span.end;
        learner_.learn(job.result);
    }
    listener_({job.result, start, job.inverted});
}

bool Receiver::may_try_early() const
{
    if (candidates_.empty()) {
        return false;
    }
    const Candidate& waiting = candidates_.front();
    return symbols_ >= waiting.sync.end + lengths_.begin && symbols_ > waiting.tried_at &&
           waiting.sync.end + sync_bits >= decoded_up_to_;
}

bool Receiver::busy() const { return !pool_.empty() || may_try_early(); }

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

void Receiver::try_early()
{
    if (may_try_early()) {
        submit(candidates_.front(), nullptr, true);
        candidates_.front().tried_at = symbols_;
    }
}

void Receiver::finish()
{
    advance(true);
    while (!pool_.empty()) {
        collect();
    }
}

std::string wrong_code_advice(const Code& code, uint64_t failures)
{
    return text_of("frames are found but none decodes (", failures,
                   " in a row); check that the sender uses this code (fingerprint ",
                   code.fingerprint(), ") and that the channel is no worse than the code allows");
}

} // namespace idspolar
